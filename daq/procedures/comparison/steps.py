"""The run at the bench: set a point, wait until everything is steady, and read in a symmetric order."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count

from daq.config.bench import BY_HAND
from daq.errors import MeasurementError
from daq.evaluation.procedure import Remaining, Run, Sample, Task
from daq.evaluation.samples import UNDER_CALIBRATION
from daq.procedures.comparison.apparatus import Chamber, controller_limits
from daq.procedures.comparison.observations import Observations, visit_title
from daq.procedures.comparison.plan import apparatus_of
from daq.procedures.comparison.sensors import Sensor
from daq.procedures.comparison.stability import criteria, steadiness
from daq.procedures.comparison.visits import Stop

_POLLS_IN_WINDOW = 5


class _Visit:
    def __init__(self, seen: Observations, stop: Stop, run: Run) -> None:
        self.seen, self.plan, self.stop, self.run = seen, seen.plan, stop, run
        self.level = seen.plan.levels[stop.point - 1] if stop.point else 0.0
        self.devices = [device for device in seen.devices if stop.point or device.zeroed]
        self.criteria = criteria(seen.plan, seen.reference)
        self.pause = self.criteria.window / _POLLS_IN_WINDOW
        name = seen.vessel.controller
        self.automatic = name if name and seen.bench.instruments[name].driver not in BY_HAND else None
        self._ranges, self._was_inside = list(seen.plan.ranges(seen.bench)), False

    def perform(self) -> None:
        self._come_from_the_right_side()
        self._set(self.level)
        if not self._settle():
            self.run.tell("This point did not settle. The run goes on.")
            return
        self.run.wait(0.0, f"Reading {self.plan.cycles} cycle(s)")
        self._read_cycles("cycle", [device.name for device in self.devices])
        if warm := [device.high_current for device in self.plan.devices if device.high_current]:
            for _ in range(_POLLS_IN_WINDOW):
                self._read(warm, "warming")
                self.run.wait(self.pause / 2)
            self._read_cycles("high current", warm)
        self._confirm_control()
        thermometer = self.seen.vessel.thermometer if isinstance(self.seen.vessel, Chamber) else None
        for name in dict.fromkeys((thermometer, *apparatus_of(self.seen.bench).ambient)):
            if name and self.stop.point:
                self.run.read(name, during="conditions")

    def _read(self, names: Sequence[str], phase: str, **tags: int) -> list[Sample]:
        found = []
        for name in names:
            as_it_is = {} if name == self.seen.reference.name else {UNDER_CALIBRATION: True}
            found += self.run.read(name, during=phase, **tags, **as_it_is)
        return found

    def _read_cycles(self, phase: str, devices: list[str]) -> None:
        reference = self.seen.reference.name
        for cycle in range(1, self.plan.cycles + 1):
            if cycle > 1:
                self.run.wait(self.plan.interval)
            self._read([reference, *devices, *reversed(devices), reference], phase, cycle=cycle)

    def _set(self, level: float) -> None:
        controller = self.seen.vessel.controller
        limits = controller_limits(self.seen.bench, controller) if controller else None
        if controller and limits and level in limits and (level or self.automatic):
            self.run.driver(controller).set_to(level)
        elif level:
            self.run.ask(f"Set the {self.plan.quantity} to {self.plan.words(level)}", level=level)
        else:
            if self.automatic:  # it would work against the pump
                _release(self.automatic, self.run)
            self.run.ask("Pump the chamber down to its base pressure", level=0.0)

    def _confirm_control(self) -> None:
        """A controller that has stopped controlling fails when it is read."""
        if self.automatic:
            self.run.read(self.automatic, during="control")

    def _look(self, phase: str) -> tuple[float | None, list[Sample]]:
        """The level by the reference or, if that is typed, by the controller; None if neither can be asked."""
        seen = self.seen
        if not seen.reference.typed:
            samples = self._read([seen.reference.name], phase)
            level = seen.level_of(seen.reference.own(samples)[-1])
        elif self.automatic:
            samples = self.run.read(self.automatic, during=phase)
            level = next(sample.value for sample in samples if sample.quantity == self.plan.quantity)
        else:
            return None, []
        self._guard(level)
        return level, samples

    def _guard(self, level: float) -> None:
        """Ends the run if the level leaves a range, by more than an overshoot may."""
        margin = 0.1 * level if self.plan.unit == "Pa" else 5.0
        floor = math.inf if self.plan.unit == "Pa" else level + margin
        beyond = [name for name, limits in self._ranges if level - margin > limits.highest or floor < limits.lowest]
        if beyond and self._was_inside:
            words = self.plan.words(level)
            raise MeasurementError(f"the {self.plan.quantity} ran away to {words}, beyond the range of {beyond[0]}")
        self._was_inside = not beyond

    def _is_near(self, level: float | None, target: float) -> bool:
        if level is None:
            return True
        return abs(level - target) <= self.plan.near(target) if target else level < self.plan.levels[0]

    def _come_from_the_right_side(self) -> None:
        """After a pause, a fault or a rejection the point may lie behind. Hysteresis needs it to be met on the way."""
        sign = 1 if self.stop.direction == "up" else -1
        if not (self.stop.point and 1 <= (previous := self.stop.point - sign) <= len(self.plan.levels)):
            return
        level, _ = self._look("approach")
        if level is None:
            last = self.seen.visits[-1].stop.point if self.seen.visits else previous
            if sign * (last - self.stop.point) <= 0:
                return
        elif sign * (level - self.level) <= self.plan.near(self.level):
            return
        self._set(target := self.plan.levels[previous - 1])
        deadline = self.run.now() + self.criteria.give_up_after
        while not self._is_near(self._look("approach")[0], target) and self.run.now() < deadline:
            self.run.wait(self.pause)
            self._confirm_control()

    def _settle(self) -> bool:
        """Nobody is asked to type a reading for this. Devices are read only near the point, where they are in range."""
        run, reference = self.run, self.seen.reference
        devices = [device for device in self.devices if not device.typed]
        watched = devices if reference.typed else [reference, *devices]
        window, deadline = self.criteria.window, run.now() + self.criteria.give_up_after
        recent: list[Sample] = []
        arrived = math.inf
        run.wait(0.0, "Waiting until the instruments are steady")
        for poll in count(1):
            level, samples = self._look("settling")
            if self._is_near(level, self.level):
                arrived = min(arrived, run.now())
                recent = recent[-50 * len(watched) :] + samples + self._read([d.name for d in devices], "settling")
                if run.now() - arrived >= window and all(self._is_steady(sensor, recent) for sensor in watched):
                    return True
            else:
                recent, arrived = [], math.inf
            if run.now() >= deadline:
                break
            if not poll % (2 * _POLLS_IN_WINDOW):
                self._confirm_control()
            run.wait(self.pause)
        self._confirm_control()
        return False

    def _is_steady(self, sensor: Sensor, recent: list[Sample]) -> bool:
        found = steadiness(self.plan, sensor, recent, self.level or self.plan.levels[0])
        return bool(found and found["steady"])


def next_task(seen: Observations) -> Task | None:
    if not (left := seen.stops_left()):
        return None
    index, stop = left[0]
    return Task(
        "point" if stop.point else "zero",
        visit_title(seen.plan, stop),
        lambda run: _Visit(seen, stop, run).perform(),
        {"stop": index, **stop._asdict()},
        starts_stage=index > 0 and stop.direction == "up" and seen.itinerary[index - 1].series != stop.series,
    )


def remaining(seen: Observations) -> Iterator[Remaining]:
    left, each = seen.stops_left(), 4 * criteria(seen.plan, seen.reference).window
    zeros = sum(not stop.point for _, stop in left)
    yield Remaining("point", len(left) - zeros, each)
    yield Remaining("zero", zeros, each)


def _release(controller: str, run: Run) -> None:
    run.tell(f"{controller}: {run.driver(controller).make_safe()}")


def safe_state(seen: Observations) -> Iterator[tuple[str, Callable[[Run], None]]]:
    if controller := seen.vessel.controller:
        yield f"make {controller} safe", partial(_release, controller)
