"""The keys of any plan that weighs."""

from typing import Annotated, Literal

from daq.config.bench import Bench
from daq.config.calibration import MassChannel, PooledDeviation
from daq.config.fields import (
    Count,
    Duration,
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


_PLAUSIBLE = {"pressure": (30e3, 130e3), "temperature": (253.15, 333.15), "humidity": (0.0, 1.0)}


class Limits(Section):
    pressure: Annotated[tuple[Pressure, Pressure], Ordered] | None = None
    temperature: Annotated[tuple[Temperature, Temperature], Ordered] | None = None
    humidity: Annotated[tuple[Fraction, Fraction], Ordered] | None = None
    outside: Literal["flag", "hold"] = "flag"
    hold_for: Duration = 4 * 3600.0

    def stated(self) -> dict[str, tuple[float, float]]:
        return {name: limits for name in CONDITIONS if (limits := getattr(self, name))}


class WeighingPlan(Plan):
    balance: Name
    settle: Duration = 30.0
    cycles: Count | None = None
    target_U: Mass | None = None
    pilot_cycles: Count = 5
    max_cycles: Count = 100
    pooled: PooledDeviation | None = None
    load_tolerance: Mass | None = None
    buoyancy: bool = True
    ambient: tuple[Name, ...] = ()
    air_density: Annotated[Measured, measured("kg/m^3")] | None = None
    carbon_dioxide: Annotated[Measured, measured("1")] = Measured(value=4e-4, u=5e-5)
    limits: Limits = Limits()

    def channel(self, bench: Bench) -> MassChannel:
        return bench.instruments[self.balance].calibration.mass

    def tolerance(self, bench: Bench) -> float:
        """A reading further than this from what was expected is plainly of another load."""
        channel = self.channel(bench)
        usual = self.pooled or channel.repeatability
        return self.load_tolerance or 100 * max(channel.resolution or 0.0, usual.s if usual else 0.0)

    def sensors(self, bench: Bench) -> dict[str, str]:
        """For each condition of the air, the first listed instrument that measures it."""
        found = {quantity: name for name in reversed(self.ambient) for quantity in bench.instruments[name].quantities()}
        return {quantity: found[quantity] for quantity in CONDITIONS if quantity in found}

    def instruments(self, bench: Bench) -> list[str]:
        return [self.balance, *self.ambient]

    def check(self, bench: Bench) -> None:
        bench.need(self.balance, "mass", "balance")
        for key in ("resolution", "sensitivity"):
            if getattr(self.channel(bench), key) is None:
                cure = f"add {key} under [instruments.{self.balance}.calibration.mass] in the bench file"
                raise Mistake(f"the budget needs this balance's {key}; {cure}", "balance")
        if (self.cycles is None) == (self.target_U is None):
            raise Mistake("give either cycles, or target_U", "cycles")
        if self.target_U and not 2 <= self.pilot_cycles <= self.max_cycles:
            raise Mistake("must be at least 2, and no more than max_cycles", "pilot_cycles")
        self._check_air(bench)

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
        sensors = self.sensors(bench)
        for quantity in CONDITIONS if self.ambient else ():
            if quantity not in sensors:
                raise Mistake(f"none of these measures {quantity}, which the air's density needs; add one", "ambient")
            if bench.instruments[sensors[quantity]].calibration.channel(quantity).uncertainty is None:
                cure = (
                    f"add uncertainty under [instruments.{sensors[quantity]}.calibration.{quantity}] in the bench file"
                )
                raise Mistake(f"the budget needs the uncertainty of the {quantity}; {cure}", "ambient")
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
