"""The plan of an SRG calibration."""

from typing import Annotated

from pydantic import Field

from daq.config.bench import Bench
from daq.config.fields import Count, Duration, Mistake, Pressure, Section, si, suggest
from daq.config.plan import Plan
from daq.config.uncertainty import Measured, Uncertainty, measured, uncertainty
from daq.metrology.rounding import format_number
from daq.procedures.srg.apparatus import CLEARANCE, Apparatus, Length, PressureRatio

FEWEST_INTERVALS = 4
LEAST_SPAN = 1.5
"""Sigma is extrapolated only from pressures that differ by this factor."""
_SPEED_MARGIN = 1.15


class Rotor(Section):
    """The diameter and density are conventional: sigma holds together with them, so they have no uncertainty."""

    diameter: Annotated[Length, Field(le=0.02)]
    density: Annotated[float, si("kg/m^3"), Field(ge=1000, le=23000)]
    drag_slope: Annotated[Measured, measured("1", positive=False)] | None = None
    """The residual drag's change with the rotor's frequency, in 1/s for each Hz."""


class TableData(Section):
    """What an imported table does not say."""

    stroke: Length | None = None
    duration: Annotated[Uncertainty, uncertainty("s")]
    duration_shared: bool = True
    resolution: Annotated[Uncertainty, uncertainty("Pa")]
    pressure_ratio: PressureRatio | None = None


def apparatus_of(bench: Bench) -> Apparatus:
    found = bench.apparatus.get("srg")
    if not isinstance(found, Apparatus):
        raise Mistake("this bench has no table [srg]; describe its flowmeter as benches/vacuum.toml does", "bench")
    return found


class SrgPlan(Plan):
    gas: str
    points: Annotated[tuple[Pressure, ...], Field(max_length=200)] = ()
    rotor: Rotor | None = None
    gate: Annotated[float, si("s"), Field(gt=0, le=1000)] = 240.0
    settle: Duration = 60.0
    pump_down: Duration = 600.0
    drag_readings: Count = 20
    base_pressure: Pressure | None = None
    temperature_tolerance: Annotated[float, si("K", difference=True), Field(gt=0)] = 0.1
    outgassing: Duration = 0.0
    """For how long the pressure's rise is watched before each stroke; 0 for no correction."""
    transpiration: bool = False
    extrapolate: bool = False
    table: TableData | None = None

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
