"""Working the flowmeter within its limits: valves, piston and fill."""

from collections.abc import Sequence

from daq.config.bench import Bench
from daq.errors import MeasurementError
from daq.evaluation.procedure import Run, Sample, Void
from daq.metrology.rounding import format_number
from daq.procedures.srg.apparatus import CLEARANCE
from daq.procedures.srg.plan import apparatus_of
from drivers.roles import Motion, Reading

_FILL_TOLERANCE = 0.03
_FILL_ATTEMPTS = 6
_FILL_PATIENCE = 600.0
_SHORTEST_LOOK, _LONGEST_LOOK = 0.1, 2.0
"""Seconds between two looks at the pressure while a valve lets gas in or out."""
_LIMIT_MARGIN = 0.98
_OVERRUN = 1.05
"""How far back, in travels, the limit switch is looked for."""


def pascals(pressure: float) -> str:
    return format_number(pressure, "Pa", 3)


class Flowmeter:
    """For one attempt at a task. It assumes nothing about the state in which it finds the bench."""

    def __init__(self, run: Run, bench: Bench) -> None:
        self.run, self._bench, self.apparatus = run, bench, apparatus_of(bench)
        self.motor = run.driver(self.apparatus.motor)
        self.samples: list[Sample] = []
        self._valves = self.apparatus.valves.present()
        self._home = 0.0
        self._rates: dict[str, float] = {}
        """How fast each valve has been seen to change the pressure."""

    def read(self, part: str, during: str) -> Sample:
        """Of the quantities that the instrument gives, the one that it is there for."""
        found = self.run.read(getattr(self.apparatus, part), of=part, during=during)
        self.samples += found
        quantity = "temperature" if part.endswith("thermometer") else "pressure"
        if not (wanted := [sample for sample in found if sample.quantity == quantity]):
            raise MeasurementError(f"the {part.replace('_', ' ')} gives no {quantity}; check what it is set to show")
        return wanted[-1]

    def record(self, part: str, readings: Sequence[Reading], during: str) -> None:
        self.samples += self.run.record(getattr(self.apparatus, part), readings, of=part, during=during)

    def read_temperatures(self, during: str) -> None:
        self.read("chamber_thermometer", during)
        self.read("flowmeter_thermometer", during)

    def pressure(self, during: str) -> Sample:
        """The fill gauge's reading, if it is within the limit."""
        sample, limit = self.read("fill_gauge", during), self.apparatus.flowmeter.pressure_limit
        if sample.value > limit:
            raise MeasurementError(
                f"the flowmeter's pressure of {pascals(sample.value)} is above its limit of {pascals(limit)}; "
                "check the inlet valve and the gas supply, and pump the flowmeter down before resuming"
            )
        return sample

    def by_hand(self, valve: str) -> bool:
        return self._bench.instruments[self._valves[valve].instrument].driver == "operator"

    def turn(self, valve: str, is_open: bool, *, securing: bool = False) -> None:
        """While `securing` nothing waits for the operator, or depends on the journal."""
        if valve not in self._valves:
            return
        name = self._valves[valve].instrument
        if self.by_hand(valve):
            text = f"{'Open' if is_open else 'Close'} the {valve} valve" + ("" if name == valve else f" ({name})")
            (self.run.tell if securing else self.run.ask)(text, valve=name, open=is_open)
            return
        self.run.driver(name).set_open(is_open)
        if not securing:
            self.run.read(name, of=valve, during="valves")

    def isolate(self, *, pumping: bool = False) -> None:
        """Where every task starts: the motor stopped, no gas coming or going, and the piston retracted."""
        self.motor.stop()
        for valve, is_open in (("inlet", False), ("bypass", True), ("leak", False), ("pump", pumping)):
            self.turn(valve, is_open)
        self._retract()

    def motion(self, during: str) -> Motion:
        motion: Motion = self.motor.motion()
        self.record("motor", [motion.position], during)
        return motion

    def _come_to_rest(self, target: float, distance: float) -> Motion:
        piston = self.apparatus.piston
        lasts = distance / piston.top_speed
        self.motor.move_to(round(target), piston.top_speed / piston.microstep)
        deadline, before = self.run.now() + 3 * lasts + 10, None
        while self.run.now() < deadline:
            self.run.wait(min(max(lasts / 10, 0.2), 2.0))
            motion: Motion = self.motor.motion()
            if motion.arrived or (motion.at_limit_switch and motion.position.value == before):
                self.motor.stop()
                return motion
            before = motion.position.value
        raise MeasurementError("the piston's move did not end in time; check the motor's settings and top_speed")

    def _retract(self) -> None:
        """Back to the limit switch. Only that tells where the piston is: steps get lost, and controllers restart."""
        piston = self.apparatus.piston
        distance = _OVERRUN * piston.travel
        motion = self._come_to_rest(self.motor.motion().position.value - distance / piston.microstep, distance)
        if motion.arrived:
            raise MeasurementError(
                "the piston did not reach the limit switch at its retracted end, so its position is unknown; "
                "check the switch, and whether the motor stalls"
            )
        self.record("motor", [motion.position], "home")
        self._home = motion.position.value

    def furthest(self, position: float, pressure: float) -> int:
        """The position at which a move from here must end by itself: within both limits, even with the leak shut."""
        piston, volume = self.apparatus.piston, self.apparatus.least_volume
        here = (position - self._home) * piston.microstep
        squeeze = pressure / (_LIMIT_MARGIN * self.apparatus.flowmeter.pressure_limit)
        by_pressure = (volume - (volume - piston.area.value * here) * squeeze) / piston.area.value
        return int(self._home + max(here, min(by_pressure, (1 - CLEARANCE) * piston.travel)) / piston.microstep)

    def leave_switch(self) -> None:
        piston = self.apparatus.piston
        distance = CLEARANCE * piston.travel
        target = self._home + distance / piston.microstep
        if self.furthest(self._home, self.pressure("fill").value) < target:
            raise MeasurementError("the flowmeter is too near its pressure limit to move the piston; pump it down")
        if self._come_to_rest(target, distance).at_limit_switch:
            raise MeasurementError("the piston did not leave its limit switch; check it, and whether the motor stalls")

    def fill(self, target: float, gas: str) -> None:
        """To about this reading of the fill gauge."""
        found = self.pressure("fill").value
        for _ in range(_FILL_ATTEMPTS):
            if abs(found / target - 1) <= _FILL_TOLERANCE:
                return
            if self.by_hand("inlet"):
                self.run.ask(
                    f"Bring the flowmeter from {pascals(found)} to {pascals(target)} of {gas}, within "
                    f"{_FILL_TOLERANCE * 100:g} %, and leave the inlet and the pump valve closed",
                    fill=target,
                )
            else:
                self._let_through("pump" if found > target else "inlet", found, target)
            found = self.pressure("fill").value
        if abs(found / target - 1) > _FILL_TOLERANCE:
            raise Void(f"the flowmeter came to {pascals(found)} instead of {pascals(target)}; throttle the inlet")

    def _let_through(self, valve: str, found: float, target: float) -> None:
        """The last stretch is timed, because a gauge's answer may take longer than that."""
        run, sign = self.run, 1 if target > found else -1
        self.turn(valve, True)
        looked = opened = run.now()
        while sign * (target - found) > 0 and run.now() < opened + _FILL_PATIENCE:
            rate = self._rates.get(valve, 0.0)
            left = looked + sign * (target - found) / rate - run.now() if rate > 0 else None
            if left is not None and left < _LONGEST_LOOK / 2:
                run.wait(left)
                break
            run.wait(min(max(run.now() - opened if left is None else left / 2, _SHORTEST_LOOK), _LONGEST_LOOK))
            before, since, looked = found, looked, run.now()
            found = self.pressure("fill").value
            self._rates[valve] = sign * (found - before) / (looked - since)
        self.turn(valve, False)
        if run.now() >= opened + _FILL_PATIENCE:
            raise Void(f"the flowmeter stays at {pascals(found)} with the {valve} valve open; check its line")
