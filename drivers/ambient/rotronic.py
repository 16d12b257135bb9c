"""Rotronic HygroClip 2 probes, in RO-ASCII.

`{F00RDD}` gives one line of fields between semicolons: `{F00rdd 001; 42.47;%rh;000;+; 23.31;°C;000;...;000;R`. The
degree sign is one byte. The last byte before the CR is a checksum, and may itself be a space or a semicolon.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading
from drivers.links.link import Dialect, Link, terminated
from drivers.links.wire import SerialSettings
from drivers.possible import IN_AIR
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import last_digit, to_si

_ANY_PROBE = b"{ 99RDD}\r"
_HEAD = re.compile(r"\{[A-Za-z ]([0-9]{2})rdd 0*1")
_DECIMAL = re.compile(r"[+-]?[0-9]{1,3}\.[0-9]{1,3}")
_FIELDS = 20
_VALUES = {"temperature": 5, "humidity": 1}
_FIRMWARE, _SERIAL, _NAME, _ALARMS = 15, 16, 17, 18
_UNITS = {"temperature": {"°C": "degC", "°F": "degF"}, "humidity": {"%RH": "%"}}
_SPOILT_BY = {
    "temperature": {128: "is simulated"},
    "humidity": {64: "is simulated", 128: "rests on a simulated temperature", 32: "comes from a degraded sensor"},
}


class Rotronic(Driver):
    class Settings(Driver.Settings):
        device: int | None = Field(default=None, ge=0, le=98, title="Address on the line")
        """Needed only where several probes share one RS-485 line."""

    settings: Settings
    serial_defaults = SerialSettings(baud_rate=19200)
    possible_values = IN_AIR
    signatures = (Signature(_ANY_PROBE, rb"\{[A-Za-z ][0-9]{2}rdd "),)

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        request = _ANY_PROBE if settings.device is None else b"{F%02dRDD}\r" % settings.device
        self._dialect = Dialect(terminated(b"\r"), request, quiet=0.7)

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset(_VALUES)

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(*_value(quantity, raw), quantity)

    def identify(self) -> Identity:
        fields = _fields(self._ask())
        return Identity(f"Rotronic {fields[_NAME]}", fields[_SERIAL], fields[_FIRMWARE])

    def read(self) -> Sequence[Reading]:
        raw = self._ask()
        return self.vetted(
            [
                Reading(name, self.decode(name, raw, {}), raw, resolution=last_digit(*_value(name, raw), name))
                for name in _VALUES
            ]
        )

    def _ask(self) -> bytes:
        with self.link.exchange(self._dialect) as link:
            if (raw := link.query(self._dialect.probe)) == self._dialect.probe:  # some RS-485 adapters echo
                raw = link.receive()
            fields = _fields(raw)
            if self.settings.device not in (None, answering := int(fields[0][2:4])):
                raise BadReply(f"the reply is from the probe at address {answering}, not {self.settings.device}")
        self.as_found.watch("probe", fields[_SERIAL])  # they are made to be swapped under power
        return raw


def _fields(raw: bytes) -> list[str]:
    line = raw.lstrip(b"\n")
    if re.match(rb"\{.[0-9]{2}RDD ", line):
        raise BadReply("the reply is a HygroFlex's or another older instrument's, which names no units", raw)
    if len(line) < 3 or not line.endswith(b"\r") or sum(line[:-2]) % 64 + 32 != line[-2]:
        raise BadReply(f"the reply has a bad checksum: {line[:110].decode('latin-1')!r}")
    fields = [field.strip(" ") for field in line[:-2].decode("latin-1").split(";")]
    if len(fields) != _FIELDS or not _HEAD.fullmatch(fields[0]) or not re.fullmatch("[0-9]{1,3}", fields[_ALARMS]):
        raise BadReply(f"the reply is not that of one digital HygroClip 2 probe: {line[:110].decode('latin-1')!r}")
    return fields


def _value(quantity: str, raw: bytes) -> tuple[str, str]:
    fields = _fields(raw)
    number, unit = fields[_VALUES[quantity] : _VALUES[quantity] + 2]
    if number.startswith("--"):
        raise InvalidReading(f"the probe has no {quantity} to give; it needs two seconds after power-on")
    for bit, cause in _SPOILT_BY[quantity].items():
        if int(fields[_ALARMS]) & bit:
            raise InvalidReading(f"the probe's {quantity} {cause}; check it with Rotronic's software")
    if not _DECIMAL.fullmatch(number) or unit.upper() not in _UNITS[quantity]:
        raise BadReply(f"{number[:20]!r} {unit[:20]!r} is not a {quantity}")
    return number, _UNITS[quantity][unit.upper()]
