"""The running statistics of one comparison: each later load less the first, over its cycles."""

import math
from collections.abc import Sequence

import numpy as np

from daq.balance_cycles.evaluator import Deviation
from daq.metrology.air import CONVENTIONAL_AIR, CONVENTIONAL_DENSITY
from daq.metrology.design import Array
from daq.metrology.drift import fit_circular, levels_without_linear_drift
from daq.metrology.model import Number
from daq.metrology.running import Running
from daq.procedures.weight.plan import WeightPlan

_STEEL = CONVENTIONAL_DENSITY - CONVENTIONAL_AIR


def excess_air(density: float) -> float:
    """How much denser than 1.2 kg/m³ the air is, as a balance adjusted with steel feels it."""
    excess = density - CONVENTIONAL_AIR
    return excess / (1 - excess / _STEEL)


def excess_volume(conventional_mass: float, density: Number) -> Number:
    """How much more air a weight displaces than steel of the same conventional mass."""
    return conventional_mass * (1 / (density - CONVENTIONAL_AIR) - 1 / _STEEL)


class Comparison:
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
