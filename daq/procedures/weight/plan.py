"""The plan of a calibration of weights."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from daq.balance_cycles.plan import WeighingPlan
from daq.balance_cycles.table import load_key
from daq.config.bench import Bench, Density, check_density
from daq.config.calibration import Certified
from daq.config.fields import Count, Mass, Mistake, Name, Section, suggest
from daq.metrology.design import Array, solve_design
from daq.metrology.weight_classes import WeightClass, permissible_error


def parts(load: str) -> list[str]:
    """The weights of a load such as `"200 g + 200 g* + 100 g"`."""
    return [name.strip() for name in load.split("+")]


def key(name: str, number: int) -> str:
    """Of a result of the plan's first weight, its second…"""
    return name if number == 1 else f"{name}_{number}"


class Item(Section):
    name: Name
    nominal: Mass
    density: Density
    oiml_class: WeightClass | None = None


class WeightPlan(WeighingPlan):
    reference: Name
    weights: Annotated[tuple[Item, ...], Field(min_length=1, max_length=100)]
    check_standard: Name | None = None
    scheme: Literal["ABBA", "ABA", "AB1..BnA", "circular"] = "ABBA"
    comparisons: tuple[tuple[Name, ...], ...] = ()
    rounds: Count = 4
    drift_degree: Annotated[int, Field(strict=True, ge=0, le=3)] = 1
    drift_against: Literal["time", "order"] = "time"
    handler: Name | None = None
    positions: dict[Name, Count] = Field(default_factory=dict)

    def unknowns(self) -> list[str]:
        return [weight.name for weight in self.weights] + ([self.check_standard] if self.check_standard else [])

    def loads(self) -> tuple[tuple[str, ...], ...]:
        """Of each comparison. By default the reference is compared with all the others at once, or in turn."""
        if self.scheme in ("ABBA", "ABA"):
            return self.comparisons or tuple((self.reference, name) for name in self.unknowns())
        return self.comparisons or ((self.reference, *self.unknowns()),)

    def order(self, count: int, cycle: int) -> list[int]:
        """The loads of a cycle, by their place among the `count` of the comparison."""
        if self.scheme == "circular":
            return list(range(count)) * self.rounds
        if self.scheme == "ABBA":
            return [0, 1, 1, 0]
        return [0, *(range(count - 1, 0, -1) if cycle % 2 else range(1, count)), 0]

    def rows(self, loads: tuple[str, ...], names: list[str]) -> Array:
        """For each later load less the first, the sign with which each of these weights enters."""
        first = parts(loads[0])
        return np.array([[parts(load).count(name) - first.count(name) for name in names] for load in loads[1:]], float)

    def position(self, load: str) -> int | None:
        return next((place for name, place in self.positions.items() if load_key(name) == load_key(load)), None)

    def nominals(self, bench: Bench) -> dict[str, float]:
        standards = {name: bench.weights[name].nominal for name in self._standard_names()}
        return standards | {weight.name: weight.nominal for weight in self.weights}

    def _standard_names(self) -> list[str]:
        return parts(self.reference) + ([self.check_standard] if self.check_standard else [])

    def instruments(self, bench: Bench) -> list[str]:
        return super().instruments(bench) + ([self.handler] if self.handler else [])

    def standards(self, bench: Bench) -> dict[str, Certified]:
        return {**{name: bench.weights[name] for name in self._standard_names()}, **super().standards(bench)}

    def check(self, bench: Bench) -> None:
        super().check(bench)
        for name in self._standard_names():
            if name not in bench.weights:
                key = "check_standard" if name == self.check_standard else "reference"
                raise Mistake(f"the bench has no weight {name!r}; {suggest(name, bench.weights)}", key)
        names = parts(self.reference) + self.unknowns()
        if len(set(map(load_key, names))) < len(names) or any("+" in name for name in self.unknowns()):
            raise Mistake(
                "the reference, the check standard and the weights each need their own name, without +", "weights"
            )
        for index, weight in enumerate(self.weights):
            check_density(weight.density, "weights", index, "density")
            if weight.oiml_class and permissible_error(weight.nominal, weight.oiml_class) is None:
                message = f"class {weight.oiml_class} has no weight of this nominal value; check both"
                raise Mistake(message, "weights", index, "oiml_class")
        for index, loads in enumerate(self.loads()):
            self._check_comparison(bench, loads, ("comparisons", index) if self.comparisons else ("weights",))
        unknown, known = (
            np.vstack([self.rows(loads, of) for loads in self.loads()])
            for of in (self.unknowns(), parts(self.reference))
        )
        if solve_design(unknown, known, np.eye(len(unknown))) is None:
            raise Mistake("these comparisons do not determine every weight from the reference; add some", "comparisons")
        if len({tuple(map(load_key, loads)) for loads in self.loads()}) < len(self.loads()):
            raise Mistake("a comparison is listed twice; raise cycles instead", "comparisons")
        if self.target_U and len(self.loads()) > 1:
            raise Mistake("a target applies to a single comparison; for several, give cycles", "target_U")
        if self.handler:
            bench.need(self.handler, "position", "handler")
        elif self.positions:
            raise Mistake("positions are those of a weight handler; name it with handler", "positions")

    def _check_comparison(self, bench: Bench, loads: tuple[str, ...], place: tuple[str | int, ...]) -> None:
        nominals = self.nominals(bench)
        in_pairs = self.scheme in ("ABBA", "ABA")
        if len(set(map(load_key, loads))) < max(len(loads), 2) or (in_pairs and len(loads) > 2):
            raise Mistake(f"{self.scheme} compares {'two' if in_pairs else 'two or more'} different loads", *place)
        for load in loads:
            for name in parts(load):
                if name not in nominals:
                    raise Mistake(f"{name!r} is no weight of this plan; {suggest(name, nominals)}", *place)
                if parts(load).count(name) > 1:
                    raise Mistake(f"{name!r} is twice in the load {load!r}", *place)
        totals = [sum(nominals[name] for name in parts(load)) for load in loads]
        if max(totals) > 1.05 * min(totals):
            raise Mistake(
                f"the loads {' and '.join(map(repr, loads))} differ in nominal value; compare like with like", *place
            )
        if self.scheme == "circular" and len(loads) * (self.rounds - 1) <= self.drift_degree:
            raise Mistake("too few rounds to fit this drift and leave a residual; add one", "rounds")
        places = [self.position(load) for load in loads]
        if self.handler and (None in places or len(set(self.positions.values())) < len(self.positions)):
            raise Mistake(f"give each load a position of its own on the handler: {', '.join(loads)}", "positions")
