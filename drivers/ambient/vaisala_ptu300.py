"""Vaisala PTU300 pressure, temperature and humidity transmitters, in STOP mode, with echo on or off.

`SEND` gives one line in the transmitter's own format, by default `P= 1013.2 hPa T= 31.1 'C RH= 38.3 %RH`. Any format
will do that labels each value and gives its unit. Only if it does not, or on request, is `FORM` sent to set one.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pydantic import Field, field_validator

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, Refused
from drivers.links.link import Dialect
from drivers.links.wire import SerialSettings
from drivers.possible import IN_AIR
from drivers.roles import Identity, Reading
from drivers.units import last_digit, to_si

_LABELS = {"pressure": "P", "temperature": "T", "humidity": "RH"}
_KNOWN_LABEL = re.compile("P[12]?|P3H|QNH|QFE|HCP|T[ADW]?|TDF|DT|RH|PWS?|H2O|[AXH]|ERR")
_ERROR_FLAGS = ("pressure", "temperature", "second temperature", "humidity")
_DEGREES = {"'C": "degC", "'F": "degF"}
_ECHO = re.compile(rb"[>\s]*(?:(?:SEND|FORM[^\r\n]*|\?)[\r\n][>\s]*)?")
_FIELD = re.compile(
    r"([A-Za-z][A-Za-z0-9]*) *= *([+-]?[0-9]+(?:\.[0-9]+)?|\*[*.]*)(?: *([A-Za-z%'][A-Za-z0-9%'/]*))?(?:[ \t]+|$)"
)
_LISTING_PAUSE = 0.5


def _after_echo(data: bytes) -> int:
    return match.end() if (match := _ECHO.match(data)) else 0


def _reply_length(data: bytes) -> int:
    """The prompt and the echo before a reply are part of its frame."""
    return data.find(b"\n", _after_echo(data)) + 1


_DIALECT = Dialect(_reply_length, probe=b"SEND\r", filler=b">\r\n ")


class _OtherFormat(BadReply):
    """A line of text that lacks a label or a unit."""


class VaisalaPtu300(Driver):
    class Settings(Driver.Settings):
        quantities: tuple[Literal["pressure", "temperature", "humidity"], ...] = Field(
            default=("pressure", "temperature", "humidity"), min_length=1
        )
        set_format: bool = False
        """Always set our format, which has more digits than the default and the transmitter's error flags."""

        @field_validator("quantities", mode="before")
        @classmethod
        def _from_text(cls, value: object) -> object:
            return value.replace(",", " ").split() if isinstance(value, str) else value

    settings: Settings
    serial_defaults = SerialSettings(baud_rate=4800, data_bits=7, parity="even")
    possible_values = IN_AIR

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset(settings.quantities)

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(*_value(quantity, raw), quantity)

    def open(self) -> None:
        with self.link.exchange(_DIALECT):
            if self.settings.set_format:
                self._set_format()

    def identify(self) -> Identity:
        with self.link.exchange(_DIALECT) as link:
            first = link.query(b"?\r")
            model, slash, firmware = _text(first).partition("/")
            if not slash or "=" in model:
                raise BadReply("the reply to ? does not name a transmitter; check that it is in STOP mode", first)
            listing = link.drain(_LISTING_PAUSE, 10.0)
        serial = re.search(rb"(?m)^Serial number *: *([!-~]+)\s*\n", listing)
        return Identity(model.strip(), serial[1].decode() if serial else "", firmware.strip())

    def read(self) -> Sequence[Reading]:
        try:
            return self._read()
        except _OtherFormat:
            self._set_format()
            return self._read()

    def _read(self) -> list[Reading]:
        with self.link.exchange(_DIALECT) as link:
            raw = link.query(b"SEND\r")
            return [
                Reading(name, self.decode(name, raw, {}), raw, resolution=last_digit(*_value(name, raw), name))
                for name in self._measured()
            ]

    def _measured(self) -> list[str]:
        return [quantity for quantity in _LABELS if quantity in self.settings.quantities]

    def _set_format(self) -> None:
        fields = " ".join(f'"{_LABELS[name]}=" {_LABELS[name]} " " U " "' for name in self._measured())
        with self.link.exchange(_DIALECT) as link:
            reply = _text(link.query(f'FORM 6.3 {fields} "ERR=" ERR #r #n\r'.encode()))
            if not reply.startswith(("OK", "Output format")):
                raise Refused(f"the transmitter did not take our format, but sent {reply[:80]!r}; check its mode")


def _text(raw: bytes) -> str:
    line = raw[_after_echo(raw) :].decode("latin-1").replace("\t", " ").rstrip("\r\n ")
    if not (raw.endswith(b"\n") and line.isascii() and line.isprintable()):
        raise BadReply("the reply is not a line of text", raw)
    return line


def _value(quantity: str, raw: bytes) -> tuple[str, str]:
    """The number and its unit. Known labels only, each once, or a cut line glued to the next could pass."""
    line, fields, start = _text(raw), {}, 0
    while start < len(line):
        match = _FIELD.match(line, start)
        label = match[1].upper().replace("PRESSURE", "P") if match else ""
        if match is None or label in fields or not _KNOWN_LABEL.fullmatch(label):
            raise _OtherFormat("the reply is not a list of labelled values", raw)
        fields[label], start = (match[2], match[3] or ""), match.end()
    number, unit = fields.get(_LABELS.get(quantity, ""), ("", ""))
    if number.startswith("*"):
        raise InvalidReading(f"the transmitter has no {quantity} to give; check its probe, or the key quantities")
    if not unit:
        raise _OtherFormat(f"the reply has no {quantity} with a unit", raw)
    flags = fields.get("ERR", ("", ""))[0]
    if len(flags) == len(_ERROR_FLAGS):
        flags = flags[_ERROR_FLAGS.index(quantity)]
    if flags.strip("0"):
        raise InvalidReading(f"the transmitter flags an error in its {quantity}; ERRS on its terminal gives the cause")
    return number, _DEGREES.get(unit, unit)
