"""The balance during a fill: how much gas is in, against the aim. It guides the operator, and counts in no result."""

import math

from daq.evaluation.procedure import Seen
from daq.metrology.rounding import format_estimate
from daq.procedures.gas_fill.observations import REFERENCE, Notebook
from drivers.roles import Glance

_STEP = 2e-4
"""The part of the aim by which the reading must move before it is shown anew."""
_NEAR = 1e-3


class FillWatch:
    """It counts from the cylinder's last weighing, with that stage's tare weights, until `start_here`."""

    def __init__(self, notes: Notebook, aim: float) -> None:
        stage = notes.stages[notes.stage]
        self.instrument, self._plan, self._aim = notes.plan.balance, notes.plan, aim
        self._start, self._tolerance = stage.sample, notes.balance.tolerance
        self._reference = stage.levels.mean(REFERENCE)
        self._step = max(aim * _STEP, notes.plan.noise(notes.bench) / 2)
        self._on_pan = self._restart = False
        self._shown = math.inf

    def start_here(self) -> None:
        """Count from the next stable reading: a hose pulls on the cylinder, or the balance was tared."""
        self._restart = True

    def __call__(self, glance: Glance, now: float) -> Seen:
        value = glance.value
        if value is None:
            return Seen("The balance shows no value at present")
        if self._restart and math.isfinite(value):
            if not glance.stable:
                return Seen("Waiting for a stable reading to count from")
            self._start, self._restart, self._on_pan = value, False, True
        added, is_reference = value - self._start, abs(value - self._reference) <= self._tolerance
        if not -max(0.2 * self._aim, self._tolerance) <= added <= 2 * self._aim:
            self._on_pan = False
            return Seen(f"To follow the fill, put {self._plan.sample.name} on the balance")
        if not self._on_pan and is_reference and abs(added) > self._tolerance:
            return Seen(f"That is {self._plan.reference.name}. To follow the fill, put {self._plan.sample.name} on")
        self._on_pan = self._on_pan or glance.stable
        if abs(added - self._shown) >= self._step:
            self._shown = added
        return Seen(self._words(self._shown), self._shown / self._aim)

    def _words(self, added: float) -> str:
        def grams(mass: float) -> str:
            return f"{mass * 1e3:.{max(-math.floor(math.log10(self._step * 1e3)), 0)}f} g".replace("-", "−")

        left = self._aim - added
        is_near = abs(left) <= max(_NEAR * self._aim, self._step)
        rest = "on the aim" if is_near else f"{grams(left)} to go" if left > 0 else f"{grams(-left)} too much"
        return f"{grams(added)} of {grams(self._aim)}: {rest}"


def reading_to_reach(notes: Notebook, aim: float) -> str:
    """For a balance that cannot be watched."""
    return format_estimate(notes.stages[notes.stage].sample + aim, 10 * notes.balance.resolution, "kg")
