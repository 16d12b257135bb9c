"""The measurement equation of sigma: a weighted sum of the points' indicated over standard pressure."""

from typing import NamedTuple

from daq.metrology.budget import Linearised
from daq.metrology.model import Estimate, Inputs, Number, Output
from daq.metrology.vacuum import SigmaFit, fit_through_origin, fit_to_zero_pressure
from daq.procedures.srg.equation import HELD, indicated_pressure, standard_pressure
from daq.procedures.srg.observations import Observations, Point
from daq.procedures.srg.plan import LEAST_SPAN


class Fit(NamedTuple):
    line: SigmaFit
    noise: Estimate
    """The error of sigma that the noise within the strokes predicts."""


def _ratio(seen: Observations, point: Point, shared: Inputs, own: Inputs) -> Number:
    standard = standard_pressure(seen, point.number, point.stroke, shared, own)
    return indicated_pressure(seen, point.number, point.stroke, shared, own) / standard


def _sigma(seen: Observations, line: SigmaFit, shared: Inputs, own: Inputs) -> Number:
    return sum(_ratio(seen, p, shared, own) * weight for p, weight in zip(seen.points, line.weights, strict=True))


def fit_sigma(seen: Observations) -> Fit:
    """Needs a point."""
    x = [standard_pressure(seen, p.number, p.stroke, HELD, HELD) for p in seen.points]
    y = [indicated_pressure(seen, p.number, p.stroke, HELD, HELD) for p in seen.points]
    spans = seen.plan.extrapolate and max(x) >= LEAST_SPAN * min(x)
    line, budget = (fit_to_zero_pressure if spans else fit_through_origin)(x, y), Linearised()
    return Fit(line, Estimate(0.0, *budget.u_and_dof(_sigma(seen, line, HELD, budget))))


def _scatter(seen: Observations, fit: Fit) -> Estimate:
    """The points' noise is in their scatter, so it counts once; but a scatter that is small by luck earns nothing.

    Only what the noise does not explain rests on the fit's few degrees of freedom.
    """
    line, noise = fit
    if line.scatter is None or line.scatter <= noise.u:
        return noise
    explained = 0.0 if seen.imported else (noise.u / line.scatter) ** 2
    return Estimate(0.0, line.scatter, 1 / (explained**2 / noise.dof + (1 - explained) ** 2 / line.dof))


def lacks_repeatability(seen: Observations, fit: Fit) -> bool:
    return fit.line.scatter is None and not any(repeats.n > 1 for repeats in seen.repeats)


def model(seen: Observations, fit: Fit, inputs: Inputs) -> dict[str, Output]:
    sigma = _sigma(seen, fit.line, inputs, HELD) + inputs.one("scatter of the fit", _scatter(seen, fit), "1")
    where = "" if fit.line.slope is None else " at zero pressure"
    return {"sigma": Output(sigma, "1", f"Accommodation coefficient σ for {seen.plan.gas}{where}")}
