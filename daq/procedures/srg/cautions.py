"""Where a calibration leaves the range of its model or of its instruments."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from daq.metrology.rounding import format_number
from daq.metrology.vacuum import hole_conductance, mean_free_path
from daq.procedures.srg.equation import HELD

if TYPE_CHECKING:
    from daq.procedures.srg.evaluator import Point, SrgEvaluator

_SIGMA_CONSTANT_BELOW, _SIGMA_LINEAR_BELOW = 0.03, 2.0
_LEAST_KNUDSEN = 25
_CONDUCTANCE_TOLERANCE = 0.03
_NEGLIGIBLE = 1e-4
_MOST_DRIFT = 0.005
_USUAL_SIGMA = (0.85, 1.27)
_CALIBRATED = {
    "fill_gauge": "pressure",
    "chamber_thermometer": "temperature",
    "flowmeter_thermometer": "temperature",
}


def _of_point(state: "SrgEvaluator", point: "Point", described: Mapping[str, Any]) -> Iterator[str]:
    equation, stroke, pressure = state.equation, point.stroke, point.standard["value"]
    orifice = state.apparatus.orifice
    if pressure > _SIGMA_LINEAR_BELOW:
        yield f"above {_SIGMA_LINEAR_BELOW:g} Pa, where sigma no longer falls along a straight line"
    elif pressure > _SIGMA_CONSTANT_BELOW and not state.plan.extrapolate:
        yield f"above {_SIGMA_CONSTANT_BELOW:g} Pa, where sigma falls with pressure; consider extrapolate = true"
    if mean_free_path(equation.gas, stroke.chamber_temperature, pressure) < _LEAST_KNUDSEN * orifice.diameter:
        yield f"not quite in molecular flow: the mean free path is under {_LEAST_KNUDSEN} diameters of the orifice"
    readings = (described["fill_pressure"], stroke.chamber_temperature, stroke.flowmeter_temperature)
    for (part, quantity), value in zip(_CALIBRATED.items(), readings, strict=True):
        if not equation.channel(part, quantity).covers(value):
            yield f"outside the calibrated range of the {part.replace('_', ' ')}"
    if not state.plan.transpiration and abs(equation.transpiration(stroke)) > _NEGLIGIBLE:
        yield "at a fill where the heated gauge reads high; set transpiration = true, unless its curve covers that"
    if spin := stroke.spin:
        if not equation.channel("rotor_gauge", "deceleration").covers(spin.deceleration.mean):
            yield "outside the stated range of the rotor gauge"
        if spin.deceleration.mean < 2 * equation.residual_drag(spin, HELD):
            yield "so low that the gas slows the rotor less than its residual drag does"


def _of_orifice(state: "SrgEvaluator") -> Iterator[str]:
    orifice, gas = state.apparatus.orifice, state.plan.gas
    stated = [(p.stroke.conductance, p.stroke.chamber_temperature) for p in state.points if p.stroke.conductance]
    for conductance, temperature in stated or [(state.apparatus.gases[gas].conductance.value, orifice.temperature)]:
        expected = hole_conductance(state.equation.gas, temperature, orifice.diameter, orifice.thickness)
        if abs(conductance / expected - 1) > _CONDUCTANCE_TOLERANCE:
            yield (
                f"The conductance of {conductance * 1e3:.4g} L/s does not fit {gas} and an orifice "
                f"{format_number(orifice.diameter, 'm', 5)} across, which give about {expected * 1e3:.3g} L/s. "
                "Is it another gas's?"
            )
            return


def _of_instruments(state: "SrgEvaluator") -> Iterator[str]:
    for part, quantity in _CALIBRATED.items():
        if not state.equation.channel(part, quantity).uncertainty:
            yield f"The bench states no uncertainty for the {part.replace('_', ' ')}, so the budgets lack it."
    if state.plan.transpiration and state.equation.channel("fill_gauge", "pressure").curve:
        yield "The fill gauge has a calibration curve. If that covers thermal transpiration, it is corrected twice."


def _of_rotor(state: "SrgEvaluator") -> Iterator[str]:
    equation, rotor = state.equation, state.plan.rotor
    if not (spins := [point.stroke.spin for point in state.points if point.stroke.spin]):
        return
    if state.drag_is_due:
        yield "Until the residual drag is measured again at the end, sigma is provisional: it lacks the drag's drift."
    if rotor and rotor.drag_slope and not all(spin.frequency for spin in (*spins, *equation.drags)):
        yield "The controller did not give the rotor's frequency, so drag_slope is not applied."
    least = min(spin.deceleration.mean - equation.residual_drag(spin, HELD) for spin in spins)
    if any(abs(equation.drift(*pair)) > _MOST_DRIFT * least for pair in pairwise(equation.drags)):
        yield (
            f"The residual drag changed by more than {_MOST_DRIFT * 100:g} % of the lowest point's signal. "
            "Was the rotor still cooling, or suspended anew?"
        )


def _of_fit(state: "SrgEvaluator") -> Iterator[str]:
    line = state.fit.line
    if state.lacks_repeatability:
        yield "Nothing was repeated that could show a scatter, so U lacks repeatability and is too small."
    elif line.scatter is None and not state.points_left():
        yield "There are too few points for a scatter of the fit, so the noise within the strokes stands in for it."
    elif line.scatter is not None and line.scatter < 1e-12:
        yield "The points agree exactly, so they say nothing of repeatability. Were some entered twice?"
    if state.plan.extrapolate and line.slope is None:
        yield "The points so far span too little to extrapolate: sigma is that at their pressures."
    if not _USUAL_SIGMA[0] <= line.sigma <= _USUAL_SIGMA[1]:
        yield "Sigma is far from 1. Check the gas, the rotor's diameter and density, and the bench's constants."


def warnings(state: "SrgEvaluator", details: Mapping[str, Any]) -> list[str]:
    described = {found["point"]: found for found in details["points"]}
    numbers: dict[str, list[int]] = {}
    for point in state.points:
        for text in _of_point(state, point, described[point.number]):
            numbers.setdefault(text, []).append(point.number)
    found = [
        f"Point {at[0]} is {text}." if len(at) == 1 else f"Points {', '.join(map(str, sorted(at)))} are {text}."
        for text, at in numbers.items()
    ]
    found += [*_of_orifice(state), *_of_instruments(state)]
    return [*found, *_of_rotor(state), *_of_fit(state)] if state.points else found
