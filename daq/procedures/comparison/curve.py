"""A resistance thermometer's coefficients, by least squares, with the covariance of its points carried through."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daq.metrology import prt
from daq.metrology.budget import Linearised
from daq.metrology.model import Estimate, Number
from daq.metrology.uncertain import value_of
from daq.procedures.comparison.probes import Device

_MERCURY, _ZINC = 234.3, 693.0


class Fit(NamedTuple):
    characteristic: prt.Characteristic
    errors: list[Number]
    """Of the coefficients that were fitted or measured, which are the first."""
    residuals: list[float]
    """Each point less the curve, in K."""
    dof: int
    expected: float
    """The sum of squared residuals that the points' uncertainties predict."""
    misfit: Number
    """The error that stands for what they do not."""

    def error_at(self, kelvin: float) -> Number:
        """Of the temperature that the coefficients give."""
        curve = self.characteristic
        change = sum(error * slope for error, slope in zip(self.errors, curve.gradient(kelvin), strict=False))
        return self.misfit - change / curve.slope(kelvin)


def first_guess(device: Device, set_points: Sequence[float]) -> tuple[prt.Characteristic, int]:
    """With the count of its coefficients that these points call for."""
    if device.curve == "cvd":
        return prt.nominal(device.nominal_resistance), 4 if min(set_points) < prt.ZERO_CELSIUS - 1 else 3
    form: prt.Form = "argon-water" if min(set_points) < _MERCURY else "mercury-aluminium"
    start = device.R_tpw.value if device.R_tpw else device.nominal_resistance
    return prt.Characteristic(form, (start, 0.0, 0.0, 0.0)), 4 if max(set_points) > _ZINC else 3


def fit_curve(
    device: Device,
    set_points: Sequence[float],
    temperatures: Sequence[float],
    resistances: Sequence[Number],
    budget: Linearised,
) -> Fit | None:
    """Unweighted, in the resistance. Each resistance holds the uncertainty of its temperature. None if too few."""
    (curve, count), first = first_guess(device, set_points), 1 if device.R_tpw else 0
    telling = sum(abs(kelvin - prt.TRIPLE_POINT) > 1 for kelvin in set_points) if first else len(set_points)
    if telling < count - first:
        return None
    measured, dof = np.array([value_of(resistance) for resistance in resistances]), len(set_points) - count + first
    for _ in range(4):  # Gauss-Newton, on a problem that is nearly linear
        design = np.array([curve.gradient(kelvin)[:count] for kelvin in temperatures])
        scale = np.linalg.norm(design[:, first:], axis=0)
        solver = np.linalg.pinv(design[:, first:] / scale) / scale[:, None]
        coefficients = np.array(curve.coefficients)
        coefficients[first:count] += solver @ (measured - [curve.resistance(kelvin) for kelvin in temperatures])
        curve = curve._replace(coefficients=tuple(coefficients.tolist()))
    slopes = [curve.slope(kelvin) for kelvin in temperatures]
    residuals = [float(r - curve.resistance(t)) / s for r, t, s in zip(measured, temperatures, slopes, strict=True)]

    own = f"device {device.instrument}"
    stated = [budget.one(f"{own}: R_tpw", device.R_tpw.estimate, "ohm") - device.R_tpw.value] if device.R_tpw else []
    errors = [r - value_of(r) - sum(stated) * float(row[0]) for r, row in zip(resistances, design, strict=True)]
    leftover = np.eye(len(errors)) - design[:, first:] @ solver
    expected = math.fsum((budget.u(_dot(row, errors)) / s) ** 2 for row, s in zip(leftover, slopes, strict=True))
    misfit: Number = 0.0
    if dof and (excess := math.fsum(residual**2 for residual in residuals) - expected) > 0:
        estimate = Estimate(0.0, math.sqrt(excess / dof), dof)
        names = [f"{own}: lack of fit", *(f"{own}, residual {n}" for n in range(1, len(errors) + 1))]
        misfit, *each = budget.joint(names, [estimate] * len(names), ["K"] * len(names), np.eye(len(names)).tolist())
        errors = [error + more * slope for error, more, slope in zip(errors, each, slopes, strict=True)]
    return Fit(curve, [*stated, *(_dot(row, errors) for row in solver)], residuals, dof, expected, misfit)


def _dot(weights: Sequence[float], numbers: Sequence[Number]) -> Number:
    return sum(number * float(weight) for number, weight in zip(numbers, weights, strict=True))
