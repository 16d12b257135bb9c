"""The tests of the points, and where a calibration leaves the range of its model or of its instruments."""

import math
from collections.abc import Iterator
from itertools import pairwise

from scipy.special import fdtri

from daq.evaluation.diagnostics import Subject, of_series
from daq.evaluation.document import Diagnostic, Results
from daq.evaluation.words import Caution, caution, say
from daq.metrology.model import HELD
from daq.metrology.rounding import format_number
from daq.metrology.vacuum import hole_conductance, mean_free_path
from daq.procedures.srg.details import PointFound, SrgDetails
from daq.procedures.srg.equation import beyond_noise, drift, residual_drag, transpiration
from daq.procedures.srg.fit import Fit, lacks_repeatability
from daq.procedures.srg.observations import Observations
from daq.procedures.srg.records import Creep, Stroke

_SIGMA_CONSTANT_BELOW, _SIGMA_LINEAR_BELOW = 0.03, 2.0
_LEAST_KNUDSEN = 25
_CONDUCTANCE_TOLERANCE = 0.03
_NEGLIGIBLE = 1e-4
_MOST_DRIFT = 0.005
_STEADY = 5e-4
"""The part of the flow up to which a change of temperature counts as none."""
_USUAL_SIGMA = (0.85, 1.27)
_PARTS = {
    "fill_gauge": say("fill gauge"),
    "chamber_thermometer": say("chamber thermometer"),
    "flowmeter_thermometer": say("flowmeter thermometer"),
}
_CALIBRATED = {
    "fill_gauge": "pressure",
    "chamber_thermometer": "temperature",
    "flowmeter_thermometer": "temperature",
}


_ADVICE = {
    "trend": "The rotor may still be cooling, or σ may depend on the pressure. Let it rest, or set extrapolate = true.",
    "outlier": "Vibration or a gust of gas is likely. It stays in the result: if you know the cause, reject that step.",
    "serial correlation": "The residual drag or a temperature wanders. Let the bench rest, and measure again.",
    "scatter": "Look for vibration, a leak, or a residual drag that changes.",
    "weights": 'Set fit = "weighted".',
    "thermal lag": "Let the flowmeter come to rest, and lag both volumes together.",
}


def _scatter(subject: Subject, seen: Observations, fit: Fit) -> Diagnostic:
    spreads, noise = fit.weighted.spreads, fit.noise
    if seen.imported or not spreads or not noise.u:
        return subject.diagnostic("scatter", None, "the scatter cannot be set beside the noise within the strokes")
    found = math.hypot(*(weight * spread for weight, spread in zip(fit.line.weights, spreads, strict=True)))
    passed = bool((found / noise.u) ** 2 <= fdtri(fit.line.dof, min(noise.dof, 1e9), 0.99))
    finding = (
        f"their scatter gives {subject.shown(found)} in σ, {'in line with' if passed else 'beyond'} the "
        f"{subject.shown(noise.u)} that the noise within the strokes predicts"
    )
    return subject.diagnostic("scatter", passed, finding, math.sqrt(max(found**2 - noise.u**2, 0.0)))


def _weights(subject: Subject, fit: Fit) -> Diagnostic:
    """The ordinary fit takes the noise to be the same at every pressure; a line to zero, the same part of each."""
    own, suited = fit.line.scatter, fit.weighted.scatter
    if own is None or suited is None:
        return subject.diagnostic("weights", None, "the points are too few to show how their noise varies")
    apart = abs(fit.line.sigma - fit.weighted.sigma)
    if apart <= 2 * max(own, fit.noise.u) and suited <= 2 * max(own, fit.noise.u):
        return subject.diagnostic("weights", True, "the ordinary fit suits their noise")
    finding = (
        f"the ordinary fit does not suit their noise, so U may be too small: weights that do give "
        f"σ = {fit.weighted.sigma:.5f} with S(σ) = {subject.shown(suited)}"
    )
    return subject.diagnostic("weights", False, finding, max(apart, suited))


def _rotor_outliers(subject: Subject, seen: Observations, fit: Fit) -> Iterator[Diagnostic]:
    """Among the readings within each stroke."""
    outcomes = set()
    for point, weight in zip(seen.points, fit.line.weights, strict=True):
        if spin := point.stroke.spin:
            found = spin.readings.examine(step=spin.deceleration.digit, among=len(seen.points))
            if found.outlier.passed is False:
                part = abs(found.outlier.size / (spin.deceleration.mean - residual_drag(seen, spin, HELD)))
                finding = f"{found.farthest} of point {point.number} is an outlier, {part:.2%} from the others"
                yield subject.diagnostic("outlier", False, finding, abs(weight) * part / found.n)
            outcomes.add(found.outlier.passed)
    if True in outcomes and False not in outcomes:
        yield subject.diagnostic("outlier", True, "no reading within a stroke is an outlier")


def _thermal_lag(subject: Subject, seen: Observations, fit: Fit) -> Iterator[Diagnostic]:
    """A differential gauge takes for flow whatever warming the reference volume does not share."""

    def warming(creep: Creep | None) -> float:
        return beyond_noise(creep.temperature) if creep and creep.differential else 0.0

    if not any(point.stroke.creep and point.stroke.creep.differential for point in seen.points):
        return
    most, volume, piston = 0.0, seen.apparatus.flowmeter.volume.value, seen.apparatus.piston
    for (_, _, stroke), weight in zip(seen.points, fit.line.weights, strict=True):
        swept = piston.area.value * piston.travel_per_pulse.value * stroke.pulses.value
        rise = (warming(stroke.creep) - warming(stroke.rise)) * stroke.duration
        most += weight * rise / stroke.flowmeter_temperature * volume / swept
    stated = seen.apparatus.flowmeter.unshared_warming
    most = abs(most) * (stated or 1.0)
    passed = most < _STEADY
    finding = (
        f"its temperature moved during the strokes, which changes σ by up to {most:.2%} if the reference volume lags; "
        f"U {'allows' if stated else 'does not allow'} for that"
    )
    yield subject.diagnostic(
        "thermal lag", passed, "its temperature was steady" if passed else finding, most / math.sqrt(3)
    )


def diagnostics(seen: Observations, fit: Fit | None, results: Results) -> Iterator[Diagnostic]:
    if not fit:
        return
    points = Subject("The points", "1", results["sigma"]["u"], advice=_ADVICE)
    weighted = seen.plan.fit == "weighted"
    yield from (
        found for found in of_series(points, fit.residuals, "ratios", widened=weighted) if found["name"] != "scatter"
    )
    yield _scatter(points, seen, fit)
    if not weighted:
        yield _weights(points, fit)
    yield from _rotor_outliers(points._replace(name="The rotor"), seen, fit)
    yield from _thermal_lag(points._replace(name="The flowmeter"), seen, fit)


def _of_point(seen: Observations, stroke: Stroke, described: PointFound) -> Iterator[Caution]:
    pressure, orifice = described["standard_pressure"]["value"], seen.apparatus.orifice
    if pressure > _SIGMA_LINEAR_BELOW:
        yield caution(
            say("above {p} Pa, where sigma no longer falls along a straight line", p=f"{_SIGMA_LINEAR_BELOW:g}")
        )
    elif pressure > _SIGMA_CONSTANT_BELOW and not seen.plan.extrapolate:
        high = say("above {p} Pa, where sigma falls with pressure", p=f"{_SIGMA_CONSTANT_BELOW:g}")
        yield caution(high, "Consider extrapolate = true.")
    if mean_free_path(seen.gas, stroke.chamber_temperature, pressure) < _LEAST_KNUDSEN * orifice.diameter:
        yield caution(
            say(
                "not quite in molecular flow: the mean free path is under {n} diameters of the orifice",
                n=_LEAST_KNUDSEN,
            )
        )
    readings = (described["fill_pressure"], stroke.chamber_temperature, stroke.flowmeter_temperature)
    for (part, quantity), value in zip(_CALIBRATED.items(), readings, strict=True):
        if not seen.channel(part, quantity).covers(value):
            yield caution(say("outside the calibrated range of the {part}", part=_PARTS[part]))
    if not seen.plan.transpiration and abs(transpiration(seen, stroke)) > _NEGLIGIBLE:
        advice = "Set transpiration = true, unless its curve covers that."
        yield caution(say("at a fill where the heated gauge reads high"), advice)
    if spin := stroke.spin:
        if not seen.channel("rotor_gauge", "deceleration").covers(spin.deceleration.mean):
            yield caution(say("outside the stated range of the rotor gauge"))
        if spin.deceleration.mean < 2 * residual_drag(seen, spin, HELD):
            yield caution(say("so low that the gas slows the rotor less than its residual drag does"))


def _of_points(seen: Observations, details: SrgDetails) -> Iterator[Caution]:
    described = {found["point"]: found for found in details["points"]}
    numbers: dict[Caution, list[int]] = {}
    for point in seen.points:
        for found in _of_point(seen, point.stroke, described[point.number]):
            numbers.setdefault(found, []).append(point.number)
    for found, at in numbers.items():
        named = {"at": ", ".join(map(str, sorted(at))), "how": found.words}
        words = say("Point {at} is {how}.", **named) if len(at) == 1 else say("Points {at} are {how}.", **named)
        yield caution(words, found.advice)


def _of_orifice(seen: Observations) -> Iterator[str]:
    orifice, gas = seen.apparatus.orifice, seen.plan.gas
    stated = [(p.stroke.conductance, p.stroke.chamber_temperature) for p in seen.points if p.stroke.conductance]
    for conductance, temperature in stated or [(seen.apparatus.gases[gas].conductance.value, orifice.temperature)]:
        expected = hole_conductance(seen.gas, temperature, orifice.diameter, orifice.thickness)
        if abs(conductance / expected - 1) > _CONDUCTANCE_TOLERANCE:
            misfit = say(
                "The conductance of {stated} L/s does not fit {gas} and an orifice {diameter} across, "
                "which give about {expected} L/s.",
                stated=f"{conductance * 1e3:.4g}",
                gas=gas,
                diameter=format_number(orifice.diameter, "m", 5),
                expected=f"{expected * 1e3:.3g}",
            )
            yield caution(misfit, "Is it another gas's?")
            return


def _of_instruments(seen: Observations) -> Iterator[str]:
    for part, quantity in _CALIBRATED.items():
        if not seen.channel(part, quantity).uncertainty:
            yield caution(
                say("The bench states no uncertainty for the {part}, so the budgets lack it.", part=_PARTS[part])
            )
    if seen.plan.transpiration and seen.channel("fill_gauge", "pressure").curve:
        yield "The fill gauge has a calibration curve. If that covers thermal transpiration, it is corrected twice."
    if not seen.imported and seen.channel("rotor_gauge", "deceleration").curve:
        yield caution(
            say("The rotor gauge has a calibration curve. If that holds an earlier sigma, this one is relative to it.")
        )


def _of_rotor(seen: Observations) -> Iterator[str]:
    rotor = seen.plan.rotor
    if not (spins := [point.stroke.spin for point in seen.points if point.stroke.spin]):
        return
    if seen.drag_is_due:
        yield caution(
            say(
                "Until the residual drag is measured again at the end, sigma is provisional: it lacks the drag's drift."
            )
        )
    if rotor and rotor.drag_slope and not all(spin.frequency for spin in (*spins, *seen.drags)):
        yield "The controller did not give the rotor's frequency, so drag_slope is not applied."
    least = min(spin.deceleration.mean - residual_drag(seen, spin, HELD) for spin in spins)
    if any(abs(drift(seen, *pair)) > _MOST_DRIFT * least for pair in pairwise(seen.drags)):
        changed = say(
            "The residual drag changed by more than {part} % of the lowest point's signal.",
            part=f"{_MOST_DRIFT * 100:g}",
        )
        yield caution(changed, "Was the rotor still cooling, or suspended anew?")


def _of_fit(seen: Observations, fit: Fit) -> Iterator[str]:
    line = fit.line
    if lacks_repeatability(seen, fit):
        yield caution(say("Nothing was repeated that could show a scatter, so U lacks repeatability and is too small."))
    elif line.scatter is None and not seen.points_left():
        yield "There are too few points for a scatter of the fit, so the noise within the strokes stands in for it."
    elif line.scatter is not None and line.scatter < 1e-12:
        yield caution(
            say("The points agree exactly, so they say nothing of repeatability."), "Were some entered twice?"
        )
    if seen.plan.extrapolate and line.slope is None:
        yield caution(say("The points so far span too little to extrapolate: sigma is that at their pressures."))
    if not _USUAL_SIGMA[0] <= line.sigma <= _USUAL_SIGMA[1]:
        advice = "Check the gas, the rotor's diameter and density, and the bench's constants."
        yield caution(say("Sigma is far from 1."), advice)


def warnings(seen: Observations, fit: Fit | None, details: SrgDetails) -> list[str]:
    found = [*_of_points(seen, details), *_of_orifice(seen), *_of_instruments(seen)]
    return [*found, *_of_rotor(seen), *_of_fit(seen, fit)] if fit else found
