"""A JULABO circulator in remote mode, stopped. It loses a command that follows a setting too closely."""

from collections.abc import Mapping, Sequence

from simulators.device import INSTANT, Channel, Clock, Device
from simulators.signals import Regulator
from simulators.units import from_si, setting_in_si

_BUSY = 0.25
_COLDEST, _HOTTEST = 178.15, 573.15


class Julabo(Device):
    latency = 0.05
    terminator = b"\r"

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._source: Regulator = channels[0].source
        self._unit = channels[0].settings.get("unit", "degC")
        self.remote, self.running, self.set_point, self.alarm = True, False, 293.15, ""
        self.modes = {"in_mode_01": "0", "in_mode_04": "0"}
        """Those that only some models have."""
        self._error, self._busy_until = "", clock.now()

    def panel(self) -> Mapping[str, object]:
        return {"running": self.running, "set point": self.set_point}

    def power_on(self) -> None:
        self.running, self._error = False, ""
        self._source.aim(None)

    def handle(self, command: bytes) -> None:
        if self.now() < self._busy_until - INSTANT:
            return
        word, _, value = command.decode("latin-1").strip().lower().partition(" ")
        if word.startswith("out_"):
            self._busy_until = self.now() + _BUSY
            self._error = self._set(word, value)
        elif reply := self._query(word):
            self.reply(f"{reply}\r\n".encode())
        else:
            self._error = "-08 INVALID COMMAND"

    def _set(self, word: str, value: str) -> str:
        if not self.remote:
            return "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE"
        if word == "out_mode_05" and value in ("0", "1"):
            self.running = value == "1" and not self.alarm
        elif word == "out_sp_00" and value.removeprefix("-").replace(".", "", 1).isdecimal():
            if not _COLDEST <= (wanted := setting_in_si(f"{value} {self._unit}")) <= _HOTTEST:
                return "-10 VALUE TOO SMALL" if wanted < _COLDEST else "-11 VALUE TOO LARGE"
            self.set_point = wanted
        else:
            return "-08 INVALID COMMAND"
        self._source.aim(self.set_point if self.running else None)
        return ""

    def _query(self, word: str) -> str:
        match word:
            case "version":
                return "JULABO CRYOCOMPACT CF31 VERSION 5.0"
            case "status":
                error, self._error = self._error, ""
                state = f"{'REMOTE' if self.remote else 'MANUAL'} {'START' if self.running else 'STOP'}"
                return error or self.alarm or f"{2 * self.remote + self.running:02} {state}"
            case "in_pv_00":
                return f"{from_si(self._source.sample('temperature'), self._unit):.2f}"
            case "in_sp_00":
                return f"{from_si(self.set_point, self._unit):.2f}"
            case "in_mode_05":
                return str(int(self.running))
        return self.modes.get(word, "")
