"""MKS 670 signal conditioners, over RS-232.

`@020?` asks for the pressure: `@020 6.8368E-3`. The first byte of a reply says whether the command was taken, and
the fifth whether the value is good. No reply names the unit.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field, field_validator

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, Refused, SettingsError
from drivers.links.link import Dialect, terminated
from drivers.links.scpi import measured
from drivers.roles import Reading
from drivers.units import NUMBER, check_unit, last_digit, to_si

_READING = re.compile(rf"@020 +({NUMBER}) *\r")
_SELECTED_CHANNEL = re.compile(rb"\n?(?:@000|>)[ -~]*\r")
_REFUSALS = {">": "it does not know the parameter", "?": "bad data", "=": "not allowed now"}
_STATES = {"@020!": "is calibrating", '@020"': "is under range", "@020#": "is over range"}
_DIALECT = Dialect(terminated(b"\r"), b"@000?\r", lambda frame: _SELECTED_CHANNEL.fullmatch(frame) is not None)


class Mks670(Driver):
    class Settings(Driver.Settings):
        unit: str = Field(default="", validate_default=True)

        @field_validator("unit")
        @classmethod
        def _given(cls, unit: str) -> str:
            if not unit:
                raise SettingsError(
                    "the MKS 670's replies name no unit; set the key unit to the one on its display, such as Torr"
                )
            return check_unit(unit, "pressure")

    settings: Settings

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"pressure"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(_number(raw), context["unit"], "pressure")

    def read(self) -> Sequence[Reading]:
        context = {"unit": self.settings.unit}
        with self.link.exchange(_DIALECT) as link:
            raw = link.query(b"@020?\r")
            value = self.decode("pressure", raw, context)
        return [Reading("pressure", value, raw, context, last_digit(_number(raw), self.settings.unit, "pressure"))]


def _number(raw: bytes) -> str:
    line = raw.decode("latin-1").lstrip("\n")
    if match := _READING.fullmatch(line):
        return measured(match[1])
    if state := _STATES.get(line[:5]):
        raise InvalidReading(f"the gauge {state}")
    if raw.isascii() and (cause := _REFUSALS.get(line[:1])):
        raise Refused(f"the MKS 670 refused the request for a pressure: {cause}")
    raise BadReply("the reply is not an MKS 670's pressure", raw)
