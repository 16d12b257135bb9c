"""Radwag balances and comparators.

`S` gets `S A` at once, and then the next stable weight in the basic unit: `S    -      8.5 g  `. Its sign is detached,
and an overloaded frame still carries a number. Frames that the balance sends by itself start otherwise, and are passed
over. Nothing marks a restart, and no setting of the balance is changed.
"""

import re

from drivers.balances.balance import OVERLOAD, UNDERLOAD, Balance, NotStable, text_of
from drivers.errors import BadReply, InvalidReading, Refused
from drivers.links.link import Dialect, terminated
from drivers.roles import Identity
from drivers.signature import Signature

_FRAME = re.compile(
    r"S {2,3}(?P<mark>[ ?^v]) (?P<sign>[ -]) *(?P<number>[0-9]+(?:\.[0-9]*)?(?:\[[0-9]\])?) +(?P<unit>[^ 0-9]\S*) *"
)
_WIDTH = 19
_QUOTED = re.compile(r'[A-Z]{2} A +"(.*)" *')


class Radwag(Balance):
    dialect = Dialect(
        terminated(b"\n"),
        probe=b"NB\r\n",
        is_probe_reply=lambda frame: b"NB " in frame or frame.rstrip().endswith(b"ES"),
        filler=b"\r\n\x00\x11\x13",
    )
    request = b"S\r\n"
    request_at_once = b"SI\r\n"
    widths = (_WIDTH, _WIDTH + 1)
    signatures = (
        Signature(b"NB\r\n", rb'NB (?:A "[ -~]*"|I)\r\n'),
        Signature(b"", rb"\nS(?:I |UI) ?[ ?] [ -] *[0-9.]+ [a-z ]{3}\r\n"),
    )

    @classmethod
    def weight(cls, raw: bytes) -> tuple[str, str]:
        line = text_of(raw)
        frame = _FRAME.fullmatch(line) if len(line) >= _WIDTH else None
        if frame and frame["mark"] == " ":
            return frame["sign"].strip() + re.sub(r"[][]", "", frame["number"]), frame["unit"]
        match ["S", frame["mark"]] if frame else line.split():
            case ["S", "?"]:
                raise NotStable("the weight is not stable")
            case ["S", "E"]:
                raise NotStable("the weight did not settle within the balance's own time (S E)")
            case ["S", "I"]:
                raise NotStable("the balance is busy (S I)")
            case ["S", "^"]:
                raise InvalidReading(OVERLOAD)
            case ["S", "v"]:
                raise InvalidReading(UNDERLOAD)
            case ["ES"]:
                raise Refused("the balance does not know the command (ES); give its port to Computer in its menu")
            case ["S", "S" | "D" | "+" | "-", *_] if not line.startswith("S  "):
                raise BadReply("the balance speaks MT-SICS; use the driver mt-sics", raw)
        raise BadReply("the reply is not a Radwag weight", raw)

    @classmethod
    def is_aside(cls, raw: bytes) -> bool:
        """Any line that does not answer `S`: a print template may hold whatever its owner likes."""
        line = text_of(raw).rstrip()
        return line == "S A" or not (line.startswith("S ") or line == "ES")

    def _receive_glance(self) -> bytes:
        """With the head of a reply to `S`."""
        while not (raw := self.link.receive()).startswith((b"SI ", b"ES")):
            self.link.discard(raw)
        return raw.replace(b"SI", b"S ", 1)

    def _as_if_stable(self, raw: bytes) -> bytes:
        return raw.replace(b"?", b" ", 1)

    def identify(self) -> Identity:
        model, firmware, capacity, serial = map(self._ask, ("BN", "RV", "FS", "NB"))
        return Identity(f"Radwag {model}".strip(), serial, firmware, {"capacity": capacity} if capacity else {})

    def _ask(self, command: str) -> str:
        """The quoted text in the reply; nothing if the balance will not say."""
        with self.link.exchange(self.dialect) as link:
            raw = link.query(f"{command}\r\n".encode())
            while not ((line := text_of(raw).rstrip()) == "ES" or line.startswith(f"{command} ")):
                link.discard(raw)
                raw = link.receive()
            if line in ("ES", f"{command} I"):
                return ""
            if not (match := _QUOTED.fullmatch(line)):
                raise BadReply(f"the reply to {command} cannot be read", raw)
            return match[1].strip()
