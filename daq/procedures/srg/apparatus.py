"""The table `[srg]` of a bench file: the flowmeter, the orifice, and which instrument plays which part."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from daq.config.bench import BY_HAND, Bench
from daq.config.fields import Mistake, Name, Pressure, Section, Temperature, si, suggest
from daq.config.uncertainty import Measured, Uncertainty, measured, uncertainty
from drivers import roles
from drivers.registry import driver_class

CLEARANCE = 0.02
"""The share of the travel that is left unused at each end."""


def _below_one(ratio: Measured) -> Measured:
    if not 0 <= ratio.value < 1:
        raise Mistake("the pressure below the orifice over that above it lies between 0 and 1", "value")
    return ratio


Length = Annotated[float, si("m"), Field(gt=0)]
Seconds = Annotated[float, si("s"), Field(gt=0, le=1e6)]
PressureRatio = Annotated[Measured, measured("1", positive=False), AfterValidator(_below_one)]


class Piston(Section):
    area: Annotated[Measured, measured("m^2")]
    travel: Length
    """From the limit switch at the retracted end."""
    travel_per_pulse: Annotated[Measured, measured("m")]
    microsteps_per_pulse: Annotated[float, Field(gt=0)]
    top_speed: Annotated[float, si("m/s"), Field(gt=0)]

    @property
    def microstep(self) -> float:
        return self.travel_per_pulse.value / self.microsteps_per_pulse


class HeatedHead(Section):
    temperature: Temperature
    bore: Length
    uncertainty: Annotated[Uncertainty, uncertainty(None)]
    """Of the correction for thermal transpiration, as a part of it."""


class Flowmeter(Section):
    volume: Annotated[Measured, measured("m^3")]
    """With the piston retracted, and without the reference volume."""
    pressure_limit: Pressure
    heated_head: HeatedHead | None = None


class Control(Section):
    interval: Annotated[Seconds, Field(le=60)]
    gain: Annotated[float, si("1/s"), Field(ge=0)]
    """The share of a pressure error that the piston removes in a second."""
    integral_time: Seconds
    tolerance: Annotated[float, si("1"), Field(gt=0, le=0.01)]


class Orifice(Section):
    diameter: Length
    thickness: Annotated[float, si("m"), Field(ge=0)] = 0.0
    temperature: Temperature
    """At which the conductances are stated."""


class GasData(Section):
    conductance: Annotated[Measured, measured("m^3/s")]
    pressure_ratio: PressureRatio
    leak: Annotated[float, si("m^3/s"), Field(gt=0)]
    """The leak's conductance, roughly: it chooses the first fill and speed, and enters no result."""


class Valve(Section):
    instrument: Name
    safe: Literal["open", "closed"]


class Valves(Section):
    inlet: Valve
    bypass: Valve | None = None
    pump: Valve
    leak: Valve

    def present(self) -> dict[str, Valve]:
        """In the order in which they are set: the gas is shut off first, and then the differential gauge relieved."""
        return {part: valve for part, valve in self if valve}


_QUANTITIES = {
    "fill_gauge": "pressure",
    "differential_gauge": "pressure",
    "base_gauge": "pressure",
    "chamber_thermometer": "temperature",
    "flowmeter_thermometer": "temperature",
}
_ROLES = {
    "motor": (roles.Stepper, "a step motor's controller"),
    "counter": (roles.Counter, "a counter"),
    "rotor_gauge": (roles.RotorGauge, "a spinning rotor gauge"),
}


class Apparatus(Section):
    fill_gauge: Name
    differential_gauge: Name | None = None
    base_gauge: Name | None = None
    chamber_thermometer: Name
    flowmeter_thermometer: Name
    motor: Name
    counter: Name
    rotor_gauge: Name
    valves: Valves
    piston: Piston
    flowmeter: Flowmeter
    control: Control
    orifice: Orifice
    gases: dict[str, GasData]

    def parts(self) -> dict[str, str]:
        """The instrument that plays each part, but for the valves."""
        return {part: name for part in (*_QUANTITIES, *_ROLES) if (name := getattr(self, part))}

    @property
    def least_volume(self) -> float:
        """What the limits are worked out with."""
        volume = self.flowmeter.volume.estimate
        return volume.value - 3 * volume.u

    @property
    def highest_fill(self) -> float:
        """Leaves room to overfill a little, and then to run the whole travel with the leak shut."""
        return (
            0.94 * self.flowmeter.pressure_limit * (1 - self.piston.area.value * self.piston.travel / self.least_volume)
        )

    def check(self, bench: Bench) -> None:
        self._check_instruments(bench)
        self._check_valves(bench)
        for gas in self.gases:
            bench.gas(gas, "srg", "gases", gas)
        if self.piston.area.value * self.piston.travel >= self.least_volume:
            message = "less three times its uncertainty, this must exceed what the piston sweeps; check the units"
            raise Mistake(message, "srg", "flowmeter", "volume")

    def _check_instruments(self, bench: Bench) -> None:
        places: list[tuple[tuple[str, ...], str]] = [(("srg", part), name) for part, name in self.parts().items()]
        places += [(("srg", "valves", part), valve.instrument) for part, valve in self.valves.present().items()]
        taken: dict[str, str] = {}
        for place, name in places:
            part = place[-1]
            if taken.setdefault(name, part) != part:
                raise Mistake(f"{name!r} is the {taken[name]} already; each part needs its own instrument", *place)
            if name not in bench.instruments:
                raise Mistake(f"the bench has no instrument {name!r}; {suggest(name, bench.instruments)}", *place)
            driver = bench.instruments[name].driver
            if part in _QUANTITIES:
                bench.need(name, _QUANTITIES[part], *place)
                if driver in BY_HAND and part != "base_gauge":
                    raise Mistake(f"{name!r} is read while the piston moves, so it needs a driver with a link", *place)
                continue
            role, what = _ROLES.get(part, (roles.Valve, "a valve"))
            if not (role is roles.Valve if driver == "operator" else issubclass(driver_class(driver), role)):
                raise Mistake(f"{name!r} has the driver {driver!r}, and {what} is needed here", *place)

    def _check_valves(self, bench: Bench) -> None:
        valves = self.valves
        if valves.inlet.safe == "open":
            raise Mistake('an open inlet goes on filling the flowmeter; write "closed"', "srg", "valves", "inlet")
        if self.differential_gauge and not valves.bypass:
            raise Mistake("a differential gauge needs a valve across it; add the bypass", "srg", "valves")
        if len({bench.instruments[valve.instrument].driver == "operator" for valve in (valves.inlet, valves.pump)}) > 1:
            raise Mistake("the inlet and the pump set the fill together: switch both, or neither", "srg", "valves")
