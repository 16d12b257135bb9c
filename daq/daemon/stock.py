"""Which of the stored sessions the bench in hand could carry on with."""

from daq.daemon.errors import NotNow
from daq.daemon.shelf import SessionRow, Shelf
from daq.daemon.station import Station
from daq.errors import InputError
from daq.evaluation.fold import FINAL
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resumable

_MOST_OFFERED = 20


class Stock:
    def __init__(self, shelf: Shelf, station: Station) -> None:
        self._shelf, self._station = shelf, station
        self.unfinished: list[SessionRow] = []
        """Those that could be resumed when the bench was last idle."""

    def take(self, running: str | None) -> list[SessionRow]:
        """All of them, the newest first."""
        rows = self._shelf.listing()
        for row in rows:
            if row["name"] == running:
                row["status"] = "running"
            elif row["status"] not in FINAL and "error" not in row:
                row["resumable"] = not self._why_not_here(row["bench"], row["seeded"])
        if running is None:
            self.unfinished = [row for row in rows if row["resumable"]][:_MOST_OFFERED]
        return rows

    def admit(self, name: str, options: Options) -> None:
        """Refuses a session that cannot be resumed here. Adds the addresses that have changed to `options`."""
        try:
            stored = resumable(self._shelf.path(name))
        except InputError as error:
            raise NotNow(str(error)) from None
        then = stored.setup.bench
        if reason := self._why_not_here(then.name, stored.opened.data.get("seed") is not None):
            raise NotNow(f"the session {name} cannot be resumed here: {reason}")
        for key, now in self._station.sound().bench.instruments.items():
            if not options.simulate and key in then.instruments and now.address != then.instruments[key].address:
                options.addresses[key] = now.address

    def _why_not_here(self, bench: str, seeded: bool) -> str:
        file, simulate = self._station.file, self._station.simulate
        if not file or bench != file.bench.name:
            this = f", and this is {file.bench.name!r}" if file else ""
            return f"it belongs to the bench {bench!r}{this}; resume it there"
        if simulate and not seeded:
            return "it was measured on instruments, and this daemon simulates; restart it without --simulate"
        if seeded and not simulate:
            return "it is simulated, and this daemon is not; use daq resume, or a daemon with --simulate"
        return ""
