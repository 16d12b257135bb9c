"""One bench, left running: the ambient channels while it is idle, and one session at a time."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from daq.config.bench import Bench
from daq.daemon.ambient import AmbientMonitor
from daq.daemon.board import Board
from daq.daemon.errors import NotNow
from daq.daemon.follower import Follower, Snapshot
from daq.daemon.plans import Plans
from daq.daemon.replay import Replay
from daq.daemon.shelf import Shelf, session_name
from daq.errors import InputError, MeasurementError
from daq.evaluation.fold import FINAL, Evaluation
from daq.evaluation.setup import Setup
from daq.reports import FORMATS
from daq.sequencer.engine import Options, Sequencer
from daq.sequencer.recorder import Observer
from daq.sequencer.sessions import resumable, resume_session, start_session
from daq.session.events import Event, OpenedEvent, utc_now
from daq.session.journal import first_event
from daq.session.payloads import Read
from daq.version import __version__

if TYPE_CHECKING:
    from daq.mqtt import Publisher

_MOST_OFFERED = 20


@dataclass
class Sitting:
    """The session that is running."""

    sequencer: Sequencer
    follower: Follower
    over: threading.Event = field(default_factory=threading.Event)
    """Set once the bench is free again."""


class Daemon:
    """`speed` is that of a simulated session whose request names none. `report` is given lines for the log."""

    def __init__(
        self,
        bench: Bench,
        plans: Plans,
        shelf: Shelf,
        *,
        simulate: bool,
        speed: float | None = None,
        publisher: "Publisher | None" = None,
        report: Callable[[str], None] = lambda line: None,
    ) -> None:
        self.bench, self.plans, self.shelf = bench, plans, shelf
        self.simulate, self.speed = simulate, speed
        self.board = Board(self.status)
        self.sitting: Sitting | None = None
        self._publisher, self._report = publisher, report
        self._monitor = AmbientMonitor(bench, simulate, self._publish_reading, self.board.touch)
        self._last: Snapshot | None = None
        self._replay: Replay | None = None
        self._unfinished: list[dict[str, Any]] = []
        self._starting = self._closed = False
        self._handover = threading.Lock()
        """Held while the instruments change hands."""
        self._replay_lock = threading.Lock()

    @property
    def simulated(self) -> bool:
        return self.simulate or self.bench.simulated or self._monitor.met_simulator

    def __enter__(self) -> Self:
        self.sessions()
        self.board.open()
        self._monitor.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close("the daemon was stopped")

    def close(self, reason: str) -> None:
        """Suspends a running session, which makes the bench safe, and ends every stream."""
        with self._handover:
            closed, self._closed, sitting = self._closed, True, self.sitting
        if closed:
            return
        if sitting:
            sitting.sequencer.controls.stop("suspended", reason)
            while not sitting.over.wait(0.2):
                pass
        self._monitor.release()
        self.stop_replay()
        self.board.close()

    def _publish_reading(self, data: Read) -> None:
        if self._publisher:
            self._publisher.publish_reading(data | {"utc": utc_now(), "simulated": self.simulated})

    def status(self) -> dict[str, Any]:
        sitting, replay = self.sitting, self._replay
        view, document = (sitting.follower.snapshot() if sitting else self._last) or (None, None)
        if sitting and view:
            state, instruments = "paused" if view["status"] == "paused" else "running", view["instruments"]
        else:
            state, instruments = "starting" if self._starting else "idle", self._monitor.view()
        return {
            "software": __version__,
            "bench": self.bench.name,
            "simulated": self.simulated,
            "simulation": {"speed": self.speed} if self.simulate else None,
            "state": state,
            "session": view["name"] if view else None,
            "prompt": view["prompt"] if view else None,
            "result": document,
            "instruments": instruments,
            "unfinished": [] if sitting else self._unfinished,
            "mqtt": self._publisher.state() if self._publisher else None,
            "formats": {name: found.suffix for name, found in FORMATS.items()},
            "view": view,
            "replay": replay.view() if replay else None,
        }

    def sessions(self) -> list[dict[str, Any]]:
        """The stored sessions, the newest first, and for each whether this daemon could resume it."""
        sitting = self.sitting
        return self._take_stock(sitting.follower.name if sitting else None)

    def _take_stock(self, running: str | None) -> list[dict[str, Any]]:
        rows = [
            row | ({"status": "running", "resumable": False} if row["name"] == running else self._resumable(row))
            for row in self.shelf.listing()
        ]
        if running is None:
            self._unfinished = [row for row in rows if row["resumable"]][:_MOST_OFFERED]
        return rows

    def _resumable(self, row: dict[str, Any]) -> dict[str, bool]:
        with suppress(InputError, MeasurementError):
            if row["status"] not in FINAL and "error" not in row:
                return {"resumable": not self._why_not_here(first_event(self.shelf.folder / row["file"]))}
        return {"resumable": False}

    def _why_not_here(self, opened: OpenedEvent) -> str:
        bench, seeded = opened.data["bench"]["name"], opened.data.get("seed") is not None
        if bench != self.bench.name:
            return f"it belongs to the bench {bench!r}, and this is {self.bench.name!r}; resume it there"
        if self.simulate and not seeded:
            return "it was measured on instruments, and this daemon simulates; restart it without --simulate"
        if seeded and not self.simulate:
            return "it is simulated, and this daemon is not; use daq resume, or a daemon with --simulate"
        return ""

    def start(
        self, setup: Setup, options: Options, observers: Sequence[Observer] = (), place: Path | None = None
    ) -> Sitting:
        """Returns once the instruments have answered and the session's file exists."""
        with self._instruments():
            sequencer = start_session(setup, place or self.shelf.ready(), options)
            return self._launch(sequencer, options, observers)

    def resume(self, name: str, options: Options) -> Sitting:
        path = self.shelf.path(name)
        with self._instruments():
            try:
                stored = resumable(path)
            except InputError as error:
                raise NotNow(str(error)) from None
            then = stored.setup.bench
            if reason := self._why_not_here(stored.opened):
                raise NotNow(f"the session {name} cannot be resumed here: {reason}")
            for key, now in self.bench.instruments.items():
                if not self.simulate and key in then.instruments and now.address != then.instruments[key].address:
                    options.addresses[key] = now.address
            return self._launch(resume_session(path, options), options, ())

    @contextmanager
    def _instruments(self) -> Iterator[None]:
        """Takes them from the monitor, and gives them back unless a session was launched."""
        if (sitting := self.sitting) and sitting.sequencer.evaluation.last.kind == "closed":
            sitting.over.wait(10)
        with self._handover:
            if self._closed:
                raise NotNow("the daemon is stopping")
            if self.sitting:
                raise NotNow(f"the session {self.sitting.follower.name} is running; let it finish, or close it first")
            self._starting = True
            self.board.touch()
            self._monitor.release()
            try:
                yield
            except BaseException:
                self._monitor.start()
                raise
            finally:
                self._starting = False
                self.board.touch()

    def _launch(self, sequencer: Sequencer, options: Options, observers: Sequence[Observer]) -> Sitting:
        follower = Follower(
            session_name(sequencer.path.name),
            Evaluation.of(sequencer.past, trace=True),
            options.speed if self.simulate else 1.0,
            played=self.simulate and options.play_operator,
        )

        def queue(event: Event, _: Evaluation) -> None:
            follower.put(event)
            self.board.touch()

        outputs = [queue, *observers]
        if self._publisher:
            self._publisher.track(sequencer.path)
            outputs.insert(0, self._publisher.observe)
        self._report(f"Session {follower.name}: {'resumed' if len(sequencer.past) > 1 else 'started'}")
        self.sitting = sitting = Sitting(sequencer, follower)
        self._last = None
        threading.Thread(target=self._work, args=(sitting, outputs), name="sequencer").start()
        return sitting

    def _work(self, sitting: Sitting, observers: list[Observer]) -> None:
        sequencer = sitting.sequencer
        try:
            sequencer.run(observers)
        finally:
            try:
                self._hand_back(sitting)
            finally:
                sitting.over.set()
                self.board.touch()
        why = sequencer.failure or sequencer.evaluation.reason
        self._report(f"Session {sitting.follower.name}: {sequencer.evaluation.status}{f' ({why})' if why else ''}")

    def _hand_back(self, sitting: Sitting) -> None:
        with self._handover:
            try:
                self._last = sitting.follower.finish(sitting.sequencer.evaluation, sitting.sequencer.failure)
                self._take_stock(None)
            finally:
                self.sitting = None
                if not self._closed:
                    self._monitor.start()

    def is_running(self, path: Path) -> bool:
        sitting = self.sitting
        return sitting is not None and sitting.sequencer.path == path

    def running(self, session: str | None = None) -> Sitting:
        """With `session`, only if it is that one: a page that was left behind must not command a later session."""
        sitting = self.sitting
        if sitting is None:
            raise NotNow("no session is running")
        if session not in (None, sitting.follower.name):
            raise NotNow(f"the session that is running is {sitting.follower.name}, and not {session}")
        return sitting

    def replay(self, name: str, speed: float | None) -> None:
        """In place of any replay before it."""
        self._set_replay(Replay(name, self.shelf.path(name), speed, self.board.touch))

    def stop_replay(self) -> None:
        self._set_replay(None)

    def _set_replay(self, replay: Replay | None) -> None:
        with self._replay_lock:
            before, self._replay = self._replay, replay
        if before:
            before.stop()
        self.board.touch()
