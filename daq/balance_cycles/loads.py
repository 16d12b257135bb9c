"""What each load of a cycle should read, and what is likely amiss if it does not."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.config.calibration import MassChannel
from daq.evaluation.procedure import Sample
from daq.metrology.rounding import format_number

NEAR_NOMINAL = 2e-3
"""A weight that is further than this part from its nominal value is plainly another."""


@dataclass(frozen=True)
class Load:
    letter: str
    name: str
    action: Mapping[str, object]
    """For a simulated bench."""
    expected: float | None = 0.0
    """Its reading less that of load A, where known."""
    position: int | None = None
    nominal: float | None = None

    @property
    def instruction(self) -> str:
        return f"Load {self.letter}: {self.name}"


@dataclass(frozen=True)
class Expectation:
    loads: Sequence[Load]
    seen: Mapping[int, float]
    """The last reading of each load in this cycle."""
    before: float | None
    """That of load A in the cycle before."""
    tolerance: float
    leeway: float
    """How far a load's difference from another may be from what is expected."""

    def of(self, index: int) -> tuple[float, float] | None:
        """What this load should read, and how far off it may be."""
        own = self.loads[index].expected
        if index in self.seen:
            return self.seen[index], self.tolerance
        if own is not None and self.seen and (apart := self.loads[first := next(iter(self.seen))].expected) is not None:
            return self.seen[first] + own - apart, self.leeway
        if own is not None and not self.seen and self.before is not None:
            return self.before + own, self.tolerance
        return None

    def doubt(self, index: int, reading: float) -> str:
        if not (found := self.of(index)) or abs(reading - found[0]) <= found[1]:
            return ""
        off, side = format_number(abs(reading - found[0]), "kg", 3), "more" if reading > found[0] else "less"
        text = f"Wrong load? {self.loads[index].letter} reads {off} {side} than expected"
        for other, load in enumerate(self.loads):
            if other != index and (theirs := self.of(other)) and abs(reading - theirs[0]) <= self.tolerance:
                return f"{text}, as {load.letter} would"
        return text

    def slip(self, index: int, typed: Sample, channel: MassChannel) -> str:
        """What is wrong with an entry that has the right digits in the wrong place, or that the balance cannot show."""
        load, found = self.loads[index], self.of(index)
        if found and abs(typed.value - found[0]) <= found[1]:
            return ""
        expected, allowed = found or (load.nominal or 0.0, NEAR_NOMINAL * (load.nominal or 0.0))
        shown = f"Mistyped? {load.letter} reads {format_number(typed.value, 'kg', 5)}"
        if typed.value * expected > 0 and abs(expected) > 10 * allowed:
            factor = 10.0 ** round(math.log10(typed.value / expected))
            # A comparator that is tared with its load shows a small number too, but with few digits.
            has_digits = found or (typed.resolution or 0.0) / factor < 11 * (channel.resolution or 0.0)
            if factor != 1 and has_digits and abs(typed.value / factor - expected) <= allowed:
                how = f"{max(factor, 1 / factor):.0f} times too {'much' if factor > 1 else 'little'}"
                return f"{shown}, {how}: check the unit and the decimal point"
        if not found and channel.range and abs(typed.value) > 1.1 * max(map(abs, channel.range)):
            return f"{shown}, which is beyond the balance's range: check the unit and the decimal point"
        return ""
