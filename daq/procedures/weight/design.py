"""What one weighing compares: its weights, its references, and the loads of each comparison."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np

from daq.balance_cycles.table import load_key
from daq.config.bench import Bench, Weight
from daq.config.fields import Mistake, suggest
from daq.config.uncertainty import Measured
from daq.metrology.design import Array, solve_design
from daq.procedures.weight.items import Group, Item, parts

Scheme: TypeAlias = Literal["ABBA", "ABA", "AB1..BnA", "circular"]
Loads: TypeAlias = tuple[str, ...]


class Design:
    def __init__(self, group: Group, scheme: Scheme, items: Mapping[str, Item], bench: Bench) -> None:
        """`items` are all the weights of the plan. Raises a `Mistake` for a name that is nobody's."""
        self.group, self.in_pairs = group, scheme in ("ABBA", "ABA")
        self.reference, self.references = group.reference or "", parts(group.reference or "")
        self.items = [items[name] for name in group.weights]
        self.links = [name for name in self.references if name in items]
        """The references that other weighings of the plan determine."""
        self.unknowns = [*group.weights, *([group.check_standard] if group.check_standard else [])]
        self.names = self.unknowns + self.references
        self.standards: dict[str, Weight] = {}
        others = [("check_standard", group.check_standard), ("sensitivity_weight", group.sensitivity_weight)]
        for key, name in (*(("reference", name) for name in self.references if name not in items), *others):
            if name is not None:
                if name not in bench.weights:
                    raise Mistake(f"the bench has no weight {name!r}; {suggest(name, bench.weights)}", key)
                self.standards[name] = bench.weights[name]
        self.bodies: dict[str, Item | Weight] = {
            **self.standards,
            **{n: items[n] for n in (*group.weights, *self.links)},
        }
        each_in_turn = tuple((self.reference, name) for name in self.unknowns)
        self.loads = group.comparisons or (each_in_turn if self.in_pairs else ((self.reference, *self.unknowns),))
        """Of each comparison."""
        self._column = {name: index for index, name in enumerate(self.names)}

    @property
    def sensitivity_loads(self) -> Loads | None:
        first, weight = self.loads[0][0], self.group.sensitivity_weight
        return (first, f"{first} + {weight}") if weight else None

    def nominal(self, load: str) -> float:
        return sum(self.bodies[name].nominal for name in parts(load))

    def density(self, name: str) -> Measured:
        found = self.bodies[name].density
        assert found
        return found

    def certified(self) -> list[float]:
        """Of each reference; for a link, its nominal value."""
        return [
            self.nominal(name) if name in self.links else self.standards[name].conventional_mass.value
            for name in self.references
        ]

    def stated(self, key: Literal["height", "expansion"]) -> list[Measured]:
        """For each of `names`; empty unless all have it."""
        found = [getattr(self.bodies[name], key) for name in self.names]
        return found if all(found) else []

    def rows(self, loads: Loads) -> Array:
        """For each later load less the first, the sign with which each of `names` enters."""
        signs = np.zeros((len(loads), len(self.names)))
        for row, load in zip(signs, loads, strict=True):
            row[[self._column[name] for name in parts(load)]] = 1.0
        differences: Array = signs[1:] - signs[0]
        return differences

    def determines(self, comparisons: Sequence[Loads], unknowns: Sequence[str]) -> bool:
        if not comparisons:
            return False
        rows = np.vstack([self.rows(loads) for loads in comparisons])
        unknown = rows[:, [self._column[name] for name in unknowns]]
        return solve_design(unknown, rows[:, len(self.unknowns) :], np.eye(len(rows))) is not None

    def check(self) -> None:
        names = [*self.names, *([self.group.sensitivity_weight] if self.group.sensitivity_weight else [])]
        if len(set(map(load_key, names))) < len(names) or any("+" in name for name in self.unknowns):
            raise Mistake(
                "the reference, the check standard and the weights each need their own name, without +", "weights"
            )
        for index, loads in enumerate(self.loads):
            self._check_comparison(loads, ("comparisons", index) if self.group.comparisons else ("weights",))
        if not self.determines(self.loads, self.unknowns):
            raise Mistake("these comparisons do not determine every weight from the reference; add some", "comparisons")
        if len({tuple(map(load_key, loads)) for loads in self.loads}) < len(self.loads):
            raise Mistake("a comparison is listed twice; raise cycles instead", "comparisons")
        for key in ("height", "expansion"):
            lacking = [name for name in self.names if not getattr(self.bodies[name], key)]
            if lacking and any(getattr(item, key) for item in self.items):
                raise Mistake(f"only differences of {key} count, so state it for {', '.join(lacking)} too", "weights")

    def _check_comparison(self, loads: Loads, place: tuple[str | int, ...]) -> None:
        if len(set(map(load_key, loads))) < max(len(loads), 2) or (self.in_pairs and len(loads) > 2):
            raise Mistake(f"this scheme compares {'two' if self.in_pairs else 'two or more'} different loads", *place)
        for load in loads:
            for name in parts(load):
                if name not in self._column:
                    raise Mistake(f"{name!r} is no weight of this weighing; {suggest(name, self.names)}", *place)
                if parts(load).count(name) > 1:
                    raise Mistake(f"{name!r} is twice in the load {load!r}", *place)
        totals = list(map(self.nominal, loads))
        if max(totals) > 1.05 * min(totals):
            raise Mistake(
                f"the loads {' and '.join(map(repr, loads))} differ in nominal value; compare like with like", *place
            )
