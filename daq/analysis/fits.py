"""A curve through points, and what it predicts."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from daq.analysis.common import (
    LARGEST,
    Array,
    Document,
    File,
    Scale,
    check_coverage,
    document,
    finite_numbers,
    without_uncertainty,
)
from daq.errors import InputError
from daq.metrology.budget import Linearised, coverage_factor
from daq.metrology.fitting import Polynomial, fit_polynomial
from daq.metrology.model import Estimate, Output, exp, log
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_estimate, format_number
from daq.units import convert, si_product

Given: TypeAlias = float | tuple[float, float]
"""A value, alone or with its standard uncertainty."""

MAX_CORRELATED_POINTS = 1000

_MODELS = {
    "origin": ((1,), "y = b1·x"),
    "line": ((0, 1), "y = b0 + b1·x"),
    "quadratic": ((0, 1, 2), "y = b0 + b1·x + b2·x²"),
    "exponential": ((0, 1), "y = A·exp(B·x)"),
}
_NO_SCATTER = "no scatter: uncertainty not evaluated"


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


@dataclass(frozen=True)
class _Curve:
    """A fitted model. For the exponential one, the polynomial is that of ln y."""

    polynomial: Polynomial
    logarithmic: bool
    x: Scale
    y: Scale
    span: tuple[float, float]
    coverage: float

    def stated(self, inputs: Linearised, output: Output) -> Quantity:
        quantity = inputs.quantity(output, self.coverage)
        return (
            quantity if quantity["u"] or self.polynomial.dof == math.inf else without_uncertainty(quantity, _NO_SCATTER)
        )

    def _unit(self, y_power: int, x_power: int) -> str:
        x, y = self.x.unit if x_power else "", self.y.unit if y_power else ""
        if not x:
            return y
        if self.x.known and self.y.known:
            return si_product((y, 1), (x, -x_power))
        return f"{y or 1}/({x}){'^2' * (x_power == 2)}"

    def parameters(self) -> tuple[dict[str, Quantity], list[dict[str, Any]], list[list[float]]]:
        """The parameters, their correlations and their covariance."""
        values, covariance = self.polynomial.parameters()
        names = [f"b{power}" for power in self.polynomial.powers]
        units = [self._unit(1, power) for power in self.polynomial.powers]
        if self.logarithmic:
            if abs(values[0]) > math.log(LARGEST):
                raise InputError(f"A would be exp({values[0]:.4g}); count x from a point nearer to the data")
            values[0] = math.exp(values[0])
            covariance *= np.outer([values[0], 1], [values[0], 1])
            names, units = ["A", "B"], [self._unit(1, 0), self._unit(0, 1)]
        u = np.sqrt(np.diag(covariance))
        r = covariance / np.outer(*[np.where(u > 0, u, 1.0)] * 2)
        inputs = Linearised()
        estimates = [Estimate(*pair, self.polynomial.dof) for pair in zip(values.tolist(), u.tolist(), strict=True)]
        numbers = inputs.joint(names, estimates, units, r.tolist())
        outputs = {name: Output(b, unit, name) for name, b, unit in zip(names, numbers, units, strict=True)}
        results = {name: self.stated(inputs, output) for name, output in outputs.items()}
        return results, inputs.correlations(outputs), covariance.tolist()

    def band(self, x: float) -> tuple[float, float, float]:
        """The curve at x, with the ends of its coverage interval."""
        value, u, _ = self.polynomial.at(x)
        expanded = u * coverage_factor(self.polynomial.dof, self.coverage)
        band = value, value - expanded, value + expanded
        return (math.exp(band[0]), math.exp(band[1]), math.exp(min(band[2], 700))) if self.logarithmic else band

    def _level(self, inputs: Linearised, x: float) -> tuple[Any, float]:
        value, u, slope = self.polynomial.at(x)
        if abs(value) > (math.log(LARGEST) if self.logarithmic else LARGEST):
            raise InputError(f"the curve is out of range at x = {x:g}; predict nearer to the data")
        name, unit = ("fitted ln y", "") if self.logarithmic else ("fitted curve", self.y.unit)
        return inputs.one(name, Estimate(value, u, self.polynomial.dof), unit), slope

    def y_at(self, x: Estimate) -> Quantity:
        inputs = Linearised()
        level, slope = self._level(inputs, x.value)
        if x.u:
            level = level + slope * (inputs.one("given x", x, self.x.unit) - x.value)
        label = f"{self.y.name} at {self.x.name} = {format_estimate(x.value, x.u, self.x.unit)}"
        return self.stated(inputs, Output(exp(level) if self.logarithmic else level, self.y.unit, label))

    def x_at(self, y: Estimate) -> Quantity:
        where = f"{self.y.name} = {format_estimate(y.value, y.u, self.y.unit)}"
        roots = (
            []
            if self.logarithmic and y.value <= 0
            else self.polynomial.solve(log(y.value) if self.logarithmic else y.value)
        )
        low, high = self.span
        if not roots or sum(low <= root <= high for root in roots) > 1:
            raise InputError(
                f"the curve {'has two points with' if roots else 'never crosses'} {where}, so x is not fixed"
            )
        x = min(roots, key=lambda root: abs(root - (low + high) / 2))
        inputs = Linearised()
        level, slope = self._level(inputs, x)
        given = inputs.one("given y", y, self.y.unit) if y.u else y.value
        miss = (log(given) if self.logarithmic else given) - level
        return self.stated(inputs, Output(x + (miss - miss.value) / slope, self.x.unit, f"{self.x.name} at {where}"))


def _predictions(curve: _Curve, at_x: Sequence[Given], at_y: Sequence[Given], warnings: list[str]) -> list[Document]:
    predictions = []
    for axis, scale, points in (("x", curve.x, at_x), ("y", curve.y, at_y)):
        for point in points:
            numbers = [*np.atleast_1d(finite_numbers(point, f"at_{axis}")).tolist(), 0.0]
            if len(numbers) not in (2, 3) or numbers[1] < 0:
                raise InputError(f"at_{axis}: give a value, or a value and its standard uncertainty (not negative)")
            given = Estimate(float(scale.si(numbers[0])), float(scale.si(numbers[1], difference=True)))
            result = curve.y_at(given) if axis == "x" else curve.x_at(given)
            predictions.append({"given": axis, "value": given.value, "u": given.u, "result": result})
            if not curve.span[0] <= (given.value if axis == "x" else result["value"]) <= curve.span[1]:
                warnings.append(f"{result['label']} is an extrapolation; its uncertainty assumes that the model holds")
            if axis == "y" and not given.u:
                warnings.append(f"{result['label']} takes that value as exact; for a reading, give its uncertainty too")
    slope = curve.polynomial.coefficients[-1], np.linalg.norm(curve.polynomial.root[-1])
    if len(at_y) and len(curve.polynomial.powers) < 3 and abs(slope[0]) < 10 * slope[1]:
        warnings.append("the slope is uncertain by more than 10 %, so a first-order uncertainty of x is unreliable")
    return predictions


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
    x: ArrayLike,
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
) -> Document:
    """Fits `origin`, `line`, `quadratic` or `exponential`. Arguments are in `units` (of x and y), results in SI.

    Standard uncertainties `u_x` and `u_y` are independent, and add to the covariance matrices `cov_x` and `cov_y`.
    With none of them, the uncertainty comes from the residuals. `at_x` asks for y, and `at_y` for x, at values or at
    (value, u) pairs. `plot` names a PNG, SVG or PDF file.
    """
    check_coverage(coverage)
    if model not in _MODELS:
        raise InputError(f"there is no model {model!r}; choose from {', '.join(_MODELS)}")
    powers, equation = _MODELS[model]
    warnings: list[str] = []
    x_scale, y_scale = (Scale(name, unit, warnings) for name, unit in zip(names, units, strict=True))
    xs, ys = x_scale.column(x), y_scale.column(y)
    if len(xs) != len(ys):
        raise InputError(f"there are {len(xs)} values of x and {len(ys)} of y; give one of each for every point")
    warnings += [
        f"{scale.name} was converted from {scale.written} to K, so the parameters refer to absolute zero"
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

    curve = _Curve(polynomial, logarithmic, x_scale, y_scale, (float(xs.min()), float(xs.max())), coverage)
    results, correlations, covariance = curve.parameters()
    result = document(
        results,
        warnings,
        model=model,
        equation=equation,
        n=len(xs),
        residual_s=polynomial.residual_s,
        residual_unit="" if logarithmic else y_scale.unit,
        chi_squared=polynomial.chi_squared,
        correlations=correlations,
        covariance=covariance,
        residuals=polynomial.residuals.tolist(),
        predictions=_predictions(curve, at_x, at_y, warnings),
    )
    if plot is not None:
        from daq.analysis.plots import plot_fit

        plot_fit(plot, result, (x_scale, y_scale), (xs, ys), y_spread, curve.band)
    return result
