"""The measurement equations of one point: the standard pressure, and the pressure that the rotor indicates.

Each takes two sources of inputs: `shared` for what is the same at every point, and `own` for this point's noise.
"""

import math

from daq.config.uncertainty import Uncertainty
from daq.metrology.model import HELD, Estimate, Inputs, Number, sqrt
from daq.metrology.vacuum import orifice_pressure, rotor_constant, without_transpiration
from daq.procedures.srg.observations import Observations
from daq.procedures.srg.records import Creep, Spin, Stroke

REFERENCE_VOLUME = "warming that the reference volume misses"
_EITHER_WAY = Estimate.within(1.0)


def _noisy(own: Inputs, name: str, estimate: Estimate, unit: str) -> Number:
    return own.one(name, estimate, unit) if estimate.u else estimate.value


def _with_error(inputs: Inputs, name: str, stated: Uncertainty, value: float, unit: str) -> Number:
    return value + inputs.one(name, stated.error, "1" if stated.relative else unit) * (value if stated.relative else 1)


def _calibrated(seen: Observations, shared: Inputs, part: str, quantity: str, value: Number) -> Number:
    return seen.channel(part, quantity).with_error(shared, part.replace("_", " "), value)


def _chamber_temperature(seen: Observations, stroke: Stroke, shared: Inputs) -> Number:
    return _calibrated(seen, shared, "chamber_thermometer", "temperature", stroke.chamber_temperature)


def transpiration(seen: Observations, stroke: Stroke) -> float:
    """The part of the fill gauge's reading that is due to its heated head."""
    if not (head := seen.apparatus.flowmeter.heated_head):
        return 0.0
    read = stroke.fill.value - (seen.zero.value if seen.zero else 0.0)
    return 1 - without_transpiration(seen.gas, read, stroke.flowmeter_temperature, head.temperature, head.bore) / read


def fill_pressure(seen: Observations, point: int, stroke: Stroke, shared: Inputs, own: Inputs) -> Number:
    fill = _noisy(own, f"fill reading, point {point}", stroke.fill, "Pa")
    if seen.zero:
        fill = fill - shared.one("fill gauge zero", seen.zero, "Pa")
        if seen.apparatus.flowmeter.curve_above_zero and (channel := seen.channel("fill_gauge", "pressure")).curve:
            fill = fill + channel.above_zero(stroke.fill.value, seen.zero.value) - (stroke.fill.value - seen.zero.value)
    fill = _calibrated(seen, shared, "fill_gauge", "pressure", fill)
    if seen.plan.transpiration and (head := seen.apparatus.flowmeter.heated_head):
        share = _with_error(shared, "thermal transpiration", head.uncertainty, transpiration(seen, stroke), "1")
        fill = fill * (1 - share)
    return fill


def _duration(seen: Observations, point: int, stroke: Stroke, shared: Inputs) -> Number:
    if stroke.spin or not (table := seen.plan.table):
        return seen.channel("counter", "time").with_error(shared, "counter time base", stroke.duration)
    name = "duration" if table.duration_shared else f"duration, point {point}"
    return _with_error(shared, name, table.duration, stroke.duration, "s")


def beyond_noise(rate: Estimate) -> float:
    return math.copysign(math.sqrt(max(rate.value**2 - rate.u**2, 0.0)), rate.value)


def _gain(seen: Observations, creep: Creep, when: str, stroke: Stroke, shared: Inputs, own: Inputs) -> Number:
    """The rise of pressure, in Pa/s, that warming does not explain."""
    rate = own.one(f"pressure change {when}", creep.pressure, "Pa/s")
    per_kelvin = stroke.fill.value / stroke.flowmeter_temperature
    if not creep.differential:
        return rate - own.one(f"warming {when}", creep.temperature, "K/s") * per_kelvin
    if most := seen.apparatus.flowmeter.unshared_warming:
        return (
            rate
            - shared.one(REFERENCE_VOLUME, Estimate.within(most), "1") * beyond_noise(creep.temperature) * per_kelvin
        )
    return rate


def _throughput(seen: Observations, point: int, stroke: Stroke, shared: Inputs, own: Inputs) -> Number:
    """Out of the flowmeter, at its own temperature."""
    piston = seen.apparatus.piston
    fill = fill_pressure(seen, point, stroke, shared, own)
    area = shared.one("piston area", piston.area.estimate, "m^2")
    length = shared.one("travel per pulse", piston.travel_per_pulse.estimate, "m")
    length = length * _noisy(own, f"pulses, point {point}", stroke.pulses, "1")
    throughput = fill * area * length / _duration(seen, point, stroke, shared)
    if stroke.creep:
        volume = shared.one("flowmeter volume", seen.apparatus.flowmeter.volume.estimate, "m^3")
        kept = (volume - stroke.displaced) * _gain(seen, stroke.creep, f"in stroke, point {point}", stroke, shared, own)
        throughput = throughput - kept
        if stroke.rise:
            throughput = throughput + volume * _gain(seen, stroke.rise, f"at rest, point {point}", stroke, shared, own)
    return throughput


def leak(seen: Observations, stroke: Stroke, own: Inputs = HELD) -> Number:
    """The leak's conductance during this stroke."""
    return _throughput(seen, 0, stroke, HELD, own) / fill_pressure(seen, 0, stroke, HELD, HELD)


def expected_leak(seen: Observations) -> float:
    """The leak's conductance as the last stroke found it, or else as the bench states it."""
    return float(leak(seen, seen.points[-1].stroke)) if seen.points else seen.apparatus.gases[seen.plan.gas].leak


def standard_pressure(seen: Observations, point: int, stroke: Stroke, shared: Inputs, own: Inputs) -> Number:
    data, table = seen.apparatus.gases[seen.plan.gas], None if stroke.spin else seen.plan.table
    throughput = _throughput(seen, point, stroke, shared, own)
    chamber = _chamber_temperature(seen, stroke, shared)
    flowmeter = _calibrated(seen, shared, "flowmeter_thermometer", "temperature", stroke.flowmeter_temperature)
    if stroke.conductance:
        conductance = _with_error(shared, "conductance", data.conductance, stroke.conductance, "m^3/s")
    else:
        conductance = shared.one("conductance", data.conductance.estimate, "m^3/s")
        conductance = conductance * sqrt(chamber / seen.apparatus.orifice.temperature)
    ratio = table.pressure_ratio if table and table.pressure_ratio else data.pressure_ratio
    return orifice_pressure(
        throughput * chamber / flowmeter, conductance, shared.one("pressure ratio", ratio.estimate, "1")
    )


def _carried(seen: Observations, drag: Spin, frequency: float | None, shared: Inputs) -> Number:
    """What a residual drag gains at another frequency."""
    slope = seen.plan.rotor.drag_slope if seen.plan.rotor else None
    if not (slope and frequency and drag.frequency):
        return 0.0
    return shared.one("residual drag's slope with frequency", slope.estimate, "1") * (frequency - drag.frequency)


def drift(seen: Observations, before: Spin, after: Spin) -> float:
    return float(after.deceleration.mean - before.deceleration.mean - _carried(seen, before, after.frequency, HELD))


def residual_drag(seen: Observations, spin: Spin, shared: Inputs) -> Number:
    """Interpolated in time between its measurements on either side, once there are both."""
    count = sum(drag.time < spin.time for drag in seen.drags)
    around = seen.drags[count - 1 : count + 1]
    estimates = [drag.deceleration.estimate(seen.repeats) for drag in around]
    levels = [
        shared.one(f"residual drag {number}", estimate, "1/s") + _carried(seen, drag, spin.frequency, shared)
        for number, (drag, estimate) in enumerate(zip(around, estimates, strict=True), count)
    ]
    if len(around) == 1:
        return levels[0]
    share = (spin.time - around[0].time) / (around[1].time - around[0].time)
    # The drift need not be even. The measurements' noise has lines of its own, so it is taken out of the change.
    change = sqrt(max(drift(seen, *around) ** 2 - sum(estimate.u**2 for estimate in estimates), 0.0))
    unevenness = shared.one(f"drift from residual drag {count} to {count + 1}", Estimate.within(change / 2), "1/s")
    return levels[0] * (1 - share) + levels[1] * share + unevenness


def _swelling(expansion: float, stroke: Stroke, shared: Inputs) -> Number:
    """A ball that warms grows, and slows. It may follow the chamber wholly, or so late that it goes the other way."""
    if not (expansion and stroke.chamber_warming):
        return 0.0
    return shared.one("rotor's warming", _EITHER_WAY, "1") * (2 * expansion * beyond_noise(stroke.chamber_warming))


def _gradient(seen: Observations, stroke: Stroke, shared: Inputs) -> Number:
    """The factor for gas that is warmer at the rotor than at the orifice."""
    if not (stated := seen.plan.temperature_gradient).u:
        return 1.0
    excess = shared.one("temperature gradient", stated.error, "1" if stated.relative else "K")
    return sqrt(1 + excess / (1.0 if stated.relative else stroke.chamber_temperature))


def indicated_pressure(seen: Observations, point: int, stroke: Stroke, shared: Inputs, own: Inputs) -> Number:
    """For sigma = 1."""
    rotor, table = seen.plan.rotor, seen.plan.table
    if not (stroke.spin and rotor):
        assert table
        shown = _with_error(own, f"SRG resolution, point {point}", table.resolution, stroke.indicated, "Pa")
        return shown * _gradient(seen, stroke, shared)
    rate = own.one(f"deceleration, point {point}", stroke.spin.deceleration.estimate(seen.repeats), "1/s")
    by_gas = rate - residual_drag(seen, stroke.spin, shared) - _swelling(rotor.expansion, stroke, shared)
    by_gas = _calibrated(seen, shared, "rotor_gauge", "deceleration", by_gas)
    constant = rotor_constant(seen.gas, _chamber_temperature(seen, stroke, shared), rotor.diameter, rotor.density)
    return constant * by_gas * _gradient(seen, stroke, shared)
