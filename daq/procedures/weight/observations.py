"""The fold of a calibration of weights: each comparison's running statistics."""

import math
from collections.abc import Sequence

import numpy as np

from daq.balance_cycles.air import AirRecord
from daq.balance_cycles.observations import BalanceRecord
from daq.balance_cycles.scatter import Deviation
from daq.config.bench import Bench
from daq.evaluation.procedure import Step
from daq.metrology.air import excess_air, excess_volume
from daq.metrology.design import Array
from daq.metrology.drift import fit_circular, levels_without_linear_drift
from daq.metrology.running import Running
from daq.procedures.weight.plan import WeightPlan, parts


class Comparison:
    """Each later load less the first, over its cycles."""

    def __init__(self, plan: WeightPlan, loads: tuple[str, ...], volumes: Sequence[float]) -> None:
        """`volumes` is, for each difference, that of the loads' excess volumes."""
        self.loads, self._plan, self._volumes = loads, plan, volumes
        self.names = [f"{load} − {loads[0] if '+' not in loads[0] else f'({loads[0]})'}" for load in loads[1:]]
        count = len(volumes)
        self.corrected = Running(count)
        """Corrected for buoyancy, so that a change of the air is not counted as scatter."""
        self.history: list[float] = []
        self.air = 0.0
        self.cofactors: Array = np.eye(count) + 0.5 * (plan.scheme != "ABBA")
        """The covariance of one cycle's differences, for readings of unit variance."""
        self.pilot: tuple[Deviation, Array] | None = None
        self._fit_variance, self._fit_dof = 0.0, 0

    @property
    def n(self) -> int:
        return self.corrected.n

    def add(self, loads: list[int], times: list[float], readings: list[float], air: float) -> float:
        """Returns how far the cycle is from those before it."""
        if self._plan.scheme == "circular":
            fit = fit_circular(loads, times, readings, self._plan.drift_degree)
            differences = fit.differences
            self.cofactors = self.cofactors + (fit.cofactors - self.cofactors) / (self.n + 1)
            self._fit_variance, self._fit_dof = fit.squares / fit.dof, fit.dof
        else:
            first, *others = levels_without_linear_drift(loads, times, readings)
            differences = [level - first for level in others]
        corrected = [difference + air * volume for difference, volume in zip(differences, self._volumes, strict=True)]
        departure = max(abs(x - self.corrected.mean(i)) for i, x in enumerate(corrected)) if self.n else 0.0
        self.corrected.add(*corrected)
        self.history.append(corrected[0])
        self.air += (air - self.air) / self.n
        return departure

    def indicated(self) -> list[float]:
        """The mean differences as the balance showed them."""
        return [self.corrected.mean(i) - self.air * volume for i, volume in enumerate(self._volumes)]

    @property
    def shape(self) -> Array:
        """The covariance of one cycle's differences, where the first has unit variance."""
        return self.cofactors / float(self.cofactors[0, 0])

    def scatter(self) -> tuple[Deviation, Array] | None:
        """The deviation and the covariance of one cycle: among cycles, or else from a circular weighing's fit."""
        if self.n > 1:
            covariance = np.array(self.corrected.covariance_of_means()) * self.n
            variance = float(np.mean(np.diag(covariance) / np.diag(self.shape)))
            return Deviation(math.sqrt(variance), self.n - 1, "run"), covariance
        if self._fit_dof:
            covariance = self.cofactors * self._fit_variance
            return Deviation(math.sqrt(covariance[0, 0]), self._fit_dof, "run"), covariance
        return None


class Weighing:
    """The comparisons that are solved together."""

    def __init__(self, plan: WeightPlan, bench: Bench, imported: bool) -> None:
        self.plan, self.bench = plan, bench
        self.balance = BalanceRecord(plan, bench, imported)
        self.air = AirRecord(plan, bench, imported)
        self.references, self.unknowns = parts(plan.reference), plan.unknowns()
        self.names = self.unknowns + self.references
        self.nominals = plan.nominals(bench)
        self.densities = {name: bench.weights[name].density for name in self.nominals if name in bench.weights}
        self.densities |= {weight.name: weight.density for weight in plan.weights}
        volumes = [excess_volume(self.nominals[name], self.densities[name].value) for name in self.names]
        self._rows = {loads: plan.rows(loads, self.names) for loads in plan.loads()}
        self.comparisons = [Comparison(plan, loads, (self._rows[loads] @ volumes).tolist()) for loads in plan.loads()]
        self.latest = 0
        """The comparison that the last cycle belonged to."""
        self.cycles = 0
        self.reviewed = False

    def add(self, step: Step) -> None:
        if step.kind == "review":
            self.reviewed = True
            return
        balance = self.balance
        if step.info["comparison"] != self.latest:
            balance.start_series()
        self.latest, self.cycles = step.info["comparison"], self.cycles + 1
        comparison, density = self.comparisons[self.latest], self.air.add(step.samples)
        readings = balance.readings(step, by_order=self.plan.drift_against == "order")
        balance.watch_for_blunder(step, comparison.add(*readings, excess_air(density) if self.plan.buoyancy else 0.0))
        ratio = readings.values[0] / sum(self.nominals[name] for name in parts(comparison.loads[0]))
        if balance.imported and any(math.isclose(ratio, slip, rel_tol=2e-3) for slip in (1e-6, 1e-3, 1e3, 1e6)):
            balance.remarks["blunder"] = (
                f"The readings are {ratio:.2g} times the nominal mass. Is the table's unit right?"
            )
        if balance.ends_pilot(comparison.n) and (scatter := comparison.scatter()):
            comparison.pilot = (scatter[0]._replace(source="pilot"), scatter[1])

    def design(self, comparisons: Sequence[Comparison]) -> tuple[Array, Array]:
        """The sign with which each unknown, and each reference, enters each difference."""
        rows = np.vstack([self._rows[comparison.loads] for comparison in comparisons])
        return rows[:, : len(self.unknowns)], rows[:, len(self.unknowns) :]

    def certified(self) -> list[float]:
        return [self.bench.weights[name].conventional_mass.value for name in self.references]


def corrected_means(comparisons: Sequence[Comparison]) -> Array:
    return np.array([c.corrected.mean(i) for c in comparisons for i in range(len(c.names))])
