"""The plan of a calibration by comparison."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from daq.config.bench import Bench
from daq.config.calibration import Calibration, Certified, Channel
from daq.config.fields import Duration, Findings, Mistake, si
from daq.config.plan import Plan
from daq.procedures.comparison.apparatus import Apparatus, Bath, Chamber, check_known, controller_limits
from daq.procedures.comparison.keys import Allowance, Level, WrittenAllowance, WrittenLevel
from daq.procedures.comparison.probes import ONLY_FOR, ONLY_FOR_RESISTANCE, Device, Probe, Steady
from daq.units import convert
from drivers.controllers.set_points import in_words
from drivers.roles import Limits

Direction: TypeAlias = Literal["up", "down"]
Seconds = Annotated[float, si("s"), Field(gt=0, le=1e6)]

_ARGON, _MERCURY, _WATER, _ALUMINIUM = 83.8, 234.3, 273.17, 933.5


class Stability(Steady):
    window: Seconds | None = Field(default=None, title="Window", examples=["5 min"])
    """For how long every instrument must have been steady; by default 1 min for gauges and 5 min for thermometers."""
    within: WrittenAllowance | None = Field(default=None, title="Nearness to the set point")
    """How far from the set point the reference may lie; by default 5 %, or 0.5 K."""
    give_up_after: Seconds | None = Field(default=None, title="Give a point up after", examples=["2 h"])
    """It is then reported, and the run goes on; by default 30 min for gauges and 3 h for thermometers."""


def apparatus_of(bench: Bench) -> Apparatus:
    found = bench.apparatus.get("comparison")
    if not isinstance(found, Apparatus):
        raise Mistake("this bench has no table [comparison]; see benches/gauges.toml and thermometers.toml", "bench")
    return found


def result_key(device: int, point: int) -> str:
    """Both count from 1."""
    return f"error_{point}" if device == 1 else f"device_{device}_error_{point}"


class ComparisonPlan(Plan):
    reference: Probe = Field(title="Reference")
    devices: Annotated[tuple[Device, ...], Field(min_length=1, max_length=40)] = Field(title="Devices")
    """The gauges or thermometers that are calibrated."""
    points: Annotated[tuple[WrittenLevel, ...], Field(min_length=1, max_length=100)] = Field(
        title="Set points", examples=[["0 degC", "50 degC", "100 degC"]]
    )
    """Pressures or temperatures, from the lowest to the highest."""
    series: Annotated[tuple[Direction, ...], Field(min_length=1, max_length=20)] = Field(
        default=("up",), title="Series", examples=[["up", "down"]]
    )
    """Each passes through the points once; name one again to repeat it."""
    falling_points: tuple[WrittenLevel, ...] = Field(default=(), title="Points of a falling series")
    """If only some: the results are then those of the rising series, and these show the hysteresis."""
    cycles: Annotated[int, Field(strict=True, ge=1, le=1000)] = Field(default=4, title="Cycles at a point")
    """Each reads the reference, the devices, the devices in reverse, and the reference."""
    interval: Duration = Field(default=5.0, title="Pause between cycles")
    stability: Stability = Field(default=Stability(), title="Stability")
    gas: str = Field(default="N2", title="Gas", examples=["N2"])
    """For gauges."""
    zeros: Literal["series", "point", "none"] = Field(default="series", title="Zeros")
    """For gauges: read before each rising series or before each point, and at the end; or not at all."""

    @cached_property
    def levels(self) -> list[float]:
        return [point.value for point in self.points]

    @cached_property
    def unit(self) -> str:
        return self.points[0].unit

    @cached_property
    def quantity(self) -> Literal["pressure", "temperature"]:
        return "pressure" if self.unit == "Pa" else "temperature"

    @cached_property
    def customer_unit(self) -> tuple[str, float]:
        """That of a certificate's errors, and its size in SI units: for pressures, the one that all points share."""
        unit, *others = {point.written_in for point in self.points}
        if self.unit != "Pa" or others or unit in ("", "Pa"):
            return self.unit, 1.0
        return unit, convert(1.0, unit, "Pa")

    def words(self, level: float) -> str:
        return in_words(float(f"{level:.6g}"), self.quantity)

    def near(self, level: float) -> float:
        """How far from this set point a reading may lie."""
        if self.stability.within:
            return self.stability.within.at(level)
        return 0.05 * level if self.unit == "Pa" else 0.5

    def vessel(self, bench: Bench) -> Chamber | Bath:
        apparatus, name = apparatus_of(bench), "chamber" if self.unit == "Pa" else "bath"
        if (found := apparatus.chamber if self.unit == "Pa" else apparatus.bath) is None:
            raise Mistake(f"the bench has no table [comparison.{name}], which these points need", "points")
        return found

    def channel(self, bench: Bench, probe: Probe) -> Channel:
        return bench.instruments[probe.instrument].calibration.channel("deceleration" if probe.rotor else self.quantity)

    def item_of(self, device: Device) -> str:
        return device.item or (len(self.devices) == 1 and self.item) or device.instrument

    def ranges(self, bench: Bench) -> Iterator[tuple[str, Limits]]:
        """Of everything that is connected and has one. Too low a pressure harms nothing that is not read."""
        for probe in (self.reference, *self.devices):
            if probe.range:
                yield probe.instrument, Limits(self.quantity, probe.range[0].value, probe.range[1].value)
            channel = bench.instruments[probe.instrument].calibration.channel(self.quantity)
            ends = channel.range or (len(channel.curve) > 1 and (channel.curve[0][1], channel.curve[-1][1]))
            if ends and (probe is self.reference or not probe.range):
                yield probe.instrument, Limits(self.quantity, *ends)
        for name in self.vessel(bench).connected:
            low, high = bench.instruments[name].calibration.channel(self.quantity).range or (0.0, 0.0)
            yield name, Limits(self.quantity, 0.0 if self.unit == "Pa" else low, high)

    def result_units(self, bench: Bench) -> Mapping[str, str]:
        devices, points = range(1, len(self.devices) + 1), range(1, len(self.points) + 1)
        return {result_key(device, point): self.unit for device in devices for point in points}

    def _measuring(self, bench: Bench) -> list[str]:
        vessel = self.vessel(bench)
        thermometer = [vessel.thermometer] if isinstance(vessel, Chamber) and vessel.thermometer else []
        return [self.reference.instrument, *thermometer, *apparatus_of(bench).ambient]

    def calibrated(self) -> list[str]:
        return [name for device in self.devices for name in (device.instrument, device.high_current) if name]

    def instruments(self, bench: Bench) -> list[str]:
        names = [*self._measuring(bench), *self.calibrated(), self.vessel(bench).controller]
        return [name for name in dict.fromkeys(names) if name]

    def standards(self, bench: Bench) -> dict[str, Certified]:
        """No result rests on a device's earlier calibration, nor on the controller's."""
        return {name: found for name, found in super().standards(bench).items() if name in self._measuring(bench)}

    def check(self, bench: Bench) -> None:
        self._check_units()
        self.vessel(bench)
        findings = Findings()
        with findings.under("reference"):
            self._check_probe(self.reference, bench)
            self._check_reference(bench)
        for index, device in enumerate(self.devices):
            with findings.under("devices", index):
                self._check_probe(device, bench)
                self._check_device(device, bench)
        with findings.under():
            self._check_course(bench)
        findings.report()
        self._check_ranges(bench)

    def _check_units(self) -> None:
        def walk(found: object, *place: str | int) -> None:
            if isinstance(found, Level | Allowance) and found.unit not in ("", self.unit):
                raise Mistake(f"the first point is a {self.quantity}, so this must be one too", *place)
            if isinstance(found, Allowance) and found.part and self.unit == "K":
                raise Mistake("a part of a temperature is ambiguous; give this in K or mK", *place)
            if isinstance(found, tuple | ComparisonPlan | Probe | Steady):
                keys = range(len(found)) if isinstance(found, tuple) else type(found).model_fields
                for key in keys:
                    walk(getattr(found, key) if isinstance(key, str) else found[key], *place, key)  # type: ignore[index]

        walk(self)

    def _check_probe(self, probe: Probe, bench: Bench) -> None:
        check_known(bench, name := probe.instrument, "instrument")
        _refuse(probe, ONLY_FOR["temperature" if self.unit == "Pa" else "pressure"], f"the points are {self.quantity}s")
        found = bench.instruments[name].quantities()
        if "deceleration" in found and self.unit == "Pa" and not probe.rotor:
            raise Mistake('give the ball, such as { diameter = "4.5 mm", density = "7700 kg/m^3" }', "rotor")
        resistive = isinstance(probe, Device) and self.unit == "K" and "resistance" in found
        if not resistive:
            bench.need(name, "deceleration" if probe.rotor else self.quantity, "instrument")
            _refuse(probe, ONLY_FOR_RESISTANCE, f"{name!r} reads no resistance")
        read_in = "1/s" if probe.rotor else "ohm" if "resistance" in found and self.unit == "K" else self.unit
        if probe.readout and probe.readout.unit != read_in and (probe.readout.unit or read_in == "K"):
            raise Mistake(f"{name!r} is read in {read_in}; state this likewise", "readout")
        if probe.rotor and (self.zeros == "none" or probe.zeroed is False):
            raise Mistake("a rotor's residual drag must be subtracted, so it needs zeros", "rotor")
        if probe.range and probe.range[0].value >= probe.range[1].value:
            raise Mistake("the lower limit must come first, and lie below the upper one", "range")
        others = [*self._measuring(bench), *self.calibrated()]
        if others.count(name) > 1 or (isinstance(probe, Device) and name == self.vessel(bench).controller):
            raise Mistake(f"{name!r} has another part already; each needs its own instrument", "instrument")

    def _check_reference(self, bench: Bench) -> None:
        name = self.reference.instrument
        if not self.channel(bench, self.reference).uncertainty:
            quantity = "deceleration" if self.reference.rotor else self.quantity
            cure = f"add its calibration.{quantity}.uncertainty to the bench file"
            raise Mistake(f"every result rests on the uncertainty of {name!r}; {cure}", "instrument")
        instrument = bench.instruments[name]
        if {"resistance", "temperature"} <= instrument.model_copy(update={"calibration": Calibration()}).quantities():
            cure = 'give it quantity = "resistance" or "temperature" in the bench file'
            raise Mistake(f"{name!r} may give both a resistance and a temperature of its own; {cure}", "instrument")

    def _check_device(self, device: Device, bench: Bench) -> None:
        if device.high_current:
            bench.need(device.high_current, "resistance", "high_current")
            if device.self_heating:
                raise Mistake("self-heating is measured with high_current; give one of the two", "self_heating")
        if device.tolerance and device.tolerance_class:
            raise Mistake("give a tolerance or a class, and not both", "tolerance")
        if device.R_tpw and device.curve != "its90":
            raise Mistake('this serves only with curve = "its90"', "R_tpw")
        low, high = self.levels[0], self.levels[-1]
        if device.curve == "its90" and (low < _ARGON or high > (_WATER if low < _MERCURY else _ALUMINIUM)):
            raise Mistake("ITS-90 is fitted from −189 to 0.01 °C, or from −38.8 to 660 °C; these points fit neither")
        if [self.item_of(other) for other in self.devices].count(self.item_of(device)) > 1:
            raise Mistake("another device has this name; give each its own", "item")

    def _check_course(self, bench: Bench) -> None:
        if self.unit == "Pa":
            bench.gas(self.gas, "gas")
        if not self.levels[0]:
            raise Mistake("a point must lie above zero; zeros are read by themselves", "points", 0)
        for index, (low, high) in enumerate(pairwise(self.levels), 1):
            if low >= high:
                raise Mistake("the points must rise; to come down or to repeat, use series", "points", index)
        for index, point in enumerate(self.falling_points):
            if not any(point.value in Limits("", level, level) for level in self.levels):
                raise Mistake("this is not one of the points", "falling_points", index)
        if self.falling_points and len(set(self.series)) < 2:
            raise Mistake('these need series = ["up", "down"]', "falling_points")
        if self.zeros == "point" and "down" in self.series:
            raise Mistake('a zero before each point leaves no falling series; write "series"', "zeros")

    def _check_ranges(self, bench: Bench) -> None:
        ranges, controller = list(self.ranges(bench)), self.vessel(bench).controller
        places = [(("reference",), self.reference), *((("devices", i), d) for i, d in enumerate(self.devices))]
        for place, probe in places:
            if probe.instrument not in dict(ranges):
                example = '["0 Pa", "13.3 kPa"]' if self.unit == "Pa" else '["-50 degC", "250 degC"]'
                raise Mistake(f"no set point may exceed its range, so state that: range = {example}", *place)
        if controller and (limits := controller_limits(bench, controller)):
            ranges.append((controller, limits))
        for index, level in enumerate(self.levels):
            for name, limits in ranges:
                if level not in limits:
                    span = f"{self.words(limits.lowest)} to {self.words(limits.highest)}"
                    raise Mistake(f"{self.words(level)} lies outside the range of {name!r}, {span}", "points", index)


def _refuse(probe: Probe, keys: tuple[str, ...], because: str) -> None:
    for key, field in type(probe).model_fields.items():
        if key in keys and getattr(probe, key) != field.default:
            raise Mistake(f"this has no meaning here, as {because}; remove it", key)
