"""Two gas cylinders, one of which is filled."""

import math
import re
from collections.abc import Sequence
from typing import Any

from simulators.physics.mass import Body, MassLaboratory
from simulators.physics.stored import Action

_VOLUME = 9.5e-3
_USUAL_MASS = 7.54
_MOLAR_ENERGY = 2.437e6
"""RT at room temperature, in J/kmol: the amounts here are kilograms over relative molecular masses."""


class GasBench(MassLaboratory):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._added: list[float] = []
        larger_by = self.chance.true_value("volume", stated) if (stated := self.plan["volume_difference"]) else 0.0
        for cylinder, volume in (("reference", _VOLUME), ("sample", _VOLUME + larger_by)):
            mass = (self.plan[cylinder]["mass"] or _USUAL_MASS) + self.chance.fixed(cylinder).uniform(-3e-4, 3e-4)
            self.bodies[cylinder] = Body(mass, volume)
        self.arrived["sample"] = (-math.inf, -1)

    def _fill(self, aims: Sequence[float]) -> None:
        """The operator misses each aim a little."""
        for index in range(len(self._added), len(aims)):
            added = aims[index] * (1 + self.chance.fixed(f"fill {index}").gauss(0, 1e-3))
            stated = self.plan["fills"][index]["swelling"]
            swelling = self.chance.true_value(f"swelling {index}", stated) if stated else 0.0
            mass, volume, *_ = self.bodies["sample"]
            self.bodies["sample"] = Body(mass + added, volume + swelling)
            self._added.append(added)
            self.day += 1

    def act(self, action: Action) -> None:
        fills = action.get("fills", ())
        if len(fills) > len(self._added) and "load" not in action:  # else it was filled in an earlier sitting
            self.arrived["sample"] = (self.clock.now(), -1)
        self._fill(fills)
        super().act(action)

    def found(self, action: Action) -> str:
        name = action["analyse"]
        self._fill(action.get("fills", ()))
        true = self._fractions()[f"fraction_{name}"]
        error = self.chance.offset(f"analysis of {name}", self.plan["mixture"]["verification"][name], true)
        return f"{max(true + error, 0.0):.9g}"

    def command(self, words: list[str]) -> None:
        if words[0] != "fill":
            return super().command(words)
        if len(self._added) == len(self.plan["fills"]) or not re.fullmatch(r"\d+(\.\d+)? ?g", " ".join(words[1:])):
            raise ValueError("type 'fill 169 g', once for each fill of the plan")
        return self._fill([*self._added, float(words[1].rstrip("g")) / 1000])

    def truth(self) -> dict[str, float]:
        last = len(self.plan["fills"])
        truth = {f"added_mass_{n}" if n < last else "added_mass": mass for n, mass in enumerate(self._added, 1)}
        return truth | self._fractions() if self.plan["parents"] and len(self._added) == last else truth

    def _molar_mass(self, formula: str) -> float:
        atoms = re.findall(r"([A-Z][a-z]?)(\d*)", formula.rpartition("-")[2])
        weights = self.plan["atomic_weights"]
        return sum(self.chance.true_value(element, weights[element]) * int(count or 1) for element, count in atoms)

    def _fractions(self) -> dict[str, float]:
        moles: dict[str, float] = {}
        for fill, mass in zip(self.plan["fills"], self._added, strict=True):
            parent = self.plan["parents"][fill["gas"]]
            parts = {k: self.chance.true_value(f"{k} in {fill['gas']}", x) for k, x in parent["impurities"].items()}
            parts[parent["main"]] = 1 - sum(parts.values())
            amount = mass / sum(x * self._molar_mass(component) for component, x in parts.items())
            for component, x in parts.items():
                moles[component] = moles.get(component, 0.0) + x * amount
        mixture = self.plan["mixture"]
        if left := mixture["residual"]:
            amount = (
                self.chance.true_value("residual", left["pressure"]) * self.plan["sample"]["volume"] / _MOLAR_ENERGY
            )
            moles[left["gas"]] = moles.get(left["gas"], 0.0) + amount
        for component, stated in mixture["stability"].items():  # the wall takes some, or gives some off
            share = moles[component] / sum(moles.values())
            change = self.chance.offset(f"stability of {component}", stated, share) * sum(moles.values())
            moles[max(moles, key=moles.__getitem__)] -= change
            moles[component] += change
        return {f"fraction_{component}": amount / sum(moles.values()) for component, amount in moles.items()}
