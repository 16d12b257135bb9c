"""Sigma from the ratios of indicated to standard pressure: by ordinary least squares, or weighted to suit the noise."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

_CROSSOVERS = 13
_DISAGREEMENT = 3.0
"""How often the variance between the kinds of noise counts. Once would leave out that the weights come from the same
points; with three, simulated intervals hold 93 % or more from three points to twenty."""
_LEEWAY = 2.0
"""The variance that a point's own noise predicts may be too large by this factor, since it too is an estimate."""


class SigmaFit(NamedTuple):
    sigma: float
    weights: list[float]
    """Sigma is the sum of each point's indicated/standard times its weight."""
    scatter: float | None
    """S(sigma), where there are more points than parameters."""
    dof: int
    slope: float | None = None
    """Of sigma with pressure, where it is extrapolated."""
    spreads: Sequence[float] = ()
    """The standard deviation of each point's ratio, where the fit estimates that."""


def fit_through_origin(standard: Sequence[float], indicated: Sequence[float]) -> SigmaFit:
    squares, dof = math.fsum(x * x for x in standard), len(standard) - 1
    sigma = math.fsum(x * y for x, y in zip(standard, indicated, strict=True)) / squares
    left = math.fsum((y - sigma * x) ** 2 for x, y in zip(standard, indicated, strict=True))
    return SigmaFit(sigma, [x * x / squares for x in standard], math.sqrt(left / dof / squares) if dof else None, dof)


def fit_to_zero_pressure(standard: Sequence[float], indicated: Sequence[float]) -> SigmaFit:
    """A straight line through each point's sigma against pressure. Needs two different pressures."""
    points = [(x, y / x) for x, y in zip(standard, indicated, strict=True)]
    middle, dof = fmean(standard), len(points) - 2
    spread = math.fsum((x - middle) ** 2 for x in standard)
    slope = math.fsum((x - middle) * ratio for x, ratio in points) / spread
    sigma = fmean(ratio for _, ratio in points) - slope * middle
    weights = [1 / len(points) - middle * (x - middle) / spread for x in standard]
    left = math.fsum((ratio - sigma - slope * x) ** 2 for x, ratio in points)
    return SigmaFit(sigma, weights, math.sqrt(left / dof) * math.hypot(*weights) if dof else None, dof, slope)


def fit_to_the_noise(
    standard: Sequence[float], indicated: Sequence[float], noise: Sequence[float], *, to_zero_pressure: bool = False
) -> SigmaFit:
    """Weighted least squares of the ratios, whose variance is a²/P² + b². `noise` is the least that each ratio has.

    A few points cannot tell a from b. So the fit is made for each pressure a/b at which the two kinds of noise could
    be equal, from purely relative to purely absolute, and the fits are averaged by their restricted likelihoods.
    """
    x = np.array(standard) / max(standard)
    ratios = np.array(indicated) / np.array(standard)
    design = np.vander(x, 2 if to_zero_pressure else 1, increasing=True)
    dof = len(x) - design.shape[1]
    crossovers = np.geomspace(x.min() / 2, 2, _CROSSOVERS)[:, None]
    shapes = np.vstack([np.ones_like(x), 1 + (crossovers / x) ** 2, x**-2])
    weighted = design.T / shapes[:, None, :]
    inverse = np.linalg.inv(weighted @ design)
    solvers = inverse @ weighted
    found = solvers @ (ratios - ratios[0])
    squares = ((ratios - ratios[0] - found @ design.T) ** 2 / shapes).sum(axis=1)
    least = (np.square(noise) / shapes).max(axis=1) / _LEEWAY
    if dof and squares.all():
        credit = (np.linalg.slogdet(inverse)[1] - np.log(shapes).sum(axis=1) - dof * np.log(squares)) / 2
        if least.all():  # a kind of noise loses credit if it makes a point quieter than its own readings are
            credit += np.log(np.maximum(gammainc(dof / 2, squares / least / 2), 1e-300))
    else:  # no scatter to go by
        credit = -1e3 * np.log(inverse[:, 0, 0] * (least if least.all() else shapes.max(axis=1)))
    chances = np.exp(credit - credit.max())
    chances /= chances.sum()
    line = chances @ found
    sigma, weights = float(ratios[0] + line[0]), (chances @ solvers[:, 0]).tolist()
    slope = float(line[1]) / max(standard) if to_zero_pressure else None
    if not dof:
        return SigmaFit(sigma, weights, None, 0, slope)
    variance = chances @ (squares / dof * inverse[:, 0, 0] + _DISAGREEMENT * (found[:, 0] - line[0]) ** 2)
    spreads = np.sqrt(chances @ (shapes * squares[:, None] / dof))
    return SigmaFit(sigma, weights, math.sqrt(variance), dof, slope, spreads.tolist())
