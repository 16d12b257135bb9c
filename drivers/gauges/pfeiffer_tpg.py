"""Pfeiffer TPG 26x and 36x, and INFICON VGC40x and 50x gauge controllers.

A query has two steps: the mnemonic gets ACK or NAK, and then ENQ gets the data. `PR1` gives `0,+9.4771E-05`, where
any status but 0 still comes with a plausible number. After power-on the unit sends readings until it gets a byte.
The controller applies corrections of its own, which the front panel can change, so each reading is followed by them.
"""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

from pydantic import Field

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, Refused
from drivers.links.link import Dialect, terminated
from drivers.links.scpi import measured, text
from drivers.links.width import Width
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import NUMBER, last_digit, to_si

_ACK, _NAK, _ENQ, _ETX = b"\x06\r\n", b"\x15\r\n", b"\x05", b"\x03"
_DIALECT = Dialect(terminated(b"\n"), probe=b"UNI\r", quiet=0.5)
_READING = re.compile(rf"([0-9]) *, *({NUMBER})")
_UNITS = {"0": "mbar", "1": "Torr", "2": "Pa", "3": "mTorr", "4": "hPa"}
_VOLTS = "5"
_UNDER_RANGE = "1"
_STATES = {
    _UNDER_RANGE: "under range",
    "2": "over range",
    "3": "sensor error",
    "4": "sensor off",
    "5": "no sensor",
    "6": "identification error",
    "7": "combination gauge error",
}
_REFUSALS = {"1000": "controller error", "0100": "no such hardware", "0010": "bad parameter", "0001": "syntax error"}
_CORRECTIONS = {
    "CAL": "calibration factor",
    "COR": "correction factor",
    "GAS": "gas",
    "FSR": "full scale",
    "FIL": "filter",
    "OFC": "offset correction",
    "OFD": "offset",
}
"""No model knows them all."""
_LINEAR = re.compile("CDG|CMR|APR")
_ABSENT = ("", "nosen", "noid")


class PfeifferTpg(Driver):
    class Settings(Driver.Settings):
        channel: int = Field(default=1, ge=1, le=6, title="Channel", examples=[1])
        """The controller's input that the gauge is plugged into."""

    settings: Settings
    signatures = (Signature(b"UNI\r", rb"\x06\r\n"),)
    _unit = ""
    """As last seen."""

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"pressure"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(_number(raw, "bound" in context), context["unit"], "pressure")

    def open(self) -> None:
        with self.link.exchange(_DIALECT) as link:
            link.send(_ETX)
            link.drain(0.2, 1.0)

    def identify(self) -> Identity:
        with self.link.exchange(_DIALECT):
            details = {"gauge": gauge} if (gauge := self._watch_gauge()) else {}
            details |= {"unit": _UNITS.get(text(self._ask("UNI")), "V"), **self._watch_corrections()}
            try:
                raw = self._ask("AYT")
            except Refused:
                return Identity(firmware=text(self._ask("PNR")), details=details)
            match text(raw).replace(" ", "").split(","):
                case [model, _, serial, firmware, *_]:
                    return Identity(model, serial, firmware, details)
            raise BadReply("the reply to AYT does not name a controller", raw)

    def read(self) -> Sequence[Reading]:
        return [self._measure(bound=False)]

    def read_or_bound(self) -> tuple[Reading, bool]:
        reading = self._measure(bound=True)
        return reading, "bound" in reading.context

    def _measure(self, bound: bool) -> Reading:
        with self.link.exchange(_DIALECT):
            raw = self._pressure(bound)
            linear = _LINEAR.search(self._watch_gauge())
            self._watch_corrections()
        context = {"unit": self._unit} | ({"bound": "upper"} if text(raw).startswith(_UNDER_RANGE) else {})
        number = _number(raw, bound)
        step = last_digit(number, self._unit, "pressure")
        if not linear:  # a logarithmic gauge's third and fourth decimals are always 0
            step = max(step, last_digit(f"1e{Decimal(number).adjusted() - 2}", self._unit, "pressure"))
        return Reading("pressure", self.decode("pressure", raw, context), raw, context, step)

    def _pressure(self, bound: bool) -> bytes:
        """The front panel can change the unit, so a pressure counts only between two replies that name the same."""
        self._unit = self._unit or self._ask_unit()
        for _ in range(3):
            raw = self._width.whole(lambda: self._ask(f"PR{self.settings.channel}"), lambda raw: _number(raw, bound))
            before, self._unit = self._unit, self._ask_unit()
            if self._unit == before:
                return raw
        raise InvalidReading("the controller's unit keeps changing")

    @cached_property
    def _width(self) -> Width:
        return Width(layout=r"^[+-]?[0-9]\.[0-9]{4}E[+-][0-9]{2}")

    def _ask_unit(self) -> str:
        code = text(raw := self._ask("UNI"))
        if code == _VOLTS:
            raise Refused("the controller shows volts; set it to a unit of pressure")
        if code not in _UNITS:
            raise BadReply("the reply to UNI is not a known unit", raw)
        return _UNITS[code]

    def _watch_gauge(self) -> str:
        """Its type; empty if none is plugged in."""
        if (gauge := self._own(text(self._ask("TID")))).lower() in _ABSENT:
            return ""
        self.as_found.watch("gauge", gauge)
        return gauge

    @cached_property
    def _known(self) -> dict[str, bool]:
        """Whether this model has a mnemonic."""
        return {}

    def _watch_corrections(self) -> dict[str, str]:
        """The whole reply to each, for the record."""
        replies: dict[str, str] = {}
        for mnemonic, name in _CORRECTIONS.items():
            if self._known.get(mnemonic) is False or (mnemonic == "OFD" and self._own(replies.get("OFC", "0")) == "0"):
                continue
            try:
                replies[mnemonic] = text(self._ask(mnemonic))
            except Refused:
                if self._known.setdefault(mnemonic, False):
                    raise
            else:
                self._known[mnemonic] = True
                self.as_found.watch(name, self._own(replies[mnemonic]))
        return replies

    def _own(self, reply: str) -> str:
        """Our channel's field of a reply that has one for each, or the only field."""
        fields = reply.split(",")
        return "".join(
            fields if len(fields) == 1 else fields[self.settings.channel - 1 : self.settings.channel]
        ).strip()

    def _ask(self, mnemonic: str) -> bytes:
        answer = self.link.query(f"{mnemonic}\r".encode())
        while not answer.endswith((_ACK, _NAK)):
            self.link.discard(answer)
            answer = self.link.receive()
        raw = self.link.query(_ENQ)
        if answer.endswith(_NAK):
            raise Refused(f"the controller refused {mnemonic}: {_REFUSALS.get(text(raw), text(raw))}")
        return raw


def _number(raw: bytes, bound: bool) -> str:
    if not (match := _READING.fullmatch(text(raw))):
        raise BadReply("the reply is not a status and a pressure", raw)
    if match[1] != "0" and not (bound and match[1] == _UNDER_RANGE and float(match[2]) > 0):
        raise InvalidReading(
            f"the gauge has no pressure to give: status {match[1]}, {_STATES.get(match[1], 'unknown')}"
        )
    return measured(match[2])
