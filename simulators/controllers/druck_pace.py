"""A Druck PACE set to mbar, as from the factory: at its highest rate, with overshoot. Its range fits `highest`."""

import re
from collections import deque
from collections.abc import Mapping, Sequence

from simulators.device import Channel, Clock, Device
from simulators.signals import Regulator
from simulators.units import from_si, setting_in_si

_UNITS = {"MBAR": "mbar", "BAR": "bar", "PA": "Pa", "HPA": "hPa", "KPA": "kPa", "TORR": "Torr", "PSI": "psi"}
_RANGES_IN_BAR = (1.0, 2.0, 3.5, 7.0, 20.0, 70.0, 210.0)
_LONG_HEADERS = {"SOUR:PRES": "SOUR:PRES:LEV:IMM:AMPL", "SOUR:PRES:SLEW:OVER": "SOUR:PRES:SLEW:OVER:STAT"}
_VENT = "SOUR:PRES:LEV:IMM:AMPL:VENT"
_VENT_TIME, _ATMOSPHERE = 5.0, 101325.0
_COMMAND = re.compile(r":?([*A-Z]+)([12]?)((?::[A-Z]+)*)(\?| .+)?")


class _Refusal(Exception):
    """Its argument is the entry for the error queue."""


class _Module:
    def __init__(self, channel: Channel, clock: Clock) -> None:
        self._source: Regulator = channel.source
        self._clock = clock
        highest = setting_in_si(channel.settings.get("highest", "1 bar"))
        self._top = next((bar for bar in _RANGES_IN_BAR if bar * 1e5 >= highest), _RANGES_IN_BAR[-1]) * 1e5
        self._gauge = channel.settings.get("mode") == "gauge"
        name = f'"{self._top / 1e5:.2f}bar{"g" if self._gauge else "a"}"'
        self.words = {"UNIT:PRES": "MBAR", "SOUR:PRES:SLEW:MODE": "MAX", "SOUR:PRES:SLEW:OVER": "1", "OUTP:STAT": "0"}
        self.words |= {"SENS:PRES:RANG": name, "SOUR:PRES:RANG": name, "SYST:SET": "MEAS, 0.0"}
        self.pascals = {"SOUR:PRES": 0.0, "SOUR:PRES:SLEW": 1e4}
        self._vented: float | None = None

    def restart(self) -> None:
        self.pascals["SOUR:PRES"], self._vented = 0.0, None
        self.set("OUTP:STAT", "0")

    def get(self, header: str) -> str:
        if header in self.words:
            return self.words[header]
        if header in self.pascals:
            return self._shown(self.pascals[header])
        if header == "SENS:PRES":
            return self._shown(self._source.sample("pressure"))
        if header == "INST:LIM":
            return f"{self.words['SOUR:PRES:RANG']}, {self._shown(1.05 * self._top)}, {self._shown(self._bottom)}"
        if header == _VENT:
            return "0" if self._vented is None else "1" if self._clock.now() < self._vented else "2"
        raise _Refusal('-113,"Undefined header"')

    def set(self, header: str, argument: str) -> None:
        choices = {"UNIT:PRES": tuple(_UNITS), "SOUR:PRES:SLEW:MODE": ("LIN", "MAX")}.get(header, ("0", "1"))
        if header in self.pascals:
            value = setting_in_si(f"{argument} {_UNITS[self.words['UNIT:PRES']]}")
            if not self._bottom <= value <= 1.05 * self._top:
                raise _Refusal('-222,"Data out of range"')
            self.pascals[header] = value
        elif header == _VENT and argument == "1":
            self.words["OUTP:STAT"], self._vented = "0", self._clock.now() + _VENT_TIME
            self._source.aim(0.0 if self._gauge else _ATMOSPHERE)
        elif header in self.words and argument in choices:
            self.words[header] = argument
        else:
            raise ValueError(argument)
        if header == "OUTP:STAT" or (header == "SOUR:PRES" and self.words["OUTP:STAT"] == "1"):
            self._vented = None
            self._source.aim(self.pascals["SOUR:PRES"] if self.words["OUTP:STAT"] == "1" else None)

    @property
    def _bottom(self) -> float:
        return -1.1e5 if self._gauge else 0.0

    def _shown(self, pascals: float) -> str:
        return f"{from_si(pascals, _UNITS[self.words['UNIT:PRES']]):.7f}"


class DruckPace(Device):
    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self.modules = {int(channel.settings.get("module", 1)): _Module(channel, clock) for channel in channels}
        self.remote = False
        self._ending = b"\r" if channels[0].settings.get("ending") == "cr" else b"\n"
        self._errors: deque[str] = deque(maxlen=5)

    def panel(self) -> Mapping[str, object]:
        return {
            f"{header} of module {number}": round(value, 3) if isinstance(value, float) else value
            for number, module in self.modules.items()
            for header, value in (module.words | module.pascals).items()
        }

    def power_on(self) -> None:
        self._errors.clear()
        for module in self.modules.values():
            module.restart()

    def split(self, data: bytes) -> int:
        return data.find(self._ending) + 1

    def handle(self, command: bytes) -> None:
        try:
            if reply := self._execute(command.decode("latin-1").strip().upper()):
                self.reply(reply.encode() + self._ending)
        except _Refusal as refusal:
            self._errors.append(refusal.args[0])
        except ValueError:
            self._errors.append('-200,"Execution error;Query or command violation"')

    def _execute(self, line: str) -> str:
        if not (match := _COMMAND.fullmatch(line)):
            raise _Refusal('-113,"Undefined header"')
        header, number, argument = match[1] + match[3], int(match[2] or 1), (match[4] or "").strip()
        self.remote = header != "LOC"
        match header, argument:
            case "*IDN", "?":
                return f"*IDN GE Druck,PACE{6000 if 2 in self.modules else 5000},{self.serial_number},DK0367  v03.02.11"
            case "SYST:ERR", "?":
                return f":SYST:ERR {self._errors.popleft() if self._errors else '0, No error'}"
            case "LOC", "":
                return ""
        if number not in self.modules:
            raise _Refusal('-114,"Header suffix out of range"')
        if argument != "?":
            self.modules[number].set(header, argument)
            return ""
        first, _, rest = _LONG_HEADERS.get(header, header).partition(":")
        return f":{first}{'2' if number == 2 else ''}:{rest} {self.modules[number].get(header)}"
