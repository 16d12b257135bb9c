"""What every evaluator of weighings needs: a cycle's readings, the balance's terms, and the type A deviation."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from daq.balance_cycles.air import AirRecord
from daq.balance_cycles.cycle import KEEP
from daq.balance_cycles.plan import WeighingPlan
from daq.config.bench import Bench
from daq.evaluation.display import RECENT, Chart, Series
from daq.evaluation.procedure import Evaluator, Sample, Step
from daq.metrology.model import Estimate, Inputs, Number
from daq.metrology.rounding import format_number
from daq.metrology.stopping import chance_of_ratio, cycles_for_target, expanded

SIGNIFICANCE = 0.01


class Deviation(NamedTuple):
    """The standard deviation of one cycle's difference, and where it comes from."""

    s: float
    dof: float
    source: Literal["run", "pilot", "pooled", "bench", "none"]


class Goal(NamedTuple):
    cycles: int
    floor: float = 0.0
    """With a target: U from the type B terms alone."""


class WeighingEvaluator(Evaluator):
    plan: WeighingPlan

    def __init__(self, plan: WeighingPlan, bench: Bench, imported: bool) -> None:
        super().__init__(plan, bench, imported)
        self.balance = plan.channel(bench)
        self.air = AirRecord(plan, bench, imported)
        self.tolerance = plan.tolerance(bench)
        self.resolution = self.balance.resolution or 0.0
        self.last_reading: float | None = None
        self.remarks: dict[str, str] = {}
        """Warnings about the data, one of each kind."""
        self._recent: deque[Sample] = deque(maxlen=RECENT)

    def start_series(self) -> None:
        """The loads change, so earlier readings say nothing of the next."""
        self.last_reading = None
        self._recent.clear()

    def readings(self, step: Step, *, by_order: bool = False) -> tuple[list[int], list[float], list[float]]:
        """The loads, times and readings of a cycle. A reading that was taken again replaces the first."""
        samples = list({sample.tags["slot"]: sample for sample in step.samples if sample.quantity == "mass"}.values())
        self._recent.extend(samples)
        loads, values = [], []
        times: list[float] = []
        for time, _, _, value, resolution, tags in samples:
            if times and time <= times[-1]:
                if not by_order and samples[-1].time:
                    self.remarks["times"] = "Some readings share a time, so their cycles are taken as evenly spaced."
                by_order = True
            if resolution and resolution > self.resolution * 1.001:
                self.resolution = resolution
                self.remarks["resolution"] = "The balance showed a coarser step than the bench file's; that is used."
            if not self.balance.covers(value):
                self.remarks["range"] = "Some readings lie outside the balance's calibrated range."
            if not tags["load"]:
                self.last_reading = value
            loads.append(tags["load"])
            times.append(time)
            values.append(value)
        return loads, [float(i) for i in range(len(loads))] if by_order else times, values

    def watch_for_blunder(self, step: Step, departure: float) -> None:
        if KEEP in step.answers:
            text = f"Step {step.number} ({step.title}) holds a reading that was queried as a wrong load, and was kept."
            self.remarks.setdefault("blunder", text)
        elif abs(departure) > self.tolerance:
            self.remarks.setdefault(
                "blunder",
                f"Step {step.number} ({step.title}) is {format_number(abs(departure), 'kg')} from the cycles before "
                "it, and counts in the result. Was a wrong load weighed?",
            )

    def indicated(self, inputs: Inputs, difference: Number, name: str) -> Number:
        """A difference of indications, with the balance's sensitivity and resolution."""
        if self.balance.sensitivity:
            difference = difference * (1 + inputs.one("balance sensitivity", self.balance.sensitivity.error, "1"))
        return difference + inputs.one(
            f"balance resolution, {name}", Estimate.within(self.resolution, "triangular"), "kg"
        )

    def loading_error(self, mass: float) -> Estimate | None:
        """Of the difference of two loads of this mass."""
        return self.balance.uncertainty.about(mass)._replace(value=0.0) if self.balance.uncertainty else None

    def deviation(self, own: Deviation | None, pilot: Deviation | None, cofactor: float = 1.0) -> Deviation:
        """What type A rests on. `cofactor` is the variance of a cycle's difference over that of a reading."""
        prior = Deviation(self.plan.pooled.s, self.plan.pooled.dof, "pooled") if self.plan.pooled else pilot
        if prior and not (own and self._exceeds(own, prior)):
            return prior
        if own:
            return own
        if usual := self.balance.repeatability:
            return Deviation(usual.s * math.sqrt(cofactor), usual.dof, "bench")
        return Deviation(0.0, math.inf, "none")

    def _exceeds(self, own: Deviation, prior: Deviation) -> bool:
        expected = max(prior.s, self.resolution / math.sqrt(12))
        return chance_of_ratio((own.s / expected) ** 2, own.dof, prior.dof) < SIGNIFICANCE

    def wants_pilot(self, cycles: int) -> bool:
        return bool(self.plan.target_U) and not self.imported and cycles == self.plan.pilot_cycles

    def goal(self, deviation: Deviation, needs: Sequence[tuple[float, tuple[float, float]]]) -> Goal:
        """`needs` has, for each result, its type A u from one cycle and its type B (u, dof)."""
        plan = self.plan
        assert plan.target_U
        floor = max(expanded([type_b], plan.coverage) for _, type_b in needs)
        least = min(2, plan.max_cycles) if plan.pooled else plan.pilot_cycles
        if floor >= plan.target_U or deviation.source in ("bench", "none"):
            return Goal(plan.pilot_cycles, floor)
        counts = range(least, plan.max_cycles + 1)
        wanted = (cycles_for_target(plan.target_U, (u, deviation.dof), b, plan.coverage, counts) for u, b in needs)
        return Goal(max(wanted), floor)

    def target_report(self, goal: Goal, done: int, remaining: int) -> dict[str, Any]:
        settled = bool(self.plan.pooled) or done >= self.plan.pilot_cycles
        reachable = goal.floor < (self.plan.target_U or 0.0)
        return {
            "U": self.plan.target_U,
            "floor": goal.floor,
            "reachable": reachable,
            "remaining": remaining,
            "settled": settled,
        }

    def target_warnings(self, goal: Goal, done: int) -> list[str]:
        target = format_number(self.plan.target_U or 0.0, "kg", 3)
        if goal.floor >= (self.plan.target_U or 0.0):
            floor = format_number(goal.floor, "kg", 3)
            return [
                f"The target of {target} cannot be reached: type B terms alone give U = {floor}. "
                "Only the pilot cycles are weighed."
            ]
        if goal.cycles == self.plan.max_cycles and (self.plan.pooled or done >= self.plan.pilot_cycles):
            return [f"The target of {target} needs all of max_cycles ({goal.cycles}), and may not be reached."]
        return []

    def deviation_warnings(self, deviation: Deviation, where: str, cycles: int) -> list[str]:
        if deviation.source == "none":
            return [
                f"{where}: one cycle shows no scatter and none is stated, so U lacks repeatability and is too small."
            ]
        if deviation.source == "bench":
            return [f"{where}: one cycle shows no scatter, so the bench file's repeatability stands in for it."]
        if deviation.s < 1e-6 * self.resolution:
            return [f"{where}: the cycles agree exactly, so the balance's resolution hides their scatter."]
        piloted = self.plan.target_U and not self.imported and cycles > self.plan.pilot_cycles
        if deviation.source == "run" and (self.plan.pooled or piloted):
            prior = "pooled s" if self.plan.pooled else "pilot cycles"
            return [f"{where}: the scatter is more than the {prior} can explain (F test, 99 %), so its own is used."]
        return []

    def drift_chart(self, names: Sequence[str], current: Step | None) -> Chart:
        live = [sample for sample in current.samples if sample.quantity == "mass"] if current else []
        samples = [*self._recent, *live]
        timed = len(samples) > 1 and samples[-1].time > samples[0].time
        series = []
        for index, name in enumerate(names):
            own = [(at, sample) for at, sample in enumerate(samples, 1) if sample.tags["load"] == index]
            x = [sample.time / 60 if timed else float(at) for at, sample in own]
            series.append(Series(name, x, [(sample.value - own[0][1].value) * 1e6 for _, sample in own], "line"))
        return Chart("Readings and their drift", "time / min" if timed else "reading", "change / mg", series)


def histogram_chart(differences: Sequence[float]) -> Chart:
    recent = np.asarray(differences[-RECENT:]) * 1e6
    centred = np.round(recent - recent.mean(), 9) if len(recent) else recent
    counts, edges = np.histogram(centred, bins="sturges")
    bars = Series("cycles", ((edges[1:] + edges[:-1]) / 2).tolist(), counts.tolist(), "bars")
    return Chart("Scatter of the cycles", "difference from the mean / mg", "cycles", [bars] if len(recent) else [])


def mark_incomplete(results: dict[str, Any]) -> None:
    for quantity in results.values():
        quantity["text"] += " without repeatability"
