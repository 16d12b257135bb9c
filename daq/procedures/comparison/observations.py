"""The notebook of a comparison: each visit to a set point, the zeros, and the room."""

import math
from statistics import fmean
from typing import NamedTuple

from typing_extensions import TypedDict

from daq.config.bench import Bench
from daq.evaluation.procedure import Sample, Step
from daq.metrology.series import Examination, Scatter
from daq.procedures.comparison.apparatus import AMBIENT, Chamber
from daq.procedures.comparison.plan import ComparisonPlan, apparatus_of
from daq.procedures.comparison.sensors import ROOM_TEMPERATURE, Sensor
from daq.procedures.comparison.stability import Steadiness, steadiness
from daq.procedures.comparison.visits import Compared, Course, Stop, Zero, compare, course_of, during, zero_of
from drivers.roles import UNITS


class Condition(TypedDict):
    mean: float
    min: float
    max: float
    unit: str


class Visit(NamedTuple):
    step: int
    title: str
    stop: Stop
    travel: int
    """1 if it was in fact reached from below, and −1 from above. At an end of the range that is not its direction."""
    waited: float
    steadiness: list[Steadiness]
    course: Course | None
    """None if it never settled."""
    last_level: float | None
    """Of the reference, as the wait ended."""
    gas_temperature: float | None
    """None where no thermometer read it."""
    devices: dict[str, Compared]


def visit_title(plan: ComparisonPlan, stop: Stop) -> str:
    if not stop.point:
        return "Zero"
    way = "rising" if stop.direction == "up" else "falling"
    return f"{plan.words(plan.levels[stop.point - 1])} {way}, series {stop.series}"


def itinerary(plan: ComparisonPlan, zeros: bool) -> list[Stop]:
    """No zero comes between a rising series and the falling one, as that would hide the hysteresis."""
    rising = list(range(1, len(plan.points) + 1))
    chosen = [point.value for point in plan.falling_points] or plan.levels
    falling = [n for n in reversed(rising) if any(math.isclose(plan.levels[n - 1], level) for level in chosen)]
    stops = []
    for series, direction in enumerate(plan.series, 1):
        for index, point in enumerate(rising if direction == "up" else falling):
            if zeros and (plan.zeros == "point" or (not index and (direction == "up" or series == 1))):
                stops.append(Stop(0, series, direction))
            stops.append(Stop(point, series, direction))
    return stops


class Observations:
    def __init__(self, plan: ComparisonPlan, bench: Bench, imported: bool) -> None:
        self.plan, self.bench, self.imported, self.vessel = plan, bench, imported, plan.vessel(bench)
        self.reference = Sensor.of(plan.reference, plan, bench)
        self.devices = [Sensor.of(device, plan, bench) for device in plan.devices]
        self.zeroed = [sensor for sensor in (self.reference, *self.devices) if sensor.zeroed]
        self.itinerary = itinerary(plan, bool(self.zeroed))
        self.visits: list[Visit] = []
        """In the order of measuring, with the zeros and those that never settled."""
        self.visited: set[int] = set()
        """Indices of the itinerary."""
        self.zeros: dict[str, list[Zero]] = {sensor.name: [] for sensor in self.zeroed}
        self._read: dict[tuple[str, int], list[Visit]] = {}
        self._conditions: dict[str, list[Sample]] = {}

    def add(self, step: Step) -> None:
        info, plan, samples = step.info, self.plan, step.samples
        stop = Stop(info["point"], info["series"], info["direction"])
        gas_temperature = self._note_conditions(during(samples, "conditions"))
        devices = {}
        for device in self.devices if stop.point else ():
            if found := compare(self.reference, device, samples, gas_temperature or ROOM_TEMPERATURE):
                devices[device.name] = found
        for sensor in () if stop.point else self.zeroed:
            if zero := zero_of(sensor, samples):
                self.zeros[sensor.name].append(zero)
        waiting, level = during(samples, "settling"), plan.levels[max(stop.point - 1, 0)]
        figures = (steadiness(plan, sensor, waiting, level) for sensor in (self.reference, *self.devices))
        watched = self.reference.own(waiting)
        visit = Visit(
            step.number,
            step.title,
            stop,
            self._travel(stop, watched),
            waiting[-1].time - step.started if waiting else 0.0,
            [found for found in figures if found],
            course_of(self.reference, samples, not self.imported, len(self.itinerary)),
            self.level_of(watched[-1]) if watched else None,
            gas_temperature,
            devices,
        )
        self.visits.append(visit)
        self.visited.add(info.get("stop", -1))
        for name in devices:
            self._read.setdefault((name, stop.point), []).append(visit)

    def _travel(self, stop: Stop, watched: list[Sample]) -> int:
        if not stop.point:
            return -1
        level, last = self.plan.levels[stop.point - 1], self.visits[-1] if self.visits else None
        if last and last.stop.point == stop.point:
            return last.travel
        if not last and watched and abs(gap := level - self.level_of(watched[0])) > self.plan.near(level):
            return 1 if gap > 0 else -1
        if last and stop.point in (1, len(self.plan.levels)):
            return 1 if stop.point > last.stop.point else -1
        return 1 if stop.direction == "up" else -1

    def _note_conditions(self, samples: list[Sample]) -> float | None:
        """Gives the gas's temperature, if it was read."""
        thermometer = self.vessel.thermometer if isinstance(self.vessel, Chamber) else None
        gas = [sample for sample in samples if (sample.instrument, sample.quantity) == (thermometer, "temperature")]
        for sample in samples:
            if sample.instrument in apparatus_of(self.bench).ambient and sample.quantity in AMBIENT:
                self._conditions.setdefault(sample.quantity, []).append(sample)
        if gas:
            self._conditions.setdefault("gas_temperature", []).extend(gas)
        return fmean(sample.value for sample in gas) if gas else None

    def unread(self) -> list[str]:
        """The instruments for the conditions that gave none, as when an imported table lacks their columns."""
        thermometer = [self.vessel.thermometer] if isinstance(self.vessel, Chamber) and self.vessel.thermometer else []
        read = {sample.instrument for samples in self._conditions.values() for sample in samples}
        return [name for name in (*apparatus_of(self.bench).ambient, *thermometer) if name not in read]

    def conditions(self) -> dict[str, Condition]:
        found: dict[str, Condition] = {}
        for name, samples in self._conditions.items():
            values = [sample.value for sample in samples]
            unit = UNITS[samples[0].quantity]
            found[name] = {"mean": fmean(values), "min": min(values), "max": max(values), "unit": unit}
        return found

    def level_of(self, sample: Sample) -> float:
        """Roughly, of a reading of the reference: less its latest zero."""
        zeros = self.zeros.get(self.reference.name)
        return self.reference.level(sample.value - (zeros[-1].signal if zeros else 0.0))

    def at(self, device: Sensor, point: int) -> list[Visit]:
        """The visits in which this device was read."""
        return self._read.get((device.name, point), [])

    def latest_point(self) -> int:
        """0 before any was read."""
        return next((visit.stop.point for visit in reversed(self.visits) if visit.devices), 0)

    def scale(self, point: int) -> float:
        """What errors are likely to be in proportion to."""
        return self.plan.levels[point - 1] if self.plan.unit == "Pa" else 1.0

    def examine(self, device: Sensor, visit: Visit) -> Examination:
        """One visit has few cycles, so the device's other visits to this point and the next on each side are its
        known scatter. That of a lower pressure is scaled up, as noise may grow with the pressure."""
        point, compared = visit.stop.point, visit.devices[device.name]
        squares = dof = 0.0
        for near in (point - 1, point, point + 1):
            for other in self.at(device, near):
                if other is not visit:
                    found, growth = other.devices[device.name], max(self.scale(point) / self.scale(near), 1.0)
                    squares += (found.series.n - 1) * max(found.s * growth, compared.step / 12**0.5) ** 2
                    dof += found.series.n - 1
        known = Scatter(math.sqrt(squares / dof), dof) if dof else None
        step = max(compared.step, visit.course.step if visit.course else 0.0)
        return compared.series.examine(known, step, len(self.itinerary) * len(self.devices))

    def stops_left(self) -> list[tuple[int, Stop]]:
        """With their indices. A zero closes the run, whichever point was the last."""
        left = [(index, stop) for index, stop in enumerate(self.itinerary) if index not in self.visited]
        if self.zeroed and (left or self.visits[-1].stop.point):
            left.append((-1, self.itinerary[-1]._replace(point=0)))
        return left
