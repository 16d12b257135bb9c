"""A session's time: the real one, or a simulated one that may run at any speed."""

import time
from collections.abc import Callable
from typing import TypeAlias

Idle: TypeAlias = Callable[[float], None]
"""Spends up to this many real seconds attending to the operator. It may raise."""

SLICE = 0.25


class WallClock:
    """Monotonic seconds, counted on from `start`. Setting the computer's clock does not move it."""

    def __init__(self, start: float = 0.0) -> None:
        self._origin = time.perf_counter() - start

    def now(self) -> float:
        return time.perf_counter() - self._origin

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))

    def wait(self, seconds: float, idle: Idle) -> None:
        end = self.now() + seconds
        while (left := end - self.now()) > 0:
            idle(min(left, SLICE))

    def stand_by(self, idle: Idle) -> None:
        """Let a moment pass while a person decides."""
        idle(SLICE)


class SimulatedClock(WallClock):
    """Moves only when it is waited on, and by exactly that much, so `speed` changes no result.

    A `speed` of None is as fast as the computer goes.
    """

    def __init__(self, start: float = 0.0, speed: float | None = None) -> None:
        self._now, self._speed = start, speed
        self._due = time.perf_counter()

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self.wait(seconds, time.sleep)

    def wait(self, seconds: float, idle: Idle) -> None:
        if seconds <= 0:
            return
        start = self._now
        if self._speed:
            # Work done since the last wait counts towards this one, up to a slice.
            self._due = max(self._due, time.perf_counter() - SLICE) + seconds / self._speed
            try:
                while (left := self._due - time.perf_counter()) > 0.002:
                    self._now = max(self._now, start + seconds - left * self._speed)
                    idle(min(left, SLICE))
            except BaseException:
                self._due = time.perf_counter()
                raise
        self._now = start + seconds

    def stand_by(self, idle: Idle) -> None:
        """A real person is being waited for, so time passes at its real rate."""
        began = time.perf_counter()
        try:
            idle(SLICE)
        finally:
            self._now += time.perf_counter() - began
