"""The reference and the devices as a run meets them: what each reads, and what level that stands for."""

from dataclasses import dataclass

from daq.config.bench import BY_HAND, Bench
from daq.config.calibration import Channel
from daq.errors import InputError
from daq.evaluation.procedure import Sample
from daq.metrology import prt
from daq.metrology.vacuum import Gas, rotor_constant
from daq.procedures.comparison.plan import ComparisonPlan
from daq.procedures.comparison.probes import Device, Probe

ROOM_TEMPERATURE = 296.15


@dataclass(frozen=True)
class Sensor:
    probe: Probe
    name: str
    """Its instrument."""
    title: str
    """What a budget calls it."""
    signal: str
    """The quantity of its samples. A reference's resistance has become a temperature by then."""
    typed: bool
    zeroed: bool
    channel: Channel
    gas: Gas | None
    nominal: prt.Characteristic | None

    @classmethod
    def of(cls, probe: Probe, plan: ComparisonPlan, bench: Bench) -> "Sensor":
        instrument, device = bench.instruments[probe.instrument], probe if isinstance(probe, Device) else None
        resistive = device and plan.unit == "K" and "resistance" in instrument.quantities()
        zeroed = not (device and device.kind == "pirani") if probe.zeroed is None else probe.zeroed
        return cls(
            probe,
            probe.instrument,
            f"device {probe.instrument}" if device else "reference",
            "resistance" if resistive else "deceleration" if probe.rotor else plan.quantity,
            instrument.driver in BY_HAND,
            zeroed and plan.unit == "Pa" and plan.zeros != "none",
            plan.channel(bench, probe),
            bench.gas(plan.gas) if plan.unit == "Pa" else None,
            prt.nominal(device.nominal_resistance) if device and resistive else None,
        )

    def own(self, samples: list[Sample], instrument: str | None = None) -> list[Sample]:
        name = instrument or self.name
        return [sample for sample in samples if sample.instrument == name and sample.quantity == self.signal]

    def level(self, signal: float, gas_temperature: float = ROOM_TEMPERATURE) -> float:
        """The pressure or temperature that it indicates."""
        if self.nominal:
            try:
                return self.nominal.temperature(signal)
            except ValueError:
                raise InputError(
                    f"{self.name} reads {signal:g} ohm, which no platinum thermometer of "
                    f"{self.nominal.coefficients[0]:g} ohm can; check its leads, and its nominal_resistance"
                ) from None
        if (rotor := self.probe.rotor) and self.gas:
            return signal * float(rotor_constant(self.gas, gas_temperature, rotor.diameter, rotor.density))
        return signal

    def step(self, samples: list[Sample]) -> float:
        """Its resolution in these readings, as a step of the level."""
        first = samples[0].value
        level = self.level(first)
        shown = max(sample.resolution or 0.0 for sample in samples) or self.channel.resolution or 0.0
        return max(self.level(first + shown) - level, self.probe.resolution.at(level) if self.probe.resolution else 0.0)
