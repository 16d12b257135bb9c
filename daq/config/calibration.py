"""An instrument's calibration: what turns its indication into a value, and how well."""

import datetime
from bisect import bisect
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator
from pydantic.json_schema import JsonSchemaValue

from daq.config.fields import Mass, Mistake, Section, Text, is_stored, ordered, quantity_schema, si, to_si
from daq.config.uncertainty import Uncertainty, uncertainty
from daq.config.varying import Varying, held, read_varying, varying_schema
from daq.metrology import prt
from daq.metrology.model import Estimate, Inputs, Matrix, Number

Resistance = Annotated[float, si("ohm"), Field(gt=0)]

# Standard uncertainties that no working instrument has, and that a forgotten or mistaken unit gives.
_WORST_SENSITIVITY = 0.02
_WORST_HUMIDITY = 0.25


class Certified(Section):
    certificate: Text = Field(default="", title="Certificate", examples=["2026-0042"])
    """The number of its calibration certificate."""
    date: datetime.date | None = Field(default=None, title="Calibrated on")
    due: datetime.date | None = Field(default=None, title="Calibration due", examples=["2027-12-31"])
    """A session after this day is flagged, or held."""
    session: Text = Field(default="", title="From the session")
    """The session that gave these values, so that a correction to it can be followed to here."""

    def is_simulated(self) -> bool:
        """A calibration that is exported from a simulated session says so in its certificate's number."""
        return "SIMULATED" in self.certificate.upper()


class PooledDeviation(Section):
    """A standard deviation known from earlier work."""

    s: Mass = Field(title="Standard deviation", examples=["0.02 mg"])
    dof: float = Field(ge=1, title="Degrees of freedom", examples=[9])
    """One less than the number of repeats that it came from."""


class LoadDeviation(PooledDeviation):
    up_to: Mass = Field(title="For loads up to", examples=["100 g"])


def _along(curve: Sequence[tuple[float, float]], x: float) -> float:
    if not curve:
        return x
    after = bisect(curve, (x,))
    (x0, y0), (x1, y1) = curve[max(after - 1, 0)], curve[min(after, len(curve) - 1)]
    share = (x - x0) / (x1 - x0) if x1 > x0 else 0.0
    return x + (y0 - x0) + share * ((y1 - x1) - (y0 - x0))


class Channel(Section):
    """The calibration for one quantity."""

    UNIT: ClassVar[str] = "1"
    EXAMPLES: ClassVar[Mapping[str, object]] = {"uncertainty": {"U": "1.5 %rh", "k": 2}}
    """Of the keys that matter most for this quantity."""

    range: tuple[float, float] | None = Field(default=None, title="Calibrated range")
    """The lowest and the highest value for which the certificate holds."""
    resolution: Annotated[float, Field(gt=0)] | None = Field(default=None, title="Resolution")
    """The step of its last digit."""
    uncertainty: Varying | None = Field(default=None, title="Uncertainty")
    """As the certificate states it: one amount, or pairs of a level and the amount there."""
    drift: Varying | None = Field(default=None, title="Drift since the calibration")
    """How far the instrument may have moved since then, judged from its earlier certificates."""
    curve: tuple[tuple[float, float], ...] = Field(default=(), title="Calibration curve")
    """Pairs of indicated and true value. The correction is interpolated, and held beyond the ends."""

    @field_validator("range", "resolution", "uncertainty", "drift", "curve", mode="before")
    @classmethod
    def _convert(cls, written: Any, info: ValidationInfo) -> Any:
        if is_stored(info):
            return written
        if info.field_name in ("uncertainty", "drift"):
            stated = read_varying(written, cls.UNIT)
            if cls.UNIT == "1" and not stated.relative and stated.u >= _WORST_HUMIDITY:
                raise ValueError(f'this is u = {stated.u * 100:g} %rh; write it with its unit, such as "2 %rh"')
            return stated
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
            "uncertainty": varying_schema(cls.UNIT),
            "drift": varying_schema(cls.UNIT),
            "curve": {"type": "array", "items": dict(pair)},
        }
        schema["properties"] |= forms
        for key, example in cls.EXAMPLES.items():
            schema["properties"][key]["examples"] = [example]

    @classmethod
    def _pair(cls, written: Any, form: str) -> tuple[float, float]:
        if not isinstance(written, list) or len(written) != 2:
            raise ValueError(f"expected {form}")
        return to_si(written[0], cls.UNIT), to_si(written[1], cls.UNIT)

    def corrected(self, indicated: float) -> float:
        return _along(self.curve, indicated)

    def indicated(self, corrected: float) -> float:
        return _along([(true, shown) for shown, true in self.curve], corrected)

    def above_zero(self, corrected: float, zero: float) -> float:
        """The value of a reading against a zero, from both as corrected. The curve holds for their difference."""
        return self.corrected(self.indicated(corrected) - self.indicated(zero))

    def covers(self, value: float) -> bool:
        """Whether the value lies in the stated range or, without one, within the curve."""
        if self.range:
            return self.range[0] <= value <= self.range[1]
        return len(self.curve) < 2 or self.curve[0][1] <= value <= self.curve[-1][1]

    def with_error(self, inputs: Inputs, name: str, value: Number) -> Number:
        """`value` with the calibration's error: one input, however many readings share it."""
        total = value
        if self.uncertainty:
            total = total + self._error(inputs, name, value, self.uncertainty)
        if self.drift:
            total = total + self.drift.error_at(inputs, f"{name}: drift", value, self.UNIT)
        return total

    def _error(self, inputs: Inputs, name: str, value: Number, stated: Varying) -> Number:
        return stated.error_at(inputs, name, value, self.UNIT)


class MassChannel(Channel):
    """For a balance, `uncertainty` is that of one difference: eccentricity, non-linearity, magnetism."""

    UNIT = "kg"
    EXAMPLES: ClassVar = {"range": ["0 g", "220 g"], "resolution": "0.01 mg", "sensitivity": {"U": "20 ppm", "k": 2}}
    sensitivity: Annotated[Uncertainty, uncertainty(None)] | None = Field(default=None, title="Error of sensitivity")
    """The uncertainty of the balance's scale, as a part of a difference."""
    repeatability: PooledDeviation | None = Field(
        default=None, title="Repeatability", examples=[{"s": "0.02 mg", "dof": 9}]
    )
    """The standard deviation of one reading, known from earlier work. That of an ABBA cycle's difference is equal."""
    repeatability_by_load: tuple[LoadDeviation, ...] = Field(default=(), title="Repeatability at lighter loads")
    """Where it differs by load. Beyond these loads the repeatability above holds, or else the heaviest of them."""

    @field_validator("sensitivity")
    @classmethod
    def _a_balances(cls, stated: Uncertainty | None, info: ValidationInfo) -> Uncertainty | None:
        if stated and stated.u > _WORST_SENSITIVITY and not is_stored(info):
            raise ValueError(f'u = {stated.u * 100:g} % is too much for a balance; check the unit, as in "20 ppm"')
        return stated

    def repeatability_at(self, load: float) -> PooledDeviation | None:
        """A load of zero is an unknown one."""
        if not self.repeatability_by_load:
            return self.repeatability
        rising = sorted(self.repeatability_by_load, key=lambda stated: stated.up_to)
        return next((stated for stated in rising if 0 < load <= stated.up_to * 1.01), self.repeatability or rising[-1])

    @classmethod
    def prepare(cls, table: dict[str, Any]) -> dict[str, Any]:
        if "drift" in table:
            raise Mistake("a balance's drift cancels in each cycle; that of its scale belongs in sensitivity", "drift")
        return table


class PressureChannel(Channel):
    UNIT = "Pa"
    EXAMPLES: ClassVar = {"uncertainty": {"U": "0.10 hPa", "k": 2}}


class TimeChannel(Channel):
    UNIT = "s"
    EXAMPLES: ClassVar = {"uncertainty": {"U": "2 ppm", "k": 2}}


class DecelerationChannel(Channel):
    UNIT = "1/s"
    EXAMPLES: ClassVar = {"uncertainty": {"U": "0.1 %", "k": 2}}


class _Coefficients(Section):
    covariance: tuple[tuple[float, ...], ...] = Field(default=(), title="Covariance matrix")
    """Of the first coefficients, in their order and in SI units: the part of the uncertainty that the fit has."""

    @field_validator("covariance")
    @classmethod
    def _possible(cls, rows: Matrix) -> Matrix:
        if len(rows) > 4 or any(len(row) != len(rows) or row[i] <= 0 for i, row in enumerate(rows)):
            raise ValueError("expected a square matrix of up to four rows, with the variances on its diagonal")
        r = _correlation(rows)
        if rows and (not np.allclose(r, np.transpose(r), atol=1e-9) or np.linalg.eigvalsh(r)[0] < -1e-7):
            raise ValueError("no coefficients can have these covariances; check them, and copy every digit")
        return rows


def _correlation(rows: Matrix) -> list[list[float]]:
    return [[c / (rows[i][i] * rows[j][j]) ** 0.5 for j, c in enumerate(row)] for i, row in enumerate(rows)]


class CallendarVanDusen(_Coefficients):
    R0: Resistance = Field(title="R0", examples=["100.012 ohm"])
    """The resistance at 0 °C."""
    A: float = Field(default=prt.IEC_60751[0], title="A", examples=[3.9083e-3])
    B: float = Field(default=prt.IEC_60751[1], title="B", examples=[-5.775e-7])
    C: float = Field(default=prt.IEC_60751[2], title="C")
    """Counts only below 0 °C."""

    @property
    def characteristic(self) -> prt.Characteristic:
        return prt.Characteristic("cvd", (self.R0, self.A, self.B, self.C))


class Its90(_Coefficients):
    R_tpw: Resistance = Field(title="Resistance at the triple point of water", examples=["25.5 ohm"])
    a: float = Field(title="a")
    b: float = Field(default=0.0, title="b", examples=[-1.2e-5])
    c: float = Field(default=0.0, title="c")
    subrange: Literal["mercury-aluminium", "argon-water"] = Field(default="mercury-aluminium", title="Sub-range")
    """The first stands for every sub-range whose deviation is a polynomial in W − 1."""

    @property
    def characteristic(self) -> prt.Characteristic:
        return prt.Characteristic(self.subrange, (self.R_tpw, self.a, self.b, self.c))


class TemperatureChannel(Channel):
    UNIT = "K"
    EXAMPLES: ClassVar = {"uncertainty": {"U": "0.10 K", "k": 2}}
    cvd: CallendarVanDusen | None = Field(default=None, title="Callendar-Van Dusen coefficients")
    its90: Its90 | None = Field(default=None, title="ITS-90 coefficients")

    @classmethod
    def prepare(cls, table: dict[str, Any]) -> dict[str, Any]:
        if "cvd" in table and "its90" in table:
            raise Mistake("give the probe's coefficients once: either cvd or its90", "its90")
        return table

    @model_validator(mode="after")
    def _whole_is_stated(self) -> Self:
        if (probe := self.cvd or self.its90) and probe.covariance and not self.uncertainty:
            raise Mistake("the covariance is only a part of the uncertainty; state the whole too", "uncertainty")
        return self

    def from_resistance(self, ohms: float) -> float:
        """Raises ValueError for a resistance that no temperature of this probe gives."""
        if probe := self.cvd or self.its90:
            return probe.characteristic.temperature(ohms)
        raise ValueError("the probe has no cvd or its90 coefficients")

    def _error(self, inputs: Inputs, name: str, value: Number, stated: Varying) -> Number:
        """With a covariance: the coefficients' errors, and one more for what they leave of the stated uncertainty."""
        if not ((probe := self.cvd or self.its90) and (rows := probe.covariance)):
            return super()._error(inputs, name, value, stated)
        curve, count, kelvin = probe.characteristic, len(rows), float(np.mean(held(value)))
        errors = inputs.joint(
            [f"{name}: {coefficient}" for coefficient in curve.names[:count]],
            [Estimate(0.0, row[i] ** 0.5, stated.error.dof) for i, row in enumerate(rows)],
            curve.units[:count],
            _correlation(rows),
        )
        slopes = -np.array(curve.gradient(kelvin)[:count]) / curve.slope(kelvin)
        whole, fitted = stated.about(kelvin).u ** 2, float(slopes @ np.array(rows) @ slopes)
        rest = (1 - fitted / whole) ** 0.5 if whole > fitted else 0.0
        of_fit = sum(error * float(slope) for error, slope in zip(errors, slopes, strict=True))
        return of_fit + super()._error(inputs, name, value, stated) * rest


class Calibration(Certified):
    mass: MassChannel = MassChannel()
    pressure: PressureChannel = PressureChannel()
    temperature: TemperatureChannel = TemperatureChannel()
    humidity: Channel = Channel()
    time: TimeChannel = TimeChannel()
    deceleration: DecelerationChannel = DecelerationChannel()

    def channel(self, quantity: str) -> Channel:
        return getattr(self, quantity) if quantity in _CHANNELS else _UNCALIBRATED

    def apply(self, quantity: str, indicated: float) -> tuple[str, float]:
        """The quantity and value that an indication stands for: with coefficients, a resistance is a temperature."""
        if quantity == "resistance" and (self.temperature.cvd or self.temperature.its90):
            quantity, indicated = "temperature", self.temperature.from_resistance(indicated)
        return quantity, self.channel(quantity).corrected(indicated)


_UNCALIBRATED = Channel()
_CHANNELS = frozenset(name for name, field in Calibration.model_fields.items() if isinstance(field.default, Channel))
