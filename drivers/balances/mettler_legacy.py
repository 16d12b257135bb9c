"""Mettler balances from before MT-SICS: the AT, MT, AM and PM. It may suit an ID5 terminal; that is unconfirmed.

`S` asks for the next stable weight: `S    100.0000 g`. A moving one starts with `SD`, and `SI` means that there
is none. An unknown command gets `ES`. No setting of the balance is changed.
"""

import re

from drivers.balances.balance import (
    METTLER,
    OVERLOAD,
    UNDERLOAD,
    Balance,
    NotStable,
    mettler_text,
    text_of,
    whole_lines,
)
from drivers.errors import BadReply, InvalidReading
from drivers.links.wire import SerialSettings
from drivers.roles import Identity
from drivers.signature import Signature

_WEIGHT = re.compile(r"S +([+-]?[0-9]+(?:\.[0-9]*)?) +(\S+)")
# The print key's output, an acknowledgement, or the version line after power-on.
_ASIDE = re.compile(r"( [ DI+-].*|OK|(?!S[ DI]).*V ?[0-9]+\.[0-9.]+)?")
_LISTING_PAUSE = 0.5


class MettlerLegacy(Balance):
    serial_defaults = SerialSettings(baud_rate=2400, data_bits=7, parity="even")
    dialect = METTLER
    request = b"S\r\n"
    request_at_once = b"SI\r\n"
    widths = (14, 15)
    signatures = (
        Signature(b"ID\r\n", rb"TYPE *:[ -~]+\r\n|INR *:[ -~]+\r\n"),
        Signature(b"", rb"\nS[ D] +-?[0-9.]+ +[a-z]+\r\n"),
    )
    greeting = re.compile(rb"(?<![A-Z ])TA\r?\n")

    @classmethod
    def weight(cls, raw: bytes) -> tuple[str, str]:
        line = mettler_text(raw)
        if match := _WEIGHT.fullmatch(line):
            return match[1], match[2]
        match line.split():
            case ["SD", _, _]:
                raise NotStable("the weight is not stable")
            case ["SI"]:
                raise NotStable("the balance has no valid result (SI)")
            case ["SI+"] | ["SI", "+"]:
                raise InvalidReading(OVERLOAD)
            case ["SI-"] | ["SI", "-"]:
                raise InvalidReading(UNDERLOAD)
            case ["S", "S" | "D" | "I" | "+" | "-", *_]:
                raise BadReply("the balance speaks MT-SICS; use the driver mt-sics", raw)
        raise BadReply("the reply is not a weight", raw)

    @classmethod
    def is_aside(cls, raw: bytes) -> bool:
        return _ASIDE.fullmatch(mettler_text(raw)) is not None

    def _as_if_stable(self, raw: bytes) -> bytes:
        return raw.replace(b"SD", b"S ", 1)

    def identify(self) -> Identity:
        """The layout of the reply to `ID` is unconfirmed, so all of it goes into the record."""
        with self.link.exchange(METTLER) as link:
            first = link.query(b"ID\r\n")
            if first.strip() in (b"ES", b"EL"):
                return Identity()
            mettler_text(first)
            lines = [text_of(raw).strip() for raw in whole_lines(first + link.drain(_LISTING_PAUSE, 3.0))]
        listing = "; ".join(line for line in lines if line and line != "OK" and not line.startswith(("S ", "SD ")))

        def find(pattern: str) -> str:
            return match[1].strip() if (match := re.search(pattern, listing)) else ""

        return Identity(find("TYPE *:([^;]*)"), find("INR *:([^;]*)"), find(r"(V ?[0-9]+\.[0-9.]+)"), {"id": listing})
