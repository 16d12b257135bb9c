"""A scanning meter with relays: a Keysight 34970A, a Keithley 2700 by the key `model`, or a plain 34465A."""

import re
from collections.abc import Sequence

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
    "2700": "KEITHLEY INSTRUMENTS INC.,MODEL 2700,{},B09  /A02  ",
}
_ALREADY_SO = {"ROUT:SCAN:LSEL": "NONE", "SAMP:COUN": "1"}
_ALREADY_SO |= dict.fromkeys(["CALC:STAT", "FRES:REF:STAT", "VOLT:DC:REF:STAT"], "OFF")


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
        self._model = "2700" if "2700" in models else "34465A" if _FRONT in self._inputs else "34970A"
        self._reset_meter()

    def identity(self) -> str:
        return _IDENTITIES[self._model].format(self.serial_number)

    def reset(self) -> None:
        self._reset_meter()
        self._switch(list(self._relays), closed=False)

    def execute(self, header: str, argument: str) -> str | None:
        return self._keithley(header, argument) if self._model == "2700" else self._keysight(header, argument)

    def _reset_meter(self) -> None:
        self._function, self._range, self._channel = "VOLT", 300.0, _FRONT
        self._elements = {"UNIT", "TST"} if self._model == "2700" else set()
        self._free_running = True

    def _keysight(self, header: str, argument: str) -> str | None:
        match header:
            case "CONF:FRES" | "CONF:VOLT" | "CONF:VOLT:DC":
                channel = _FRONT if self._model == "34465A" and "@" not in argument else self._input_in(argument)
                self._function, self._channel, self._elements = header[5:9], channel, set()
                self._set_range("DEF" if argument[:1] in "(" else argument.partition(",")[0])
            case "ROUT:SCAN":
                self._channel = self._input_in(argument)
            case "FORM:READ:CHAN":
                self._elements = {"CHAN"} if argument in ("ON", "1") else set()
            case "READ?":
                return f"{self._measure():+.8E}" + (f",{self._channel}" if self._elements else "")
            case "ROUT:CLOS" | "ROUT:OPEN":
                self._switch(self._relays_in(argument), closed=header == "ROUT:CLOS")
            case "ROUT:CLOS?":
                return ",".join(str(int(self._is_closed(relay))) for relay in self._relays_in(argument))
            case _:
                raise ScpiError(*UNDEFINED_HEADER)
        return None

    def _keithley(self, header: str, argument: str) -> str | None:
        match header:
            case "INIT:CONT":
                self._free_running = argument in ("ON", "1")
            case "FUNC" if argument[1:5] in _RANGES:
                self._function = argument[1:5]
                self._set_range("DEF")
            case "FRES:RANG" | "VOLT:RANG" | "VOLT:DC:RANG":
                self._set_range(argument)
            case "FORM:ELEM":
                self._elements = set(argument.split(","))
            case "ROUT:CLOS":
                self._channel = self._input_in(argument)
            case "READ?":
                if self._free_running:
                    raise ScpiError(-213, "Init ignored")
                unit = ("OHM4W" if self._function == "FRES" else "VDC") if "UNIT" in self._elements else ""
                fields = {"TST": f",{self.now() % 1e5:+.3f}SECS", "CHAN": f",{self._channel:03}"}
                return f"{self._measure():+.8E}{unit}" + "".join(fields[e] for e in fields if e in self._elements)
            case "ROUT:MULT:CLOS" | "ROUT:MULT:OPEN":
                self._switch(self._relays_in(argument), closed=header == "ROUT:MULT:CLOS")
            case "ROUT:MULT:CLOS?":
                closed = {self._channel, *filter(self._is_closed, self._relays)} - {_FRONT}
                return f"(@{','.join(map(str, sorted(closed)))})"
            case _ if _ALREADY_SO.get(header) != argument:
                raise ScpiError(*UNDEFINED_HEADER)
        return None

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
        return value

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
