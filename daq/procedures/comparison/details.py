"""What the result document says beside the errors."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from daq.evaluation.capability import least_expanded, raise_to
from daq.evaluation.document import Details, Document, Results
from daq.metrology import prt
from daq.metrology.budget import Linearised, coverage_factor, finite_or_none
from daq.metrology.model import Estimate, Number, Output
from daq.metrology.quantity import Quantity
from daq.metrology.ratios import fit_to_zero_pressure
from daq.metrology.uncertain import value_of
from daq.procedures.comparison.curve import fit_curve
from daq.procedures.comparison.equation import Point, standard
from daq.procedures.comparison.observations import Condition, Observations
from daq.procedures.comparison.plan import result_key
from daq.procedures.comparison.stability import Steadiness

_ALONG = 11


class PointFigures(TypedDict):
    point: int
    set_point: float
    result: str
    """The key of its error."""
    reference: float
    indication: float
    rising: float | None
    falling: float | None
    """The error in each direction, without the plan's own corrections."""
    relative_error: NotRequired[Quantity]
    correction_factor: NotRequired[Quantity]
    """What an indicated pressure is to be multiplied by."""
    correction: NotRequired[Quantity]
    """What is to be added to an indicated temperature."""
    resistance: NotRequired[float]
    self_heating: NotRequired[float]


class OnCurve(TypedDict):
    """The uncertainty of the temperature that the coefficients give."""

    at: float
    u: float
    dof: float | None
    U: float


class CurveFigures(TypedDict):
    form: prt.Form
    coefficients: dict[str, Quantity]
    """Those that were fitted or measured. Of the others, C is that of IEC 60751, and c is zero."""
    covariance: list[list[float]]
    residuals: list[float]
    """Each point less the curve, in K."""
    dof: int
    expected_squares: float
    """The sum of squared residuals that the points' uncertainties predict."""
    along: list[OnCurve]


class DeviceFigures(TypedDict):
    instrument: str
    item: str
    points: list[PointFigures]
    curve: NotRequired[CurveFigures]
    best_class: NotRequired[prt.Class | None]
    """The best of IEC 60751 that holds every error with its U."""
    sigma: NotRequired[Quantity]
    extrapolated: NotRequired[bool]
    """Whether σ is that at zero pressure, or the mean of the points."""


class VisitFigures(TypedDict):
    step: int
    title: str
    point: int
    """0 for a zero."""
    series: int
    direction: str
    settled: bool
    waited: float
    steadiness: list[Steadiness]


class ComparisonDetails(Details):
    quantity: str
    devices: list[DeviceFigures]
    visits: list[VisitFigures]
    zeros: dict[str, list[float]]
    """Of each gauge, as pressures."""
    ambient: dict[str, Condition]


class ComparisonDocument(Document, ComparisonDetails):
    pass


class _Describer:
    def __init__(self, seen: Observations, budget: Linearised, outputs: Mapping[str, Output], results: Results) -> None:
        self.seen, self.plan, self.budget, self.outputs, self.results = seen, seen.plan, budget, outputs, results

    def quantity(self, number: Number, unit: str, label: str, floor: float = 0.0) -> Quantity:
        return raise_to(self.budget.quantity(Output(number, unit, label), self.plan.coverage, self.plan.k), floor)

    def floor(self, key: str, level: float) -> float:
        """The CMC of an error. It also holds for whatever states that error in another way."""
        return least_expanded(self.seen.bench, self.plan.procedure, key, self.plan.unit, level)

    def point(self, index: int, point: Point) -> tuple[PointFigures, Number]:
        """With its indication over the reference or, for a resistance thermometer, its resistance."""
        plan, key, device = self.plan, result_key(index + 1, point.number), self.plan.devices[index]
        error, reference, item = self.outputs[key].number, standard(self.seen, point, self.budget), plan.item_of(device)
        level, where = value_of(reference), f"of {item} at {plan.words(plan.levels[point.number - 1])}"
        self.results[key]["item"], self.results[key]["at"] = item, level
        figures: PointFigures = {
            "point": point.number,
            "set_point": plan.levels[point.number - 1],
            "result": key,
            "reference": level,
            "indication": level + value_of(error),
            "rising": point.errors.get("up"),
            "falling": point.errors.get("down"),
        }
        floor = self.floor(key, level)
        if plan.unit == "Pa":
            ratio, floor = 1 + error / reference, floor / abs(level)
            figures["relative_error"] = self.quantity(ratio - 1, "1", f"Relative error {where}", floor)
            if value_of(ratio) > 0:  # a dead gauge has none, and must not stop the others' calibration
                floor /= value_of(ratio) ** 2
                figures["correction_factor"] = self.quantity(1 / ratio, "1", f"Correction factor {where}", floor)
            return figures, ratio
        figures["correction"] = self.quantity(-error, "K", f"Correction {where}", floor)
        if device.high_current:
            figures["self_heating"] = fmean(v.devices[device.instrument].self_heating for v, _ in point.weighted)
        if not (nominal := point.device.nominal):
            return figures, None
        figures["resistance"] = nominal.resistance(figures["indication"])
        return figures, figures["resistance"] + (error - value_of(error)) * nominal.slope(figures["indication"])

    def device(self, index: int, points: Sequence[Point]) -> DeviceFigures:
        device, described = self.plan.devices[index], [self.point(index, point) for point in points]
        figures, numbers = [each for each, _ in described], [number for _, number in described]
        found: DeviceFigures = {"instrument": device.instrument, "item": self.plan.item_of(device), "points": figures}
        if figures and device.rotor:
            spans = found["extrapolated"] = (
                len(figures) >= 3 and figures[-1]["set_point"] >= 2 * figures[0]["set_point"]
            )
            found["sigma"] = self._sigma(found["item"], figures, numbers, spans)
        if figures and self.seen.devices[index].nominal:
            found["best_class"] = next((name for name in prt.CLASSES if self._meets(name, figures)), None)
            if curve := self._curve(index, figures, numbers):
                found["curve"] = curve
        return found

    def _meets(self, name: prt.Class, points: Sequence[PointFigures]) -> bool:
        errors = ((self.results[point["result"]], point["reference"]) for point in points)
        return all(abs(error["value"]) + error["U"] <= prt.class_tolerance(name, at) for error, at in errors)

    def _sigma(self, item: str, points: Sequence[PointFigures], ratios: Sequence[Number], spans: bool) -> Quantity:
        pressures = [point["reference"] for point in points]
        label = f"Accommodation coefficient σ of {item} for {self.plan.gas}"
        floor = min(self.floor(point["result"], point["reference"]) / abs(point["reference"]) for point in points)
        if not spans:
            return self.quantity(sum(ratios) / len(ratios), "1", label, floor)
        line = fit_to_zero_pressure(pressures, [point["indication"] for point in points])
        sigma = sum(ratio * weight for ratio, weight in zip(ratios, line.weights, strict=True))
        scatter = self.budget.one(f"{item}: scatter of the line", Estimate(0.0, line.scatter or 0.0, line.dof), "1")
        return self.quantity(sigma + scatter, "1", f"{label} at zero pressure", floor)

    def _curve(self, index: int, points: Sequence[PointFigures], resistances: Sequence[Number]) -> CurveFigures | None:
        budget, plan = self.budget, self.plan
        set_points, temperatures = [point["set_point"] for point in points], [point["reference"] for point in points]
        if not (fit := fit_curve(self.plan.devices[index], set_points, temperatures, resistances, budget)):
            return None
        curve, along = fit.characteristic, list[OnCurve]()
        for kelvin in np.linspace(set_points[0], set_points[-1], _ALONG).tolist():
            u, dof = budget.u_and_dof(fit.error_at(kelvin))
            k = plan.k or coverage_factor(dof, plan.coverage)
            u = max(u, self.floor(points[0]["result"], kelvin) / k)
            along.append({"at": kelvin, "u": u, "dof": finite_or_none(dof), "U": k * u})
        described = zip(curve.names, curve.coefficients, curve.units, fit.errors, strict=False)
        return {
            "form": curve.form,
            "coefficients": {name: self.quantity(error + value, unit, name) for name, value, unit, error in described},
            "covariance": [[budget.covariance(a, b) for b in fit.errors] for a in fit.errors],
            "residuals": fit.residuals,
            "dof": fit.dof,
            "expected_squares": fit.expected,
            "along": along,
        }


def describe(
    seen: Observations,
    points: Sequence[Sequence[Point]],
    budget: Linearised,
    outputs: Mapping[str, Output],
    results: Results,
) -> ComparisonDetails:
    """Also gives each result its `item`, and as `at` the reference's value."""
    describer = _Describer(seen, budget, outputs, results)
    return {
        "quantity": seen.plan.quantity,
        "devices": [describer.device(index, own) for index, own in enumerate(points)],
        "visits": [
            {
                "step": visit.step,
                "title": visit.title,
                "point": visit.stop.point,
                "series": visit.stop.series,
                "direction": visit.stop.direction,
                "settled": visit.course is not None,
                "waited": visit.waited,
                "steadiness": visit.steadiness,
            }
            for visit in seen.visits
        ],
        "zeros": {g.name: [g.level(zero.signal) for zero in seen.zeros[g.name]] for g in seen.zeroed},
        "ambient": seen.conditions(),
    }
