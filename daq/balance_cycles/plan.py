"""The keys of any plan that weighs."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field
from pydantic.config import JsonDict

from daq.config.bench import Bench
from daq.config.calibration import MassChannel, PooledDeviation
from daq.config.fields import (
    Count,
    Duration,
    Findings,
    Fraction,
    Mass,
    Mistake,
    Name,
    Ordered,
    Pressure,
    Section,
    Temperature,
    suggest,
)
from daq.config.plan import Plan
from daq.config.uncertainty import Measured, measured

CONDITIONS = ("pressure", "temperature", "humidity")
A_STANDARD: JsonDict = {"x-names": "weights"}
A_BALANCE: JsonDict = {"x-names": "instruments", "x-measures": "mass"}
_PLAUSIBLE = {"pressure": (30e3, 130e3), "temperature": (253.15, 333.15), "humidity": (0.0, 1.0)}


class Limits(Section):
    pressure: Annotated[tuple[Pressure, Pressure], Ordered] | None = Field(default=None, title="Air pressure")
    temperature: Annotated[tuple[Temperature, Temperature], Ordered] | None = Field(default=None, title="Temperature")
    humidity: Annotated[tuple[Fraction, Fraction], Ordered] | None = Field(default=None, title="Relative humidity")
    outside: Literal["flag", "hold"] = Field(default="flag", title="If the air is outside them")
    """Warn, or start no cycle until it is back."""
    hold_for: Duration = Field(default=4 * 3600.0, title="Longest hold")

    def stated(self) -> dict[str, tuple[float, float]]:
        return {name: limits for name in CONDITIONS if (limits := getattr(self, name))}


class Steadiness(Section):
    within: Mass = Field(title="Greatest change", examples=["5 mg"])
    """The load is steady once a line through its readings changes by no more than this."""
    over: Annotated[Duration, Field(ge=10)] = Field(default=600.0, title="Watched for", examples=["10 min"])
    give_up_after: Duration = Field(default=4 * 3600.0, title="Longest wait")
    """Then the cycles begin all the same, with a warning."""


class WeighingPlan(Plan):
    formerly: ClassVar[Mapping[str, object]] = {
        "alternate": False,
        "on_doubt": "flag",
        "pool_repeatability": False,
        "air_valid_for": 0.0,
    }

    balance: Name = Field(title="Balance", json_schema_extra=A_BALANCE)
    settle: Duration = Field(default=30.0, title="Settling time", examples=["30 s"])
    """The wait after loading, before the balance is asked for a stable reading."""
    hands_free: bool = Field(default=False, title="Hands-free", examples=[True])
    """With a connected balance, go on once the pan has been emptied and the next load is stable."""
    cycles: Count | None = Field(default=None, title="Cycles", examples=[6])
    """Of each stage or comparison; or give a target instead."""
    target_U: Mass | None = Field(default=None, title="Target uncertainty")
    """Weigh until this expanded uncertainty is reached."""
    pilot_cycles: Count = Field(default=5, title="Pilot cycles")
    """With a target: the cycles whose scatter decides how many are needed."""
    max_cycles: Count = Field(default=100, title="Most cycles")
    pooled: PooledDeviation | None = Field(default=None, title="Pooled standard deviation")
    """Of one cycle, from earlier work; it replaces the run's own unless the run belies it."""
    pool_repeatability: bool = Field(default=True, title="Pool the repeatability in short runs")
    """Fewer than five cycles say little of their scatter, so the balance's known repeatability joins it."""
    alternate: bool = Field(default=True, title="Alternate ABBA and BAAB")
    """That cancels a curved drift. Typed readings keep to ABBA unless this is given."""
    warm_up: Annotated[int, Field(strict=True, ge=0, le=100)] = Field(default=0, title="Warm-up cycles")
    """Weighed before each stage or comparison, and not counted."""
    steady: Steadiness | None = Field(default=None, title="Wait until the load is steady")
    """Before each stage or comparison, the load stays on the pan until it has stopped drifting."""
    on_doubt: Literal["widen", "flag"] = Field(default="widen", title="If an assumption behind U fails")
    """Widen U and warn, or only warn."""
    correct_curved_drift: bool = Field(default=False, title="Correct for curved drift")
    """Otherwise the value is the textbook formula's, and the bias enters U."""
    load_tolerance: Mass | None = Field(default=None, title="Wrong-load limit")
    """A reading this far from the earlier ones is queried."""
    buoyancy: bool = Field(default=True, title="Correct for buoyancy")
    ambient: tuple[Name, ...] = Field(
        default=(),
        title="Instruments for the air",
        examples=[["ambient"]],
        json_schema_extra={"x-names": "instruments", "x-measures": list(CONDITIONS)},
    )
    """Together they give pressure, temperature and humidity."""
    air_valid_for: Duration = Field(default=3600.0, title="Typed air is valid for")
    """Then it is asked for again; its age enters U. With zero it is typed before and after each cycle."""
    air_density: Annotated[Measured, measured("kg/m^3")] | None = Field(default=None, title="Air density")
    """In place of instruments for the air."""
    carbon_dioxide: Annotated[Measured, measured("1")] = Field(
        default=Measured(value=4e-4, u=5e-5), title="Carbon dioxide in the air"
    )
    limits: Limits = Field(default=Limits(), title="Limits for the air")

    @property
    def prepares(self) -> bool:
        """Whether anything comes before the first cycle of a series."""
        return bool(self.warm_up or self.steady)

    def completed(self, bench: Bench) -> Self:
        """Typed readings may come from a sheet or a script in a fixed order, and loads that are alike hide a swap."""
        used = (bench.instruments[name] for name in self.instruments(bench) if name in bench.instruments)
        typed = any(found.typed and "mass" in found.quantities() for found in used)
        return (
            self.model_copy(update={"alternate": False}) if typed and "alternate" not in self.model_fields_set else self
        )

    def abba(self, cycle: int) -> list[int]:
        """The order of the loads, after so many cycles."""
        return [1, 0, 0, 1] if self.alternate and cycle % 2 else [0, 1, 1, 0]

    def channel(self, bench: Bench) -> MassChannel:
        return bench.instruments[self.balance].calibration.mass

    def tolerance(self, bench: Bench) -> float:
        """A reading further than this from what was expected is plainly of another load."""
        channel = self.channel(bench)
        usual = self.pooled or channel.repeatability_at(math.inf)
        return self.load_tolerance or 100 * max(channel.resolution or 0.0, usual.s if usual else 0.0)

    def noise(self, bench: Bench) -> float:
        """Readings that are closer than this may be of one load."""
        channel = self.channel(bench)
        usual = self.pooled or channel.repeatability_at(math.inf)
        return 10 * max(channel.resolution or 0.0, usual.s if usual else 3 * (channel.resolution or 0.0))

    def sensors(self, bench: Bench) -> dict[str, str]:
        """For each condition of the air, the first listed instrument that measures it."""
        found = {quantity: name for name in reversed(self.ambient) for quantity in bench.instruments[name].quantities()}
        return {quantity: found[quantity] for quantity in CONDITIONS if quantity in found}

    def instruments(self, bench: Bench) -> list[str]:
        return [self.balance, *self.ambient]

    def check(self, bench: Bench) -> None:
        bench.need(self.balance, "mass", "balance")
        findings = Findings()
        for key in ("resolution", "sensitivity"):
            if getattr(self.channel(bench), key) is None:
                cure = f"add {key} under [instruments.{self.balance}.calibration.mass] in the bench file"
                findings.found.append(Mistake(f"the budget needs this balance's {key}; {cure}", "balance"))
        with findings.under():
            self._check_cycles()
        with findings.under():
            self._check_air(bench)
        findings.report()

    def _check_cycles(self) -> None:
        if (self.cycles is None) == (self.target_U is None):
            raise Mistake("give either cycles, or target_U", "cycles")
        if self.target_U and not 2 <= self.pilot_cycles <= self.max_cycles:
            raise Mistake("must be at least 2, and no more than max_cycles", "pilot_cycles")

    def _check_air(self, bench: Bench) -> None:
        if self.air_density and not 0.5 < self.air_density.value < 1.5:
            raise Mistake("air has a density between 0.5 and 1.5 kg/m^3", "air_density")
        if self.carbon_dioxide.value > 0.01:
            raise Mistake('this is too much for room air; write it like "420 umol/mol"', "carbon_dioxide")
        if self.ambient and self.air_density:
            raise Mistake("give either ambient instruments, or air_density", "air_density")
        for name in self.ambient:
            if name not in bench.instruments:
                raise Mistake(f"the bench has no instrument {name!r}; {suggest(name, bench.instruments)}", "ambient")
        sensors, findings = self.sensors(bench), Findings()
        for quantity in CONDITIONS if self.ambient else ():
            if quantity not in sensors:
                raise Mistake(f"none of these measures {quantity}, which the air's density needs; add one", "ambient")
            if bench.instruments[sensors[quantity]].calibration.channel(quantity).uncertainty is None:
                cure = (
                    f"add uncertainty under [instruments.{sensors[quantity]}.calibration.{quantity}] in the bench file"
                )
                findings.found.append(Mistake(f"the budget needs the uncertainty of the {quantity}; {cure}", "ambient"))
        findings.report()
        if self.limits.stated() and not self.ambient:
            raise Mistake("limits need instruments to watch them; list those in ambient", "limits")


def implausible(quantity: str, value: float) -> str:
    """Why no laboratory's air has this value, if none does."""
    low, high = _PLAUSIBLE[quantity]
    return "" if low <= value <= high else f"a {quantity} of {condition_text(quantity, value)} is not that of room air"


def condition_text(quantity: str, value: float) -> str:
    if quantity == "pressure":
        return f"{value / 100:.2f} hPa"
    return f"{value - 273.15:.2f} °C" if quantity == "temperature" else f"{value * 100:.1f} %"
