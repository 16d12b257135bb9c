"""Where a simulated instrument touches the simulated bench. Values are in SI units, as of the clock's now.

The bench's physics supplies these, noise and calibration error included; a protocol simulator adds only
what the instrument's electronics would: units, rounding, ranges, timing and framing.
"""

from typing import Protocol


class Signal(Protocol):
    def sample(self, quantity: str) -> float:
        """What the sensor would indicate for `pressure`, `temperature`, `resistance` or `humidity` (a fraction)."""


class Pan(Protocol):
    step: float
    capacity: float

    def indication(self) -> float:
        """Not yet rounded to `step`."""

    def stable_in(self) -> float:
        """Seconds until the indication is stable; 0 if it is."""

    def rezero(self) -> None:
        """The balance restarted, and took a new zero."""


class Turntable(Protocol):
    def place(self, position: int | None) -> None:
        """Put the weight at this position on the pan, or lift it off."""


class Motor(Protocol):
    def move_to(self, position: int, speed: float) -> None:
        """Microsteps, and microsteps a second."""

    def stop(self) -> None: ...

    def position(self) -> int:
        """Microsteps commanded so far."""

    def arrived(self) -> bool: ...

    def limit_switches(self) -> tuple[bool, bool]:
        """Whether the left (retracted) and the right (advanced) switch is pressed."""


class Pulses(Protocol):
    time_base: float
    """True seconds in one second of the counter."""

    def total(self, at: float) -> int:
        """Pulses sent from the start until the clock time `at`, which is not in the future."""


class Rotor(Protocol):
    diameter: float
    density: float

    def deceleration(self, start: float, end: float) -> float:
        """The mean relative deceleration between two clock times, neither in the future."""

    def frequency(self) -> float: ...


class Switch(Protocol):
    is_open: bool
    """The valve. Setting it moves the valve."""


class Regulator(Signal, Protocol):
    """The chamber or bath behind a controller. `sample` is what the controller's own sensor indicates."""

    def aim(self, value: float | None) -> None:
        """From now on approach this pressure or temperature, with the bench's own lag. None ends control."""
