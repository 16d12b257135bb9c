"""What a step's raw samples come to. The tags say `of` which part a sample is, and `during` which phase."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, linear_regression
from typing import NamedTuple

import numpy as np

from daq.evaluation.procedure import Sample
from daq.metrology.model import Estimate
from daq.metrology.series import Series
from daq.procedures.srg.apparatus import Apparatus

_DITHER = 0.4
"""Readings that scatter by less than this share of their last digit do not average it out."""


def series(samples: Sequence[Sample], of: str, during: str | None = None, quantity: str | None = None) -> list[Sample]:
    """Where a readout gives its own temperature and then the probe's resistance, only the second counts."""
    found: list[Sample] = []
    for sample in samples:
        if sample.tags["of"] == of and during in (None, sample.tags["during"]) and quantity in (None, sample.quantity):
            if found and sample.quantity == "temperature" and sample.time == found[-1].time:
                found.pop()
            found.append(sample)
    return found


def values(samples: Sequence[Sample]) -> list[float]:
    return [sample.value for sample in samples]


def last_digit(samples: Sequence[Sample]) -> float:
    return max(sample.resolution or 0.0 for sample in samples)


class Repeats(NamedTuple):
    mean: float
    n: int
    squares: float
    """Of the deviations from the mean."""
    digit: float

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> "Repeats":
        mean = fmean(values(samples))
        return cls(mean, len(samples), math.fsum((s.value - mean) ** 2 for s in samples), last_digit(samples))

    def estimate(self, others: Sequence["Repeats"] = ()) -> Estimate:
        """The mean. A lone reading borrows the scatter of the `others`."""
        pool = [self] if self.n > 1 else others
        dof = sum(member.n - 1 for member in pool)
        s = math.sqrt(math.fsum(member.squares for member in pool) / dof) if dof else 0.0
        if s <= _DITHER * self.digit:
            return Estimate.within(self.digit / 2, value=self.mean)
        return Estimate(self.mean, s / math.sqrt(self.n), dof)


def _rate(samples: Sequence[Sample], levels: Sequence[float]) -> Estimate:
    """The slope in time of a straight line through `levels`, which stand for three samples or more."""
    times = [sample.time - samples[0].time for sample in samples]
    slope, start = linear_regression(times, levels)
    dof, middle = len(times) - 2, fmean(times)
    s = math.sqrt(math.fsum((y - start - slope * t) ** 2 for t, y in zip(times, levels, strict=True)) / dof)
    if s <= _DITHER * (digit := last_digit(samples)):
        return Estimate.within(digit / times[-1], "triangular", slope)
    return Estimate(slope, s / math.sqrt(math.fsum((t - middle) ** 2 for t in times)), dof)


class Creep(NamedTuple):
    """How fast the flowmeter's pressure changed, in Pa/s, and its temperature, in K/s."""

    pressure: Estimate
    temperature: Estimate
    differential: bool
    """Whether the pressure is that against the reference volume, which warms more or less alike."""


def control_part(samples: Sequence[Sample]) -> str:
    return "differential_gauge" if any(s.tags["of"] == "differential_gauge" for s in samples) else "fill_gauge"


def _warming(samples: Sequence[Sample], part: str, during: str) -> Estimate:
    warmth = series(samples, part, during)
    return _rate(warmth, values(warmth))


def _creep(samples: Sequence[Sample], during: str, gauge: Sequence[Sample], levels: Sequence[float]) -> Creep:
    warming = _warming(samples, "flowmeter_thermometer", during)
    return Creep(_rate(gauge, levels), warming, gauge[0].tags["of"] != "fill_gauge")


class Spin(NamedTuple):
    """The rotor over a stretch of time."""

    time: float
    deceleration: Repeats
    frequency: float | None
    readings: Series

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> "Spin":
        rates, turns = (series(samples, "rotor_gauge", quantity=name) for name in ("deceleration", "frequency"))
        readings = Series()
        for number, sample in enumerate(rates, 1):
            readings.add(sample.value, f"reading {number}")
        return cls(fmean(s.time for s in rates), Repeats.of(rates), fmean(values(turns)) if turns else None, readings)


def commanded(samples: Sequence[Sample], times: Sequence[float]) -> list[float]:
    """The controller's position at these times. The speed changes only just after a position is read."""
    positions = series(samples, "motor")
    return [float(x) for x in np.interp(times, [sample.time for sample in positions], values(positions))]


def gate_ends(samples: Sequence[Sample]) -> tuple[float, float]:
    opened = series(samples, "motor", "gate")[0].time
    return opened, opened + series(samples, "counter", quantity="time")[0].value


@dataclass(frozen=True)
class Stroke:
    """One point. A table's row has no `spin` or `creep`, and gives the `indicated` pressure instead."""

    fill: Estimate
    """Before the gauge's zero is taken off."""
    pulses: Estimate
    duration: float
    chamber_temperature: float
    flowmeter_temperature: float
    displaced: float = 0.0
    """The volume that the piston had taken from the flowmeter in the middle of the gate."""
    creep: Creep | None = None
    rise: Creep | None = None
    """With the leak shut and the piston at rest."""
    spin: Spin | None = None
    indicated: float = 0.0
    conductance: float | None = None
    chamber_warming: Estimate | None = None

    @classmethod
    def measured(cls, samples: Sequence[Sample], apparatus: Apparatus) -> "Stroke":
        part, fill = control_part(samples), Repeats.of(series(samples, "fill_gauge", "gate")).estimate()
        gauge, still = series(samples, part, "gate"), series(samples, part, "rise")
        opened, closed = gate_ends(samples)
        first, last, *positions = commanded(samples, [opened, closed, *(sample.time for sample in gauge)])
        per_step = apparatus.piston.area.value * apparatus.piston.microstep
        displaced = per_step * ((first + last) / 2 - series(samples, "motor", "home")[-1].value)
        # Had the piston run evenly between the same two ends, the pressure would have changed along a straight line.
        stiffness = fill.value * per_step / (apparatus.flowmeter.volume.value - displaced)
        unevenness = [
            stiffness * (position - first - (last - first) * (sample.time - opened) / (closed - opened))
            for sample, position in zip(gauge, positions, strict=True)
        ]
        levels = [sample.value - excess for sample, excess in zip(gauge, unevenness, strict=True)]
        return cls(
            fill._replace(value=fill.value - fmean(unevenness)),
            Estimate.within(1.0, "triangular", series(samples, "counter", quantity="count")[0].value),
            series(samples, "counter", quantity="time")[0].value,
            fmean(values(series(samples, "chamber_thermometer", "gate"))),
            fmean(values(series(samples, "flowmeter_thermometer", "gate"))),
            displaced,
            _creep(samples, "gate", gauge, levels),
            _creep(samples, "rise", still, values(still)) if still else None,
            Spin.of(samples),
            chamber_warming=_warming(samples, "chamber_thermometer", "gate"),
        )

    @classmethod
    def tabled(
        cls, samples: Sequence[Sample], length: float, conductance: float | None, apparatus: Apparatus
    ) -> "Stroke":
        cell = {sample.tags["of"]: sample.value for sample in samples}
        return cls(
            Estimate(cell["fill_gauge"], 0.0),
            Estimate(length / apparatus.piston.travel_per_pulse.value, 0.0),
            cell["counter"],
            cell["chamber_thermometer"],
            cell["flowmeter_thermometer"],
            indicated=cell["rotor_gauge"],
            conductance=conductance,
        )
