"""A scanning meter with relays: a Keysight 34970A, a Keithley 2700 by the key `model`, or a plain 34465A.

It resolves a few millionths of its range, whatever digits it prints. A test may set `model` to a 34401A on a serial
line or to a Keithley 2000. A Keithley keeps its last user's trigger, filter and relative reading.
"""

import re
from collections.abc import Mapping, Sequence

from simulators.device import Channel, Clock
from simulators.links.scpi import (
    MISSING_PARAMETER,
    OUT_OF_RANGE,
    SETTINGS_CONFLICT,
    UNDEFINED_HEADER,
    ScpiDevice,
    ScpiError,
    number,
)
from simulators.units import setting_in_si

_RANGES = {"FRES": (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8), "VOLT": (0.1, 1.0, 10.0, 100.0, 300.0)}
_OVER_RANGE = 1.2
_OVERLOAD = 9.9e37
_FRONT = 0
_IDENTITIES = {
    "34970A": "HEWLETT-PACKARD,34970A,{},13-2-2",
    "34465A": "Keysight Technologies,34465A,{},A.03.01",
    "34401A": "HEWLETT-PACKARD,34401A,{},11-5-2",
    "2000": "KEITHLEY INSTRUMENTS INC.,MODEL 2000,{},A20  /A02  ",
    "2700": "KEITHLEY INSTRUMENTS INC.,MODEL 2700,{},B09  /A02  ",
}
_KEITHLEYS = ("2000", "2700")
_STEPS = {0.02: 1e-4, 0.2: 1e-5, 1: 3e-6, 2: 2.2e-6, 10: 1e-6, 20: 8e-7, 100: 3e-7, 200: 2.2e-7}
"""As a part of the range, for each integration time."""
_SWITCHES = ["INIT:CONT", "CALC:STAT", "FRES:REF:STAT", "VOLT:DC:REF:STAT", "FRES:AVER:STAT", "VOLT:DC:AVER:STAT"]
_AT_POWER_ON = dict.fromkeys(_SWITCHES, "0") | {"INIT:CONT": "1", "FORM:ELEM": "READ,UNIT,TST"}
_AT_POWER_ON |= {"ROUT:SCAN:LSEL": "NONE", "SAMP:COUN": "1", "TRIG:SOUR": "IMM", "TRIG:COUN": "1"}
_FILTER_LENGTH = 10


class _Input:
    def __init__(self, channel: Channel) -> None:
        self._source = channel.source
        self._function = "VOLT" if channel.settings.get("function") == "voltage" else "FRES"
        full_scale = channel.settings.get("full_scale")
        self._volts_per_pascal = 10 / setting_in_si(full_scale) if full_scale else None

    def measure(self, function: str) -> float:
        if function != self._function:
            return 0.0 if function == "VOLT" else _OVERLOAD
        if self._volts_per_pascal is not None:
            return float(min(self._source.sample("pressure") * self._volts_per_pascal, 11.0))
        return float(self._source.sample("resistance" if function == "FRES" else "voltage"))


class ScpiMainframe(ScpiDevice):
    ending = "\r\n"

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        numbered = [(int(channel.settings.get("channel") or _FRONT), channel) for channel in channels]
        self._inputs = {key: _Input(channel) for key, channel in numbered if channel.driver == "scpi-dmm"}
        self._relays = {key: channel for key, channel in numbered if channel.driver == "scpi-relay"}
        models = [str(channel.settings["model"]).upper() for channel in channels if channel.settings.get("model")]
        self.model = "2700" if "2700" in models else "34465A" if _FRONT in self._inputs else "34970A"
        self.saved = dict(_AT_POWER_ON)
        """The set-up with which a Keithley starts."""
        self._reset_meter()

    def panel(self) -> Mapping[str, object]:
        return self.settings

    def identity(self) -> str:
        return _IDENTITIES[self.model].format(self.serial_number)

    def reset(self) -> None:
        self._reset_meter()
        self._switch(list(self._relays), closed=False)

    def execute(self, header: str, argument: str) -> str | None:
        return self._keithley(header, argument) if self.model in _KEITHLEYS else self._keysight(header, argument)

    def _reset_meter(self) -> None:
        self._function, self._range, self._channel = "VOLT", 300.0, _FRONT
        self.settings, self.remote = dict(self.saved), False
        self._cycles, self._names_channel, self._sense_closed = 1.0, False, False
        self._filtered: list[float] = []

    def _keysight(self, header: str, argument: str) -> str | None:
        match header:
            case "CONF:FRES" | "CONF:VOLT" | "CONF:VOLT:DC":
                channel = _FRONT if self.model != "34970A" and "@" not in argument else self._input_in(argument)
                self._function, self._channel, self._names_channel, self._cycles = header[5:9], channel, False, 1.0
                self._set_range("DEF" if argument[:1] in "(" else argument.partition(",")[0])
            case "ROUT:SCAN":
                self._channel = self._input_in(argument)
            case "FORM:READ:CHAN":
                self._names_channel = argument in ("ON", "1")
            case "FRES:NPLC" | "VOLT:DC:NPLC":
                self._set_cycles(argument.partition(",")[0])
            case "SYST:REM" | "SYST:LOC" if self.model != "34465A":
                self.remote = header == "SYST:REM"
            case "READ?":
                if self.model == "34401A" and not self.remote:
                    raise ScpiError(550, "Command not allowed in local")
                return f"{self._measure():+.8E}" + (f",{self._channel}" if self._names_channel else "")
            case "ROUT:CLOS" | "ROUT:OPEN":
                self._switch(self._relays_in(argument), closed=header == "ROUT:CLOS")
            case "ROUT:CLOS?":
                return ",".join(str(int(self._is_closed(relay))) for relay in self._relays_in(argument))
            case _:
                raise ScpiError(*UNDEFINED_HEADER)
        return None

    def _keithley(self, header: str, argument: str) -> str | None:
        match header:
            case _ if header in self.settings and argument:
                self.settings[header] = {"ON": "1", "OFF": "0"}.get(argument, argument)
            case _ if header.endswith("?") and header[:-1] in self.settings:
                return self.settings[header[:-1]].replace("INF", "+9.9E37")
            case "FRES:NPLC" | "VOLT:DC:NPLC":
                self._set_cycles(argument)
            case "FUNC" if argument[1:5] in _RANGES:
                self._function = argument[1:5]
                self._set_range("DEF")
            case "FRES:RANG" | "VOLT:RANG" | "VOLT:DC:RANG":
                self._set_range(argument)
            case "ROUT:CLOS":
                self._channel, self._sense_closed = self._input_in(argument), self._function == "FRES"
            case "READ?":
                return self._keithley_reading()
            case "ROUT:MULT:CLOS" | "ROUT:MULT:OPEN":
                self._switch(self._relays_in(argument), closed=header == "ROUT:MULT:CLOS")
            case "ROUT:MULT:CLOS?":
                closed = {self._channel, *filter(self._is_closed, self._relays)} - {_FRONT}
                return f"(@{','.join(map(str, sorted(closed)))})"
            case _:
                raise ScpiError(*UNDEFINED_HEADER)
        return None

    def _keithley_reading(self) -> str | None:
        settings, ohms = self.settings, self._function == "FRES"
        if settings["INIT:CONT"] == "1":
            raise ScpiError(-213, "Init ignored")
        if settings["TRIG:SOUR"] != "IMM" or settings["TRIG:COUN"] == "INF":
            return None
        value = _OVERLOAD if ohms and self._channel != _FRONT and not self._sense_closed else self._measure()
        self._filtered = [*self._filtered, value][-_FILTER_LENGTH:]
        if settings["FRES:AVER:STAT" if ohms else "VOLT:DC:AVER:STAT"] == "1":
            value = sum(self._filtered) / len(self._filtered)
        if settings["FRES:REF:STAT" if ohms else "VOLT:DC:REF:STAT"] == "1":
            value -= self._range / 1000
        channel = f",{self._channel}INTCHAN" if self.model == "2000" else f",{self._channel:03}"
        fields = {"UNIT": "OHM4W" if ohms else "VDC", "TST": f",{self.now() % 1e5:+.3f}SECS", "CHAN": channel}
        return f"{value:+.8E}" + "".join(fields[name] for name in fields if name in settings["FORM:ELEM"].split(","))

    def _set_cycles(self, text: str) -> None:
        wanted = number(text, 0.02, 10 if self.model == "2000" else 200)
        self._cycles = next(cycles for cycles in _STEPS if cycles >= wanted)

    def _set_range(self, text: str) -> None:
        ranges = _RANGES[self._function]
        wanted = ranges[-1] if text in ("DEF", "AUTO") else number(text, 0, ranges[-1])
        self._range = next(size for size in ranges if size >= wanted)

    def _measure(self) -> float:
        if self._channel not in self._inputs:
            raise ScpiError(*SETTINGS_CONFLICT)
        value = self._inputs[self._channel].measure(self._function)
        if abs(value) > _OVER_RANGE * self._range:
            return _OVERLOAD if value > 0 else -_OVERLOAD
        step = _STEPS[self._cycles] * self._range
        return round(value / step) * step

    def _input_in(self, argument: str) -> int:
        channel, *others = _listed(argument)
        if others or channel not in self._inputs:
            raise ScpiError(*OUT_OF_RANGE)
        return channel

    def _relays_in(self, argument: str) -> list[int]:
        if not set(relays := _listed(argument)) <= set(self._relays):
            raise ScpiError(*OUT_OF_RANGE)
        return relays

    def _is_closed(self, relay: int) -> bool:
        return bool(self._relays[relay].source.is_open) == self._opens_valve_when_closed(relay)

    def _switch(self, relays: list[int], closed: bool) -> None:
        for relay in relays:
            self._relays[relay].source.is_open = closed == self._opens_valve_when_closed(relay)

    def _opens_valve_when_closed(self, relay: int) -> bool:
        return self._relays[relay].settings.get("open_when") != "open"


def _listed(argument: str) -> list[int]:
    if not (match := re.search(r"\(@([0-9]{1,4}(?:,[0-9]{1,4})*)\)$", argument)):
        raise ScpiError(*MISSING_PARAMETER)
    return [int(channel) for channel in match[1].split(",")]
