"""Least-squares polynomials: ordinary, weighted and generalised, and straight lines with uncertain x."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError

Array: TypeAlias = NDArray[np.float64]

_MOST_ITERATIONS = 500


@dataclass(frozen=True)
class Polynomial:
    """A fitted curve. It is held in t = (x - centre)/scale, where neither its values nor their variances cancel."""

    powers: tuple[int, ...]
    centre: float
    scale: float
    coefficients: Array
    root: Array
    """Times its transpose, the covariance of the coefficients."""
    residuals: Array
    chi_squared: float | None
    """None without stated uncertainties: the covariance then comes from the residuals."""

    @property
    def spare_points(self) -> int:
        return len(self.residuals) - len(self.powers)

    @property
    def dof(self) -> float:
        """Of the parameters' uncertainties. Stated uncertainties are taken as exactly known."""
        return self.spare_points if self.chi_squared is None else math.inf

    @property
    def residual_s(self) -> float | None:
        return math.sqrt(math.fsum(self.residuals**2) / self.spare_points) if self.spare_points else None

    def parameters(self) -> tuple[Array, Array]:
        """The coefficients of the powers of x, and their covariance."""
        shift = -self.centre / self.scale
        expansion = np.array(
            [[math.comb(k, j) * shift ** max(k - j, 0) / self.scale**j for k in self.powers] for j in self.powers]
        )
        root = expansion @ self.root
        return expansion @ self.coefficients, root @ root.T

    def at(self, x: float) -> tuple[float, float, float]:
        """The curve's value, the standard uncertainty of that value, and the slope."""
        t = (x - self.centre) / self.scale
        terms = t ** np.array(self.powers, float)
        slope = sum(k * c * t ** (k - 1) for k, c in zip(self.powers, self.coefficients, strict=True) if k)
        return float(terms @ self.coefficients), float(np.linalg.norm(terms @ self.root)), float(slope / self.scale)

    def solve(self, y: float) -> list[float]:
        """Every x at which the curve has the value y."""
        terms = dict(zip(self.powers, self.coefficients.tolist(), strict=True))
        c, b, a = terms.get(0, 0.0) - y, terms[1], terms.get(2, 0.0)
        if b * b - 4 * a * c <= 0:
            return []
        q = -(b + math.copysign(math.sqrt(b * b - 4 * a * c), b)) / 2
        return sorted(self.centre + self.scale * t for t in ([c / q, q / a] if a else [c / q]))


def _whitened(covariance: Array, columns: Array) -> Array:
    """`columns` in units of their uncertainty. A `covariance` of one dimension holds independent variances."""
    try:
        if covariance.ndim == 2:
            lower = np.linalg.cholesky(covariance)
            if np.all(np.diag(lower) ** 2 > 1e-13 * np.diag(covariance)):
                return np.asarray(np.linalg.solve(lower, columns))
        elif np.all(covariance > 0):
            return np.asarray(columns / np.sqrt(covariance)[:, None])
    except np.linalg.LinAlgError:
        pass
    raise InputError("the uncertainties leave a point, or a combination of points, exact; give each some of its own")


def _solve(design: Array, y: Array, covariance: Array) -> tuple[Array, Array, float]:
    """The solution by QR, the root of its covariance, and the weighted sum of squared residuals."""
    weighted = _whitened(covariance, np.column_stack([design, y]))
    design, y = weighted[:, :-1], weighted[:, -1]
    q, r = np.linalg.qr(design)
    if np.any(np.abs(np.diag(r)) <= 1e-13 * np.linalg.norm(design, axis=0)):
        raise InputError("the values of x lie too close together to fix this curve; choose a simpler model")
    root = np.asarray(np.linalg.inv(r))
    solution = root @ (q.T @ y)
    solution += root @ (q.T @ (y - design @ solution))
    return solution, root, math.fsum((y - design @ solution) ** 2)


def _with_uncertain_t(
    t: Array, y: Array, powers: tuple[int, ...], start: Array, cov_t: Array, cov_y: Array
) -> tuple[Array, Array, float]:
    """Gauss-Newton on the line and the true abscissae together (ISO/TS 28037, clauses 7 and 10)."""
    if cov_t.ndim != cov_y.ndim:
        cov_t, cov_y = (np.diag(cov) if cov.ndim == 1 else cov for cov in (cov_t, cov_y))
    coefficients = start
    for _ in range(_MOST_ITERATIONS):
        slope = coefficients[-1]
        residuals = y - t[:, None] ** powers @ coefficients
        total = cov_y + slope**2 * cov_t
        _whitened(total, residuals[:, None])
        pull = cov_t @ np.linalg.solve(total, residuals) if total.ndim == 2 else cov_t * residuals / total
        step, root, chi_squared = _solve((t + slope * pull)[:, None] ** powers, residuals, total)
        coefficients = coefficients + step
        if np.all(np.abs(step) <= 1e-10 * np.linalg.norm(root, axis=1) + 1e-14 * np.abs(coefficients).max()):
            return coefficients, root, chi_squared
    raise InputError("the fit does not converge: the uncertainties of x are too large for its range to fix a slope")


def fit_polynomial(
    x: Array, y: Array, powers: tuple[int, ...], cov_y: Array | None = None, cov_x: Array | None = None
) -> Polynomial:
    """`powers` is (1,), (0, 1) or (0, 1, 2). A covariance is a matrix or a row of variances; `cov_x` needs a line."""
    has_constant, stated = 0 in powers, cov_y is not None or cov_x is not None
    if len(x) < (least := len(powers) + (not stated)):
        raise InputError(f"this model needs at least {least} points, and there are {len(x)}")
    if len(np.unique(x if has_constant else x[x != 0])) < len(powers):
        wanted = f"{len(powers)} different values of x" if has_constant else "a value of x other than 0"
        raise InputError(f"this model needs {wanted}; add points, or choose a simpler model")
    centre, level = (float(x.mean()), float(y.mean())) if has_constant else (0.0, 0.0)
    scale = 2.0 ** math.frexp(np.abs(x - centre).max())[1]
    t, rest = (x - centre) / scale, y - level
    design = t[:, None] ** powers

    alike = cov_y is None or cov_x is not None
    coefficients, root, squares = _solve(design, rest, np.ones(len(x)) if cov_y is None or alike else cov_y)
    if cov_x is not None:
        exact_y = np.zeros(len(x))
        coefficients, root, squares = _with_uncertain_t(
            t, rest, powers, coefficients, cov_x / scale**2, exact_y if cov_y is None else cov_y
        )
    residuals = rest - design @ coefficients
    if not stated:
        if np.abs(residuals).max() <= 2 * math.ulp(np.abs(y).max()):  # the noise of arithmetic is not scatter
            residuals, squares = np.zeros(len(x)), 0.0
        root = root * math.sqrt(squares / (len(x) - len(powers)))
    coefficients[0] += level
    return Polynomial(powers, centre, scale, coefficients, root, residuals, squares if stated else None)
