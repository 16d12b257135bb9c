"""The physics of thermometers: the temperature at a device, and what it indicates."""

from daq.config.calibration import TemperatureChannel
from daq.metrology import prt
from daq.metrology.model import Inputs, Number
from daq.procedures.comparison.apparatus import Bath
from daq.procedures.comparison.observations import Observations, Visit
from daq.procedures.comparison.sensors import ROOM_TEMPERATURE, Sensor


def _characteristic(sensor: Sensor) -> prt.Characteristic | None:
    """None for a thermometer that is not read as a resistance."""
    channel = sensor.channel
    if sensor.nominal or not isinstance(channel, TemperatureChannel) or not (stated := channel.cvd or channel.its90):
        return sensor.nominal
    return stated.characteristic


def _readout(seen: Observations, sensor: Sensor, kelvin: float, inputs: Inputs) -> Number:
    """Probes on one bridge, with one statement of its uncertainty, share its error."""
    if not (readout := sensor.probe.readout):
        return 0.0
    instruments = seen.bench.instruments
    address = instruments[sensor.name].address
    alike = (other for other in (seen.reference, *seen.devices) if other.probe.readout == readout)
    first = next((other for other in alike if address and instruments[other.name].address == address), sensor)
    name = f"{first.title}: readout"
    if readout.unit != "K" and (curve := _characteristic(sensor)):
        return readout.error_at(inputs, name, curve.resistance(kelvin), "ohm") / curve.slope(kelvin)
    return readout.error_at(inputs, name, kelvin, "K")


def _undisturbed(seen: Observations, sensor: Sensor, kelvin: float, inputs: Inputs) -> Number:
    """What is to be added to a thermometer's temperature for its readout, its current and its stem."""
    probe, correction = sensor.probe, _readout(seen, sensor, kelvin, inputs)
    if probe.self_heating:
        correction = correction - inputs.one(f"{sensor.title}: self-heating", probe.self_heating.estimate, "K")
    if stem := probe.stem_conduction:
        error = inputs.one(f"{sensor.title}: stem conduction", stem.error, "1" if stem.relative else "K")
        correction = correction + error * (kelvin - ROOM_TEMPERATURE if stem.relative else 1.0)
    return correction


def standard(seen: Observations, device: Sensor, visit: Visit, inputs: Inputs) -> Number:
    """The temperature at the device."""
    bath, reference, read = seen.vessel, seen.reference, visit.devices[device.name].reference
    assert isinstance(bath, Bath)
    kelvin = reference.channel.with_error(inputs, "reference", read) + _undisturbed(seen, reference, read, inputs)
    kelvin = kelvin + bath.gradient.error_at(inputs, f"{device.title}: bath gradient", read, "K")
    return kelvin + bath.stability.error_at(inputs, "bath stability", read, "K") if bath.stability else kelvin


def indication(seen: Observations, device: Sensor, visit: Visit, inputs: Inputs) -> Number:
    """For a resistance, the temperature that IEC 60751 gives it."""
    compared = visit.devices[device.name]
    kelvin = device.level(compared.signal)
    return kelvin - compared.self_heating + _undisturbed(seen, device, kelvin, inputs)
