"""One difference over the cycles of a stage or a comparison, and what its tests find."""

import math
from collections.abc import Callable
from typing import NamedTuple

from daq.balance_cycles.observations import BalanceRecord, Readings
from daq.balance_cycles.scatter import known_scatter
from daq.evaluation.display import RECENT
from daq.evaluation.procedure import Step
from daq.metrology.drift import levels_without_linear_drift
from daq.metrology.series import Curve, Examination, Levels, Scatter, Series


class Findings(NamedTuple):
    examination: Examination
    curve: Curve | None
    response: float
    """The mean difference's bias for a drift of t²."""

    @property
    def bias(self) -> float:
        return self.curve.coefficient * self.response if self.curve else 0.0


class Weighed(NamedTuple):
    step: int
    difference: float
    response: float


def second_less_first(readings: Readings) -> float:
    first, second, *_ = levels_without_linear_drift(*readings)
    return second - first


def _cycle_name(number: int, step: int) -> str:
    return f"cycle {number}" if number == step else f"cycle {number} (step {step})"


class CycleSeries:
    def __init__(self, balance: BalanceRecord, among: int, load: float = 0.0) -> None:
        """`among` is the count of series that the session tests, and `load` the mass on the pan."""
        self.balance, self._among, self.load = balance, among, load
        self.cycles: list[Weighed] = []
        self._series, self._levels = Series(), Levels()
        self._response = 0.0
        self._cofactor, self._length = 1.0, 4
        self._timed: set[bool] = set()
        self._findings: Findings | None = None

    @property
    def n(self) -> int:
        return len(self.cycles)

    def add(
        self,
        step: Step,
        readings: Readings,
        difference: float,
        reduce: Callable[[Readings], float] = second_less_first,
        cofactor: float | None = None,
    ) -> None:
        """`difference` is corrected for buoyancy. `reduce` is how it followed from the readings, and `cofactor` its
        variance over a reading's; the defaults suit a cycle of two loads.
        """
        loads, times, values = readings
        self._length, middle = len(loads), sum(times) / len(times)
        self._cofactor = cofactor or 1 / loads.count(0) + 1 / loads.count(1)
        response = reduce(Readings(loads, times, [(time - middle) ** 2 for time in times]))
        self.cycles.append(Weighed(step.number, difference, response))
        self._series.add(difference, _cycle_name(self.n, step.number))
        self._response += (response - self._response) / self.n
        self._timed.add(timed := times != list(range(len(times))))
        level = sum(value / loads.count(load) for load, value in zip(loads, values, strict=True)) / len(set(loads))
        self._levels.add(middle if timed else self.n * len(times), level)
        self._findings = None

    @property
    def findings(self) -> Findings:
        if self._findings is None:
            known = known_scatter(self.balance, self._cofactor, self.load)
            of_level = known and Scatter(known.s / math.sqrt(self._cofactor * self._length), known.dof)
            curve = self._levels.curve(of_level, self._among) if len(self._timed) == 1 else None
            examination = self._straightened(curve).examine(known, self.balance.resolution, self._among)
            self._findings = Findings(examination, curve, self._response)
        return self._findings

    def _straightened(self, curve: Curve | None) -> Series:
        """Freed of a curved drift, which would pass for scatter. That takes every cycle, so a long series is left."""
        if not (curve and curve.significant and self.n <= RECENT):
            return self._series
        series = Series()
        for number, (step, difference, response) in enumerate(self.cycles, 1):
            series.add(difference - curve.coefficient * response, _cycle_name(number, step))
        return series
