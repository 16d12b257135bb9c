"""The fold of a gas fill: each stage's running statistics."""

import math

from daq.balance_cycles.air import AirRecord
from daq.balance_cycles.observations import AGAIN, BalanceRecord
from daq.balance_cycles.scatter import Deviation, type_a_deviation
from daq.balance_cycles.series import CycleSeries
from daq.config.bench import Bench
from daq.evaluation.procedure import Step
from daq.metrology.air import CONVENTIONAL_DENSITY
from daq.metrology.drift import levels_without_linear_drift
from daq.metrology.running import Running
from daq.procedures.gas_fill.plan import GasFillPlan
from daq.units import parse_quantity

SAMPLE, REFERENCE, DIFFERENCE = range(3)
FILLED, EMPTY, REFERENCE_FILLED, REFERENCE_EMPTY, SAMPLE_CHANGE, REFERENCE_CHANGE, ADDED = range(7)
"""The columns of `Pairing.rows`."""


def typed_fraction(text: str) -> float | None:
    """None unless it is an amount fraction."""
    try:
        fraction = parse_quantity(text, "1")
    except ValueError:
        return None
    return fraction if 0 <= fraction <= 1 else None


class Stage:
    """The cycles weighed between two fills.

    The sample's levels are held as if the air had kept its first density, so that a buoyancy which the
    model corrects for is not counted as scatter too.
    """

    def __init__(self, series: CycleSeries) -> None:
        self.series = series
        self.levels = Running(3)
        self.rows: list[tuple[float, float]] = []
        self.density = 0.0
        self.first_density = 0.0
        self.pilot: Deviation | None = None
        self._steadying = 0.0

    @property
    def n(self) -> int:
        return self.levels.n

    def add(self, sample: float, reference: float, density: float, displacement: float) -> None:
        """`displacement` is the change of the corrected difference with air density."""
        if not self.n:
            self.first_density = density
        steadying = (density - self.first_density) * displacement
        self.levels.add(sample + steadying, reference, sample - reference + steadying)
        self.rows.append((sample + steadying, reference))
        self.density += (density - self.density) / self.n
        self._steadying += (steadying - self._steadying) / self.n

    @property
    def difference(self) -> float:
        """The mean of the indicated differences."""
        return self.levels.mean(DIFFERENCE) - self._steadying

    @property
    def sample(self) -> float:
        return self.levels.mean(SAMPLE) - self._steadying

    def own_deviation(self) -> Deviation | None:
        return Deviation(self.levels.s(DIFFERENCE), self.n - 1, "run") if self.n > 1 else None


class Pairing:
    """The last fill as the paper takes it: row i after the fill with row i before."""

    def __init__(self, before: Stage, after: Stage) -> None:
        self.before, self.after = before, after
        self.rows = Running(7)

    def catch_up(self) -> None:
        if self.rows.n < min(self.before.n, self.after.n):
            (empty, reference_empty), (filled, reference_filled) = (
                self.before.rows[self.rows.n],
                self.after.rows[self.rows.n],
            )
            change, reference_change = filled - empty, reference_filled - reference_empty
            self.rows.add(
                filled, empty, reference_filled, reference_empty, change, reference_change, change - reference_change
            )

    def allows(self, treatment: str) -> bool:
        if min(self.before.n, self.after.n) < 2:
            return False
        return treatment in ("independent", "per_stage") or self.before.n == self.after.n


class Notebook:
    def __init__(self, plan: GasFillPlan, bench: Bench, imported: bool) -> None:
        self.plan, self.bench, self.imported = plan, bench, imported
        self.balance = BalanceRecord(plan, bench, imported)
        self.air = AirRecord(plan, bench, imported)
        count, self.load = len(plan.fills) + 1, plan.reference.mass or plan.sample.mass or math.inf
        self.stages = [Stage(CycleSeries(self.balance, count, self.load)) for _ in range(count)]
        self.pairing = Pairing(*self.stages[-2:])
        self.stage = 0
        """The one being weighed."""
        self.prepared = self.reviewed = False
        self.analysed = dict(plan.mixture.analysed)
        self.asked = set(self.analysed)
        """The components whose analysis is known, or was skipped."""
        self.scheme = "ABBA"
        """An imported table may hold shorter cycles, whose scatter is not to be pooled with these."""
        self.aims: list[float] = []
        self._deviations: dict[Stage, Deviation] = {}
        self.planned = plan.planned_masses() or []
        self.tares = [
            [*((name, -1) for name in tare.sample), *((name, 1) for name in tare.reference)] for tare in plan.tares()
        ]
        """Of each stage: the weights, each with the sign that it takes in r."""
        volumes = [plan.volume_difference, *(fill.swelling for fill in plan.fills)]
        self._volumes = [
            sum(found.value for found in volumes[: stage + 1] if found)
            - sum(sign * bench.weights[name].nominal / bench.weights[name].density.value for name, sign in tare)
            for stage, tare in enumerate(self.tares)
        ]

    def add(self, step: Step) -> None:
        self._deviations.clear()
        if step.kind == "review":
            self.prepared = self.reviewed = AGAIN not in step.answers
        elif step.kind == "prepare":
            self.prepared = True
        elif step.kind == "analysis":
            self.asked.add(name := step.info["component"])
            if (fraction := typed_fraction(step.answers[-1])) is not None:
                self.analysed[name] = fraction
        elif step.kind == "fill":
            self.stage, self.prepared, self.reviewed = self.stage + 1, False, False
            self.aims.append(step.info["aim"])
        else:
            self._add_cycle(step, self.stages[self.stage])

    def _add_cycle(self, step: Step, stage: Stage) -> None:
        if not stage.n:
            self.balance.start_series()
        readings = self.balance.readings(step)
        self.scheme = "".join("AB"[load != readings.loads[0]] for load in readings.loads)
        reference, sample = levels_without_linear_drift(*readings)
        self.balance.watch_for_blunder(step, sample - reference - stage.difference if stage.n else 0.0)
        density = self.air.add(step)
        displacement = self._volumes[self.stage] - (sample - reference) / CONVENTIONAL_DENSITY
        stage.add(sample, reference, density, displacement if self.corrects_buoyancy else 0.0)
        steadied, _ = stage.rows[-1]
        stage.series.add(step, readings, steadied - reference)
        self.pairing.catch_up()
        if self.balance.ends_pilot(stage.n) and (own := stage.own_deviation()):
            stage.pilot = own._replace(source="pilot")

    def why_not_reject(self, step: Step) -> str:
        stage = step.info["stage"]
        if self.stages[stage].n == 1 and (stage < self.stage or self.reviewed):
            return "it is the only cycle left of a stage that cannot be weighed again"
        return ""

    @property
    def corrects_buoyancy(self) -> bool:
        """A table that says nothing of the air is taken as its authors took it."""
        return self.plan.buoyancy and (self.air.known or not self.imported)

    @property
    def treatment(self) -> str:
        return self.plan.type_a if self.pairing.allows(self.plan.type_a) else "per_stage"

    def weighed(self) -> list[Stage]:
        return [stage for stage in self.stages if stage.n]

    def deviation(self, stage: Stage) -> Deviation:
        if stage not in self._deviations:
            own, cofactor = stage.own_deviation(), 1 / self.scheme.count("A") + 1 / self.scheme.count("B")
            self._deviations[stage] = type_a_deviation(self.balance, own, stage.pilot, cofactor, self.load)
        return self._deviations[stage]

    def tare_mass(self, stage: int) -> float:
        return sum(sign * self.bench.weights[name].conventional_mass.value for name, sign in self.tares[stage])
