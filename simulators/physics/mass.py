"""A mass laboratory: bodies in air, on balances that settle, drift and scatter."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from simulators.device import Clock
from simulators.physics.probe import before_correction
from simulators.physics.room import Room
from simulators.physics.stored import Action, Stored, Tweaks
from simulators.physics.world import Chance, World
from simulators.spares import BALANCES

_SETTLING_TIME = 0.5


class Body(NamedTuple):
    mass: float
    volume: float
    height: float = 0.0
    """Of its centre of gravity."""
    expansion: float = 0.0

    def force(self, air: float, celsius: float) -> float:
        """In kg at the level of the pan. Gravity falls with the square of the distance from the Earth's centre."""
        return (self.mass - air * self.volume * (1 + self.expansion * (celsius - 20))) / (
            1 + self.height / 6.371e6
        ) ** 2

    @classmethod
    def weight(cls, conventional_mass: float, density: float) -> "Body":
        mass = conventional_mass * (1 - 1.2 / 8000) / (1 - 1.2 / density)
        return cls(mass, mass / density)


class Comparator:
    """Adjusted against steel in the room's air."""

    def __init__(self, name: str, world: "MassLaboratory") -> None:
        self._name, self._world, self._clock = name, world, world.clock
        self._channel = channel = world.bench["instruments"][name]["calibration"]["mass"]
        self.step: float = channel["resolution"] or 1e-6
        self.capacity: float = channel["range"][1] if channel["range"] else 100.0
        usual = self._repeatability(math.inf)
        self._scatter = usual * world.tweaks.get("noise", 1.0)
        self._random = world.chance.noise(name)
        self._gain = 1 + world.chance.error(f"{name} sensitivity", channel["sensitivity"])
        self._drift = world.chance.fixed(f"{name} drift").gauss(0, 1.5 * usual / 3600) * world.tweaks.get("drift", 1.0)
        self._zero = self._misplacement = self._swing = 0.0
        self._loaded_at = self._stable_at = -math.inf
        self._bodies: Sequence[Body] = ()
        self._trouble = world.trouble(name)

    def _repeatability(self, load: float) -> float:
        rising = sorted(self._channel.get("repeatability_by_load", ()), key=lambda stated: stated["up_to"])
        stated = [
            *(each for each in rising if load < each["up_to"] * 1.02),
            self._channel["repeatability"],
            *rising[-1:],
        ]
        return next((float(each["s"]) for each in stated if each), 1.5 * self.step)

    def put(self, bodies: Sequence[Body], placing: str) -> None:
        """A `placing` that is repeated meets the same eccentricity and non-linearity."""
        self._bodies, self._loaded_at = bodies, self._clock.now()
        self._swing = self._random.uniform(2e3, 2e4) * self.step * self._random.choice((-1, 1))
        self._stable_at = self._loaded_at + _SETTLING_TIME * math.log(1 + 50 * abs(self._swing) / self.step)
        total = sum(body.mass for body in bodies)
        self._scatter = self._repeatability(total) * self._world.tweaks.get("noise", 1.0)
        stated = self._channel["uncertainty"]
        self._misplacement = self._world.chance.offset(f"{self._name} {placing}", stated, total) / math.sqrt(2)

    def indication(self) -> float:
        air, now, load = self._world.air_density(), self._clock.now(), 0.0
        for body in self._bodies:
            load += body.force(air, self._world.celsius() if body.expansion else 20.0)
        load /= 1 - air / 8000
        unsettled = self._swing * math.exp((self._loaded_at - now) / _SETTLING_TIME)
        wander = self._zero + self._drift * now + self._random.gauss(0, self._scatter)
        trouble = self._scatter * (self._trouble.warm_up(now) + self._world.disturbance(now))
        return before_correction(load * self._gain + self._misplacement + unsettled + wander + trouble, self._channel)

    def stable_in(self) -> float:
        return max(0.0, self._stable_at - self._clock.now())

    def rezero(self) -> None:
        self._zero += self._random.uniform(20, 60) * self.step

    def sample(self, quantity: str) -> float:
        return self.indication()


class Carousel:
    def __init__(self, place: Callable[[int | None], None]) -> None:
        self.place = place


class MassLaboratory(World):
    """The room, its balances and the bench's standards. Subclasses add what a plan brings to be weighed."""

    def __init__(self, bench: Stored, plan: Stored, chance: Chance, clock: Clock, tweaks: Tweaks) -> None:
        super().__init__(bench, plan, chance, clock, tweaks)
        self.room = Room(chance, clock, tweaks, self.trouble("the room"))
        if plan.get("carbon_dioxide"):
            self.room.carbon_dioxide = chance.true_value("carbon dioxide", plan["carbon_dioxide"])
        self._air_shift = 0.0
        if plan.get("air_density"):
            self._air_shift = chance.true_value("air", plan["air_density"]) - self.room.density()
        self.bodies = {name: self._standard(name, weight) for name, weight in bench["weights"].items()}
        self._mistakes = chance.noise("mistakes")
        self.arrived: dict[str, tuple[float, int]] = {}
        """For each item under test: when it came into the room, and whether colder (1) or warmer (-1) than its air."""
        self.day = 0
        """Counts on where a job goes on another day, even within one sitting."""
        self._on_pan: Sequence[str] = ()
        self._loadings: Counter[str] = Counter()

    def disturbance(self, now: float) -> float:
        """What a bad day adds to the load on the pan, in the scatter of one reading.

        Air sinks along a cold body and rises along a warm one; moisture comes and goes; a fibre lies under it once.
        The standards live here, so only the day's error touches them.
        """
        total = 0.0
        for name in self._on_pan:
            trouble = self.trouble(name)
            total += self.trouble(f"{name}, day {self.day}").day
            if name in self.arrived:
                since, sign = self.arrived[name]
                total += sign * trouble.settling(now - since) + trouble.wander(now) + self.trouble("the room").lag(now)
                total += 2 * trouble.outlier(self._loadings[name] - 1)  # half of it stays in a cycle's difference
        return total

    def _standard(self, name: str, weight: Stored) -> Body:
        mass = self.chance.true_value(f"{name} certificate", weight["conventional_mass"])
        mass += self.chance.offset(f"{name} instability", weight["instability"], mass)
        return self._body(name, mass, weight)

    def _body(self, name: str, conventional_mass: float, weight: Stored) -> Body:
        body = Body.weight(conventional_mass, self.chance.true_value(f"{name} density", weight["density"]))
        height, expansion = (
            self.chance.true_value(f"{name} {key}", weight[key]) if weight.get(key) else 0.0
            for key in ("height", "expansion")
        )
        return body._replace(height=height, expansion=expansion)

    def celsius(self) -> float:
        return self.room.actual("temperature") - 273.15

    def air_density(self) -> float:
        return self.room.density() + self._air_shift

    def _is_balance(self, name: str) -> bool:
        found = self.bench["instruments"][name]
        weighs = found["settings"].get("quantity", "mass" if found["driver"] == "manual" else "") == "mass"
        return weighs or found["driver"] in BALANCES

    def make_source(self, instrument: str) -> Any:
        if self._is_balance(instrument):
            return Comparator(instrument, self)
        if self.bench["instruments"][instrument]["driver"] == "mettler-ax":
            return Carousel(self._place)
        return self.room.probe(instrument, self.bench["instruments"][instrument]["calibration"])

    def _place(self, position: int | None) -> None:
        loads = [load for load, place in self.plan.get("positions", {}).items() if place == position]
        self.load([name.strip() for load in loads for name in load.split("+")])

    def load(self, names: Sequence[str], occasion: str = "", balance: str = "") -> None:
        self._on_pan = names
        self._loadings.update(names)
        balance = balance or self.plan.get("balance", "")
        for each in [balance] if balance else filter(self._is_balance, self.bench["instruments"]):
            self.source(each).put([self.bodies[name] for name in names], f"{sorted(names)} {occasion}")

    def act(self, action: Action) -> None:
        if "load" in action:
            blunder = self._mistakes.random() < self.tweaks.get("wrong_loads", 0.0)
            self.load([] if blunder else action["load"], str(len(action.get("fills", ()))), action.get("balance", ""))

    def command(self, words: list[str]) -> None:
        names = [name.strip() for name in " ".join(words[1:]).split("+") if name.strip()]
        if words[0] != "load" or not set(names) <= set(self.bodies):
            raise ValueError(f"type 'load' and any of these, joined by +: {', '.join(self.bodies)}")
        self.load(names)

    def truth(self) -> dict[str, float]:
        return {}


class WeightBench(MassLaboratory):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._truth: dict[str, float] = {}
        self._items = {
            weight["name"]: (number, weight) for number, weight in enumerate(self.plan.get("weights", ()), 1)
        }
        self._treated: set[str] = set()
        for name in self._items:
            self._make(name, "mass")
            self.arrived[name] = (0.0, self.trouble(name).sign("settling"))

    def _make(self, name: str, draw: str) -> None:
        number, weight = self._items[name]
        spread = 2e-7 * weight["nominal"] + (4e-9 if self.plan["reference"] else 1e-9)
        mass, suffix = (
            weight["nominal"] + self.chance.fixed(f"{name} {draw}").gauss(0, spread),
            f"_{number}" * (number > 1),
        )
        self.bodies[name] = self._body(name, mass, weight)
        found = {f"as_found{suffix}": self._truth[f"conventional_mass{suffix}"]} if name in self._treated else {}
        self._truth = (
            self._truth | found | {f"conventional_mass{suffix}": mass, f"true_mass{suffix}": self.bodies[name].mass}
        )

    def act(self, action: Action) -> None:
        for name in action.get("treated", ()):
            if name not in self._treated:
                self._treated.add(name)
                self._make(name, "mass as left")
        super().act(action)

    def truth(self) -> dict[str, float]:
        return self._truth
