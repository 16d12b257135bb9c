"""The running statistics of one comparison: each later load less the first, over its cycles."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from daq.balance_cycles.observations import BalanceRecord, Readings
from daq.balance_cycles.scatter import Deviation
from daq.balance_cycles.series import CycleSeries
from daq.evaluation.diagnostics import Subject
from daq.evaluation.document import Diagnostic
from daq.evaluation.procedure import Step
from daq.metrology.air import excess_air, excess_volume
from daq.metrology.design import Array
from daq.metrology.drift import fit_circular, levels_without_linear_drift
from daq.metrology.running import Running
from daq.procedures.weight.design import Design, Loads
from daq.procedures.weight.document import ComparisonSummary
from daq.procedures.weight.items import parts
from daq.procedures.weight.plan import WeightPlan


class Comparison:
    def __init__(
        self,
        plan: WeightPlan,
        design: Design,
        balance: BalanceRecord,
        number: int,
        among: int,
        called: Callable[[str], str],
    ) -> None:
        """The one after the design's last is that of the sensitivity weight. `called` gives a load's name to show."""
        self._plan, self.number = plan, number
        self.loads: Loads = (*design.loads, design.sensitivity_loads or ())[number]
        self.weights = frozenset(name for load in self.loads for name in parts(load))
        self.load = design.nominal(self.loads[0])
        self.shown = first, *others = [called(load) for load in self.loads]
        self.names = [f"{load} − {first if '+' not in first else f'({first})'}" for load in others]
        lifted = [
            sum(excess_volume(design.nominal(name), design.density(name).value) for name in parts(load))
            for load in self.loads
        ]
        self._volumes = [volume - lifted[0] if plan.buoyancy else 0.0 for volume in lifted[1:]]
        self.series = [CycleSeries(balance, among, self.load) for _ in others]
        self.corrected = Running(len(others))
        """Corrected for buoyancy, so that a change of the air is not counted as scatter."""
        self.n = 0
        self.air = self.warmth = 0.0
        """Means over the cycles: of the air's excess density, and of its density times its excess over 20 °C."""
        self.cofactors: Array = np.eye(len(others)) + 0.5 * (plan.scheme != "ABBA")
        """The covariance of one cycle's differences, for readings of unit variance."""
        here, there = (
            balance.channel.repeatability_at(load) for load in (self.load, design.nominal(design.loads[0][0]))
        )
        self._variance = (here.s / there.s) ** 2 if here and there and not plan.pooled else 1.0
        self.scatter: tuple[Deviation, Array] | None = None
        """The deviation and the covariance of one cycle: among cycles, or else from a circular weighing's fit."""
        self.pilot: tuple[Deviation, Array] | None = None
        self.prepared = False
        self.summary: ComparisonSummary = {"loads": self.shown, "cycles": 0, "differences": [], "s": None}
        self.diagnosed: tuple[Subject, list[Diagnostic]] | None = None
        """Kept until the next cycle, so that a large design words only what has changed."""

    @property
    def shape(self) -> Array:
        """The covariance of one cycle's differences, where the design's first has unit variance."""
        return self.cofactors / float(self.cofactors[0, 0]) * self._variance

    def _difference(self, index: int, readings: Readings) -> float:
        if self._plan.scheme == "circular":
            return fit_circular(*readings, self._plan.drift_degree).differences[index]
        levels = levels_without_linear_drift(*readings)
        return levels[index + 1] - levels[0]

    def add(self, step: Step, readings: Readings, air_density: float, temperature: float) -> float:
        """Returns how far the cycle is from those before it."""
        self.n, self.diagnosed, air = self.n + 1, None, excess_air(air_density)
        if self._plan.scheme == "circular":
            fit = fit_circular(*readings, self._plan.drift_degree)
            differences = fit.differences
            self.cofactors = self.cofactors + (fit.cofactors - self.cofactors) / self.n
            covariance = self.cofactors * (fit.squares / fit.dof)
            self.scatter = Deviation(math.sqrt(covariance[0, 0] / self._variance), fit.dof, "run"), covariance
        else:
            first, *others = levels_without_linear_drift(*readings)
            differences = [level - first for level in others]
        corrected = [difference + air * volume for difference, volume in zip(differences, self._volumes, strict=True)]
        departure = max(abs(x - self.corrected.mean(i)) for i, x in enumerate(corrected)) if self.n > 1 else 0.0
        self.corrected.add(*corrected)
        for i, series in enumerate(self.series):
            series.add(step, readings, corrected[i], partial(self._difference, i), float(self.cofactors[i, i]))
        self.air += (air - self.air) / self.n
        self.warmth += (air_density * (temperature - 293.15) - self.warmth) / self.n
        if self.n > 1:
            covariance = np.array(self.corrected.covariance_of_means()) * self.n
            variance = float(np.mean(np.diag(covariance) / np.diag(self.shape)))
            self.scatter = Deviation(math.sqrt(variance), self.n - 1, "run"), covariance
        s = [math.sqrt(variance) for variance in self.scatter[1].diagonal()] if self.scatter else None
        self.summary = {"loads": self.shown, "cycles": self.n, "differences": self.indicated(), "s": s}
        return departure

    def means(self) -> list[float]:
        return [self.corrected.mean(i) for i in range(len(self.names))]

    def indicated(self) -> list[float]:
        """The mean differences as the balance showed them."""
        return [mean - self.air * volume for mean, volume in zip(self.means(), self._volumes, strict=True)]
