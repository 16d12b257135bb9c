"""The error of a device at one point: its indication less the reference, over the series that count."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from daq.evaluation.words import say
from daq.metrology.model import HELD, Estimate, Inputs, Number, Output
from daq.metrology.series import Examination, Scatter
from daq.procedures.comparison import gauges, thermometers
from daq.procedures.comparison.observations import Observations, Visit
from daq.procedures.comparison.plan import result_key
from daq.procedures.comparison.sensors import Sensor


class Point(NamedTuple):
    """What the readings of one device show at one point."""

    device: Sensor
    number: int
    weighted: list[tuple[Visit, float]]
    """The visits that the result is the mean of. The two directions count equally."""
    examined: list[tuple[Visit, Examination]]
    errors: dict[str, float]
    """The mean of each direction."""
    within: Estimate | None
    """The error of the result that the scatter of the cycles predicts."""
    between: Scatter | None
    """Of the errors in repeated series."""
    hysteresis: float = 0.0
    """The half-width that it adds."""

    @property
    def loop(self) -> float | None:
        """Falling less rising."""
        return self.errors["down"] - self.errors["up"] if len(self.errors) == 2 else None

    @property
    def leverage(self) -> float:
        """The variance of the result over that of one visit."""
        return math.fsum(weight**2 for _, weight in self.weighted)


def standard(seen: Observations, point: Point, inputs: Inputs) -> Number:
    physics = gauges if seen.plan.unit == "Pa" else thermometers
    return sum(physics.standard(seen, point.device, visit, inputs) * weight for visit, weight in point.weighted)


def difference(seen: Observations, device: Sensor, visit: Visit, inputs: Inputs) -> Number:
    physics = gauges if seen.plan.unit == "Pa" else thermometers
    return physics.indication(seen, device, visit, inputs) - physics.standard(seen, device, visit, inputs)


def error(seen: Observations, point: Point, widest: float, inputs: Inputs) -> Number:
    """`widest` is the largest half-width of hysteresis at any of the device's points."""
    device, unit = point.device, seen.plan.unit
    found = sum(difference(seen, device, visit, inputs) * weight for visit, weight in point.weighted)
    for name, estimate in _own_influences(seen, point):
        if estimate.u:
            found = found + inputs.one(f"{device.title}, point {point.number}: {name}", estimate, unit)
    if point.hysteresis and unit == "K":  # one input, as it does not average out in a fitted curve
        shared = inputs.one(f"{device.title}: hysteresis", Estimate.within(widest), unit)
        found = found + shared * (point.hysteresis / widest)
    return found


def model(seen: Observations, points: Sequence[Sequence[Point]], inputs: Inputs) -> dict[str, Output]:
    plan, outputs = seen.plan, {}
    for number, (device, own) in enumerate(zip(plan.devices, points, strict=True), 1):
        widest = max((point.hysteresis for point in own), default=0.0)
        for point in own:
            label = say(
                "Error of {item} at {level}", item=plan.item_of(device), level=plan.words(plan.levels[point.number - 1])
            )
            outputs[result_key(number, point.number)] = Output(error(seen, point, widest, inputs), plan.unit, label)
    return outputs


def repeatability(point: Point) -> Estimate | None:
    """The cycles' scatter is in that of the series, so it counts once; but series that agree by luck earn nothing.

    Only what the cycles do not explain rests on the series' few degrees of freedom.
    """
    within, between = point.within, point.between
    if between is None or (within and between.s**2 * point.leverage <= within.u**2):
        return within
    u = between.s * math.sqrt(point.leverage)
    if not (within and u):
        return Estimate(0.0, u, between.dof)
    explained = (within.u / u) ** 2
    return Estimate(0.0, u, 1 / (explained**2 / within.dof + (1 - explained) ** 2 / between.dof))


def curvature(device: Sensor, visit: Visit) -> float:
    """What a curved drift of the level leaves in the difference, in spite of the symmetric order."""
    curve = visit.course.curve if visit.course else None
    return curve.coefficient * fmean(cycle.bow for cycle in visit.devices[device.name].cycles) if curve else 0.0


def _own_influences(seen: Observations, point: Point) -> Iterator[tuple[str, Estimate]]:
    device = point.device
    courses = [(visit, visit.course, weight) for visit, weight in point.weighted if visit.course]
    if scatter := repeatability(point):
        yield "repeatability", scatter
    yield "resolution", Estimate.within(max(visit.devices[device.name].step for visit, _, _ in courses) / 2)
    yield "resolution of the reference", Estimate.within(max(course.step for _, course, _ in courses) / 2)
    yield "drift × lag", Estimate.within(seen.vessel.lag * sum(abs(course.rate) * w for _, course, w in courses))
    curved = ((visit, weight) for visit, course, weight in courses if course.curve and course.curve.significant)
    yield "curved drift", Estimate(0.0, sum(abs(curvature(device, visit)) * weight for visit, weight in curved))
    if seen.plan.unit == "Pa":
        yield "hysteresis", Estimate.within(point.hysteresis)


def _within(weighted: list[tuple[Visit, float]], examined: list[tuple[Visit, Examination]]) -> Estimate | None:
    """The visits to a point pool their scatter. Cycles that are not independent count as one."""
    if not (dof := sum(found.n - 1 for _, found in examined)):
        return None
    pooled = math.fsum((found.n - 1) * found.s**2 for _, found in examined) / dof
    of_visit = {visit.step: found.s**2 if found.dependent else pooled / found.n for visit, found in examined}
    return Estimate(0.0, math.sqrt(math.fsum(weight**2 * of_visit[visit.step] for visit, weight in weighted)), dof)


def _point(seen: Observations, device: Sensor, number: int) -> Point | None:
    visits: dict[str, list[Visit]] = {}
    for visit in seen.at(device, number):
        visits.setdefault(visit.stop.direction, []).append(visit)
    counted = [found for direction, found in visits.items() if direction == "up" or not seen.plan.falling_points]
    if not counted:
        return None
    weighted = [(visit, 1 / len(counted) / len(found)) for found in counted for visit in found]
    errors = {way: [difference(seen, device, visit, HELD) for visit in found] for way, found in visits.items()}
    means = {direction: fmean(found) for direction, found in errors.items()}
    squares = math.fsum((each - means[direction]) ** 2 for direction, found in errors.items() for each in found)
    dof = sum(len(found) - 1 for found in errors.values())
    between = Scatter(math.sqrt(squares / dof), dof) if dof else None
    examined = [(visit, seen.examine(device, visit)) for visit in seen.at(device, number)]
    return Point(device, number, weighted, examined, means, _within(weighted, examined), between)


def points_of(seen: Observations, device: Sensor) -> list[Point]:
    """A mean of both directions lies within half their difference. One direction alone may miss by the whole of it,
    and takes the largest that was seen. An end that is only reached from one side cannot show a creep, and takes its
    neighbour's."""
    points = [found for number in range(1, len(seen.plan.points) + 1) if (found := _point(seen, device, number))]
    largest = max((abs(point.loop or 0.0) / seen.scale(point.number) for point in points), default=0.0)

    def half_width(point: Point) -> float:
        if point.loop is None or seen.plan.falling_points:
            return largest * seen.scale(point.number)
        reach = 1 if len({visit.travel for visit, _ in point.weighted}) == 1 else 0
        near = [other for other in points if abs(other.number - point.number) <= reach]
        return max(abs(other.loop or 0.0) / seen.scale(other.number) for other in near) * seen.scale(point.number) / 2

    return [point._replace(hysteresis=half_width(point)) for point in points]
