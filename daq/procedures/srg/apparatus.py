"""The table `[srg]` of a bench file: the flowmeter, the orifice, and which instrument plays which part."""

from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field

from daq.config.bench import BY_HAND, Bench
from daq.config.calibration import Certified
from daq.config.fields import Fraction, Mistake, Name, Pressure, Section, Temperature, si, suggest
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
RelativeUncertainty = Annotated[Uncertainty, uncertainty(None)]


class Piston(Certified):
    area: Annotated[Measured, measured("m^2")] = Field(title="Area")
    travel: Length = Field(title="Travel", examples=["12 mm"])
    """From the limit switch at the retracted end."""
    travel_per_pulse: Annotated[Measured, measured("m")] = Field(title="Travel for each pulse")
    """A pulse is what the counter counts."""
    microsteps_per_pulse: Annotated[float, Field(gt=0)] = Field(title="Microsteps for each pulse", examples=[16])
    top_speed: Annotated[float, si("m/s"), Field(gt=0)] = Field(title="Top speed", examples=["0.5 mm/s"])

    @property
    def microstep(self) -> float:
        return self.travel_per_pulse.value / self.microsteps_per_pulse


class HeatedHead(Section):
    temperature: Temperature = Field(title="Temperature", examples=["45 degC"])
    bore: Length = Field(title="Bore", examples=["4.6 mm"])
    """Of the tube that leads to the head."""
    uncertainty: RelativeUncertainty = Field(title="Uncertainty of the correction")
    """Of the correction for thermal transpiration, as a part of it."""


class Flowmeter(Section):
    formerly: ClassVar = {"unshared_warming": 0.0, "curve_above_zero": False}

    volume: Annotated[Measured, measured("m^3")] = Field(title="Volume")
    """With the piston retracted, and without the reference volume."""
    pressure_limit: Pressure = Field(title="Pressure limit", examples=["12 kPa"])
    """A session ends if the fill gauge reads more."""
    heated_head: HeatedHead | None = Field(default=None, title="Heated head of the fill gauge")
    unshared_warming: Fraction = Field(default=1.0, title="Warming that the reference volume may miss")
    """As a part of the working volume's; by default all of it."""
    curve_above_zero: bool = Field(default=True, title="The fill gauge's curve is for a zeroed gauge")
    """Switch this off if the curve holds the gauge's offset too."""


class Control(Section):
    interval: Annotated[Seconds, Field(le=60)] = Field(title="Interval", examples=["4 s"])
    """Between two adjustments of the piston's speed."""
    gain: Annotated[float, si("1/s"), Field(ge=0)] = Field(title="Gain", examples=["0.08 1/s"])
    """The share of a pressure error that the piston removes in a second."""
    integral_time: Seconds = Field(title="Integral time", examples=["50 s"])
    tolerance: Annotated[float, si("1"), Field(gt=0, le=0.01)] = Field(title="Tolerance", examples=["0.03 %"])
    """A stroke is repeated if the pressure leaves its set point by more."""


class Orifice(Certified):
    diameter: Length = Field(title="Diameter", examples=["11.286 mm"])
    thickness: Annotated[float, si("m"), Field(ge=0)] = Field(default=0.0, title="Thickness")
    """With the diameter, it serves to check the conductances."""
    temperature: Temperature = Field(title="Temperature", examples=["23 degC"])
    """At which the conductances are stated."""


class GasData(Section):
    conductance: Annotated[Measured, measured("m^3/s")] = Field(title="Conductance of the orifice")
    pressure_ratio: PressureRatio = Field(title="Pressure ratio")
    """The pressure below the orifice over that above it."""
    leak: Annotated[float, si("m^3/s"), Field(gt=0)] = Field(title="Conductance of the leak", examples=["1.7e-5 L/s"])
    """A rough value will do: it chooses the first fill and speed, and enters no result."""


class Valve(Section):
    instrument: Name = Field(title="Instrument")
    safe: Literal["open", "closed"] = Field(title="Safe state")
    """Where it is put after an error, a pause or the end."""


class Valves(Section):
    inlet: Valve = Field(title="Inlet")
    """From the gas supply to the flowmeter."""
    bypass: Valve | None = Field(default=None, title="Bypass")
    """Across the differential gauge."""
    pump: Valve = Field(title="Pump")
    """From the flowmeter to its own pump."""
    leak: Valve = Field(title="Leak")
    """From the flowmeter to the chamber."""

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
    fill_gauge: Name = Field(title="Fill gauge")
    """The instrument that reads the flowmeter's pressure."""
    differential_gauge: Name | None = Field(default=None, title="Differential gauge")
    """Reads the flowmeter less its reference volume; without it the piston holds the fill gauge's reading."""
    base_gauge: Name | None = Field(default=None, title="Base gauge")
    """Without it the operator confirms the base pressure."""
    chamber_thermometer: Name = Field(title="Chamber's thermometer")
    flowmeter_thermometer: Name = Field(title="Flowmeter's thermometer")
    motor: Name = Field(title="Motor")
    counter: Name = Field(title="Counter")
    rotor_gauge: Name = Field(title="Rotor gauge")
    """The controller of the gauge that is calibrated."""
    valves: Valves = Field(title="Valves")
    piston: Piston = Field(title="Piston")
    flowmeter: Flowmeter = Field(title="Flowmeter")
    control: Control = Field(title="Pressure control")
    orifice: Orifice = Field(title="Orifice")
    gases: dict[str, GasData] = Field(title="Gases")
    """The orifice and the leak for each gas, by its formula."""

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
