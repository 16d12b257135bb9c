"""The air of a session: its density in each cycle, and the error that all cycles share."""

import math

from typing_extensions import TypedDict

from daq.balance_cycles.plan import CONDITIONS, WeighingPlan, condition_text, implausible
from daq.config.bench import Bench
from daq.evaluation.procedure import Sample, Step
from daq.evaluation.words import caution, say
from daq.metrology.air import CONVENTIONAL_AIR, FORMULA_UNCERTAINTY, VALID, air_density
from daq.metrology.model import Estimate, Inputs, Number

_UNMEASURED = Estimate.within(0.12, value=CONVENTIONAL_AIR)
_USUAL = {"pressure": 101_325.0, "temperature": 293.15, "humidity": 0.5}
_NAMES = {"pressure": say("pressure"), "temperature": say("temperature"), "humidity": say("humidity")}
_RANGES = say("the plan's limits"), say("the range of the CIPM-2007 equation"), say("its instrument's calibrated range")
_UNITS = {"pressure": "Pa", "temperature": "K", "humidity": "1"}
_HOUR = 3600.0
_HOURLY_CHANGE = {"pressure": 100.0, "temperature": 0.7, "humidity": 0.05}
"""The most that typed air is taken to change, unless its entries show more."""


class Condition(TypedDict):
    mean: float
    min: float
    max: float
    unit: str


class AirRecord:
    def __init__(self, plan: WeighingPlan, bench: Bench, imported: bool) -> None:
        self._plan, self._bench = plan, bench
        self._expects_readings = bool(plan.ambient) and not imported
        self._stated = plan.air_density.estimate if plan.air_density else _UNMEASURED
        self._sensors: dict[str, str] = {}
        self._cycles = 0
        self.temperature = _USUAL["temperature"]
        """In the last cycle that measured it."""
        self._mean = dict(_USUAL)
        self._digits = dict.fromkeys(CONDITIONS, 0.0)
        self._extremes: dict[str, tuple[float, float]] = {}
        seldom = plan.air_valid_for and not imported
        self._typed = [name for name in plan.ambient if seldom and bench.instruments[name].typed]
        self._hourly = dict(_HOURLY_CHANGE)
        self._ages: dict[str, float] = {}
        """For each typed condition, the longest time from its entry to the middle of a cycle that used it."""

    @property
    def measured(self) -> bool:
        return self._expects_readings or self._cycles > 0

    @property
    def known(self) -> bool:
        return self.measured or self._plan.air_density is not None

    @property
    def usual_density(self) -> float:
        return self._stated.value

    def why_not_take(self, sample: Sample) -> str:
        is_air = sample.instrument in self._plan.ambient and sample.quantity in CONDITIONS
        return implausible(sample.quantity, sample.value) if is_air else ""

    def _with_typed(self, step: Step) -> list[Sample]:
        """The step's samples with one of each typed instrument: its last, which may be from an earlier step."""
        samples = [sample for sample in step.samples if sample.instrument not in self._typed]
        times = [sample.time for sample in samples if sample.quantity == "mass"]
        sensors = self._plan.sensors(self._bench)
        for name in self._typed:
            before = step.standing.get(name)
            last = next((sample for sample in reversed(step.samples) if sample.instrument == name), before)
            if last and sensors.get(quantity := last.quantity) == name:
                samples.insert(0, last)
                self._ages[quantity] = max(self._ages.get(quantity, 0.0), sum(times) / len(times) - last.time)
                if before and (hours := (last.time - before.time) / _HOUR) > 0.1:
                    self._hourly[quantity] = max(self._hourly[quantity], abs(last.value - before.value) / hours)
        return samples

    def add(self, step: Step) -> float:
        """The density during this cycle."""
        samples = self._with_typed(step) if self._typed else step.samples
        values: dict[str, list[float]] = {quantity: [] for quantity in CONDITIONS}
        for _, instrument, quantity, value, digit, tags in samples:
            if quantity in values and not tags and self._sensors.setdefault(quantity, instrument) == instrument:
                values[quantity].append(value)
                self._digits[quantity] = max(self._digits[quantity], digit or 0.0)
        if not all(values.values()):
            return self._stated.value
        self._cycles += 1
        means = []
        for quantity, found in values.items():
            means.append(sum(found) / len(found))
            self._mean[quantity] += (means[-1] - self._mean[quantity]) / self._cycles
            low, high = self._extremes.get(quantity, (found[0], found[0]))
            self._extremes[quantity] = (min(low, *found), max(high, *found))
        pressure, self.temperature, humidity = means
        return float(air_density(pressure, self.temperature, humidity, self._plan.carbon_dioxide.value))

    def _condition(self, inputs: Inputs, quantity: str, sensor: str) -> Number:
        """Air is too steady to average a last digit out, so that counts unless it is small beside the calibration."""
        channel, mean = self._bench.instruments[sensor].calibration.channel(quantity), self._mean[quantity]
        value = channel.with_error(inputs, f"air {quantity}", mean)
        rounding = Estimate.within(max(channel.resolution or 0.0, self._digits[quantity]) / 2)
        if channel.uncertainty and rounding.u > channel.uncertainty.about(mean).u / 10:
            value = value + inputs.one(f"air {quantity}: resolution", rounding, _UNITS[quantity])
        return value

    def error(self, inputs: Inputs, occasion: str = "") -> Number:
        """In kg/m³. Where the air is not measured, each `occasion` has an error of its own."""
        if not self.measured:
            name = f"air density, {occasion}" if occasion else "air density"
            return inputs.one(name, self._stated, "kg/m^3") - self._stated.value
        sensors = self._sensors if self._cycles else self._plan.sensors(self._bench)
        pressure, temperature, humidity = (self._condition(inputs, name, sensors[name]) for name in CONDITIONS)
        carbon_dioxide = inputs.one("CO2 in air", self._plan.carbon_dioxide.estimate, "mol/mol")
        formula = inputs.one("CIPM-2007 equation", Estimate(0.0, FORMULA_UNCERTAINTY), "1")
        nominal = air_density(**self._mean, carbon_dioxide=self._plan.carbon_dioxide.value)
        return air_density(pressure, temperature, humidity, carbon_dioxide) * (1 + formula) - nominal

    def staleness(self, inputs: Inputs, occasion: str = "") -> Number:
        """In kg/m³: how far the air may have moved since it was typed. Each `occasion` has an error of its own."""
        if not self._ages:
            return 0.0
        air = {**self._mean, "carbon_dioxide": self._plan.carbon_dioxide.value}
        changes = [
            air_density(**{**air, quantity: air[quantity] + self._hourly[quantity]}) - air_density(**air)
            for quantity in self._ages
        ]
        limit = math.hypot(*(change * age / _HOUR for change, age in zip(changes, self._ages.values(), strict=True)))
        name = f"air density: change since it was typed{f', {occasion}' if occasion else ''}"
        return inputs.one(name, Estimate.within(limit), "kg/m^3")

    def summary(self) -> dict[str, Condition]:
        return {
            quantity: {"mean": self._mean[quantity], "min": low, "max": high, "unit": _UNITS[quantity]}
            for quantity, (low, high) in self._extremes.items()
        }

    def warnings(self) -> list[str]:
        found: list[str] = []
        for quantity, extremes in self._extremes.items():
            channel = self._bench.instruments[self._sensors[quantity]].calibration.channel(quantity)
            ranges = getattr(self._plan.limits, quantity), VALID[quantity], channel.range
            for name, limits in zip(_RANGES, ranges, strict=True):
                if limits and (extremes[0] < limits[0] or extremes[1] > limits[1]):
                    value = extremes[0] if extremes[0] < limits[0] else extremes[1]
                    reached = say(
                        "The air's {quantity} reached {value}, outside {limits}.",
                        quantity=_NAMES[quantity],
                        value=condition_text(quantity, value),
                        limits=name,
                    )
                    found.append(caution(reached))
        return found

    def statement(self) -> str:
        """For the method's paragraph."""
        if self._typed:
            return say(
                "The air's density follows from its pressure, temperature and humidity (CIPM-2007). "
                "Their change between readings is in the uncertainty."
            )
        if self.measured:
            return say(
                "The air's density follows from its pressure, temperature and humidity in each cycle (CIPM-2007)."
            )
        if self.known:
            return say("The air's density is the one stated in the plan.")
        return say("The air was not measured: its density is taken as 1.2 kg/m³, within ±0.12 kg/m³.")
