"""What the samples of one visit to a set point come to."""

import math
from collections.abc import Iterator
from statistics import fmean, linear_regression
from typing import NamedTuple

from daq.evaluation.procedure import Sample
from daq.metrology.running import Running
from daq.metrology.series import Curve, Levels, Series
from daq.procedures.comparison.probes import Device
from daq.procedures.comparison.sensors import Sensor


class Stop(NamedTuple):
    """One place in the course of a run."""

    point: int
    """From 1; 0 is a zero."""
    series: int
    direction: str


class Cycle(NamedTuple):
    time: float
    reference: float
    """Its signal, interpolated to the device's time."""
    signal: float
    bow: float
    """What a level that moves as t² adds to the difference."""


class Compared(NamedTuple):
    """One device against the reference. Signals are as they were read; all else is in the unit of the level."""

    cycles: list[Cycle]
    differences: list[float]
    series: Series
    s: float
    step: float
    self_heating: float
    """As measured at two currents. The differences are without it."""
    time: float
    reference: float
    signal: float


class Zero(NamedTuple):
    """One gauge's signal at the base pressure."""

    time: float
    signal: float
    u: float
    dof: float


class Course(NamedTuple):
    """Of the reference during the cycles."""

    level: float
    range: float
    rate: float
    step: float
    curve: Curve | None


def during(samples: list[Sample], phase: str) -> list[Sample]:
    return [sample for sample in samples if sample.tags.get("during") == phase]


def _cycles(reference: list[Sample], device: list[Sample]) -> Iterator[Cycle]:
    grouped: dict[int, tuple[list[Sample], list[Sample]]] = {}
    for side, samples in enumerate((reference, device)):
        for sample in samples:
            grouped.setdefault(sample.tags["cycle"], ([], []))[side].append(sample)
    for outer, inner in grouped.values():
        if outer and inner:
            first, last, time = outer[0], outer[-1], fmean(sample.time for sample in inner)
            share = (time - first.time) / (last.time - first.time) if last.time > first.time else 0.5
            bow = fmean((sample.time - time) ** 2 for sample in inner) - (time - first.time) * (last.time - time)
            yield Cycle(time, first.value + share * (last.value - first.value), fmean(s.value for s in inner), bow)


def compare(reference: Sensor, device: Sensor, samples: list[Sample], gas_temperature: float) -> Compared | None:
    """None if the device was not read."""

    def differences_of(cycles: list[Cycle]) -> list[float]:
        return [device.level(c.signal, gas_temperature) - reference.level(c.reference, gas_temperature) for c in cycles]

    read = during(samples, "cycle")
    if not (cycles := list(_cycles(reference.own(read), device.own(read)))):
        return None
    differences, probe, heating = differences_of(cycles), device.probe, 0.0
    if isinstance(probe, Device) and probe.high_current and (warm := during(samples, "high current")):
        higher = differences_of(list(_cycles(reference.own(warm), device.own(warm, probe.high_current))))
        heatings = [(high - low) / (probe.current_ratio**2 - 1) for high, low in zip(higher, differences, strict=True)]
        differences, heating = [low - own for low, own in zip(differences, heatings, strict=True)], fmean(heatings)
    series, mean = Series(), fmean(differences)
    for difference in differences:
        series.add(difference)
    s = math.sqrt(math.fsum((each - mean) ** 2 for each in differences) / max(len(cycles) - 1, 1))
    time, standard, signal, _ = map(fmean, zip(*cycles, strict=True))
    return Compared(cycles, differences, series, s, device.step(device.own(read)), heating, time, standard, signal)


def zero_of(sensor: Sensor, samples: list[Sample]) -> Zero | None:
    """Its uncertainty holds the scatter and the resolution."""
    if not (own := sensor.own(during(samples, "cycle"))):
        return None
    running = Running(2)
    for sample in own:
        running.add(sample.value, sample.time)
    noise = running.s() ** 2 / running.n if running.n > 1 else 0.0
    variance = noise + (sensor.step(own) / sensor.level(1.0)) ** 2 / 12
    dof = (running.n - 1) * (variance / noise) ** 2 if noise else math.inf
    return Zero(running.mean(1), running.mean(), math.sqrt(variance), dof)


def course_of(reference: Sensor, samples: list[Sample], timed: bool, among: int) -> Course | None:
    """None if no cycle was read. The rows of a table are not `timed` well enough to show a drift."""
    if not (own := reference.own(during(samples, "cycle"))):
        return None
    times, levels = [sample.time for sample in own], [reference.level(sample.value) for sample in own]
    parabola, rate = Levels(), 0.0
    if timed and times[-1] > times[0]:
        rate = linear_regression(times, levels).slope
        for time, level in zip(times, levels, strict=True):
            parabola.add(time, level)
    return Course(fmean(levels), max(levels) - min(levels), rate, reference.step(own), parabola.curve(among=among))
