"""The level of each load in a sequence of readings, freed of the balance's drift."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


def levels_without_linear_drift(loads: Sequence[int], times: Sequence[float], readings: Sequence[float]) -> list[float]:
    """Each load's reading at the cycle's mean time, by least squares with one common slope.

    A linear drift cancels exactly, however uneven the times. With even ones, the difference of two levels is
    (B1 + B2 − A1 − A2)/2 for A-B-B-A and B − (A1 + A2)/2 for A-B-A.
    """
    count = max(loads) + 1
    n, when, level = [0] * count, [0.0] * count, [0.0] * count
    for load, time, reading in zip(loads, times, readings, strict=True):
        n[load] += 1
        when[load] += (time - when[load]) / n[load]
        level[load] += (reading - level[load]) / n[load]
    spread = rise = 0.0
    for load, time, reading in zip(loads, times, readings, strict=True):
        spread += (time - when[load]) ** 2
        rise += (time - when[load]) * (reading - level[load])
    slope, middle = rise / spread if spread else 0.0, sum(times) / len(times)
    return [mean - slope * (time - middle) for mean, time in zip(level, when, strict=True)]


class CircularFit(NamedTuple):
    differences: list[float]
    """Each later load less the first."""
    cofactors: NDArray[np.float64]
    """Their covariance matrix, for readings of unit variance."""
    squares: float
    """The sum of the squared residuals."""
    dof: int


def fit_circular(loads: Sequence[int], times: Sequence[float], readings: Sequence[float], degree: int) -> CircularFit:
    """Least squares for reading = level of its load + a polynomial in time."""
    count = max(loads) + 1
    scaled = (np.asarray(times, float) - times[0]) / (times[-1] - times[0]) * 2 - 1
    design = np.hstack([np.eye(count)[list(loads)][:, 1:], np.polynomial.legendre.legvander(scaled, degree)])
    observed = np.asarray(readings) - readings[0]
    inverse = np.linalg.pinv(design)
    solution = inverse @ observed
    residuals = observed - design @ solution
    rows = inverse[: count - 1]
    dof = len(readings) - count - degree
    return CircularFit(solution[: count - 1].tolist(), rows @ rows.T, float(residuals @ residuals), dof)
