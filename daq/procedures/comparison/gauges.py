"""The physics of gauges: the pressure at a device, and what it indicates."""

from daq.metrology.model import Estimate, Inputs, Number, exp, sqrt
from daq.metrology.vacuum import GAS_CONSTANT, rotor_constant, transpiration_ratio, without_transpiration
from daq.procedures.comparison.apparatus import Chamber
from daq.procedures.comparison.observations import Observations, Visit
from daq.procedures.comparison.sensors import ROOM_TEMPERATURE, Sensor

GRAVITY = 9.80665


def _chamber(seen: Observations) -> Chamber:
    assert isinstance(seen.vessel, Chamber)
    return seen.vessel


def nominal_temperature(seen: Observations, visit: Visit) -> float:
    stated = _chamber(seen).temperature
    return visit.gas_temperature or (stated.value if stated else ROOM_TEMPERATURE)


def _gas_temperature(seen: Observations, visit: Visit, inputs: Inputs) -> Number:
    chamber = _chamber(seen)
    if chamber.temperature:
        return inputs.one("gas temperature", chamber.temperature.estimate, "K")
    channel = seen.bench.instruments[chamber.thermometer or ""].calibration.temperature
    return channel.with_error(inputs, "gas temperature", nominal_temperature(seen, visit))


def _zero(seen: Observations, gauge: Sensor, time: float, inputs: Inputs) -> tuple[float, Number]:
    """The zero at this time and its error. Between two, it is interpolated, and their difference is a full width."""
    zeros, unit = seen.zeros[gauge.name], "1/s" if gauge.probe.rotor else "Pa"
    first = max(sum(zero.time < time for zero in zeros), 1)
    before, *later = zeros[first - 1 : first + 1 if zeros[0].time < time else 1]
    error = inputs.one(f"{gauge.title}: zero {first}", Estimate(0.0, before.u, before.dof), unit)
    if not later:
        return before.signal, error
    after = later[0]
    share, change = (time - before.time) / (after.time - before.time), after.signal - before.signal
    error_after = inputs.one(f"{gauge.title}: zero {first + 1}", Estimate(0.0, after.u, after.dof), unit)
    drift = inputs.one(f"{gauge.title}: drift after zero {first}", Estimate.within(abs(change) / 2), unit)
    return before.signal + share * change, error * (1 - share) + error_after * share + drift


def _pressure(seen: Observations, gauge: Sensor, visit: Visit, signal: Number, inputs: Inputs) -> Number:
    """From a signal less its zero. What was left in the chamber when that was read has been subtracted too."""
    if readout := gauge.probe.readout:
        signal = signal + readout.error_at(inputs, f"{gauge.title}: readout", signal, readout.unit)
    if (rotor := gauge.probe.rotor) and gauge.gas:
        signal = signal * rotor_constant(
            gauge.gas, _gas_temperature(seen, visit, inputs), rotor.diameter, rotor.density
        )
    if seen.zeros.get(gauge.name) and (half := _chamber(seen).base_pressure / 2):
        return signal + inputs.one("base pressure", Estimate.within(half, value=half), "Pa")
    return signal


def _transpiration(seen: Observations, gauge: Sensor, visit: Visit, roughly: float, inputs: Inputs) -> Number:
    """The pressure in the gauge's head over that in the chamber, where the plan corrects for it."""
    head, gas, cold = gauge.probe.heated_head, gauge.gas, nominal_temperature(seen, visit)
    if not (head and head.corrected and gas):
        return 1.0
    if seen.reference.probe.heated_head and (own := seen.reference.probe.heated_head).corrected:
        roughly = without_transpiration(gas, roughly, cold, own.temperature, own.bore)
    excess = transpiration_ratio(gas, roughly, cold, head.temperature, head.bore) - 1
    if excess:  # it goes as √(hot/cold) − 1
        ratio = sqrt(head.temperature / _gas_temperature(seen, visit, inputs))
        excess = excess * (ratio - 1) / (sqrt(head.temperature / cold) - 1)
    # Like heads share the equation's error, so that it cancels between them.
    like = gauge is seen.reference or head == seen.reference.probe.heated_head
    name = "thermal transpiration" if like else f"{gauge.title}: thermal transpiration"
    return 1 + excess * (1 + inputs.one(name, head.uncertainty.error, "1"))


def standard(seen: Observations, device: Sensor, visit: Visit, inputs: Inputs) -> Number:
    """The pressure at the device."""
    reference, compared = seen.reference, visit.devices[device.name]
    value, zero_error = compared.reference, 0.0
    if seen.zeros.get(reference.name):
        zero, zero_error = _zero(seen, reference, compared.time, inputs)
        value = reference.channel.above_zero(value, zero)
    signal = reference.channel.with_error(inputs, "reference", value) - zero_error
    roughly = max(reference.level(value), 1e-12)
    chamber = _pressure(seen, reference, visit, signal, inputs) / _transpiration(
        seen, reference, visit, roughly, inputs
    )
    at_port = chamber + _chamber(seen).gradient.error_at(inputs, f"{device.title}: port", roughly, "Pa")
    if (height := device.probe.height - reference.probe.height) and device.gas:
        weight = device.gas.molar_mass * GRAVITY * height
        at_port = at_port * exp(-weight / (GAS_CONSTANT * nominal_temperature(seen, visit)))
    return at_port * _transpiration(seen, device, visit, roughly, inputs)


def indication(seen: Observations, device: Sensor, visit: Visit, inputs: Inputs) -> Number:
    """Less its zero."""
    compared = visit.devices[device.name]
    zero, zero_error = _zero(seen, device, compared.time, inputs) if seen.zeros.get(device.name) else (0.0, 0.0)
    return _pressure(seen, device, visit, compared.signal - zero - zero_error, inputs)
