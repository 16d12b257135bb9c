"""Means and covariances that take one observation at a time, at constant cost."""

import math
from collections.abc import Sequence


class Running:
    """Welford's update on observations of `width` values, taken about the first so that no digits cancel."""

    def __init__(self, width: int = 1) -> None:
        self.n = 0
        self._origin: Sequence[float] = [0.0] * width
        self._mean = [0.0] * width
        self._sums = [[0.0] * (i + 1) for i in range(width)]

    def add(self, *values: float) -> None:
        if not self.n:
            self._origin = values
        self.n = n = self.n + 1
        steps = [x - origin - mean for x, origin, mean in zip(values, self._origin, self._mean, strict=True)]
        weight = (n - 1) / n
        for i, step in enumerate(steps):
            self._mean[i] += step / n
            row = self._sums[i]
            for j in range(i + 1):
                row[j] += weight * step * steps[j]

    def mean(self, i: int = 0) -> float:
        return self._origin[i] + self._mean[i]

    def scatter(self, i: int = 0, j: int = 0) -> float:
        """The sum of products of deviations from the means."""
        return self._sums[i][j] if j <= i else self._sums[j][i]

    def s(self, i: int = 0) -> float:
        """The sample standard deviation. Needs two observations."""
        return math.sqrt(self.scatter(i, i) / (self.n - 1))

    def covariance_of_means(self) -> list[list[float]]:
        width = range(len(self._mean))
        return [[self.scatter(i, j) / (self.n * (self.n - 1)) for j in width] for i in width]

    def correlation(self, i: int, j: int) -> float | None:
        """None where either value never varied."""
        scale = math.sqrt(self.scatter(i, i)) * math.sqrt(self.scatter(j, j))
        return max(-1.0, min(1.0, self.scatter(i, j) / scale)) if scale else None
