"""MKS 670 signal conditioners, over RS-232.

`@020?` asks for the pressure: `@020 6.8368E-3`. The first byte of a reply says whether the command was taken, and
the fifth whether the value is good. No reply names the unit. The pressure is that of whichever head is selected, on
a range with a zero of its own, so `@000?` and `@17c?` ask for both with each reading.
"""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from pydantic import Field, field_validator

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, Refused, SettingsError
from drivers.links.link import Dialect, terminated
from drivers.links.scpi import measured
from drivers.links.width import Width
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import NUMBER, check_unit, last_digit, to_si

_READING = re.compile(rf"@020 +({NUMBER}) *\r")
_SELECTED_CHANNEL = re.compile(rb"\n?(?:@000|>)[ -~]*\r")
_REFUSALS = {">": "it does not know the parameter", "?": "bad data", "=": "not allowed now"}
_STATES = {"@020!": "is calibrating", '@020"': "is under range", "@020#": "is over range"}
_DIALECT = Dialect(terminated(b"\r"), b"@000?\r", lambda frame: _SELECTED_CHANNEL.fullmatch(frame) is not None)
_HEADS = ("1", "2", "3")
_RANGES = ("x1", "x0.1", "x0.01", "auto")
_MODES = ("pressure", "zero", "null", "full scale", "system check")
_OTHER_SETTINGS = {
    "zero correction": ("18{}", ("off", "on")),
    "response time": ("11{}", ("1 ms", "40 ms", "400 ms")),
    "averaging": ("040", ("off", "on")),
}
_OTHERS_EVERY = 30.0
"""Seconds. A query takes 0.3 s, which is too long to ask for everything with each reading."""


class Mks670(Driver):
    class Settings(Driver.Settings):
        unit: str = Field(default="", validate_default=True, title="Unit on the display", examples=["Torr"])
        """No reply names the unit, so this must be the one that the display shows."""
        head: int | None = Field(default=None, ge=1, le=3, title="Head")
        """If given, readings are refused while another head is selected."""

        @field_validator("unit")
        @classmethod
        def _given(cls, unit: str) -> str:
            if not unit:
                raise SettingsError(
                    "the MKS 670's replies name no unit; set the key unit to the one on its display, such as Torr"
                )
            return check_unit(unit, "pressure")

    settings: Settings
    signatures = (Signature(b"@000?\r", rb"@000[0-2] *\r"),)
    _others_due = -math.inf

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"pressure"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(_number(raw), context["unit"], "pressure")

    def identify(self) -> Identity:
        self._others_due = -math.inf
        with self.link.exchange(_DIALECT):
            self._watch()
        return Identity(details=self.as_found.record())

    def read(self) -> Sequence[Reading]:
        with self.link.exchange(_DIALECT) as link:
            context = {"unit": self.settings.unit, **self._watch()}
            raw = self._width.whole(lambda: link.query(b"@020?\r"), _number)
            value = self.decode("pressure", raw, context)
        return [Reading("pressure", value, raw, context, last_digit(_number(raw), self.settings.unit, "pressure"))]

    @cached_property
    def _width(self) -> Width:
        return Width(layout=r"^-?[0-9]\.[0-9]{4,}E[+-][0-9]")

    def _watch(self) -> dict[str, str]:
        """The head and its range. A conditioner that does not know the first query has only one head."""
        head = self._choice("000", _HEADS) or _HEADS[0]
        if self.settings.head not in (None, int(head)):
            raise Refused(f"head {head} is selected, but the key head is {self.settings.head}")
        self.as_found.watch("head", head)
        channel = _HEADS.index(head)
        self.as_found.watch("range", gain := self._choice(f"17{channel}", _RANGES) or "unknown")
        if gain == "auto":
            self.as_found.warn("it chooses its range by itself, and each range has its own zero; fix the range")
        if self.link.clock.now() >= self._others_due:
            if (mode := self._choice("010", _MODES)) not in (None, "pressure"):
                raise InvalidReading(f"the conditioner is in its {mode} mode; set it to show the pressure")
            for name, (parameter, choices) in _OTHER_SETTINGS.items():
                self.as_found.watch(name, self._choice(parameter.format(channel), choices) or "unknown")
            self._others_due = self.link.clock.now() + _OTHERS_EVERY
        return {"head": head, "range": gain}

    def _choice(self, parameter: str, choices: Sequence[str]) -> str | None:
        """None if the query is refused."""
        raw = self.link.query(f"@{parameter}?\r".encode())
        line = raw.decode("latin-1").lstrip("\n")
        if raw.isascii() and line[:1] in _REFUSALS:
            return None
        if not (match := re.fullmatch(rf"@{parameter} *([0-{len(choices) - 1}]) *\r", line)):
            raise BadReply(f"the reply is not an MKS 670's to @{parameter}?", raw)
        return choices[int(match[1])]


def _number(raw: bytes) -> str:
    line = raw.decode("latin-1").lstrip("\n")
    if match := _READING.fullmatch(line):
        return measured(match[1])
    if state := _STATES.get(line[:5]):
        raise InvalidReading(f"the gauge {state}")
    if raw.isascii() and (cause := _REFUSALS.get(line[:1])):
        raise Refused(f"the MKS 670 refused the request for a pressure: {cause}")
    raise BadReply("the reply is not an MKS 670's pressure", raw)
