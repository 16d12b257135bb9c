"""A bad day: disturbances that go by the clock, and know nothing of cycles, points or how they are evaluated.

Each is in units of σ, the scatter of one reading on a good day. A bench decides what it acts on.
"""

import math
from collections.abc import Mapping
from random import Random

from simulators.physics.stored import Tweaks

TROUBLES: Mapping[str, float] = {
    "settling": 20.0,
    "wander": 3.0,
    "curved-drift": 1.0,
    "outlier": 30.0,
    "thermal-lag": 10.0,
}
"""The size that each has unless a tweak of its name gives another."""

_TIMES = {"settling": 1200.0, "wander": 1800.0, "curved-drift": 1800.0, "thermal-lag": 1200.0}
"""Time constants in seconds, unless a tweak such as `settling time` gives another."""
_WANDER_STEP = 20.0
_READING_INTERVAL = 100.0
_SWING_PERIOD = 7200.0


class Trouble:
    """Of one thing on the bench. Every method gives zero unless its trouble is asked for."""

    def __init__(self, tweaks: Tweaks, fixed: Random, today: Random) -> None:
        self._tweaks, self._today = tweaks, today
        self._signs = {name: fixed.choice((-1, 1)) for name in TROUBLES}
        self._phase = fixed.uniform(0, math.tau)
        self._unlucky = today.randrange(int(tweaks.get("outlier among", 8)))
        self.day = today.gauss(0, tweaks.get("day-to-day", 0.0))
        """An error that stays for a whole sitting."""
        self._path, self._path_start = [today.gauss()], math.nan

    def size(self, name: str) -> float:
        return self._tweaks.get(name, 0.0)

    def time(self, name: str) -> float:
        return self._tweaks.get(f"{name} time", _TIMES[name])

    def sign(self, name: str) -> int:
        return self._signs[name]

    def settling(self, age: float) -> float:
        """What is left of a disturbance so many seconds old. It is never negative."""
        return self.size("settling") * math.exp(-age / self.time("settling"))

    def wander(self, now: float) -> float:
        """A random walk that is drawn back to zero. Its size is its standard deviation."""
        if not (size := self.size("wander")):
            return 0.0
        if math.isnan(self._path_start):
            self._path_start = now
        index, share = divmod(max(now - self._path_start, 0.0) / _WANDER_STEP, 1)
        kept, path = math.exp(-_WANDER_STEP / self.time("wander")), self._path
        while len(path) < index + 2:
            path.append(kept * path[-1] + self._today.gauss(0, math.sqrt(1 - kept * kept)))
        return size * (path[int(index)] * (1 - share) + path[int(index) + 1] * share)

    def warm_up(self, now: float) -> float:
        """Curved drift: an instrument's zero after it is switched on.

        Its size is how far, at first, the outer two of four readings 100 s apart lie from the inner two.
        """
        if not (size := self.size("curved-drift")):
            return 0.0
        time = self.time("curved-drift")
        whole = self.sign("curved-drift") * size * (time / _READING_INTERVAL) ** 2
        return -whole * math.expm1(-now / time)

    def outlier(self, occasion: int) -> float:
        """Strikes on one of the first eight occasions of a sitting, which count from 0."""
        return self.sign("outlier") * self.size("outlier") if occasion == self._unlucky else 0.0

    def swing(self, now: float) -> float:
        """Thermal lag's cause: air conditioning that hunts. Its amplitude is the trouble's size."""
        size = self.size("thermal-lag")
        return size and size * math.sin(math.tau * now / _SWING_PERIOD + self._phase)

    def lag(self, now: float) -> float:
        """How far a slow body is behind the `swing`, scaled to the same amplitude."""
        lead = math.atan2(_SWING_PERIOD, math.tau * self.time("thermal-lag"))
        return self.size("thermal-lag") * math.sin(math.tau * now / _SWING_PERIOD + self._phase + lead)
