"""The Isotech milliK thermometer and its millisKanners, reading resistance.

`MEAS:RES1? 200,NORM,4` sets the channel, range, current and wires, and measures, so nothing set on the panel or by
another channel carries over. The reply is a bare number in ohms, or a line of text that names an error.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, LinkError, NoReply, Refused, SettingsError
from drivers.links import scpi
from drivers.links.link import Dialect
from drivers.links.width import Width
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import NUMBER, to_si, with_unit

_DIALECT = Dialect(scpi.SCPI.framing, b"*IDN?\r", lambda frame: b",millik," in frame.lower() and frame.isascii())
_RANGES = {115.0: 100, 460.0: 200, 500e3: 100_000}
"""With a value well inside each: the instrument takes the smallest range that holds the value."""
_CURRENTS = {"1 mA": "NORM", "1.414 mA": "ROOT2"}
_THERMISTORS = 500e3
_MOST_UNITS = 5


class IsotechMillik(Driver):
    class Settings(Driver.Settings):
        channel: int = Field(default=1, title="Channel", examples=[1])
        """1 or 2; on millisKanners 10 to 17, 20 to 27, and so on."""
        range: Annotated[float, with_unit("resistance")] = Field(default=460.0, gt=0, le=_THERMISTORS, title="Range")
        """The highest resistance expected: the range is then 115 ohm, 460 ohm or 500 kohm."""
        current: Literal["1 mA", "1.414 mA"] = Field(default="1 mA", title="Measuring current")
        """A thermometer's coefficients hold for the current at which it was calibrated."""
        wires: int = Field(default=4, ge=3, le=4, title="Wires")
        """The number of leads that the thermometer has."""

        @field_validator("channel")
        @classmethod
        def _exists(cls, channel: int) -> int:
            if channel not in (1, 2) and not (10 <= channel <= 47 and channel % 10 < 8):
                raise SettingsError("a milliK's channel is 1 or 2, or on millisKanners 10-17, 20-27, 30-37 or 40-47")
            return channel

    settings: Settings
    default_timeout = 5.0
    signatures = (Signature(b"*IDN?\r", rb"Isothermal Technology,milliK,"),)
    _remote = False

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"resistance"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        if re.fullmatch("[A-Za-z].*", line := scpi.text(raw)):
            raise InvalidReading(f"the milliK sends {line[:80]!r} in place of a resistance; check the probe")
        if not re.fullmatch(NUMBER, line):
            raise BadReply("the reply is not one resistance", raw)
        if not 0 < (value := to_si(line, "ohm", "resistance")) <= float(context["range"]):
            raise InvalidReading(f"{line} ohm is outside the range of {context['range']} ohm; check the probe")
        return value

    def open(self) -> None:
        self._remote = True
        try:
            with self.link.exchange(_DIALECT) as link:
                link.send(b"MILLIK:REMOTE\r")
                scanners = len(self._units()) - 1
        except NoReply as error:
            raise NoReply(f"{error}; a milliK answers only once Start has been pressed on its panel") from None
        channel = self.settings.channel
        if channel // 10 > scanners or (channel == 2 and scanners):
            channels = ["1", *(f"{n}0-{n}7" for n in range(1, scanners + 1))] if scanners else ["1", "2"]
            raise Refused(f"there is no channel {channel}; this milliK has {', '.join(channels)}")

    def identify(self) -> Identity:
        details = {"range": f"{self._range():g} ohm", "current": self._current(), "wires": str(self.settings.wires)}
        with self.link.exchange(_DIALECT):
            *scanners, own = self._units()
        if 0 < (number := self.settings.channel // 10) <= len(scanners):
            details["millisKanner"] = scanners[number - 1].serial
        with suppress(NoReply), self.link.exchange(_DIALECT) as link:
            details["calibration"] = verdict = scpi.text(link.query(b"CAL:VAL?\r"))
            if "okay" not in verdict.lower() and not verdict.startswith("Error"):
                self.as_found.warn(f"of its own calibration it says {verdict[:80]!r}")
        return Identity(own.model, own.serial, own.firmware, details)

    def read(self) -> Sequence[Reading]:
        settings, size = self.settings, self._range()
        query = f"MEAS:RES{settings.channel}? {_RANGES[size]},{_CURRENTS[settings.current]},{settings.wires}\r"
        context = {"range": f"{size:g}", "current": self._current()}
        with self.link.exchange(_DIALECT) as link:
            raw = self._width.whole(lambda: link.query(query.encode()), scpi.text)
            return [Reading("resistance", self.decode("resistance", raw, context), raw, context)]

    def close(self) -> None:
        if self._remote:
            self._remote = False
            with suppress(LinkError):
                self.link.send_now(b"MILLIK:LOCAL\r")
                self.link.clock.sleep(0.1)
        super().close()

    @cached_property
    def _width(self) -> Width:
        return Width()

    def _range(self) -> float:
        return next(size for size in _RANGES if size >= self.settings.range)

    def _current(self) -> str:
        return "2 µA" if self._range() == _THERMISTORS else self.settings.current

    def _units(self) -> list[Identity]:
        """Each scanner, and the milliK last."""
        units = [scpi.identity(self.link.query(b"MILL:LIST?\r"))]
        while not units[-1].model.lower().endswith("millik"):
            if len(units) == _MOST_UNITS or "milliskanner" not in units[-1].model.lower():
                raise BadReply(f"{units[-1].model!r} is neither a milliK nor a millisKanner")
            units.append(scpi.identity(self.link.receive()))
        return units
