"""The plan of an SRG calibration."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from daq.config.bench import Bench
from daq.config.calibration import Certified
from daq.config.fields import Count, Duration, Mistake, Pressure, Section, si, suggest
from daq.config.plan import Plan
from daq.config.uncertainty import Measured, Uncertainty, measured, uncertainty
from daq.metrology.model import Estimate
from daq.metrology.rounding import format_number
from daq.procedures.srg.apparatus import CLEARANCE, Apparatus, Length, PressureRatio

FEWEST_INTERVALS = 4
LEAST_SPAN = 1.5
"""Sigma is extrapolated only from pressures that differ by this factor."""
_SPEED_MARGIN = 1.15


class Rotor(Section):
    """The diameter and density are conventional: sigma holds together with them, so they have no uncertainty."""

    formerly: ClassVar = {"expansion": 0.0}

    diameter: Annotated[Length, Field(le=0.02)] = Field(title="Diameter", examples=["4.5 mm"])
    """Of the ball, as it is entered in the controller."""
    density: Annotated[float, si("kg/m^3"), Field(ge=1000, le=23000)] = Field(title="Density", examples=["7700 kg/m^3"])
    """Of the ball, as it is entered in the controller."""
    drag_slope: Annotated[Measured, measured("1", positive=False)] | None = Field(
        default=None, title="Slope of the drag"
    )
    """The residual drag's change with the rotor's frequency, in 1/s for each Hz."""
    expansion: Annotated[float, si("1/K"), Field(ge=0, le=1e-4)] = Field(default=1.2e-5, title="Thermal expansion")
    """Of the ball's diameter, by default that of steel; a ball that warms seems to meet more gas."""


class TableData(Section):
    """What an imported table does not say."""

    stroke: Length | None = Field(default=None, title="Stroke", examples=["6.02 mm"])
    """The piston's travel at each point, if the table has no column for it."""
    duration: Annotated[Uncertainty, uncertainty("s")] = Field(title="Uncertainty of the duration")
    duration_shared: bool = Field(default=True, title="One error of timing for all points")
    resolution: Annotated[Uncertainty, uncertainty("Pa")] = Field(title="Resolution of the gauge")
    pressure_ratio: PressureRatio | None = Field(default=None, title="Pressure ratio")
    """In place of the bench's."""


def apparatus_of(bench: Bench) -> Apparatus:
    found = bench.apparatus.get("srg")
    if not isinstance(found, Apparatus):
        raise Mistake("this bench has no table [srg]; describe its flowmeter as benches/vacuum.toml does", "bench")
    return found


class SrgPlan(Plan):
    formerly: ClassVar = {"fit": "ordinary", "temperature_gradient": {"u": 0.0}}

    gas: str = Field(title="Gas", examples=["N2"])
    """One for which the bench states the orifice's conductance."""
    points: Annotated[tuple[Pressure, ...], Field(max_length=200)] = Field(
        default=(), title="Pressures", examples=[["5 mPa", "5 mPa", "10 mPa", "10 mPa"]]
    )
    """The pressures to aim for, in the order of measuring."""
    rotor: Rotor | None = Field(
        default=None, title="Rotor", examples=[{"diameter": "4.5 mm", "density": "7700 kg/m^3"}]
    )
    gate: Annotated[float, si("s"), Field(gt=0, le=1000)] = Field(default=240.0, title="Length of a stroke")
    """It must hold four control intervals, and two readings of the rotor."""
    settle: Duration = Field(default=60.0, title="Settling time")
    """For how long the pressure must hold before a stroke is measured."""
    pump_down: Duration = Field(default=600.0, title="Pump-down time")
    """The wait before the fill gauge is zeroed."""
    drag_readings: Count = Field(default=20, title="Readings of the residual drag")
    """So many are taken at the start, and again at the end."""
    base_pressure: Pressure | None = Field(default=None, title="Highest base pressure")
    """By default a tenth of the lowest point."""
    temperature_tolerance: Annotated[float, si("K", difference=True), Field(gt=0)] = Field(
        default=0.1, title="Temperature tolerance"
    )
    """A stroke is repeated if a thermometer moves by more."""
    temperature_gradient: Annotated[Uncertainty, uncertainty("K")] = Field(
        default=Uncertainty(u=Estimate.within(0.2).u, distribution="rectangular"), title="Temperature gradient"
    )
    """How far the gas at the rotor may differ from that at the orifice; by default within 0.2 K."""
    outgassing: Duration = Field(default=0.0, title="Time to watch for outgassing")
    """For how long the pressure's rise is watched before each stroke; 0 for no correction."""
    transpiration: bool = Field(default=False, title="Correct for thermal transpiration")
    """For a heated fill gauge whose calibration curve does not cover that."""
    extrapolate: bool = Field(default=False, title="Extrapolate to zero pressure")
    """Gives sigma from a straight line through the points."""
    fit: Literal["weighted", "ordinary"] = Field(default="weighted", title="Fit")
    """Weighted suits the noise at each pressure; ordinary is plain least squares, and suits a narrow range only."""
    table: TableData | None = Field(default=None, title="For an imported table")

    @property
    def base_limit(self) -> float:
        return self.base_pressure or min(self.points) / 10

    def fill_for(self, pressure: float, apparatus: Apparatus, leak: float) -> float:
        """The flowmeter's pressure that gives about this one in the chamber."""
        gas = apparatus.gases[self.gas]
        return pressure * gas.conductance.value * (1 - gas.pressure_ratio.value) / leak

    def result_units(self, bench: Bench) -> dict[str, str]:
        return {"sigma": "1"}

    def instruments(self, bench: Bench) -> list[str]:
        apparatus = apparatus_of(bench)
        return [*apparatus.parts().values(), *(valve.instrument for valve in apparatus.valves.present().values())]

    def standards(self, bench: Bench) -> dict[str, Certified]:
        apparatus = apparatus_of(bench)
        parts: dict[str, Certified] = {"orifice": apparatus.orifice, "piston": apparatus.piston}
        return super().standards(bench) | {name: part for name, part in parts.items() if part.certificate or part.due}

    def check(self, bench: Bench) -> None:
        apparatus = apparatus_of(bench)
        if self.gas not in apparatus.gases:
            raise Mistake(f"the bench has no data for this gas; {suggest(self.gas, apparatus.gases)}", "gas")
        if self.transpiration and not apparatus.flowmeter.heated_head:
            raise Mistake("the bench does not describe a heated gauge; add srg.flowmeter.heated_head", "transpiration")
        if self.points:
            self._check_points(apparatus)
            self._check_times(apparatus)
        elif not self.table:
            raise Mistake('give the target pressures, such as ["5 mPa", "10 mPa"]', "points")

    def _check_points(self, apparatus: Apparatus) -> None:
        if not self.rotor:
            raise Mistake('give the ball, such as { diameter = "4.5 mm", density = "7700 kg/m^3" }', "rotor")
        reach = apparatus.highest_fill / self.fill_for(1.0, apparatus, apparatus.gases[self.gas].leak)
        for index, point in enumerate(self.points):
            if point > reach:
                most = format_number(reach, "Pa", 3)
                raise Mistake(f"the flowmeter's pressure limit allows at most {most} with this leak", "points", index)
        if self.extrapolate and (len(self.points) < 3 or max(self.points) < 2 * min(self.points)):
            raise Mistake("this needs three points or more, the highest at least twice the lowest", "extrapolate")

    def _check_times(self, apparatus: Apparatus) -> None:
        piston, interval = apparatus.piston, apparatus.control.interval
        for key in ("gate", "outgassing"):
            if 0 < getattr(self, key) < FEWEST_INTERVALS * interval:
                least = f"{FEWEST_INTERVALS * interval:g} s"
                raise Mistake(f"this must hold {FEWEST_INTERVALS} of the bench's control intervals: {least}", key)
        speed = _SPEED_MARGIN * apparatus.gases[self.gas].leak / piston.area.value
        if speed > piston.top_speed:
            raise Mistake("the piston's top_speed is too low for the leak of this gas; check both in the bench", "gas")
        longest = (1 - 2 * CLEARANCE) * piston.travel / speed - 2 * interval
        if self.settle + self.gate > longest:
            raise Mistake(
                f"the piston's travel lasts {longest:.0f} s, for settle and gate together; shorten them", "gate"
            )
