"""Seeing on a connected balance that the operator has changed the load."""

import math

from daq.balance_cycles.loads import NEAR_NOMINAL, Expectation
from daq.evaluation.procedure import Seen
from daq.metrology.rounding import format_number
from drivers.roles import Glance

_HELD_FOR = 1.5
_CYLINDER = 0.2
"""The least that a load of unstated mass is taken to weigh."""


class LoadWatch:
    """The load has arrived once the reading has risen from an empty pan, is stable, and can be of no other load.

    Readings within `alike` of each other cannot be told apart.
    """

    def __init__(self, instrument: str, expectation: Expectation, index: int, alike: float) -> None:
        self.instrument, self._expectation, self._index, self._alike = instrument, expectation, index, alike
        self._load = expectation.loads[index]
        self._rise = max((self._load.nominal or _CYLINDER) / 4, 2 * alike)
        self._lowest = self._empty = math.inf
        self._since, self._level = math.inf, math.inf
        self._said = Seen(self._waiting())
        self.arrived: float | None = None
        """The reading with which the load was seen to arrive."""

    def _rivals(self) -> list[tuple[str, float]]:
        others = ((load.letter, self._expectation.of(index)) for index, load in enumerate(self._expectation.loads))
        return [(letter, found[0]) for letter, found in others if found and letter != self._load.letter]

    def _waiting(self) -> str:
        expectation, own = self._expectation, self._expectation.of(self._index)
        is_measured = expectation.before is not None or len(expectation.seen) == len(expectation.loads)
        for letter, level in self._rivals():
            if own and is_measured and abs(own[0] - level) <= self._alike:
                return self._too_alike(letter)
        return "Watching the balance. If this load is on the pan already, confirm"

    def _too_alike(self, letter: str) -> str:
        own = self._load.letter
        return f"This reads as {letter} does, too alike for the balance to tell apart. Confirm if {own} is on the pan"

    def __call__(self, glance: Glance, now: float) -> Seen:
        value = glance.value
        if value is None:
            self._since = math.inf
            return self._said
        self._lowest = min(self._lowest, value)
        if not (glance.stable and math.isfinite(value)):
            self._since = math.inf
            return self._said
        if self._since == math.inf or abs(value - self._level) > self._alike:
            self._since, self._level = now, value
        elif now - self._since >= _HELD_FOR:
            self._empty = min(self._empty, value)
            objection = self._objection(self._level) if value - self._lowest >= self._rise else self._waiting()
            self._said = Seen(objection or self._waiting())
            if not objection:
                self.arrived, self._since = value, math.inf
                return Seen(done=True)
        return self._said

    def _objection(self, value: float) -> str:
        load, own = self._load, self._expectation.of(self._index)
        if not own:
            nominal = load.nominal or math.inf
            is_nominal = any(abs(gross / nominal - 1) <= NEAR_NOMINAL for gross in (value, value - self._empty))
            if self._expectation.seen or not is_nominal:
                return f"The balance cannot yet know what {load.letter} should read. Confirm if it is on the pan"
            return ""
        for letter, level in self._rivals():
            if abs(value - level) <= self._alike or abs(value - level) < abs(value - own[0]) <= own[1]:
                if abs(own[0] - level) <= 2 * self._alike:
                    return self._too_alike(letter)
                return f"That is {letter}, and not {load.letter}"
        if abs(value - own[0]) > own[1]:
            off, side = format_number(abs(value - own[0]), "kg", 3), "more" if value > own[0] else "less"
            return f"The pan holds {off} {side} than {load.letter} should"
        return ""

    def is_disturbed(self, glance: Glance) -> bool:
        """While it settles: whether the load was lifted or added to. Then it has yet to arrive."""
        if self.arrived is not None and glance.value is not None:
            self._lowest = min(self._lowest, glance.value)
            if abs(glance.value - self.arrived) > max(self._expectation.tolerance, self._alike):
                self.arrived = None
        return self.arrived is None
