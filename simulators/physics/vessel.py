"""A chamber or a bath: it follows its set point with a lag, and each sensor in it follows with a lag of its own."""

import math
from collections.abc import Callable
from random import Random

from simulators.device import Clock


class Vessel:
    """`reached` gives the level at which a set point comes to rest, and `ripple` the controller's swing there."""

    def __init__(
        self,
        clock: Clock,
        random: Random,
        resting: float,
        time_constant: float,
        reached: Callable[[float], float],
        ripple: Callable[[float], float],
    ) -> None:
        self._clock, self._tau, self._reached, self._ripple = clock, time_constant, reached, ripple
        self._rate, self._phase = math.tau / (time_constant * random.uniform(3, 5)), random.uniform(0, math.tau)
        self._start = self._goal = resting
        self._behind: dict[float, float] = {}
        self.changed_at, self.changes = clock.now(), 0
        self.direction = 0
        """Of the last real change: 1 is up."""

    def _unrippled(self, lag: float) -> float:
        age, gap = self._clock.now() - self.changed_at, self._start - self._goal
        if not lag:
            return self._goal + gap * math.exp(-age / self._tau)
        forced = gap * self._tau / (self._tau - lag)
        own = self._behind.setdefault(lag, self._start) - self._goal - forced
        return self._goal + forced * math.exp(-age / self._tau) + own * math.exp(-age / lag)

    def level(self, lag: float = 0.0) -> float:
        """As a sensor with this time constant feels it."""
        delay = self._rate * lag
        swing = math.sin(self._rate * self._clock.now() + self._phase - math.atan(delay)) / math.hypot(1, delay)
        return self._unrippled(lag) + self._ripple(self._goal) * swing

    def aim(self, value: float | None, *, at_once: bool = False) -> None:
        """With None it stays where it is. An operator who sets it by hand reports only when it has arrived."""
        now, self._behind = self._unrippled(0.0), {lag: self._unrippled(lag) for lag in self._behind}
        self._start, self._goal = now, now if value is None else self._reached(value)
        if abs(self._goal - now) > 1e-4 * now:
            self.direction = 1 if self._goal > now else -1
        self.changed_at, self.changes = self._clock.now(), self.changes + 1
        if at_once:
            self._start, self._behind = self._goal, {}
