"""Tests of whether repeated values are independent and alike, at constant cost for each value.

Trend is Student's test of a slope, against the values' number and against its logarithm, which has the shape of
settling. Outlier is Grubbs's test, and serial correlation is von Neumann's ratio, with a beta distribution of its mean
and variance. A known repeatability joins the series' own scatter in the first two, unless that scatter belies it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from scipy.special import betaincinv, fdtri, stdtrit

from daq.metrology.running import Running

_MANY = 1e9
_EACH_SHAPE = 0.75
"""The part of the trend test's chance that each of its two shapes gets. They are so alike that it is well over half."""
_BELIED = 0.001
SHORT = 4
"""A series with fewer degrees of freedom than this pools a known repeatability."""


class Scatter(NamedTuple):
    """The standard deviation of one value."""

    s: float
    dof: float


class Test(NamedTuple):
    passed: bool | None = None
    """None where the values are too few."""
    size: float = 0.0


class Examination(NamedTuple):
    n: int
    s: float
    known: Scatter | None
    trend: Test
    """Its size is the fitted change from the first value to the last."""
    outlier: Test
    """Its size is how far the value `farthest` lies from the mean of the others."""
    farthest: str
    correlation: Test
    """Its size is von Neumann's ratio, which is near 2 for independent values."""
    scatter: Test
    """Its size is s over the known repeatability."""

    @property
    def dependent(self) -> bool:
        """If so, averaging gains nothing that can be shown, and the whole series counts as one observation."""
        return self.trend.passed is False or self.correlation.passed is False

    @property
    def pooled(self) -> Scatter | None:
        """The known repeatability with a short series' own, where they agree. A longer series stands alone."""
        if self.known is None or self.n - 1 >= SHORT or self.scatter.passed is False or self.dependent:
            return None
        dof, own = min(self.known.dof, _MANY), self.n - 1
        return Scatter(math.sqrt((dof * self.known.s**2 + own * self.s**2) / (dof + own)), self.known.dof + own)


@lru_cache(maxsize=256)
def _student(dof: float, chance: float) -> float:
    return float(stdtrit(min(dof, _MANY), 1 - chance))


@lru_cache(maxsize=256)
def _fisher(dof: int, known_dof: float, chance: float) -> float:
    return float(fdtri(dof, min(known_dof, _MANY), 1 - chance))


def _unexplained(squares: float, dof: int, known: Scatter | None, least: float = 0.0) -> Scatter:
    """What a fit leaves, with the known repeatability. One that is far too small would make any noise a finding."""
    if known and (not dof or squares <= dof * max(known.s**2, least) * _fisher(dof, known.dof, _BELIED)):
        more = min(known.dof, _MANY)
        return Scatter(math.sqrt((squares + more * known.s**2) / (dof + more)), dof + more)
    return Scatter(math.sqrt(squares / dof), dof)


@lru_cache(maxsize=256)
def _least_ratio(n: int, chance: float) -> float:
    half, variance = 2 * math.cos(math.pi / n), 4 * (n - 2) / (n * n - 1)
    shape = (half * half / variance - 1) / 2
    return 2 + half * (2 * float(betaincinv(shape, shape, chance)) - 1)


class Series:
    """Values in the order of their measurement."""

    def __init__(self) -> None:
        self._running = Running(3)
        self._last = self._steps = 0.0
        self._lowest, self._highest = (math.inf, ""), (-math.inf, "")

    @property
    def n(self) -> int:
        return self._running.n

    def add(self, value: float, name: str = "") -> None:
        """`name` is what a warning calls this value; by default "cycle 7"."""
        if before := self._running.n:
            self._steps += (value - self._last) ** 2
        self._last = value
        self._running.add(value, before, math.log(before + 1))
        if value <= self._lowest[0] or value >= self._highest[0]:
            named = (value, name or f"cycle {before + 1}")
            self._lowest, self._highest = min(self._lowest, named), max(self._highest, named)

    def mean(self) -> float:
        return self._running.mean()

    def examine(self, known: Scatter | None = None, step: float = 0.0, among: int = 1) -> Examination:
        """`step` is the resolution of the values, and `among` the count of series that the run tests.

        All the tests of a run together then raise a false alarm about once in twenty runs.
        """
        n, running = self.n, self._running
        if n < 2:
            return Examination(n, 0.0, known, Test(), Test(), "", Test(), Test())
        # What an outlier or a wide scatter does to the mean is in s already, so those two tests get the smaller chance.
        chance, smaller = (0.015 / among, 0.01 / among) if known else (0.02 / among, 0.02 / among)
        squares, mean = running.scatter(), running.mean()
        least = max(step * step / 12, (1e3 * math.ulp(mean)) ** 2)  # rounding hides any variance below this

        def stands_out(part: float, chance: float) -> bool:
            rest = _unexplained(max(squares - part, 0.0), n - 2, known, least)
            return part > max(rest.s**2, least) * _student(rest.dof, chance) ** 2

        trend = outlier = correlation = scatter = Test()
        value, farthest = max(self._lowest, self._highest, key=lambda named: abs(named[0] - mean))
        if n >= 3:
            slope = running.scatter(0, 1) / running.scatter(1, 1)
            explained = max(running.scatter(0, shape) ** 2 / running.scatter(shape, shape) for shape in (1, 2))
            trend = Test(not stands_out(explained, _EACH_SHAPE * chance / 2), slope * (n - 1))
            apart = (value - mean) * n / (n - 1)
            outlier = Test(not stands_out(apart * (value - mean), smaller / (2 * n)), apart)
        variance = squares / (n - 1)
        if n >= 4 and variance > least:
            correlation = Test(self._steps / squares >= _least_ratio(n, chance), self._steps / squares)
        if known and (expected := max(known.s**2, least)):
            ratio = variance / expected
            scatter = Test(ratio <= _fisher(n - 1, known.dof, smaller), math.sqrt(ratio))
        return Examination(n, math.sqrt(variance), known, trend, outlier, farthest, correlation, scatter)


class Curve(NamedTuple):
    coefficient: float
    """c, of a level that moves as c·t²."""
    u: float
    dof: float
    significant: bool


class Levels:
    """A parabola through the mean reading of each cycle. A curved drift biases all the cycles' differences alike."""

    def __init__(self) -> None:
        self._running = Running(3)
        self._start = 0.0

    def add(self, time: float, level: float) -> None:
        if not self._running.n:
            self._start = time
        time -= self._start
        self._running.add(level, time, time * time)

    def curve(self, known: Scatter | None = None, among: int = 1) -> Curve | None:
        """None where the levels are too few. `known` is the scatter of one level, and is needed for three."""
        n, scatter = self._running.n, self._running.scatter
        if n < (3 if known else 4) or not scatter(1, 1):
            return None

        def off_the_line(i: int, j: int) -> float:
            return scatter(i, j) - scatter(i, 1) * scatter(j, 1) / scatter(1, 1)

        if (spread := off_the_line(2, 2)) <= 1e-12 * scatter(2, 2):
            return None
        coefficient = off_the_line(0, 2) / spread
        left = max(off_the_line(0, 0) - coefficient**2 * spread, 1e-12 * scatter(0, 0))
        s, dof = _unexplained(left, n - 3, known if n - 3 < SHORT else None)
        u = s / math.sqrt(spread)
        return Curve(coefficient, u, dof, abs(coefficient) > u * _student(dof, 0.0025 / among))
