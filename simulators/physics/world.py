"""What every simulated bench has: a hidden truth drawn from a seed, and sources for its instruments."""

import math
from abc import ABC, abstractmethod
from random import Random
from typing import Any

from simulators.device import Clock
from simulators.physics.stored import Action, Stored, Tweaks
from simulators.physics.trouble import Trouble


class Chance:
    """Every draw has a name, so none depends on the order in which they are made."""

    def __init__(self, seed: int, sitting: int) -> None:
        self._seed, self._sitting = seed, sitting

    def fixed(self, name: str) -> Random:
        """For what stays the same when a session is resumed."""
        return Random(f"{self._seed} {name}")

    def noise(self, name: str) -> Random:
        return Random(f"{self._seed} {name} {self._sitting}")

    def error(self, name: str, uncertainty: Stored | None) -> float:
        """An error from the stated distribution; a fraction, if the uncertainty is relative.

        Finite degrees of freedom say that the stated u is itself uncertain, so the true spread is drawn too.
        """
        if not uncertainty:
            return 0.0
        random = self.fixed(name)
        beta: float = uncertainty.get("beta", 0.0)
        match uncertainty.get("distribution"):
            case "trapezoidal":
                deviate = (1 + beta) * random.uniform(-1, 1) + (1 - beta) * random.uniform(-1, 1)
                deviate *= math.sqrt(1.5 / (1 + beta * beta))
            case "curvilinear-trapezoidal":  # its width is drawn here, so its degrees of freedom add nothing
                deviate = random.uniform(-1, 1) * random.uniform(1 - beta, 1 + beta) * 3 / math.sqrt(3 + beta * beta)
                return deviate * float(uncertainty["u"])
            case "rectangular":
                deviate = random.uniform(-1, 1) * math.sqrt(3)
            case "triangular":
                deviate = random.triangular(-1, 1) * math.sqrt(6)
            case "arcsine":
                deviate = math.sin(random.uniform(0, math.tau)) * math.sqrt(2)
            case _:
                deviate = random.gauss()
        if dof := uncertainty.get("dof"):
            deviate /= math.sqrt(random.gammavariate(dof / 2, 2) / dof)
        return deviate * float(uncertainty["u"])

    def offset(self, name: str, uncertainty: Stored | None, value: float) -> float:
        """An error in the unit of `value`."""
        return self.error(name, uncertainty) * (value if uncertainty and uncertainty.get("relative") else 1.0)

    def true_value(self, name: str, measured: Stored) -> float:
        return float(measured["value"]) + self.offset(name, measured, measured["value"])


class World(ABC):
    """`plan` is empty where a bench is simulated without one."""

    def __init__(self, bench: Stored, plan: Stored, chance: Chance, clock: Clock, tweaks: Tweaks) -> None:
        self.bench, self.plan, self.chance, self.clock, self.tweaks = bench, plan, chance, clock, tweaks
        self._sources: dict[str, object] = {}
        self._troubles: dict[str, Trouble] = {}

    def trouble(self, thing: str) -> Trouble:
        """What a bad day does to the thing of this name."""
        if thing not in self._troubles:
            name = f"trouble of {thing}"
            self._troubles[thing] = Trouble(self.tweaks, self.chance.fixed(name), self.chance.noise(name))
        return self._troubles[thing]

    def source(self, instrument: str) -> Any:
        if instrument not in self._sources:
            self._sources[instrument] = self.make_source(instrument)
        return self._sources[instrument]

    @abstractmethod
    def make_source(self, instrument: str) -> Any:
        """What the instrument senses or moves: one of `simulators.signals`."""

    @abstractmethod
    def truth(self) -> dict[str, float]:
        """The true value of each result that is settled so far, by its key."""

    def act(self, action: Action) -> None:  # noqa: B027 - an automatic bench needs no operator
        """Do what the operator was told to. Doing it twice is the same as doing it once."""

    def found(self, action: Action) -> str:
        """What the operator finds on doing this, as it is typed."""
        return ""

    def command(self, words: list[str]) -> None:
        """Do what a person typed to `daq simulate`. Raises ValueError, with the forms that are understood."""
        raise ValueError("this bench takes no commands")
