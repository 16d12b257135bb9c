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
        origin, mean, weight, steps = self._origin, self._mean, (n - 1) / n, []
        if len(values) != len(mean):
            raise ValueError(f"an observation has {len(mean)} values, and not {len(values)}")
        for i, row in enumerate(self._sums):
            steps.append(step := values[i] - origin[i] - mean[i])
            mean[i] += step / n
            step *= weight
            for j, other in enumerate(steps):
                row[j] += step * other

    def mean(self, i: int = 0) -> float:
        return self._origin[i] + self._mean[i]

    def scatter(self, i: int = 0, j: int = 0) -> float:
        """The sum of products of deviations from the means."""
        return self._sums[i][j] if j <= i else self._sums[j][i]

    def s(self, i: int = 0) -> float:
        """The sample standard deviation. Needs two observations."""
        return math.sqrt(self._sums[i][i] / (self.n - 1))

    def covariance_of_means(self) -> list[list[float]]:
        pairs = self.n * (self.n - 1)
        rows = [[total / pairs for total in row] for row in self._sums]
        for i, row in enumerate(rows):
            for j in range(i):
                rows[j].append(row[j])
        return rows

    def correlation(self, i: int, j: int) -> float | None:
        """None where either value never varied."""
        scale = math.sqrt(self.scatter(i, i)) * math.sqrt(self.scatter(j, j))
        return max(-1.0, min(1.0, self.scatter(i, j) / scale)) if scale else None
