"""The table `[comparison]` of a bench file: the chamber or the bath in which instruments are compared."""

from typing import Annotated

from pydantic import Field

from daq.config.bench import Bench
from daq.config.fields import Duration, Findings, Mistake, Name, Section, si, suggest
from daq.config.uncertainty import Measured, measured
from daq.config.varying import Varying, varying
from drivers.registry import driver_class
from drivers.roles import Controller, Limits

AMBIENT = ("temperature", "humidity", "pressure")


class Vessel(Section):
    controller: Name | None = Field(default=None, title="Controller", examples=["controller"])
    """The instrument that sets each point; without one, the operator is asked to."""
    connected: tuple[Name, ...] = Field(default=(), title="Also connected")
    """Instruments that stay in it without being read, and whose range no set point may exceed."""
    lag: Duration = Field(default=0.0, title="Largest difference in response time")
    """Between two instruments in it; times the drift, this is an error that no order of reading removes."""


class Chamber(Vessel):
    gradient: Annotated[Varying, varying("Pa")] = Field(title="Difference between the ports")
    """How unequal the pressure may be at the reference and at a device."""
    base_pressure: Annotated[float, si("Pa"), Field(ge=0)] = Field(title="Base pressure", examples=["0.1 mPa"])
    """The most that is left in the chamber when zeros are read."""
    thermometer: Name | None = Field(default=None, title="Thermometer", examples=["chamber prt"])
    """The instrument that reads the gas's temperature."""
    temperature: Annotated[Measured, measured("K")] | None = Field(default=None, title="Temperature of the gas")
    """Where no thermometer reads it."""


class Bath(Vessel):
    medium: Name = Field(default="stirred liquid bath", title="Medium", examples=["stirred oil bath"])
    """As the certificate is to name it."""
    gradient: Annotated[Varying, varying("K")] = Field(title="Gradient")
    """The largest difference within the working space, from a survey of the bath."""
    stability: Annotated[Varying, varying("K")] | None = Field(default=None, title="Stability")
    """Fluctuations that the readings' own scatter does not show, from a survey of the bath."""
    lag: Duration = Field(default=10.0, title="Largest difference in response time", examples=["10 s"])
    """Between two thermometers in it; times the drift, this is an error that no order of reading removes."""


def controller_limits(bench: Bench, name: str) -> Limits | None:
    """None for an instrument that sets nothing."""
    instrument = bench.instruments[name]
    if instrument.driver == "operator" or not issubclass(kind := driver_class(instrument.driver), Controller):
        return None
    return kind.limits(kind.Settings.model_validate(instrument.settings))


def check_known(bench: Bench, name: str, *place: str | int) -> None:
    if name not in bench.instruments:
        raise Mistake(f"the bench has no instrument {name!r}; {suggest(name, bench.instruments)}", *place)


def _check_vessel(vessel: Vessel, quantity: str, bench: Bench) -> None:
    if vessel.controller:
        check_known(bench, vessel.controller, "controller")
        limits = controller_limits(bench, vessel.controller)
        if limits is None or limits.quantity != quantity:
            raise Mistake(f"{vessel.controller!r} cannot set a {quantity}; name a controller, or none", "controller")
    for index, name in enumerate(vessel.connected):
        check_known(bench, name, "connected", index)
        if not bench.instruments[name].calibration.channel(quantity).range:
            raise Mistake(f"{name!r} has no range; add its calibration.{quantity}.range", "connected", index)


class Apparatus(Section):
    chamber: Chamber | None = Field(default=None, title="Vacuum chamber")
    """For gauges."""
    bath: Bath | None = Field(default=None, title="Bath")
    """For thermometers."""
    ambient: tuple[Name, ...] = Field(default=(), title="Ambient instruments", examples=[["ambient"]])
    """They read the room's conditions at each point, for the certificate."""

    def check(self, bench: Bench) -> None:
        findings = Findings()
        if not (self.chamber or self.bath):
            raise Mistake("describe a chamber, a bath or both, as benches/gauges.toml does", "comparison")
        for index, name in enumerate(self.ambient):
            with findings.under("comparison", "ambient", index):
                check_known(bench, name)
                if bench.instruments[name].quantities().isdisjoint(AMBIENT):
                    raise Mistake(f"{name!r} measures none of: {', '.join(AMBIENT)}")
        if chamber := self.chamber:
            with findings.under("comparison", "chamber"):
                _check_vessel(chamber, "pressure", bench)
                if bool(chamber.thermometer) == bool(chamber.temperature):
                    raise Mistake("give either the thermometer that reads the gas, or the gas's temperature")
                if chamber.thermometer:
                    bench.need(chamber.thermometer, "temperature", "thermometer")
        if bath := self.bath:
            with findings.under("comparison", "bath"):
                _check_vessel(bath, "temperature", bench)
                for key, stated in (("gradient", bath.gradient), ("stability", bath.stability)):
                    if stated and stated.relative:
                        raise Mistake("a part of a temperature is ambiguous; give this in K or mK", key)
        findings.report()
