"""What the SCPI instruments share: lines, identity, the error queue, and the number that means "no value".

One command goes in each line, since not all of them take `;`. `*RST` is never sent: it opens every relay.
"""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, Refused
from drivers.links.link import Dialect, Link
from drivers.links.wire import SerialSettings
from drivers.roles import Identity

_FILLER = b"\r\n\x11\x13"
_LINE = re.compile(rb"[\r\n\x11\x13]*+[^\r\n]++(?:\r\n|\r|\n)")
_IDENTITY = re.compile(rb"[\s\x11\x13]*[A-Za-z][ -+\--~]*,[ -~]+[\r\n]+")
_ERROR = re.compile(r'([+-]?[0-9]{1,5}) *, *"?(.*?)"?')
_NO_VALUE = 9e37


def _line_length(data: bytes) -> int:
    return match.end() if (match := _LINE.match(data)) else 0


SCPI = Dialect(_line_length, b"*IDN?\n", lambda frame: _IDENTITY.fullmatch(frame) is not None, filler=_FILLER)


def text(raw: bytes) -> str:
    line = raw.strip(_FILLER).decode("latin-1").strip(" ")
    if not (raw.endswith((b"\r", b"\n")) and line.isascii() and line.isprintable()):
        raise BadReply("the reply is not a line of text", raw)
    return line


def measured(number: str) -> str:
    """Returns `number`, unless it is one of those that stand for an overload or for no value."""
    if abs(float(number)) >= _NO_VALUE:
        raise InvalidReading(f"the instrument sends {number}, which means overload, an open input or no value")
    return number


def identity(raw: bytes) -> Identity:
    if not _IDENTITY.fullmatch(raw):
        raise BadReply("the reply to *IDN? does not name an instrument", raw)
    maker, model, serial, firmware = [*map(str.strip, text(raw).split(",", 3)), "", ""][:4]
    return Identity(f"{maker} {model}", "" if serial == "0" else serial, firmware)


def command(link: Link, *commands: str, cure: str = "") -> None:
    """Inside an exchange, send commands that have no reply. Raises Refused unless all were carried out."""
    for line in ("*CLS", *commands):
        link.send(f"{line}\n".encode())
    raw = link.query(b"SYST:ERR?\n")
    if not (error := _ERROR.fullmatch(text(raw))):
        raise BadReply("the reply is not an entry of the error queue", raw)
    if int(error[1]):
        raise Refused(f"the instrument reports error {error[1]} ({error[2]}) after {'; '.join(commands)}{cure}")


class ScpiInstrument(Driver):
    def identify(self) -> Identity:
        with self.link.exchange(SCPI) as link:
            return identity(link.query(SCPI.probe))


class Mainframe(ScpiInstrument):
    """A meter or switch unit. Keithley's take other commands than Keysight's."""

    class Settings(Driver.Settings):
        model: Annotated[Literal["34970A", "2700"], BeforeValidator(lambda name: str(name).upper())] | None = None
        """Whose commands it takes, where `*IDN?` does not tell."""

    serial_defaults = SerialSettings(flow_control="xon/xoff")
    default_timeout = 5.0
    _model: str | None = None

    def _is_keithley(self) -> bool:
        if self._model is None:
            self._model = self.settings.model or ("2700" if "KEITHLEY" in self.identify().model.upper() else "34970A")
        return self._model == "2700"
