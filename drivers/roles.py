"""What a procedure may ask of an instrument, whatever its protocol.

Every instrument is a `Sensor`. What it measures makes it a balance (`mass`), a gauge (`pressure`), a
thermometer (`resistance` or `temperature`) or a hygrometer (`humidity`). The other roles add actions.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

UNITS: Mapping[str, str] = {
    "mass": "kg",
    "pressure": "Pa",
    "temperature": "K",
    "resistance": "ohm",
    "voltage": "V",
    "humidity": "1",
    "deceleration": "1/s",
    "frequency": "Hz",
    "time": "s",
    "count": "1",
    "position": "1",
    "state": "1",
}
"""The quantities that a reading can be of, and the SI unit of each. Relative humidity is a fraction."""


@dataclass(frozen=True, slots=True)
class Reading:
    """One valid indication in SI units, with no calibration applied."""

    quantity: str
    value: float
    raw: bytes
    """The bytes it was parsed from."""
    context: Mapping[str, str] = field(default_factory=dict)
    """What else parsing `raw` again needs, such as a unit that the reply does not name."""
    resolution: float | None = None
    """The step of the last digit, where the reply shows it."""

    @property
    def unit(self) -> str:
        return UNITS[self.quantity]


@dataclass(frozen=True, slots=True)
class Identity:
    """A field is empty where the protocol cannot tell."""

    model: str = ""
    serial: str = ""
    firmware: str = ""
    details: Mapping[str, str] = field(default_factory=dict)
    """Settings of the instrument that belong in the record."""


@runtime_checkable
class Sensor(Protocol):
    def read(self) -> Sequence[Reading]:
        """A fresh, valid reading of each quantity that it measures; from a balance, a stable one."""


class Glance(NamedTuple):
    """What a balance's `glance()` finds at once, settled or not. It is no reading, and is not recorded."""

    value: float | None
    """In kg. Beyond its range, infinite; None if it shows no value."""
    stable: bool = False


@runtime_checkable
class WeightHandler(Sensor, Protocol):
    def load(self, position: int) -> None:
        """Put the weight at this position on the pan, and confirm that it is there."""

    def unload(self) -> None:
        """Lift whatever is on the pan."""


@dataclass(frozen=True, slots=True)
class Motion:
    position: Reading
    """Microsteps commanded so far: a stall does not show here."""
    arrived: bool
    at_limit_switch: bool


@runtime_checkable
class Stepper(Sensor, Protocol):
    """Offers only moves that end by themselves."""

    def move_to(self, position: int, speed: float) -> None:
        """Start towards an absolute position at about `speed` microsteps a second, replacing any move under way."""

    def motion(self) -> Motion: ...

    def stop(self) -> None: ...


@runtime_checkable
class Counter(Sensor, Protocol):
    def start_count(self, gate: float) -> None:
        """Start counting pulses for `gate` seconds of the counter's own time base, and return at once."""

    def finish_count(self) -> tuple[Reading, Reading]:
        """Once the gate has closed: the `count`, and the `time` for which the gate was open."""

    def cancel_count(self) -> None: ...


@runtime_checkable
class RotorGauge(Sensor, Protocol):
    def discard_interval(self) -> None:
        """Drop the measurement under way, and any finished one: they began before now."""

    def poll(self) -> Sequence[Reading]:
        """A new `deceleration` (and the rotor's `frequency`, if offered), each once; else nothing. Never waits."""


@runtime_checkable
class BoundingGauge(Sensor, Protocol):
    def read_or_bound(self) -> tuple[Reading, bool]:
        """The pressure and False; or, below the gauge's range, a pressure that it does not exceed and True.

        Such a reading has `"bound": "upper"` in its context.
        """


@runtime_checkable
class Valve(Sensor, Protocol):
    def set_open(self, is_open: bool) -> None:
        """Command the valve and read the command back. Its `state` reads 1 when open."""


@dataclass(frozen=True, slots=True)
class Limits:
    """What a controller sets, and the set points that the bench file allows, in SI units."""

    quantity: str
    lowest: float
    highest: float

    def __contains__(self, value: float) -> bool:
        """With a margin for rounding alone, so that 20.1 °C reached in two ways is one value."""
        margin = 1e-12 * abs(value)
        return math.isfinite(value) and self.lowest - margin <= value <= self.highest + margin


@runtime_checkable
class Controller(Sensor, Protocol):
    """Sets a pressure or a temperature. It reads its own sensor, which is no reference.

    Between `set_to` and `make_safe`, `read` fails if it no longer works towards that set point.
    """

    @classmethod
    def limits(cls, settings: Any) -> Limits:
        """Needs no instrument, so that a plan can be checked before it starts."""

    def set_to(self, value: float) -> None:
        """Start towards a set point and read it back. One outside the limits is refused before any byte is sent."""

    def make_safe(self) -> str:
        """Go to the safe state and read it back, asking the operator nothing. Says in words how it was left."""
