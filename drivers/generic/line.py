"""Any instrument that answers one query with one line, described wholly in the bench file."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from drivers.base import Driver
from drivers.errors import BadReply, InstrumentError, InvalidReading, SettingsError
from drivers.links.link import Dialect, Link, terminated
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import NUMBER, check_quantity, check_unit, is_overload_code, last_digit, to_si

_ESCAPES = {"r": "\r", "n": "\n", "t": "\t", "\\": "\\"}
_SCPI_OVERLOAD = 9e37
_ANY_IDENTITY = rb"(?<![ -~])[A-Za-z][ -+\--~]*(?:,[ -+\--~]*){3}\r?\n"
_SETUP_PAUSE = 0.3
_BURST_PAUSE = 0.05
_CONTINUES_BEFORE = re.compile(r"([0-9.+]|[-−] *|[0-9][eE])$")
_CONTINUES_AFTER = re.compile(r"[0-9]|\.[0-9]|[eE][+-]?[0-9]")


def _unescape(text: str) -> str:
    """A command line cannot carry a carriage return as TOML can."""
    text = re.sub(r"\\([rnt\\]|x[0-9a-fA-F]{2})", lambda m: _ESCAPES.get(m[1]) or chr(int(m[1][1:], 16)), text)
    if not text.isascii():
        raise SettingsError(f"{text!r} cannot be sent; write ASCII only")
    return text


_Sent = Annotated[str, AfterValidator(_unescape)]


class Line(Driver):
    class Settings(Driver.Settings):
        quantity: str = Field(title="Quantity", examples=["pressure", "temperature", "mass"])
        """What the instrument measures."""
        query: _Sent = Field(default="", title="Command for a reading", examples=["READ?"])
        """Leave it empty for an instrument that sends unasked."""
        pattern: str = Field(default=r"(\S+)", title="Pattern of a reply")
        """Matches the whole reply. Its group `value`, or else its first, is the number; a group `unit` is the unit."""
        unit: str | None = Field(default=None, title="Unit", examples=["hPa"])
        """The unit of the number, unless the pattern finds one in the reply."""
        write_terminator: _Sent = Field(default="\r\n", title="End of a command")
        """What is sent after each command."""
        read_terminator: _Sent = Field(default="\n", min_length=1, title="End of a reply")
        """What the instrument sends after each reply."""
        setup: tuple[_Sent, ...] = Field(default=(), title="Commands on connecting")
        """They are sent before the first reading, and are not undone afterwards."""
        identity_query: _Sent = Field(default="", title="Command for the identity")
        """Its reply goes into the record; most instruments take *IDN?."""
        example: str | None = Field(default=None, title="Sample reply", examples=["+1.01325E+03"])
        """A reply as the instrument sends it: a check of the pattern, and the simulator's model."""

        @field_validator("setup", mode="before")
        @classmethod
        def _one_command(cls, value: object) -> object:
            return [value] if isinstance(value, str) else value

        @model_validator(mode="after")
        def _consistent(self) -> Self:
            check_quantity(self.quantity)
            try:
                pattern, _ = _compile(self.pattern)
                if ("unit" in pattern.groupindex) == (self.unit is not None):
                    raise SettingsError("give either the key unit, or a group (?P<unit>...) in the pattern")
                if self.unit is not None:
                    check_unit(self.unit, self.quantity)
                if self.example is not None:
                    reply = self.example.rstrip("\r\n") + self.read_terminator
                    Line.decode(self.quantity, reply.encode(errors="replace"), _context(self))
            except InstrumentError as error:
                raise SettingsError(f"the pattern cannot be used: {error}") from None
            return self

    settings: Settings
    signatures = (
        Signature(b"*IDN?\r\n", _ANY_IDENTITY, {"identity_query": "*IDN?"}),
        Signature(b"*IDN?\n", _ANY_IDENTITY, {"identity_query": "*IDN?", "write_terminator": "\n"}),
    )

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        self._query = self._command(settings.query) if settings.query else b""
        self._dialect = Dialect(terminated(settings.read_terminator.encode()), self._query, quiet=link.timeout)

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({settings.quantity})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(*_number(raw, context), quantity)

    def open(self) -> None:
        with self.link.exchange(self._dialect) as link:
            for command in self.settings.setup:
                link.send(self._command(command))
                link.drain(_SETUP_PAUSE, 1.0)

    def identify(self) -> Identity:
        if not self.settings.identity_query:
            return super().identify()
        with self.link.exchange(self._dialect) as link:
            reply = _text(link.query(self._command(self.settings.identity_query)), self.settings.read_terminator)
        match [field.strip() for field in reply.split(",")]:
            case [maker, model, serial, firmware]:
                return Identity(f"{maker} {model}", serial, firmware)
        return Identity(model=reply)

    def read(self) -> Sequence[Reading]:
        quantity, context = self.settings.quantity, _context(self.settings)
        with self.link.exchange(self._dialect) as link:
            raw = link.query(self._query) if self._query else self._newest()
            while _text(raw, self.settings.read_terminator) in ("", self.settings.query):  # a blank line, or an echo
                raw = link.receive()
            value = self.decode(quantity, raw, context)
            return [Reading(quantity, value, raw, context, last_digit(*_number(raw, context), quantity))]

    def _newest(self) -> bytes:
        """The last line of a burst: those before it were held up on the way."""
        ending = self.settings.read_terminator.encode()
        lines = (self.link.receive() + self.link.drain(_BURST_PAUSE, 0.5)).split(ending)[:-1]
        return next((line for line in reversed(lines) if line.strip()), b"") + ending

    def _command(self, text: str) -> bytes:
        return (text + self.settings.write_terminator).encode()


def _context(settings: "Line.Settings") -> dict[str, str]:
    return {"pattern": settings.pattern, "unit": settings.unit or "", "terminator": settings.read_terminator}


def _compile(text: str) -> tuple[re.Pattern[str], int]:
    """The pattern, and which of its groups is the number."""
    try:
        pattern = re.compile(text)
    except (re.error, OverflowError, RecursionError) as error:
        raise BadReply(f"{text!r} is not a regular expression ({error})") from None
    groups = [group + 1 for group in range(pattern.groups) if group + 1 != pattern.groupindex.get("unit")]
    if not groups:
        raise BadReply(f"{text!r} has no group; put parentheses around the number")
    return pattern, pattern.groupindex.get("value", groups[0])


def _text(raw: bytes, terminator: str) -> str:
    body = raw.removesuffix(terminator.encode(errors="replace"))
    try:
        line = body.decode().strip(" \t\r\n")
    except UnicodeDecodeError:
        line = body.decode("latin-1").strip(" \t\r\n")
    if body == raw or not re.fullmatch(r"[ -~\t\x02\x03°µμΩ]*", line):
        raise BadReply("the reply is not a line of text", raw)
    return line


def _number(raw: bytes, context: Mapping[str, str]) -> tuple[str, str]:
    line = _text(raw, context.get("terminator", "\n"))
    pattern, group = _compile(context.get("pattern", ""))
    match = pattern.fullmatch(line)
    if match is None or match[group] is None:
        raise BadReply(f"the pattern '{pattern.pattern}' does not match the whole reply {line[:80]!r}")
    number = re.sub(r"^([+-]) +", r"\1", match[group].strip())
    if not re.fullmatch(NUMBER, number):
        raise BadReply(f"the pattern finds {number[:40]!r} in {line[:80]!r}, which is not a number")
    before, after = line[: match.start(group)], line[match.end(group) :]
    beside_comma = "." not in number and (re.search("[0-9],$", before) or re.match(",[0-9]", after))
    if beside_comma or _CONTINUES_BEFORE.search(before) or _CONTINUES_AFTER.match(after):
        raise BadReply(f"the pattern finds {number!r} in {line[:80]!r}, which is only part of a number")
    if abs(float(number)) >= _SCPI_OVERLOAD or is_overload_code(float(number)):
        raise InvalidReading(f"the instrument sends {number}, which means overload or no value")
    return number, (match.groupdict().get("unit") or context.get("unit", "")).strip()
