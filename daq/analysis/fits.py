"""A curve through points."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from daq.analysis.common import Array, File, Scale, check_coverage, check_file, finite_numbers, items_of
from daq.analysis.curves import Curve, predictions
from daq.analysis.dates import Calendar, moments_in
from daq.analysis.documents import FitDocument
from daq.errors import InputError
from daq.metrology.fitting import Polynomial, fit_polynomial
from daq.metrology.rounding import format_number
from daq.units import convert

Given: TypeAlias = float | date | tuple[float | date, float | str]
"""A value, alone or with its standard uncertainty."""

MAX_CORRELATED_POINTS = 1000

_MODELS = {
    "origin": ((1,), "y = b1·x"),
    "line": ((0, 1), "y = b0 + b1·x"),
    "quadratic": ((0, 1, 2), "y = b0 + b1·x + b2·x²"),
    "exponential": ((0, 1), "y = A·exp(B·x)"),
}


def _covariance(u: ArrayLike | None, matrix: ArrayLike | None, scale: Scale, axis: str, n: int) -> Array | None:
    """In SI: a row of variances or, where a matrix is given, that matrix with them added to its diagonal."""
    variances = None
    if u is not None:
        spread = scale.si(u, f"u({axis})", difference=True)
        if spread.shape not in ((), (n,)) or np.any(spread < 0):
            raise InputError(f"u({axis}) must be one number, or one for each of the {n} points, and never negative")
        variances = np.broadcast_to(spread**2, n)
    if matrix is None:
        return variances
    name = f"the covariance matrix of {axis}"
    if n > MAX_CORRELATED_POINTS:
        raise InputError(f"{name}: {n} points are more than the limit of {MAX_CORRELATED_POINTS}")
    stated = finite_numbers(matrix, name) * convert(1.0, scale.written, scale.unit, difference=True) ** 2
    if stated.shape != (n, n):
        raise InputError(f"{name} must have {n} rows of {n} numbers, one for each point")
    size = np.sqrt(np.abs(np.diag(stated)))
    unit_free = stated / np.outer(*[np.where(size > 0, size, size.max() or 1.0)] * 2)
    if np.abs(unit_free - unit_free.T).max() > 1e-6:
        raise InputError(f"{name} is not symmetric; check its rows against its columns")
    if np.linalg.eigvalsh(unit_free).min() < -1e-9 * n:
        raise InputError(f"{name} is impossible: it gives some combination of the points a negative variance")
    return np.asarray((stated + stated.T) / 2 + (0 if variances is None else np.diag(variances)))


def _fit_warnings(polynomial: Polynomial) -> list[str]:
    chi_squared, spare = polynomial.chi_squared, polynomial.spare_points
    if chi_squared is None:
        if polynomial.residuals.any():
            return []
        return ["the points lie exactly on the curve, so their scatter gives no uncertainty; state u(y)"]
    if not spare:
        return ["there are as many parameters as points, so nothing tests the model"]
    if chdtrc(spare, chi_squared) >= 0.05:
        return []
    return [
        f"χ² is {format_number(chi_squared, '', 3)} for {spare} degrees of freedom: the points scatter more than their "
        "uncertainties allow, so either those or the model are wrong, and the parameters' uncertainties are too small"
    ]


@contextmanager
def _in_range() -> Iterator[None]:
    try:
        with np.errstate(all="raise", under="ignore"):
            yield
    except (FloatingPointError, OverflowError):
        raise InputError(
            "the fit leaves the range of floats; check the sizes of the points and their uncertainties"
        ) from None


@_in_range()
def fit(
    x: ArrayLike | Sequence[date],
    y: ArrayLike,
    model: str = "line",
    *,
    u_x: ArrayLike | None = None,
    u_y: ArrayLike | None = None,
    cov_x: ArrayLike | None = None,
    cov_y: ArrayLike | None = None,
    at_x: Sequence[Given] = (),
    at_y: Sequence[Given] = (),
    units: tuple[str, str] = ("", ""),
    names: tuple[str, str] = ("x", "y"),
    coverage: float = 0.95,
    plot: File | None = None,
) -> FitDocument:
    """Fits `origin`, `line`, `quadratic` or `exponential`. Arguments are in `units` (of x and y), results in SI.

    Standard uncertainties `u_x` and `u_y` are independent, and add to the covariance matrices `cov_x` and `cov_y`.
    With none of them, the uncertainty comes from the residuals. `at_x` asks for y, and `at_y` for x, at values or at
    (value, u) pairs; in `at_y`, a u of "s" is the fit's own. x may be dates. `plot` names a PNG, SVG or PDF file.
    """
    coverage = check_coverage(coverage)
    if plot is not None:
        check_file(plot, "plot")
    for key, pair in (("units", units), ("names", names)):
        if len(items_of(pair, key, "a pair, for x and y")) != 2 or not isinstance(pair, Sequence):
            raise InputError(f"{key} must be a pair, for x and y")
    if not isinstance(model, str) or model not in _MODELS:
        raise InputError(f"there is no model {model!r}; choose from {', '.join(_MODELS)}")
    powers, equation = _MODELS[model]
    warnings: list[str] = []
    moments = moments_in(x)
    x_scale = Calendar(names[0], units[0], moments, warnings) if moments else Scale(names[0], units[0], warnings)
    y_scale = Scale(names[1], units[1], warnings)
    xs, ys = x_scale.column(x), y_scale.column(y)
    if len(xs) != len(ys):
        raise InputError(f"there are {len(xs)} values of x and {len(ys)} of y; give one of each for every point")
    warnings += [
        f"{scale.name} was converted from {scale.written} to K, so the parameters refer to absolute zero; "
        f"{scale.for_differences}"
        for scale in (x_scale, y_scale)
        if scale.has_offset
    ]
    x_spread, y_spread = _covariance(u_x, cov_x, x_scale, "x", len(xs)), _covariance(u_y, cov_y, y_scale, "y", len(ys))
    if x_spread is not None and model not in ("origin", "line"):
        raise InputError(f"uncertainties in x need the model line or origin, not {model}")

    logarithmic = model == "exponential"
    if logarithmic and ys.min() <= 0:
        place = int(np.argmax(ys <= 0))
        raise InputError(
            f"the exponential is fitted in ln y, so y must be positive; point {place + 1} has {ys[place]:g}"
        )
    if logarithmic and y_spread is not None:
        y_spread = y_spread / (np.outer(ys, ys) if y_spread.ndim == 2 else ys**2)
    polynomial = fit_polynomial(xs, np.log(ys) if logarithmic else ys, powers, y_spread, x_spread)
    warnings += _fit_warnings(polynomial)

    curve = Curve(polynomial, logarithmic, x_scale, y_scale, (float(xs.min()), float(xs.max())), coverage)
    results, correlations, covariance = curve.parameters()
    result = FitDocument(
        format=1,
        session=None,
        status="complete",
        simulated=False,
        warnings=warnings,
        results=results,
        model=model,
        equation=equation,
        n=len(xs),
        residual_s=polynomial.residual_s,
        residual_unit="" if logarithmic else y_scale.unit,
        chi_squared=polynomial.chi_squared,
        correlations=correlations,
        covariance=covariance,
        residuals=polynomial.residuals.tolist(),
        predictions=predictions(curve, at_x, at_y, warnings),
    )
    if isinstance(x_scale, Calendar):
        result["x_origin"] = x_scale.spelt(0)
        result["equation"] += f", with x = 0 at {result['x_origin']}"
        if model in ("origin", "line"):
            result["yearly_drift"] = curve.yearly_drift()
    if plot is not None:
        from daq.analysis.plots import plot_fit

        plot_fit(plot, result, (x_scale, y_scale), (xs, ys), y_spread, curve.band)
    return result
