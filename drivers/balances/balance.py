"""What the balance protocols share: waiting for a stable weight, and noticing a restart."""

import math
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, NoReply, Refused, Restarted, show
from drivers.links.link import Dialect, Link, terminated
from drivers.links.width import Width
from drivers.roles import Glance, Reading
from drivers.units import last_digit, to_si

# Never a bare terminator as the probe: an AT106 takes that as its last command again.
METTLER = Dialect(
    terminated(b"\n"),
    probe=b"X\r\n",
    is_probe_reply=lambda frame: frame.rstrip().endswith((b"ES", b"ET")),
    filler=b"\r\n\x00\x11\x13",
)

OVERLOAD = "the balance is overloaded; take the load off"
UNDERLOAD = "the balance is under its range (underload); check that the pan is in place"

_METTLER_ERRORS = {
    "ES": "the balance does not know the command (ES); check the driver and the balance's interface mode",
    "ET": "the balance received a damaged command (ET); check parity, data_bits and baud_rate",
    "EL": "the balance cannot carry out the command now (EL)",
}
_ASK_AGAIN = 0.2
_SPARE_REPLY = 0.5
_GLANCE_TIMEOUT = 3.0


class NotStable(InvalidReading):
    """Asking again may help."""


class _Greeted(Exception):
    """The balance announced itself instead of replying."""


def text_of(raw: bytes, endings: tuple[bytes, ...] = (b"\n",)) -> str:
    """One whole line of printable ASCII, without its ending and any XON or XOFF."""
    line = raw.translate(None, b"\x11\x13").strip(b"\r\n\x00").decode("latin-1")
    if not (raw.endswith(endings) and line.isascii() and line.isprintable()):
        raise BadReply("the reply is not a line of text", raw)
    return line


def whole_lines(data: bytes) -> list[bytes]:
    return re.findall(rb"[^\n]*\n", data[: data.rfind(b"\n") + 1])


def mettler_text(raw: bytes) -> str:
    line = text_of(raw).rstrip()
    if line in _METTLER_ERRORS:
        raise Refused(_METTLER_ERRORS[line])
    return line


class Balance(Driver):
    default_timeout = 30.0
    dialect: Dialect
    request: bytes
    request_at_once = b""
    """For the weight as it is, where `request` waits until it is stable."""
    widths: ClassVar[tuple[int, ...]]
    """The usual lengths of a weight line, without its ending."""
    greeting: ClassVar[re.Pattern[bytes] | None] = None
    """What the balance sends unasked when it has restarted."""

    def __init__(self, link: Link, settings: Any) -> None:
        super().__init__(link, settings)
        self._has_weighed = False
        self._restarted = False
        self._requests = 0
        self._width = Width(*self.widths)
        link.watchers.append(self._watch)

    @classmethod
    @abstractmethod
    def weight(cls, raw: bytes) -> tuple[str, str]:
        """The number and the unit in a stable weight line."""

    @classmethod
    @abstractmethod
    def is_aside(cls, raw: bytes) -> bool:
        """Whether a line is well formed, but no reply to the request for a weight."""

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"mass"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(*cls.weight(raw), quantity)

    def open(self) -> None:
        with self.link.exchange(self.dialect):
            pass

    def read(self) -> Sequence[Reading]:
        with self.link.exchange(self.dialect):
            self._check_restart()
            reading = self._wait_until_stable()
            if self._requests > 1 and self.request:
                # An earlier request may have been waiting for stability too, and is answered as well.
                self.link.drain(_SPARE_REPLY, _SPARE_REPLY)
            self._requests = 0
            self._check_restart()
        self._has_weighed = True
        return [reading]

    def glance(self) -> Glance:
        try:
            with self.link.exchange(self.dialect) as link:
                link.send(self.request_at_once or self.request, min(link.timeout, _GLANCE_TIMEOUT))
                raw = self._receive_glance()
            stable = self._as_if_stable(raw)
            return Glance(self.decode("mass", stable, {}), stable == raw)
        except _Greeted:
            return Glance(None)
        except InvalidReading as error:
            return Glance({OVERLOAD: math.inf, UNDERLOAD: -math.inf}.get(str(error)))

    def _receive_glance(self) -> bytes:
        return self._receive()

    def _as_if_stable(self, raw: bytes) -> bytes:
        """A moving weight's line, without the mark that says so."""
        return raw

    def _wait_until_stable(self) -> Reading:
        link = self.link
        deadline = link.clock.now() + link.timeout
        cause = ""
        while True:
            try:
                return self._weigh(deadline - link.clock.now())
            except NotStable as error:
                cause = str(error)
            except _Greeted:
                self._check_restart()
                cause = "the balance has just restarted"
            except NoReply as error:
                self._check_restart()
                if not cause:
                    raise NoReply(f"{error}; a balance that cannot settle may be silent too") from None
            if link.clock.now() + _ASK_AGAIN >= deadline:
                raise InvalidReading(f"no stable reading within {link.timeout:g} s: {cause}; allow a longer timeout")
            link.sleep(_ASK_AGAIN)

    def _weigh(self, timeout: float) -> Reading:
        self._requests += 1
        self.link.send(self.request, timeout)
        raw = self._receive()
        number, unit = self.weight(raw)
        value = to_si(number, unit, "mass")
        self._check_width(raw)
        return Reading("mass", value, raw, resolution=last_digit(number, unit, "mass"))

    def _check_width(self, raw: bytes) -> None:
        if self._width.doubts(text_of(raw, (b"\n", b"\r"))):
            raise NotStable(f"the line {show(raw)} is short, as if it had lost a byte")

    def _receive(self) -> bytes:
        raw = self.link.receive()
        while (greeted := self._is_greeting(raw)) or self.is_aside(raw):
            self.link.discard(raw)
            if greeted:
                raise _Greeted
            raw = self.link.receive()
        return raw

    def _is_greeting(self, data: bytes) -> bool:
        return self.greeting is not None and self.greeting.search(data) is not None

    def _watch(self, data: bytes) -> None:
        # Before the first weight there is nothing that a new zero could spoil.
        if self._has_weighed and self._is_greeting(data):
            self._restarted = True

    def _check_restart(self) -> None:
        if self._restarted:
            self._restarted = False
            raise Restarted("the balance restarted and may have taken a new zero; repeat the cycle")
