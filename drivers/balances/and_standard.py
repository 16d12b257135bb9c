"""A&D balances and MC comparators, in the A&D standard format.

`Q` gets the weight at once: `ST,+001234.5  g`, with `US` while it moves. It is asked again until the weight is
stable, since `S` has no time limit. An unknown command gets an error or silence, by the menu, and lines end in CR LF or
in CR alone. Nothing marks a restart, and no setting of the balance is changed.
"""

import re

from drivers.balances.balance import OVERLOAD, UNDERLOAD, Balance, NotStable, text_of
from drivers.errors import BadReply, InvalidReading, NoReply, Refused
from drivers.links.link import Dialect
from drivers.links.wire import SerialSettings
from drivers.roles import Identity, Reading
from drivers.signature import Signature

_LINE = re.compile(rb"[\r\n]*+[^\r\n]++(?:\r\n|\r|\n)")
_WEIGHT = re.compile(
    r"(?P<header>ST|US|QT)[,;](?:(?:OK|HI|LO|--)[,;])?"
    r"(?P<number>[+-](?=[0-9.,]{8})[0-9]+(?:[.,][0-9]+)?)[,;]?(?P<unit>  \S| \S\S|[A-Za-z]{3})"
)
_OUT_OF_RANGE = re.compile(r"OL[,;](?:(?:OK|HI|LO|--)[,;])?([+-]).*")
# An acknowledgement, a number of the balance or the reading, a date or a time, or a recalled tare.
_ASIDE = re.compile(r"|[0-9A-Z -]{7,8}|No\.[0-9]+|[0-9]{2,4}([/:])[0-9]{2}\1[0-9]{2,4}|(?:PT|ID|SN|TN),.*")
_ERRORS = {
    "EC,E00": "the balance received a damaged command (E00); check parity, data_bits and baud_rate",
    "EC,E01": "the balance does not know the command (E01); check the driver",
}
_AT_ONCE = 1.5
"""A question that is understood is answered within this time."""
_NEXT_BYTE = 0.05
_SETTLE = 0.3
_EITHER_WAY = b"Q\rQ\r\nQ\r\n"
"""One of these is understood, whichever the line ending, and whatever lies in the balance's buffer."""


def _line_length(data: bytes) -> int:
    return match.end() if (match := _LINE.match(data)) else 0


def _text(raw: bytes) -> str:
    return text_of(raw.replace(b"\x06", b""), (b"\r", b"\n"))


class AndStandard(Balance):
    serial_defaults = SerialSettings(baud_rate=2400, data_bits=7, parity="even")
    dialect = Dialect(_line_length, _EITHER_WAY)
    request = b"Q\r\n"
    widths = (15, 16)
    signatures = (
        Signature(b"?SN\r\n", rb"(?<![ -~])(?:SN,[ -~]+|EC,E0[1-7])\r"),
        Signature(b"?SN\r", rb"(?<![ -~])SN,[ -~]+\r"),
        Signature(b"", rb"[\r\n](?:ST|US),[+-][0-9.,]{8,}[ a-z]{3}\r"),
    )
    _knows_ending = False

    @classmethod
    def weight(cls, raw: bytes) -> tuple[str, str]:
        line = text_of(raw, (b"\r", b"\n"))
        if match := _WEIGHT.fullmatch(line):
            if match["header"] == "US":
                raise NotStable("the weight is not stable")
            if match["header"] == "QT" or match["unit"].strip() in ("%", "PC"):
                raise InvalidReading("the balance shows pieces or percent; set it to grams with its MODE key")
            return match["number"].replace(",", "."), match["unit"].strip()
        if match := _OUT_OF_RANGE.fullmatch(line):
            raise InvalidReading(OVERLOAD if match[1] == "+" else UNDERLOAD)
        if line == "EC,E02":
            raise NotStable("the balance is not ready (E02): it is zeroing, or not in weighing mode")
        if line.startswith("EC,E"):
            raise Refused(_ERRORS.get(line, f"the balance refused the request for a weight ({line[:10]})"))
        raise BadReply("the reply is not a weight in the A&D standard format (tYPE 0 in the balance's menu)", raw)

    @classmethod
    def is_aside(cls, raw: bytes) -> bool:
        return _ASIDE.fullmatch(_text(raw)) is not None

    def _as_if_stable(self, raw: bytes) -> bytes:
        return raw.replace(b"US", b"ST", 1)

    def identify(self) -> Identity:
        """Older balances ignore these questions."""
        with self.link.exchange(self.dialect):
            if not (model := self._ask("TN")):
                self._find_ending()  # which also makes sure that a balance is there
                model = self._ask("TN")
            serial = self._ask("SN")
        return Identity(model, serial)

    def _ask(self, name: str) -> str:
        link = self.link
        link.send(f"?{name}".encode() + self.request[1:])
        deadline = link.clock.now() + min(_AT_ONCE, link.timeout)
        while raw := link.overhear(deadline - link.clock.now()):
            if (line := _text(raw)).startswith((f"{name},", "EC,")):
                self._learn_ending(raw)
                return line[3:].strip() if line.startswith(name) else ""
            link.discard(raw)
        return ""

    def _weigh(self, timeout: float) -> Reading:
        if not self._knows_ending:
            try:
                return super()._weigh(min(timeout, _AT_ONCE))
            except (NoReply, Refused):
                self._find_ending()
        return super()._weigh(timeout)

    def _receive(self) -> bytes:
        raw = super()._receive()
        self._learn_ending(raw)
        return raw

    def _find_ending(self) -> None:
        if self._knows_ending:
            self.link.query(self.request)
        else:
            self._learn_ending(self.link.query(_EITHER_WAY) + self.link.drain(_SETTLE, 1.0))

    def _learn_ending(self, heard: bytes) -> None:
        """A balance that ends its lines with CR alone takes our LF for the start of the next command."""
        if self._knows_ending:
            return
        if b"\n" not in heard and b"\n" not in self.link.drain(_NEXT_BYTE, 0.2):
            self.request = b"Q\r"
            self.link.send(b"?ID\r")
            self.link.drain(_SETTLE, 0.5)
        self.dialect, self._knows_ending = Dialect(_line_length, self.request), True
