"""INFICON CDG025D, 045D, 100D, 160D and 200D capacitance diaphragm gauges, over RS-232.

Every 20 ms the gauge sends nine bytes unasked: 7, page, status, error, value (two), a variable, range, checksum.
In polled mode it sends them for each command. A command's only acknowledgement is a status bit that flips.
Sources agree on the counts of the full scale in Torr, but not in mbar or Pa: there the bench file must say.
"""

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, NoReply, Refused
from drivers.links.link import Dialect, fixed_length
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import to_si, with_unit

_DIALECT = Dialect(len, quiet=0.005, filler=b"")
"""Whatever has come is a frame to the link: where the gauge's frames start is decided here."""
_FRAME_AND_NEXT_START = re.compile(rb"(?=(\x07([\x02-\x04]).{7})\x07\2)", re.DOTALL)

_TORR = Fraction(101325, 760)
_UNITS = {0: ("mbar", Fraction("133.32")), 1: ("Torr", _TORR), 2: ("Pa", Fraction("133.32"))}
"""With the pascals that the manual's formula makes of one torr of the range."""
_MANTISSAS = ("1", "1.1", "2", "2.5", "5")
_FULL_SCALE_COUNTS = {2: 32000, 3: 32000, 4: 32767}
_DISPUTED_PAGES, _IN_TORR = (2, 3), 1
_MANUALS_DIVISOR, _OTHER_DIVISOR, _DIVISOR_FOR_1_1 = 32000, 24000, 26400
_FILTERS = {0: "dynamic", 1: "fast", 2: "slow"}
_MODELS = {2: "CDG025D", 3: "CDG045D to CDG200D", 4: "CDG025D"}
_HEATED_PAGE, _SATURATED = 3, 32767
_CUBES_PAGE = 4
"""The Cube CDGsci sends this page too, with a third byte of the value where the range belongs."""
_POLLED, _TOGGLE, _WARM = 0x01, 0x08, 0x80
_ADJUSTING = {0x04: "a set point is being adjusted", 0x06: "it is zeroing"}
_ERRORS = {0x01: "lost synchronisation", 0x02: "a bad command", 0x04: "a bad read", 0x80: "an extended error"}
_FILTER, _VERSION, _PRODUCTION_NUMBER = 2, 16, range(25, 41)

_SILENCE = 0.25
_WATCH = 0.03
_BURST = 512
"""More bytes than this in one short watch are a backlog, on its way out of some buffer."""


def _whole(value: object) -> object:
    return int(value) if isinstance(value, str) and value.isdecimal() else value


class InficonCdg(Driver):
    class Settings(Driver.Settings):
        full_scale: Annotated[float, with_unit("pressure"), Field(gt=0)] | None = Field(
            default=None, title="Full scale", examples=["10 Torr"]
        )
        """If given, a gauge of another range is refused."""
        divisor: Annotated[Literal[24000, 26400, 32000], BeforeValidator(_whole)] | None = Field(
            default=None, title="Counts at full scale"
        )
        """Needed only for a gauge set to mbar or Pa: take the one with which the reading agrees with a display."""

    settings: Settings
    signatures = (
        Signature(b"", rb"(?s)(\x07[\x02-\x04]).{7}\1.{7}\1"),
        Signature(bytes([3, 0, _FILTER, 0, _FILTER]), rb"(?s)\A\x07[\x02-\x04].{7}\Z"),
    )

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"pressure"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        if not _is_frame(raw):
            raise BadReply("the bytes are not a frame with a good checksum", raw)
        page, status, error = raw[1:4]
        if error and (causes := [cause for bit, cause in _ERRORS.items() if error & bit]):
            raise InvalidReading(f"the gauge reports {' and '.join(causes)}; if that lasts, switch it off and on")
        if cause := _ADJUSTING.get(status & 0x06):
            raise InvalidReading(f"the gauge gives no pressure while {cause}")
        if page == _HEATED_PAGE and not status & _WARM:
            raise InvalidReading("the gauge has not reached its temperature; let it warm up")
        counts, full_scale = int.from_bytes(raw[4:6], signed=True), _divisor(page, context)
        # No absolute gauge is far below zero: such a count has wrapped around.
        if counts > full_scale or counts == _SATURATED or counts < -full_scale / 2:
            raise InvalidReading(f"the gauge is {'over' if counts > 0 else 'out of'} range")
        step = _step(full_scale, status >> 4 & 3, raw[7])
        return counts * step.numerator / step.denominator

    def open(self) -> None:
        """Sets nothing. A session does not start on a scale that is in doubt."""
        with self.link.exchange(_DIALECT):
            self._scale(self._latest())

    def identify(self) -> Identity:
        with self.link.exchange(_DIALECT):
            frame = self._variable(_VERSION, self._latest())
            firmware, serial = f"{frame[6] / 20:.2f}", ""
            for address in _PRODUCTION_NUMBER:
                frame = self._variable(address, frame)
                if not 32 <= frame[6] < 127:
                    break
                serial += chr(frame[6])
            frame = self._variable(_FILTER, frame)
            self.as_found.watch("filter", _FILTERS.get(frame[6], str(frame[6])))
            self._watch_scale(frame)
        details = self.as_found.record()
        if _is_disputed(frame) and self.settings.divisor:
            details["divisor"] = str(self.settings.divisor)
        return Identity(f"INFICON {_MODELS[frame[1]]}", serial.strip(), firmware, details)

    def read(self) -> Sequence[Reading]:
        with self.link.exchange(_DIALECT):
            raw = self._latest()
        context = self._scale(raw)
        value, expected = self.decode("pressure", raw, context), self.settings.full_scale
        if expected is not None and not math.isclose(torr := float(_range(raw[7])), expected / _TORR, rel_tol=1e-3):
            raise Refused(f"the gauge's range is {torr:g} Torr; check the address and the key full_scale")
        self._watch_scale(raw)
        step = _step(_divisor(raw[1], context), raw[2] >> 4 & 3, raw[7])
        return [Reading("pressure", value, raw, context, float(step))]

    def _watch_scale(self, frame: bytes) -> None:
        self.as_found.watch("full scale", f"{float(_range(frame[7])):g} Torr")
        self.as_found.watch("unit", _unit(frame[2] >> 4 & 3)[0])

    def _scale(self, frame: bytes) -> dict[str, str]:
        """What the frame does not tell of its own scale."""
        if not _is_disputed(frame):
            return {}
        if self.settings.divisor:
            return {"divisor": str(self.settings.divisor)}
        unit = _unit(frame[2] >> 4 & 3)[0]
        if self.as_found.earlier("unit") == unit:  # a session from before the key goes on as it began
            self.as_found.warn(f"in {unit} it may read 25 % low; check it against a display, or set it to Torr")
            return {}
        counts, other = int.from_bytes(frame[4:6], signed=True), _OTHER_DIVISOR
        if frame[7] >> 4 == _MANTISSAS.index("1.1") and unit == "mbar":
            other = _DIVISOR_FOR_1_1
        size = counts / to_si("1", unit, "pressure")
        choices = " or ".join(
            f"divisor = {divisor} if it shows {size * _step(divisor, frame[2] >> 4 & 3, frame[7]):.5g} {unit}"
            for divisor in (_MANUALS_DIVISOR, other)
        )
        raise Refused(
            f"the gauge is set to {unit}, where sources disagree on its scale by a quarter; set it to Torr, or look at "
            f"a display or another gauge, well above zero, and add the key {choices}"
        )

    def _latest(self) -> bytes:
        return self._watch() if self.link.drain(_SILENCE, 0.0) else self._request(_FILTER)

    def _watch(self) -> bytes:
        """The last frame of a short stretch in which bytes came at the gauge's own pace.

        One bad frame in 256 has a good checksum, so a frame counts only if the next starts where it ends.
        """
        clock = self.link.clock
        heard, pieces, since = b"", 0, clock.now()
        while True:
            try:
                heard, pieces = heard + self.link.receive(), pieces + 1
            except (NoReply, BadReply):
                if not heard:
                    raise
                raise BadReply("no run of frames with a good checksum came from the gauge, only", heard) from None
            if len(heard) > _BURST:
                heard, pieces, since = heard[-18:], 0, clock.now()
            elif pieces > 1 and clock.now() - since >= _WATCH:
                frames = [match[1] for match in _FRAME_AND_NEXT_START.finditer(heard) if _is_frame(match[1])]
                if len({frame[7] for frame in frames}) > 1:
                    raise BadReply("the range changes from frame to frame: this is not a CDGxxxD's format", heard)
                enough = frames and (frames[-1][1] != _CUBES_PAGE or len(frames) >= 4)
                if enough and heard.rindex(frames[-1]) >= len(heard) - 27:
                    return frames[-1]

    def _request(self, address: int) -> bytes:
        """Have a variable read, and return the next frame."""
        self.link.send(bytes([3, 0, address, 0, address]))
        raw = self.link.receive(fixed_length(9))
        if not (_is_frame(raw) and raw[2] & _POLLED):
            return self._watch()
        if surplus := self.link.drain(_WATCH, 0.0):
            raise BadReply("the reply is longer than a frame", raw + surplus)
        return raw

    def _variable(self, address: int, before: bytes) -> bytes:
        frame = self._request(address)
        while not (frame[2] ^ before[2]) & _TOGGLE:
            frame = self._watch()
        return frame


def _is_frame(raw: bytes) -> bool:
    return len(raw) == 9 and raw[0] == 7 and raw[1] in _MODELS and sum(raw[1:8]) & 0xFF == raw[8]


def _range(code: int) -> Fraction:
    """In torr."""
    if code >> 4 >= len(_MANTISSAS) or code & 15 > 7:
        raise BadReply(f"the gauge's range, {code:#04x}, is not one of a CDGxxxD")
    return Fraction(_MANTISSAS[code >> 4]) * Fraction(10) ** ((code & 15) - 3)


def _unit(code: int) -> tuple[str, Fraction]:
    if code not in _UNITS:
        raise BadReply("the gauge's unit is not mbar, Torr or Pa")
    return _UNITS[code]


def _is_disputed(frame: bytes) -> bool:
    return frame[1] in _DISPUTED_PAGES and frame[2] >> 4 & 3 != _IN_TORR


def _divisor(page: int, context: Mapping[str, str]) -> int:
    """The counts at full scale."""
    return int(context.get("divisor", _FULL_SCALE_COUNTS[page]))


@cache
def _step(divisor: int, unit: int, range_code: int) -> Fraction:
    """The pascals in one count."""
    return _range(range_code) * _unit(unit)[1] / divisor
