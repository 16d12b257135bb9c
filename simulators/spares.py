"""Sources for instruments that the bench's physics has no use for, such as a motor where there is no flowmeter."""

import math

from simulators.device import Clock

BALANCES = ("mt-sics", "mettler-legacy", "sartorius-sbi", "radwag", "and-standard")

_NEEDS = {
    "tmcl": "move_to",
    "keysight-counter": "total",
    "mks-srg3": "deceleration",
    "mettler-ax": "place",
    **dict.fromkeys(["scpi-relay", "tmcl-output"], "is_open"),
    **dict.fromkeys(BALANCES, "indication"),
    **dict.fromkeys(["druck-pace", "vat-valve", "fluke-bath", "julabo"], "aim"),
}
"""For each driver whose simulator needs more than a `Signal`: a name that such a source has."""
_AT_REST = {"pressure": 101325.0, "temperature": 293.15, "humidity": 0.5, "resistance": 107.79}


class _Motor:
    """It turns freely, and has no limit switches."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._start, self._target, self._speed, self._since = 0, 0, 0.0, clock.now()

    def move_to(self, position: int, speed: float) -> None:
        self._start, self._target, self._speed, self._since = self.position(), position, speed, self._clock.now()

    def stop(self) -> None:
        self.move_to(self.position(), 0.0)

    def position(self) -> int:
        way = self._target - self._start
        return self._start + int(math.copysign(min(abs(way), self._speed * (self._clock.now() - self._since)), way))

    def arrived(self) -> bool:
        return self.position() == self._target

    def limit_switches(self) -> tuple[bool, bool]:
        return False, False


class _Idle:
    """An empty pan and turntable, an input without pulses, a rotor at its offset, a valve in no line."""

    step, capacity = 1e-7, 1.0
    time_base = 1.0
    diameter, density = 4.5e-3, 7700.0
    is_open = False

    def indication(self) -> float:
        return 0.0

    def stable_in(self) -> float:
        return 0.0

    def rezero(self) -> None:
        pass

    def place(self, position: int | None) -> None:
        pass

    def total(self, at: float) -> int:
        return 0

    def deceleration(self, start: float, end: float) -> float:
        return 2e-7

    def frequency(self) -> float:
        return 430.0


class _Sensor:
    """It senses nothing but the value that it is aimed at, if it is a controller's."""

    def __init__(self) -> None:
        self._aim: float | None = None

    def aim(self, value: float | None) -> None:
        self._aim = value

    def sample(self, quantity: str) -> float:
        return _AT_REST.get(quantity, 0.0) if self._aim is None else self._aim


def fitting(source: object, driver: str, quantity: object, clock: Clock) -> object:
    """The source that the bench's physics gave, if the instrument can use it. `quantity` is the key of that name."""
    needed = _NEEDS.get(driver) or ("indication" if quantity == "mass" else "")
    if needed and not hasattr(source, needed):
        return _Motor(clock) if needed == "move_to" else _Sensor() if needed == "aim" else _Idle()
    return source if quantity in (None, "mass", *_AT_REST) else _Sensor()
