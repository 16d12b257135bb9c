"""A weighing design, solved by generalised least squares under a restraint."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


class Solution(NamedTuple):
    """unknowns = estimator · (differences − known · references)"""

    estimator: Array
    misfit: Array
    """The quadratic form that gives the weighted sum of squared residuals from those same net differences."""
    dof: int


def solve_design(unknown: Array, known: Array, cofactors: Array) -> Solution | None:
    """None if the differences do not determine every unknown.

    `unknown` and `known` have a row for each difference and a column for each weight, holding +1, −1 or 0.
    The restraint is the sum of the known weights: how that sum divides among them is left to the data.
    """
    sharing = known[:, 1:] - known[:, :1]
    whiten = np.linalg.inv(np.linalg.cholesky(cofactors))
    design = whiten @ np.hstack([unknown, sharing])
    inverse = np.linalg.pinv(design, rcond=1e-10)
    count = unknown.shape[1]
    resolved = inverse @ design
    if np.abs(resolved[:count] - np.eye(count, design.shape[1])).max() > 1e-8:
        return None
    residual = whiten - design @ inverse @ whiten
    estimator = inverse[:count] @ whiten
    estimator[np.abs(estimator) < 1e-13] = 0.0
    return Solution(estimator, residual.T @ residual, len(unknown) - round(float(np.trace(resolved))))
