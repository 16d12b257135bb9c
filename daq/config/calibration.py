"""An instrument's calibration: what turns its indication into a value, and how well."""

import datetime
from bisect import bisect
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationInfo, field_validator
from pydantic.json_schema import JsonSchemaValue

from daq.config.fields import Mass, Mistake, Section, Text, is_stored, ordered, quantity_schema, si, to_si
from daq.config.uncertainty import Uncertainty, read_uncertainty, uncertainty, uncertainty_schema
from daq.metrology import prt
from daq.metrology.model import Inputs, Number

Resistance = Annotated[float, si("ohm"), Field(gt=0)]


class Certified(Section):
    certificate: Text = Field(default="", title="Certificate", examples=["2026-0042"])
    """The number of its calibration certificate."""
    date: datetime.date | None = Field(default=None, title="Calibrated on")
    due: datetime.date | None = Field(default=None, title="Calibration due", examples=["2027-12-31"])
    """A session after this day is flagged, or held."""
    session: Text = Field(default="", title="From the session")
    """The session that gave these values, so that a correction to it can be followed to here."""


class PooledDeviation(Section):
    """A standard deviation known from earlier work."""

    s: Mass
    dof: Annotated[float, Field(ge=1)]


class Channel(Section):
    """The calibration for one quantity."""

    UNIT: ClassVar[str] = "1"

    range: tuple[float, float] | None = None
    resolution: Annotated[float, Field(gt=0)] | None = None
    uncertainty: Uncertainty | None = None
    curve: tuple[tuple[float, float], ...] = ()
    """Pairs of indicated and true value. The correction is interpolated, and held beyond the ends."""

    @field_validator("range", "resolution", "uncertainty", "curve", mode="before")
    @classmethod
    def _convert(cls, written: Any, info: ValidationInfo) -> Any:
        if is_stored(info):
            return written
        if info.field_name == "uncertainty":
            return read_uncertainty(written, cls.UNIT)
        if info.field_name == "resolution":
            return to_si(written, cls.UNIT, difference=True)
        if info.field_name == "range":
            return ordered(cls._pair(written, "[lowest, highest]"))
        if not isinstance(written, list):
            raise ValueError("expected a list of [indicated, true] pairs")
        curve = [cls._pair(point, "a list of [indicated, true] pairs") for point in written]
        if any(a[0] >= b[0] for a, b in pairwise(curve)):
            raise ValueError("the indicated values must rise from each point to the next")
        scale = max((abs(indicated) for indicated, _ in curve), default=0.0)
        far = any(abs(true - indicated) > scale / 2 > 0 for indicated, true in curve)
        if far or any(not 0.5 < (b[1] - a[1]) / (b[0] - a[0]) < 2 for a, b in pairwise(curve)):
            raise ValueError(
                "the true values are far from the indicated ones; give each true value, not its correction"
            )
        return curve

    @classmethod
    def as_written(cls, schema: JsonSchemaValue) -> None:
        level = quantity_schema(cls.UNIT)
        pair = {"type": "array", "prefixItems": [level, dict(level)], "minItems": 2, "maxItems": 2}
        forms = {
            "range": pair,
            "resolution": dict(level),
            "uncertainty": uncertainty_schema(cls.UNIT),
            "curve": {"type": "array", "items": dict(pair)},
        }
        schema["properties"] |= forms

    @classmethod
    def _pair(cls, written: Any, form: str) -> tuple[float, float]:
        if not isinstance(written, list) or len(written) != 2:
            raise ValueError(f"expected {form}")
        return to_si(written[0], cls.UNIT), to_si(written[1], cls.UNIT)

    def corrected(self, indicated: float) -> float:
        if not self.curve:
            return indicated
        after = bisect(self.curve, (indicated,))
        (x0, y0), (x1, y1) = self.curve[max(after - 1, 0)], self.curve[min(after, len(self.curve) - 1)]
        share = (indicated - x0) / (x1 - x0) if x1 > x0 else 0.0
        return indicated + (y0 - x0) + share * ((y1 - x1) - (y0 - x0))

    def covers(self, value: float) -> bool:
        """Whether the value lies in the stated range or, without one, within the curve."""
        if self.range:
            return self.range[0] <= value <= self.range[1]
        return len(self.curve) < 2 or self.curve[0][1] <= value <= self.curve[-1][1]

    def with_error(self, inputs: Inputs, name: str, value: Number) -> Number:
        """`value` with the calibration's error: one input, however many readings share it."""
        if self.uncertainty is None:
            return value
        if self.uncertainty.relative:
            return value * (1 + inputs.one(name, self.uncertainty.error, "1"))
        return value + inputs.one(name, self.uncertainty.error, self.UNIT)


class MassChannel(Channel):
    """For a balance, `uncertainty` is that of one difference: eccentricity, non-linearity, magnetism."""

    UNIT = "kg"
    sensitivity: Annotated[Uncertainty, uncertainty(None)] | None = None
    repeatability: PooledDeviation | None = None


class PressureChannel(Channel):
    UNIT = "Pa"


class TimeChannel(Channel):
    UNIT = "s"


class DecelerationChannel(Channel):
    UNIT = "1/s"


class CallendarVanDusen(Section):
    R0: Resistance
    A: float = 3.9083e-3
    B: float = -5.775e-7
    C: float = -4.183e-12


class Its90(Section):
    R_tpw: Resistance
    a: float
    b: float = 0.0
    c: float = 0.0
    subrange: Literal["mercury-aluminium", "argon-water"] = "mercury-aluminium"


class TemperatureChannel(Channel):
    UNIT = "K"
    cvd: CallendarVanDusen | None = None
    its90: Its90 | None = None

    @classmethod
    def prepare(cls, table: dict[str, Any]) -> dict[str, Any]:
        if "cvd" in table and "its90" in table:
            raise Mistake("give the probe's coefficients once: either cvd or its90", "its90")
        return table

    def from_resistance(self, ohms: float) -> float:
        """Raises ValueError for a resistance that no temperature of this probe gives."""
        if self.cvd:
            return prt.callendar_van_dusen(ohms, self.cvd.R0, self.cvd.A, self.cvd.B, self.cvd.C)
        if probe := self.its90:
            return prt.its90(ohms, probe.R_tpw, probe.a, probe.b, probe.c, argon_range=probe.subrange == "argon-water")
        raise ValueError("the probe has no cvd or its90 coefficients")


class Calibration(Certified):
    mass: MassChannel = MassChannel()
    pressure: PressureChannel = PressureChannel()
    temperature: TemperatureChannel = TemperatureChannel()
    humidity: Channel = Channel()
    time: TimeChannel = TimeChannel()
    deceleration: DecelerationChannel = DecelerationChannel()

    def channel(self, quantity: str) -> Channel:
        found = vars(self).get(quantity)  # a miss of getattr is slow in pydantic, and each reading passes here
        return found if isinstance(found, Channel) else _UNCALIBRATED

    def apply(self, quantity: str, indicated: float) -> tuple[str, float]:
        """The quantity and value that an indication stands for: a resistance becomes a temperature."""
        if quantity == "resistance":
            quantity, indicated = "temperature", self.temperature.from_resistance(indicated)
        return quantity, self.channel(quantity).corrected(indicated)


_UNCALIBRATED = Channel()
