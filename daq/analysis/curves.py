"""A fitted curve: its parameters, and what it predicts."""

import math
import re
from dataclasses import dataclass

import numpy as np

from daq.analysis.common import LARGEST, Scale, items_of, without_uncertainty
from daq.analysis.dates import YEAR, Calendar
from daq.analysis.documents import Prediction
from daq.errors import InputError
from daq.metrology.budget import Linearised, coverage_factor
from daq.metrology.fitting import Polynomial
from daq.metrology.model import Estimate, Number, Output, exp, log
from daq.metrology.quantity import Correlation, Quantity
from daq.metrology.uncertain import value_of
from daq.units import si_product

OWN_SCATTER = re.compile(r"\s*s\s*(?:/\s*(?:sqrt|√)\s*\(?\s*([1-9][0-9]{0,8})\s*\)?\s*)?")
"""In place of an uncertainty: `s` for one new reading, and `s/sqrt(4)` for the mean of four."""

_NO_SCATTER = "no scatter: uncertainty not evaluated"


@dataclass(frozen=True)
class Curve:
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

    def parameters(self) -> tuple[dict[str, Quantity], list[Correlation], list[list[float]]]:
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

    def _level(self, x: float) -> tuple[str, Estimate, str, float]:
        """The curve at x as an input of a budget, with its name and unit, and the slope there."""
        value, u, slope = self.polynomial.at(x)
        if abs(value) > (math.log(LARGEST) if self.logarithmic else LARGEST):
            raise InputError(f"the curve is out of range at x = {x:g}; predict nearer to the data")
        name, unit = ("fitted ln y", "") if self.logarithmic else ("fitted curve", self.y.unit)
        return name, Estimate(value, u, self.polynomial.dof), unit, slope

    def y_at(self, x: Estimate) -> Quantity:
        inputs = Linearised()
        name, fitted, unit, slope = self._level(x.value)
        level: Number = inputs.one(name, fitted, unit)
        if x.u:
            level = level + slope * (inputs.one("given x", x, self.x.unit) - x.value)
        label = f"{self.y.name} at {self.x.name} = {self.x.text(x.value, x.u)}"
        return self.stated(inputs, Output(exp(level) if self.logarithmic else level, self.y.unit, label))

    def yearly_drift(self) -> Quantity:
        values, covariance = self.polynomial.parameters()
        inputs = Linearised()
        slope = Estimate(float(values[-1]), math.sqrt(covariance[-1, -1]), self.polynomial.dof)
        change = inputs.one("b1", slope, self._unit(1, 1)) * YEAR
        return self.stated(inputs, Output(change, self.y.unit, "Drift in a year of 365.25 days"))

    def new_reading(self, y: float, repeats: int) -> Estimate:
        """The mean of new readings that scatter as the points do."""
        s = self.polynomial.residual_s
        if s is None or self.polynomial.chi_squared is not None:
            raise InputError("this fit rests on stated uncertainties and not on its s; state that of the reading too")
        return Estimate(y, s * (abs(y) if self.logarithmic else 1) / math.sqrt(repeats), self.polynomial.dof)

    def x_at(self, y: Estimate) -> Quantity:
        where = f"{self.y.name} = {self.y.text(y.value, y.u)}"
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
        name, fitted, unit, slope = self._level(x)
        if y.dof == math.inf:
            level, given = inputs.one(name, fitted, unit), inputs.one("given y", y, self.y.unit) if y.u else y.value
        else:  # independent errors, but one s is behind both uncertainties, so their dof do not add
            level, given = inputs.joint([name, "given y"], [fitted, y], [unit, self.y.unit], [[1, 0], [0, 1]])
        miss = (log(given) if self.logarithmic else given) - level
        return self.stated(
            inputs, Output(x + (miss - value_of(miss)) / slope, self.x.unit, f"{self.x.name} at {where}")
        )


def _given(curve: Curve, axis: str, point: object) -> Estimate:
    scale, name = curve.x if axis == "x" else curve.y, f"at_{axis}"
    is_pair = isinstance(point, list | tuple) or (isinstance(point, np.ndarray) and point.ndim > 0)
    parts = items_of(point, name, "(8.0, 0.1)") if is_pair else [point]
    wrong = InputError(f"{name}: give a value, or a value and its standard uncertainty (not negative)")
    if len(parts) not in (1, 2) or (value := scale.si(parts[0], name)).ndim:
        raise wrong
    spread = parts[1] if parts[1:] else 0.0
    if axis == "y" and isinstance(spread, str) and (own := OWN_SCATTER.fullmatch(spread)):
        return curve.new_reading(float(value), int(own[1] or 1))
    if (u := scale.si(spread, name, difference=True)).ndim or u < 0:
        raise wrong
    return Estimate(float(value), float(u))


def predictions(curve: Curve, at_x: object, at_y: object, warnings: list[str]) -> list[Prediction]:
    found: list[Prediction] = []
    for axis, points in (("x", at_x), ("y", at_y)):
        for point in items_of(points, f"at_{axis}", "[5.0, (8.0, 0.1)]"):
            given = _given(curve, axis, point)
            result = curve.y_at(given) if axis == "x" else curve.x_at(given)
            found.append({"given": axis, "value": given.value, "u": given.u, "result": result})
            x = given.value if axis == "x" else result["value"]
            if isinstance(curve.x, Calendar):
                found[-1]["date"] = curve.x.spelt(x)
                if axis == "y" and result["U"]:
                    result["text"] = curve.x.interval(x, result["U"])
            if not curve.span[0] <= x <= curve.span[1]:
                warnings.append(f"{result['label']} is an extrapolation; its uncertainty assumes that the model holds")
            if axis == "y" and not given.u and given.dof == math.inf:
                own = ", or +-s for the fit's own scatter" * (curve.polynomial.chi_squared is None)
                warnings.append(
                    f"{result['label']} takes that value as exact; for a reading, give its uncertainty{own}"
                )
    inverts = any(prediction["given"] == "y" for prediction in found)
    slope = curve.polynomial.coefficients[-1], np.linalg.norm(curve.polynomial.root[-1])
    if inverts and len(curve.polynomial.powers) < 3 and abs(slope[0]) < 10 * slope[1]:
        warnings.append("the slope is uncertain by more than 10 %, so a first-order uncertainty of x is unreliable")
    return found
