"""Vaisala PTU300 pressure, temperature and humidity transmitters, in STOP mode, with echo on or off.

`SEND` gives one line in the transmitter's own format, by default `P= 1013.2 hPa T= 31.1 'C RH= 38.3 %RH`. Any format
will do that labels each value and gives its unit. Only on request is ours set, and the owner's put back.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, Literal

from pydantic import Field, field_validator

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, Refused, show
from drivers.links.link import Dialect, Link
from drivers.links.width import Width
from drivers.links.wire import SerialSettings
from drivers.possible import IN_AIR
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import last_digit, to_si

_LABELS = {"pressure": "P", "temperature": "T", "humidity": "RH"}
_KNOWN_LABEL = re.compile("P[12]?|P3H|QNH|QFE|HCP|T[ADW]?|TDF|DT|RH|PWS?|H2O|[AXH]|ERR")
_ERROR_FLAGS = ("pressure", "temperature", "second temperature", "humidity")
_DEGREES = {"'C": "degC", "'F": "degF"}
_ECHO = re.compile(rb"[>\s]*(?:(?:SEND|FORM[^\r\n]*|\?)[\r\n][>\s]*)?")
_FIELD = re.compile(
    r"([A-Za-z][A-Za-z0-9]*) *= *([+-]?[0-9]+(?:\.[0-9]+)?|\*[*.]*)(?: *([A-Za-z%'][A-Za-z0-9%'/]*))?(?:[ \t]+|$)"
)
_HEATER = re.compile(r"\bSTAT= *([NhHSX])(?: *[0-9]+(?:\.[0-9]*)?)?(?: +|$)")
_HEATING = {"H": "being purged", "S": "cooling after a purge", "X": "being heated"}
_OF_MEANING = re.compile(r"(?im)^([ -9;-~]*(?:filt|averag|adj|correct|offset)[ -9;-~]*): *([ -~]*)")
_LISTING_PAUSE = 0.5
_OTHER_FORMAT = "if that is the transmitter's format, write set_format = true"


def _after_echo(data: bytes) -> int:
    return match.end() if (match := _ECHO.match(data)) else 0


def _reply_length(data: bytes) -> int:
    """The prompt and the echo before a reply are part of its frame."""
    return data.find(b"\n", _after_echo(data)) + 1


_DIALECT = Dialect(_reply_length, probe=b"SEND\r", filler=b">\r\n ")


class VaisalaPtu300(Driver):
    class Settings(Driver.Settings):
        quantities: tuple[Literal["pressure", "temperature", "humidity"], ...] = Field(
            default=("pressure", "temperature", "humidity"), min_length=1, title="Measures"
        )
        """What the transmitter is fitted to measure; a PTB330 gives only pressure."""
        set_format: bool = Field(default=False, title="Use calbench's output format", examples=[True])
        """Gives more digits, and shows errors and purges; the transmitter's own format is put back afterwards."""

        @field_validator("quantities", mode="before")
        @classmethod
        def _from_text(cls, value: object) -> object:
            return value.replace(",", " ").split() if isinstance(value, str) else value

    settings: Settings
    serial_defaults = SerialSettings(baud_rate=4800, data_bits=7, parity="even")
    usual_serial = (SerialSettings(baud_rate=19200), SerialSettings())
    signatures = (
        Signature(b"?\r", rb"PTU30[0-9] / [0-9]"),
        Signature(b"?\r", rb"PTB330 / [0-9]", {"quantities": ["pressure"]}),
        Signature(b"", rb"\nP= *[0-9.]+ *hPa [ -~]*\r\n"),
    )
    possible_values = IN_AIR

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        self._width = Width()

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset(settings.quantities)

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(*_value(quantity, raw), quantity)

    def open(self) -> None:
        with self.link.exchange(_DIALECT):
            if self.settings.set_format:
                self.as_found.change("output format", self._format(), self._our_format(), self._set_format)

    def identify(self) -> Identity:
        with self.link.exchange(_DIALECT) as link:
            first = link.query(b"?\r")
            model, slash, firmware = _text(first).partition("/")
            if not slash or "=" in model:
                raise BadReply("the reply to ? does not name a transmitter; check that it is in STOP mode", first)
            listing = link.drain(_LISTING_PAUSE, 10.0)
        serial = re.search(rb"(?m)^Serial number *: *([!-~]+)\s*\n", listing)
        details = {
            name.strip().lower(): value.strip() for name, value in _OF_MEANING.findall(listing.decode("latin-1"))
        }
        return Identity(model.strip(), serial[1].decode() if serial else "", firmware.strip(), details)

    def read(self) -> Sequence[Reading]:
        with self.link.exchange(_DIALECT) as link:
            raw = self._width.whole(lambda: link.query(b"SEND\r"), self._line)
        return self.vetted(self._readings(raw))

    def _line(self, raw: bytes) -> str:
        for name in self._measured():
            self.decode(name, raw, {})  # so that a line that is no reading sets no length
        return _text(raw)

    def _readings(self, raw: bytes) -> list[Reading]:
        return [
            Reading(name, self.decode(name, raw, {}), raw, resolution=last_digit(*_value(name, raw), name))
            for name in self._measured()
        ]

    def _measured(self) -> list[str]:
        return [quantity for quantity in _LABELS if quantity in self.settings.quantities]

    def _our_format(self) -> str:
        """A PTB330 has no heater, and does not know `STAT`."""
        fields = " ".join(f'"{_LABELS[name]}=" {_LABELS[name]} " " U " "' for name in self._measured())
        heater = "" if self._measured() == ["pressure"] else '"STAT=" STAT " " '
        return f'6.3 {fields} {heater}"ERR=" ERR #r #n'

    def _format(self) -> str:
        """Asked twice, since a damaged copy must not be put back. The transmitter shows each # as a backslash."""
        shown, again = (_text(self.link.query(b"FORM ?\r")) for _ in range(2))
        form = re.sub(r"^Output format *: *", "", shown)
        if shown != again or form in ("", "OK"):
            raise BadReply(f"the transmitter's format could not be read, so it is left alone: {shown[:80]!r}")
        return re.sub(r'("[^"]*")|\\', lambda match: match[1] or "#", form)

    def _set_format(self, form: str) -> None:
        with self.link.exchange(_DIALECT) as link:
            reply = _text(link.query(f"FORM {form}\r".encode()))
            if not reply.startswith(("OK", "Output format")):
                raise Refused(f"the transmitter did not take the format, but sent {reply[:80]!r}; check its mode")


def _text(raw: bytes) -> str:
    line = raw[_after_echo(raw) :].decode("latin-1").replace("\t", " ").rstrip("\r\n ")
    if not (raw.endswith(b"\n") and line.isascii() and line.isprintable()):
        raise BadReply("the reply is not a line of text", raw)
    return line


@lru_cache(maxsize=1)
def _fields(raw: bytes) -> tuple[Mapping[str, tuple[str, str]], str]:
    """And the heater's state. Known labels only, each once, or a cut line glued to the next could pass."""
    line, fields, start = _text(raw), {}, 0
    if heater := _HEATER.search(line):
        line = line[: heater.start()] + line[heater.end() :]
    while start < len(line):
        match = _FIELD.match(line, start)
        label = match[1].upper().replace("PRESSURE", "P") if match else ""
        if match is None or label in fields or not _KNOWN_LABEL.fullmatch(label):
            raise BadReply(f"the reply {show(raw)} is not a list of labelled values; {_OTHER_FORMAT}")
        fields[label], start = (match[2], match[3] or ""), match.end()
    return fields, heater[1] if heater else ""


def _value(quantity: str, raw: bytes) -> tuple[str, str]:
    """The number and its unit."""
    fields, heater = _fields(raw)
    number, unit = fields.get(_LABELS.get(quantity, ""), ("", ""))
    if number.startswith("*"):
        raise InvalidReading(f"the transmitter has no {quantity} to give; check its probe, or the key quantities")
    if not unit:
        cure = _OTHER_FORMAT if number else f"leave it out of the key quantities, or {_OTHER_FORMAT}"
        raise BadReply(f"the reply {show(raw)} has no {quantity} with a unit; {cure}")
    if heater in _HEATING and quantity != "pressure":
        raise InvalidReading(
            f"the sensor is {_HEATING[heater]}, so its {quantity} is not the air's of now; a purge takes 6 minutes"
        )
    flags = fields.get("ERR", ("", ""))[0]
    if len(flags) == len(_ERROR_FLAGS):
        flags = flags[_ERROR_FLAGS.index(quantity)]
    if flags.strip("0"):
        raise InvalidReading(f"the transmitter flags an error in its {quantity}; ERRS on its terminal gives the cause")
    return number, _DEGREES.get(unit, unit)
