"""The notebook of a calibration: the gauge's zero, the residual drags and the strokes so far."""

import math
from typing import NamedTuple

from daq.config.bench import Bench
from daq.config.calibration import Channel
from daq.evaluation.procedure import Step
from daq.metrology.model import Estimate
from daq.metrology.running import Running
from daq.procedures.srg.plan import SrgPlan, apparatus_of
from daq.procedures.srg.records import Repeats, Spin, Stroke, series, values

BELOW_RANGE = "below range"
"""Marks a reading of the base gauge that is only an upper bound."""


class Point(NamedTuple):
    number: int
    step: int
    stroke: Stroke


class Observations:
    def __init__(self, plan: SrgPlan, bench: Bench, imported: bool) -> None:
        self.plan, self.bench, self.imported = plan, bench, imported
        self.apparatus, self.gas = apparatus_of(bench), bench.gas(plan.gas)
        self.zero: Estimate | None = None
        self.drags: list[Spin] = []
        self.repeats: list[Repeats] = []
        """Of every deceleration so far."""
        self.points: list[Point] = []
        """In the order of measuring."""
        self.last_stroke: Step | None = None
        self.drag_is_due = True
        """Whether the residual drag has yet to be measured since the last stroke."""
        self.base_pressure: float | None = None
        self.base_pressure_is_bound = False
        self.temperatures = {part: Running() for part in ("chamber_thermometer", "flowmeter_thermometer")}
        self.extremes: dict[str, tuple[float, float]] = {}

    def add(self, step: Step) -> None:
        if (base := series(step.samples, "base_gauge")) and (self.base_pressure or 0.0) <= max(base[-1].value, 0.0):
            self.base_pressure = max(base[-1].value, 0.0)
            self.base_pressure_is_bound = base[-1].tags.get("during") == BELOW_RANGE
        if step.kind == "zero":
            self.zero = Repeats.of(series(step.samples, "fill_gauge", "zero")).estimate()
        elif step.kind == "drag":
            self.drags.append(spin := Spin.of(step.samples))
            self.repeats.append(spin.deceleration)
            self.drag_is_due = False
        else:
            self._add_stroke(step)

    def _add_stroke(self, step: Step) -> None:
        if self.imported:
            stroke = Stroke.tabled(step.samples, step.info["stroke"], step.info["conductance"], self.apparatus)
        else:
            stroke, self.last_stroke = Stroke.measured(step.samples, self.apparatus), step
        if stroke.spin:
            self.repeats.append(stroke.spin.deceleration)
        self.points.append(Point(step.info["point"], step.number, stroke))
        self.drag_is_due = not self.imported
        for part, running in self.temperatures.items():
            found = values(series(step.samples, part, "gate"))
            running.add(math.fsum(found) / len(found))
            found += self.extremes.get(part, ())
            self.extremes[part] = (min(found), max(found))

    def points_left(self) -> list[int]:
        done = {point.number for point in self.points}
        return [number for number in range(1, len(self.plan.points) + 1) if number not in done]

    def channel(self, part: str, quantity: str) -> Channel:
        """The calibration of the instrument that plays this part."""
        return self.bench.instruments[getattr(self.apparatus, part)].calibration.channel(quantity)
