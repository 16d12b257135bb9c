"""What a plan says of its reference, and of each device."""

from typing import Annotated, Literal

from pydantic import Field

from daq.config.calibration import Resistance
from daq.config.fields import Name, Section, Temperature, Text, si
from daq.config.uncertainty import Measured, Uncertainty, measured, uncertainty
from daq.metrology.prt import Class
from daq.procedures.comparison.keys import WrittenAllowance, WrittenLevel, WrittenReadout, WrittenSlope

Length = Annotated[float, si("m"), Field(gt=0, le=10)]
Relative = Annotated[Uncertainty, uncertainty(None)]

ONLY_FOR = {
    "pressure": ("kind", "height", "heated_head", "rotor", "zeroed"),
    "temperature": (
        *("immersion", "stem_conduction", "self_heating", "current", "high_current", "current_ratio"),
        *("tolerance_class", "nominal_resistance", "curve", "R_tpw"),
    ),
}
ONLY_FOR_RESISTANCE = ("high_current", "current_ratio", "nominal_resistance", "curve", "R_tpw")


class Steady(Section):
    slope: WrittenSlope | None = Field(default=None, title="Largest slope", examples=["2 mK/min"])
    """Of a line through the window's readings; by default 0.02 %/min + 2 mPa/min, or 2 mK/min."""
    range: WrittenAllowance | None = Field(default=None, title="Largest range", examples=["10 mK"])
    """From the lowest reading of the window to the highest; by default 0.05 % + 10 mPa, or 10 mK."""


class HeatedHead(Section):
    temperature: Temperature = Field(title="Temperature of the head", examples=["45 degC"])
    bore: Length = Field(title="Bore of its tube", examples=["4.6 mm"])
    corrected: bool = Field(default=False, title="Correct for thermal transpiration")
    """Otherwise the effect stays in a device's error, and a reference's certificate is taken to hold it already."""
    uncertainty: Relative = Field(default=Uncertainty(u=0.1, relative=True), title="Uncertainty of the correction")
    """As a part of it; by default u = 10 %."""


class Ball(Section):
    diameter: Annotated[Length, Field(le=0.02)] = Field(title="Diameter", examples=["4.5 mm"])
    density: Annotated[float, si("kg/m^3"), Field(ge=1000, le=23000)] = Field(title="Density", examples=["7700 kg/m^3"])


class Probe(Section):
    instrument: Name = Field(title="Instrument", examples=["reference"], json_schema_extra={"x-names": "instruments"})
    """One of the bench's."""
    range: tuple[WrittenLevel, WrittenLevel] | None = Field(default=None, title="Range", examples=[["0 Pa", "13 kPa"]])
    """No set point may lie outside it; by default that of its calibration in the bench file."""
    resolution: WrittenAllowance | None = Field(default=None, title="Resolution")
    """The step of its display, where its replies or a table do not show it."""
    readout: WrittenReadout | None = Field(default=None, title="Uncertainty of the readout")
    """Of a bridge or meter that is not calibrated with it, in the unit that it reads or in ppm."""
    stability: Steady = Field(default=Steady(), title="Its own limits of stability")
    """For an instrument that is noisier than the others."""

    height: Annotated[float, si("m"), Field(ge=-10, le=10)] = Field(default=0.0, title="Height")
    """Of a gauge, above any one level."""
    heated_head: HeatedHead | None = Field(default=None, title="Heated head")
    rotor: Ball | None = Field(default=None, title="Rotor")
    """Of a spinning rotor gauge, whose pressure is then that for σ = 1."""
    zeroed: bool | None = Field(default=None, title="Subtract its zero")
    """By default yes, unless it is a Pirani gauge."""

    immersion: Length | None = Field(default=None, title="Immersion", examples=["200 mm"])
    """Of a thermometer."""
    stem_conduction: Annotated[Uncertainty, uncertainty("K")] | None = Field(default=None, title="Stem conduction")
    """What a change of immersion showed; in %, a part of the bath's difference from 23 °C."""
    self_heating: Annotated[Measured, measured("K", positive=False, difference=True)] | None = Field(
        default=None, title="Self-heating"
    )
    """Subtracted, so that the result holds for no current; leave it out where the current in use is the same."""


class Device(Probe):
    item: Text = Field(default="", title="Item", examples=["Pt100 no. 17"])
    """What the certificate and the history call it; by default the plan's item, or with several its instrument."""
    serial_number: Text = Field(default="", title="Serial number", examples=["17"])
    manufacturer: Text = Field(default="", title="Manufacturer")
    model: Text = Field(default="", title="Model")
    tolerance: WrittenAllowance | None = Field(default=None, title="Tolerance", examples=["0.5 % + 0.05 Pa"])
    """The largest error that is allowed."""

    kind: Literal["cdg", "pirani", "other"] = Field(default="cdg", title="Kind of gauge")
    """A spinning rotor gauge is known by its rotor."""

    tolerance_class: Class | None = Field(default=None, title="Class of IEC 60751", examples=["A"])
    current: Annotated[float, si("A"), Field(gt=0, le=0.1)] | None = Field(
        default=None, title="Measuring current", examples=["1 mA"]
    )
    """For the certificate."""
    high_current: Name | None = Field(default=None, title="The same probe at a higher current")
    """An instrument of the bench file; self-heating is then measured at each point, and subtracted."""
    current_ratio: Annotated[float, Field(ge=1.2, le=5)] = Field(default=2**0.5, title="Ratio of the two currents")
    nominal_resistance: Resistance = Field(default=100.0, title="Nominal resistance at 0 °C")
    """Its error is that of the temperature which IEC 60751 gives for this."""
    curve: Literal["cvd", "its90"] = Field(default="cvd", title="Coefficients to fit")
    """Those of Callendar-Van Dusen, or of the deviation from ITS-90."""
    R_tpw: Annotated[Measured, measured("ohm")] | None = Field(default=None, title="Resistance at the triple point")
    """For ITS-90, if it was measured in a cell; otherwise it is fitted."""
