"""The moving parts of an orifice-flow standard: a piston, the gas that it drives, a chamber, and a rotor in it.

The state is brought up to the clock's time only when somebody looks or acts. Each stretch is solved in closed form.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from simulators.device import Clock

_STEP = 2.0
_MOST_STEPS = 500
_MEMORY = 20_000
_PUMPING_SPEED = 5e-4
_CHAMBER_VOLUME = 5e-3
_SPIN_BAND = (430.0, 440.0)


@dataclass
class Design:
    """True values, in SI units. The temperatures are functions of time."""

    area: float
    microstep: float
    volume: float
    forward_switch: float
    leak: Callable[[float], float]
    """Its conductance at a fill pressure."""
    outgassing: float
    supply: float
    filling_time: float
    pumping: float
    """The chamber's effective pumping speed over the square root of its temperature."""
    base_pressure: float
    flowmeter_temperature: Callable[[float], float]
    chamber_temperature: Callable[[float], float]
    drag: Callable[[float, float, float], float]
    """The rotor's relative deceleration at a time, a pressure and a frequency."""


class Moment(NamedTuple):
    time: float
    distance: float
    """Microsteps that the screw has really turned, in either direction."""
    slowing: float
    """The integral of the rotor's relative deceleration."""


class Plant:
    """Also the `Motor` of the simulated controller."""

    def __init__(self, design: Design, clock: Clock, advance: float, pressure: float, frequency: float) -> None:
        self.design, self._clock = design, clock
        self.valves = {"inlet": False, "pump": False, "leak": False, "bypass": False}
        self.reference_volume = self.reference_lag = 0.0
        """The second is the time constant with which it follows the working volume's temperature."""
        self._reference_temperature = design.flowmeter_temperature(clock.now())
        self.openings = 0
        """How often the leak has been opened."""
        self.stall = (math.inf, math.inf)
        """Between these clock times the motor gets its steps and does not turn."""
        self.piston = advance
        """Metres from the switch at the retracted end."""
        self.pressure = self.reference_pressure = pressure
        self.chamber_pressure = design.base_pressure
        self.frequency = frequency
        self.furthest, self.highest_pressure = advance, pressure
        self._commanded, self._target, self._speed = 0.0, 0, 0.0
        self._past = [Moment(clock.now(), 0.0, 0.0)]

    def now(self) -> "Plant":
        """Itself, brought up to date."""
        end = self._clock.now()
        longest = max(_STEP, (end - self._past[-1].time) / _MOST_STEPS)
        while (time := self._past[-1].time) < end:
            self._step(time, min(end, time + longest, *(edge for edge in self.stall if edge > time)))
        if len(self._past) > 2 * _MEMORY:
            self._past = self._past[:_MEMORY:50] + self._past[_MEMORY:]
        return self

    def at(self, time: float) -> Moment:
        past = self.now()._past
        index = min(bisect_left(past, (time,)), len(past) - 1)
        before, after = past[max(index - 1, 0)], past[index]
        share = (time - before.time) / (after.time - before.time) if after.time > before.time else 0.0
        return Moment(*(a + share * (b - a) for a, b in zip(before, after, strict=True)))

    def _step(self, start: float, end: float) -> None:
        before, (_, distance, slowing) = self.piston, self._past[-1]
        end = self._drive(start, end)
        flow = self._move_gas(start, end, before)
        rate = self.design.drag((start + end) / 2, self._pump_chamber(start, end, flow), self.frequency)
        self.frequency *= math.exp(-rate * (end - start))
        if self.frequency < _SPIN_BAND[0]:
            self.frequency = _SPIN_BAND[1]
        distance += abs(self.piston - before) / self.design.microstep
        self._past.append(Moment(end, distance, slowing + rate * (end - start)))
        self.furthest = max(self.furthest, self.piston)
        self.highest_pressure = max(self.highest_pressure, self.pressure)

    def _drive(self, start: float, end: float) -> float:
        """Returns the time up to which the motor ran evenly."""
        if not self._speed:
            return end
        design, to_go = self.design, self._target - self._commanded
        stalled = self.stall[0] <= start < self.stall[1]
        room = max(design.forward_switch - self.piston if to_go > 0 else self.piston, 0.0) / design.microstep
        possible = abs(to_go) if stalled and room else min(abs(to_go), room)
        steps = min(self._speed * (end - start), possible)
        self._commanded += math.copysign(steps, to_go)
        if not stalled:
            self.piston += math.copysign(steps, to_go) * design.microstep
        if steps == possible:
            end, self._speed = max(min(end, start + steps / self._speed), min(end, start + 1e-9)), 0.0
            if steps == room and not stalled:
                self.piston = design.forward_switch if to_go > 0 else 0.0
        return end

    def _move_gas(self, start: float, end: float, piston_before: float) -> float:
        """Returns the mean throughput of the leak, over its temperature."""
        design, valves, lapse = self.design, self.valves, end - start
        beside = design.volume + valves["bypass"] * self.reference_volume
        was, volume = beside - design.area * piston_before, beside - design.area * self.piston
        cold, warm = design.flowmeter_temperature(start), design.flowmeter_temperature(end)
        amount, mean_volume = self.pressure * was / cold, (was + volume) / 2
        leak = valves["leak"] * design.leak(self.pressure) / mean_volume
        inlet = valves["inlet"] / design.filling_time
        loss = leak + inlet + valves["pump"] * _PUMPING_SPEED / mean_volume
        gain = (design.outgassing + inlet * design.supply * mean_volume) / warm
        mean = gain / loss + (amount - gain / loss) * -math.expm1(-loss * lapse) / (loss * lapse) if loss else amount
        self.pressure = max(amount + (gain - loss * mean) * lapse, 0.0) * warm / volume
        behind = math.exp(-lapse / self.reference_lag) if self.reference_lag else 0.0
        earlier, self._reference_temperature = (
            self._reference_temperature,
            warm + (self._reference_temperature - warm) * behind,
        )
        sealed = self.reference_pressure * self._reference_temperature / earlier
        self.reference_pressure = self.pressure if valves["bypass"] else sealed
        return leak * mean

    def _pump_chamber(self, start: float, end: float, flow: float) -> float:
        """Returns the mean pressure."""
        temperature = self.design.chamber_temperature((start + end) / 2)
        speed = self.design.pumping * math.sqrt(temperature)
        steady, folds = self.design.base_pressure + flow * temperature / speed, (end - start) * speed / _CHAMBER_VOLUME
        excess = self.chamber_pressure - steady
        self.chamber_pressure = steady + excess * math.exp(-folds)
        return steady - excess * math.expm1(-folds) / folds

    def turn(self, valve: str, is_open: bool) -> None:
        was_open, self.valves[valve] = self.now().valves.get(valve), is_open
        self.openings += valve == "leak" and is_open and not was_open
        if self.valves["bypass"]:
            working, reference = self.design.volume - self.design.area * self.piston, self.reference_volume
            mixed = (self.pressure * working + self.reference_pressure * reference) / (working + reference)
            self.pressure = self.reference_pressure = mixed

    @property
    def moving(self) -> bool:
        return self.now()._speed > 0

    def move_to(self, position: int, speed: float) -> None:
        self.now()
        self._target, self._speed = position, speed

    def stop(self) -> None:
        self.now()._speed = 0.0

    def position(self) -> int:
        return round(self.now()._commanded)

    def arrived(self) -> bool:
        return self.position() == self._target

    def limit_switches(self) -> tuple[bool, bool]:
        return self.now().piston <= 0, self.piston >= self.design.forward_switch
