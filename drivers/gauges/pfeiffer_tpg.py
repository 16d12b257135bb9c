"""Pfeiffer TPG 26x and 36x, and INFICON VGC40x and 50x gauge controllers.

A query has two steps: the mnemonic gets ACK or NAK, and then ENQ gets the data. `PR1` gives `0,+9.4771E-05`, where
any status but 0 still comes with a plausible number. After power-on the unit sends readings until it gets a byte.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, Refused
from drivers.links.link import Dialect, terminated
from drivers.links.scpi import measured, text
from drivers.roles import Identity, Reading
from drivers.units import NUMBER, last_digit, to_si

_ACK, _NAK, _ENQ, _ETX = b"\x06\r\n", b"\x15\r\n", b"\x05", b"\x03"
_DIALECT = Dialect(terminated(b"\n"), probe=b"UNI\r", quiet=0.5)
_READING = re.compile(rf"([0-9]) *, *({NUMBER})")
_UNITS = {"0": "mbar", "1": "Torr", "2": "Pa", "3": "mTorr", "4": "hPa"}
_VOLTS = "5"
_STATES = {
    "1": "under range",
    "2": "over range",
    "3": "sensor error",
    "4": "sensor off",
    "5": "no sensor",
    "6": "identification error",
    "7": "combination gauge error",
}
_REFUSALS = {"1000": "controller error", "0100": "no such hardware", "0010": "bad parameter", "0001": "syntax error"}


class PfeifferTpg(Driver):
    class Settings(Driver.Settings):
        channel: int = Field(default=1, ge=1, le=6)

    settings: Settings

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"pressure"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(_number(raw), context["unit"], "pressure")

    def open(self) -> None:
        with self.link.exchange(_DIALECT) as link:
            link.send(_ETX)
            link.drain(0.2, 1.0)

    def identify(self) -> Identity:
        with self.link.exchange(_DIALECT):
            gauges = text(self._ask("TID")).split(",")
            details = {"gauge": "".join(gauges[self.settings.channel - 1 : self.settings.channel]).strip()}
            try:
                raw = self._ask("AYT")
            except Refused:
                return Identity(firmware=text(self._ask("PNR")), details=details)
            match text(raw).replace(" ", "").split(","):
                case [model, _, serial, firmware, *_]:
                    return Identity(model, serial, firmware, details)
            raise BadReply("the reply to AYT does not name a controller", raw)

    def read(self) -> Sequence[Reading]:
        with self.link.exchange(_DIALECT):
            context = {"unit": self._unit()}
            raw = self._ask(f"PR{self.settings.channel}")
            value = self.decode("pressure", raw, context)
        return [Reading("pressure", value, raw, context, last_digit(_number(raw), context["unit"], "pressure"))]

    def _unit(self) -> str:
        """Asked each time, because the front panel can change it."""
        code = text(raw := self._ask("UNI"))
        if code == _VOLTS:
            raise Refused("the controller shows volts; set it to a unit of pressure")
        if code not in _UNITS:
            raise BadReply("the reply to UNI is not a known unit", raw)
        return _UNITS[code]

    def _ask(self, mnemonic: str) -> bytes:
        answer = self.link.query(f"{mnemonic}\r".encode())
        while not answer.endswith((_ACK, _NAK)):
            self.link.discard(answer)
            answer = self.link.receive()
        raw = self.link.query(_ENQ)
        if answer.endswith(_NAK):
            raise Refused(f"the controller refused {mnemonic}: {_REFUSALS.get(text(raw), text(raw))}")
        return raw


def _number(raw: bytes) -> str:
    if not (match := _READING.fullmatch(text(raw))):
        raise BadReply("the reply is not a status and a pressure", raw)
    if match[1] != "0":
        raise InvalidReading(
            f"the gauge has no pressure to give: status {match[1]}, {_STATES.get(match[1], 'unknown')}"
        )
    return measured(match[2])
