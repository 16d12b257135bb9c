"""What repeated readings look like, and whether they are as independent as s/√n assumes."""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtr, stdtrit

_OUTLIER_LEVEL = 0.05
_ORDER_LEVEL = 0.01
_MOST_OUTLIERS = 20
_MOST_CLASSES = 60


class Drift(NamedTuple):
    per_reading: float
    significant: bool


class Autocorrelation(NamedTuple):
    lag_one: float
    significant: bool


class Readings:
    """Finite readings in the order taken. A statistic that they cannot support is None."""

    def __init__(self, values: NDArray[np.float64]) -> None:
        self.values = values
        self.n = len(values)
        shifted = values - values[0]
        shift = math.fsum(shifted) / self.n
        self.mean = float(values[0] + shift)
        self._deviations = shifted - shift
        self._scatter = math.fsum(self._deviations**2)
        self.s = math.sqrt(self._scatter / (self.n - 1)) if self.n > 1 else None
        self.median = float(np.median(values))
        self._distinct, self._counts = np.unique(values, return_counts=True)

    @property
    def step(self) -> float:
        """The largest decimal step of which all differences are multiples; 0 where the readings show none."""
        if not 1 < len(self._distinct) <= 10_000:
            return 0.0
        exact = [Decimal(repr(value)).normalize() for value in self._distinct.tolist()]
        place = min(int(value.as_tuple().exponent) for value in exact if value)
        whole = [int(value.scaleb(-place)) for value in exact]
        step = math.gcd(*(value - whole[0] for value in whole))
        return float(Decimal(step if len(whole) > 2 or step in (2, 5) else 1).scaleb(place))

    def moment_ratio(self, order: int) -> float | None:
        """Skewness (order 3) or kurtosis (order 4; 3 for a normal distribution), from moments with divisor n."""
        if not self._scatter:
            return None
        return float(np.mean((self._deviations / math.sqrt(self._scatter / self.n)) ** order))

    def histogram(self) -> tuple[list[float], list[int]]:
        """Edges and counts. A class is a whole number of the readings' steps wide, so that none is favoured."""
        low, high = float(self._distinct[0]), float(self._distinct[-1])
        if low == high:
            return [low, high], [self.n]
        classes = min(_MOST_CLASSES, max(math.ceil(math.log2(self.n)) + 1, round(self.n ** (1 / 3) * 2)))
        step = self.step
        if step > max((high - low) / 1e4, 64 * math.ulp(max(high, -low))):
            levels = round((high - low) / step) + 1
            width = math.ceil(levels / classes)
            edges = low + step * (np.arange(math.ceil(levels / width) + 1) * width - 0.5)
        else:
            edges = np.unique(np.linspace(low, high, classes + 1))
        return edges.tolist(), np.histogram(self.values, edges)[0].tolist()

    def mode(self) -> float | None:
        """The most frequent reading, and of several the one nearest the median; None if none repeats."""
        if self._counts.max() == 1 < self.n:
            return None
        frequent = self._distinct[self._counts == self._counts.max()]
        return float(frequent[np.argmin(np.abs(frequent - self.median))])

    def outliers(self) -> list[int]:
        """Indices found by Rosner's generalised Grubbs test. A reading one step from the median is never one."""
        remaining, suspects, found = np.arange(self.n), [], 0
        for _ in range(min(_MOST_OUTLIERS, max(self.n // 10, self.n > 2))):
            rest, n = self._deviations[remaining], len(remaining)
            distance = np.abs(rest - rest.mean())
            worst = int(np.argmax(distance))
            if rest.min() == rest.max():
                break
            t = stdtrit(n - 2, 1 - _OUTLIER_LEVEL / (2 * n))
            suspects.append(int(remaining[worst]))
            if distance[worst] > rest.std(ddof=1) * (n - 1) * t / math.sqrt(n * (n - 2 + t * t)):
                found = len(suspects)
            remaining = np.delete(remaining, worst)
        step = self.step if found else 0.0
        return sorted(i for i in suspects[:found] if abs(self.values[i] - self.median) > 1.001 * step)

    def drift(self) -> Drift | None:
        """The slope against the order of reading, with Student's test of it."""
        if self.n < 3 or not self._scatter:
            return None
        order = np.arange(self.n) - (self.n - 1) / 2
        slope = float(order @ self._deviations / (order @ order))
        residual = math.fsum((self._deviations - slope * order) ** 2)
        t = abs(slope) * math.sqrt((order @ order) * (self.n - 2) / residual) if residual else math.inf
        return Drift(slope, self.n > 4 and bool(2 * stdtr(self.n - 2, -t) < _ORDER_LEVEL))

    def autocorrelation(self) -> Autocorrelation | None:
        """Of each reading with the next. Von Neumann's ratio tests it, one-sided: only r > 0 makes s/√n too small."""
        if self.n < 3 or not self._scatter:
            return None
        r = math.fsum(self._deviations[1:] * self._deviations[:-1]) / self._scatter
        ratio = math.fsum(np.diff(self._deviations) ** 2) / self._scatter
        z = (1 - ratio / 2) / math.sqrt((self.n - 2) / (self.n**2 - 1))
        return Autocorrelation(r, r > 0 and bool(z > ndtri(1 - _ORDER_LEVEL)))
