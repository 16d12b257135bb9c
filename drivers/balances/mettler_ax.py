"""The H1006 and H10005 weight handlers of Mettler AX comparators, on the same link as the `mt-sics` balance.

`MOVE<n>` turns the table, `SINK` and `LIFT` go one step, and each says `ready` when its motion ends. Errors end in
`ready` too, so every motion is confirmed with `STATUS`: `2 in weighing position. ready`.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from drivers.balances.balance import METTLER, text_of
from drivers.base import Driver
from drivers.errors import BadReply, Refused, Restarted
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import Seconds

_POSITIONS = range(1, 5)
_MOST_STEPS = 3
_STATUS = re.compile(r"([1-4]) in (top|panbraking|weighing|calibration) position\. +ready")
_IDENTITY = re.compile(r"(\S+), serial number #?(\S+), software V ?(.*?)\.? +ready")
_MOVED = re.compile(r"(ERROR: In \w+ position already\. +)?ready")
_ASIDE = re.compile(r"ready|S [SDI+-].*|")


class MettlerAx(Driver):
    """Its reading is the position of the weight on the pan, and 0 while none is."""

    class Settings(Driver.Settings):
        move_timeout: Seconds = Field(default=60.0, gt=0, title="Longest motion")
        """The longest that one motion of the handler may take, such as 60 s."""
        brake_wait: Seconds = Field(default=5.0, ge=0, le=3600, title="Wait at the pan brake")
        """How long an H10005 rests on its pan brake before it lowers the weight, such as 5 s."""

    settings: Settings
    default_timeout = 30.0
    signatures = (Signature(b"IDENTIFY\r\n", rb"serial number #?\S+, software V"),)

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"position"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        position, height = _status(raw)
        return float(position) if height == "weighing" else 0.0

    def identify(self) -> Identity:
        model, serial, firmware = _parse(_IDENTITY, self._ask("IDENTIFY", _IDENTITY)).groups()
        return Identity(model, serial, firmware)

    def read(self) -> Sequence[Reading]:
        raw = self._ask("STATUS", _STATUS)
        return [Reading("position", self.decode("position", raw, {}), raw)]

    def load(self, position: int) -> None:
        if position not in _POSITIONS:
            raise Refused(f"the weight handler has no position {position}; use 1 to {_POSITIONS[-1]}")
        status = self._move(f"MOVE{position}")
        # An H10005 stops at the pan brake on its way down. One step too many reaches its calibration weights.
        for height in ("top", "panbraking"):
            if status == (position, height):
                if height == "panbraking":
                    self.link.sleep(self.settings.brake_wait)
                status = self._move("SINK")
            elif height == "top":
                raise _misplaced(status, f"{position} in top position")
        if status != (position, "weighing"):
            raise _misplaced(status, f"{position} in weighing position")

    def unload(self) -> None:
        for _ in range(_MOST_STEPS):
            if (status := self._move("LIFT"))[1] == "top":
                return
        raise _misplaced(status, "the top position")

    def _move(self, command: str) -> tuple[int, str]:
        self._ask(command, _MOVED, self.settings.move_timeout)
        return _status(self._ask("STATUS", _STATUS))

    def _ask(self, command: str, expected: re.Pattern[str], timeout: float | None = None) -> bytes:
        with self.link.exchange(METTLER) as link:
            raw = link.query(f"{command}\r\n".encode(), timeout)
            while b"I4 A" not in raw and _ASIDE.fullmatch(line := _text(raw)) and not expected.fullmatch(line):
                link.discard(raw)
                raw = link.receive()
            if b"I4 A" in raw:
                link.discard(raw)
                raise Restarted("the balance restarted while its weight handler was in use; repeat the cycle")
            _parse(expected, raw)
        return raw


def _text(raw: bytes) -> str:
    return text_of(raw.replace(b"\r", b"")).strip()


def _parse(expected: re.Pattern[str], raw: bytes) -> re.Match[str]:
    line = _text(raw)
    if match := expected.fullmatch(line):
        return match
    if line.startswith(("FATAL ERROR", "ERROR")):
        raise Refused(f"the weight handler reports {line!r}; inspect it before it moves again")
    if line in ("ES", "ET", "EL"):
        raise Refused(f"the command was refused ({line}); check that a weight handler is connected and switched on")
    raise BadReply("the reply is not the weight handler's", raw)


def _status(raw: bytes) -> tuple[int, str]:
    match = _parse(_STATUS, raw)
    return int(match[1]), match[2]


def _misplaced(status: tuple[int, str], wanted: str) -> Refused:
    return Refused(f"the weight handler reports {status[0]} in {status[1]} position, not {wanted}; inspect it")
