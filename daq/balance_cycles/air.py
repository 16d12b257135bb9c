"""The air of a session: its density in each cycle, and the error that all cycles share."""

from collections.abc import Sequence

from typing_extensions import TypedDict

from daq.balance_cycles.plan import CONDITIONS, WeighingPlan, condition_text
from daq.config.bench import Bench
from daq.evaluation.procedure import Sample
from daq.evaluation.words import say
from daq.metrology.air import CONVENTIONAL_AIR, FORMULA_UNCERTAINTY, VALID, air_density
from daq.metrology.model import Estimate, Inputs, Number

_UNMEASURED = Estimate.within(0.12, value=CONVENTIONAL_AIR)
_USUAL = {"pressure": 101_325.0, "temperature": 293.15, "humidity": 0.5}
_UNITS = {"pressure": "Pa", "temperature": "K", "humidity": "1"}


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

    @property
    def measured(self) -> bool:
        return self._expects_readings or self._cycles > 0

    @property
    def known(self) -> bool:
        return self.measured or self._plan.air_density is not None

    @property
    def usual_density(self) -> float:
        return self._stated.value

    def add(self, samples: Sequence[Sample]) -> float:
        """The density during the cycle that took these samples."""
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

    def summary(self) -> dict[str, Condition]:
        return {
            quantity: {"mean": self._mean[quantity], "min": low, "max": high, "unit": _UNITS[quantity]}
            for quantity, (low, high) in self._extremes.items()
        }

    def warnings(self) -> list[str]:
        found = []
        for quantity, extremes in self._extremes.items():
            channel = self._bench.instruments[self._sensors[quantity]].calibration.channel(quantity)
            ranges = {
                "the plan's limits": getattr(self._plan.limits, quantity),
                "the range of the CIPM-2007 equation": VALID[quantity],
                "its instrument's calibrated range": channel.range,
            }
            for name, limits in ranges.items():
                for value in [value for value in extremes if limits and not limits[0] <= value <= limits[1]][:1]:
                    found.append(f"The air's {quantity} reached {condition_text(quantity, value)}, outside {name}.")
        return found

    def statement(self) -> str:
        """For the method's paragraph."""
        if self.measured:
            return say(
                "The air's density follows from its pressure, temperature and humidity in each cycle (CIPM-2007)."
            )
        if self.known:
            return say("The air's density is the one stated in the plan.")
        return say("The air was not measured: its density is taken as 1.2 kg/m³, within ±0.12 kg/m³.")
