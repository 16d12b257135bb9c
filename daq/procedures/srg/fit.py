"""The measurement equation of sigma: a weighted sum of the points' indicated over standard pressure."""

import math
from typing import NamedTuple

from daq.evaluation.words import joined, say
from daq.metrology.budget import Linearised
from daq.metrology.model import HELD, Estimate, Inputs, Number, Output
from daq.metrology.ratios import SigmaFit, fit_through_origin, fit_to_the_noise, fit_to_zero_pressure
from daq.metrology.series import Examination, Series
from daq.procedures.srg.equation import indicated_pressure, standard_pressure
from daq.procedures.srg.observations import Observations, Point
from daq.procedures.srg.plan import LEAST_SPAN


class Fit(NamedTuple):
    line: SigmaFit
    """The one that the plan asks for."""
    weighted: SigmaFit
    """The one that suits the noise. The tests of the points rest on it, whichever gives the result."""
    noise: Estimate
    """The error of sigma that the noise within the strokes predicts."""
    own_noise: list[float]
    """Likewise, of each point's ratio."""
    residuals: Examination
    """In the order of measuring, each scaled as if all points were equally good."""


def ratio(seen: Observations, point: Point, shared: Inputs, own: Inputs) -> Number:
    standard = standard_pressure(seen, point.number, point.stroke, shared, own)
    return indicated_pressure(seen, point.number, point.stroke, shared, own) / standard


def sigma(ratios: list[Number], line: SigmaFit) -> Number:
    return sum(each * weight for each, weight in zip(ratios, line.weights, strict=True))


def _residuals(seen: Observations, x: list[float], y: list[float], line: SigmaFit) -> Examination:
    series = Series()
    if line.scatter and all(line.spreads):
        usual = line.scatter * math.sqrt(len(x))
        for point, standard, indicated, spread in zip(seen.points, x, y, line.spreads, strict=True):
            left = indicated / standard - line.sigma - (line.slope or 0.0) * standard
            series.add(left / spread * usual, f"point {point.number}")
    return series.examine(step=1e-9)


def fit_sigma(seen: Observations) -> Fit:
    """Needs a point."""
    x = [standard_pressure(seen, p.number, p.stroke, HELD, HELD) for p in seen.points]
    y = [indicated_pressure(seen, p.number, p.stroke, HELD, HELD) for p in seen.points]
    spans, budget = seen.plan.extrapolate and max(x) >= LEAST_SPAN * min(x), Linearised()
    ratios = [ratio(seen, point, HELD, budget) for point in seen.points]
    own_noise = [budget.u(each) for each in ratios]
    line = weighted = fit_to_the_noise(x, y, own_noise, to_zero_pressure=spans)
    if seen.plan.fit == "ordinary":
        line = (fit_to_zero_pressure if spans else fit_through_origin)(x, y)
    noise = Estimate(0.0, *budget.u_and_dof(sigma(ratios, line)))
    return Fit(line, weighted, noise, own_noise, _residuals(seen, x, y, weighted))


def scatter(seen: Observations, fit: Fit) -> Estimate:
    """The points' noise is in their scatter, so it counts once; but a scatter that is small by luck earns nothing.

    Only what the noise does not explain rests on the fit's few degrees of freedom. Points that are not independent
    count as one.
    """
    line, noise, found = fit.line, fit.noise, fit.line.scatter
    if found and fit.residuals.dependent and seen.plan.fit == "weighted":
        found *= math.sqrt(len(seen.points))
    if found is None or found <= noise.u:
        return noise
    explained = 0.0 if seen.imported else (noise.u / found) ** 2
    return Estimate(0.0, found, 1 / (explained**2 / noise.dof + (1 - explained) ** 2 / line.dof))


def scatter_at(fit: Fit, index: int) -> Estimate | None:
    """Of one point's ratio, beyond its own noise. The ordinary fit takes S(sigma) for that, as Hong et al. do."""
    line = fit.line
    if line.scatter is None:
        return None
    beyond = math.sqrt(max(line.spreads[index] ** 2 - fit.own_noise[index] ** 2, 0.0)) if line.spreads else line.scatter
    return Estimate(0.0, beyond, line.dof)


def lacks_repeatability(seen: Observations, fit: Fit) -> bool:
    return fit.line.scatter is None and not any(repeats.n > 1 for repeats in seen.repeats)


def model(seen: Observations, fit: Fit, inputs: Inputs) -> dict[str, Output]:
    found = sigma([ratio(seen, point, inputs, HELD) for point in seen.points], fit.line)
    found = found + inputs.one("scatter of the fit", scatter(seen, fit), "1")
    where = "" if fit.line.slope is None else say("at zero pressure")
    return {
        "sigma": Output(found, "1", joined([say("Accommodation coefficient σ for {gas}", gas=seen.plan.gas), where]))
    }
