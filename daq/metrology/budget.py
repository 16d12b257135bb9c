"""First-order propagation (JCGM 100, 5.1 and 5.2), effective degrees of freedom and the coverage factor."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
from scipy.special import ndtri, stdtrit

from daq.errors import InputError
from daq.metrology.conformity import Limits, probability_of_conformity
from daq.metrology.model import Estimate, Matrix, Number, Output
from daq.metrology.quantity import Correlation, Quantity
from daq.metrology.rounding import format_result
from daq.metrology.uncertain import Uncertain, value_of

_FEW = 4
"""The correlations of more outputs than this are found faster as one matrix."""


def coverage_factor(dof: float, coverage: float) -> float:
    """Student's t for a two-sided interval; `dof` is not truncated."""
    upper = (1 + coverage) / 2
    return float(ndtri(upper) if dof > 1e9 else stdtrit(dof, upper))


def finite_or_none(dof: float) -> float | None:
    """Infinite degrees of freedom are `null` in a document."""
    return dof if math.isfinite(dof) else None


class Linearised:
    """The `Inputs` that give a first-order budget. One instance serves one evaluation of a model."""

    def __init__(self) -> None:
        self._inputs: dict[str, tuple[Estimate, str]] = {}
        self._groups: list[tuple[Sequence[str], Matrix]] = []
        self._partners: dict[str, tuple[int, list[tuple[str, float]]]] = {}
        """For each input of a group: the group's index, and the inputs with which its r is not zero."""

    def one(self, name: str, estimate: Estimate, unit: str = "") -> Number:
        known = self._inputs.get(name)
        if known is None:
            if not (math.isfinite(estimate.value) and 0 <= estimate.u < math.inf and estimate.dof > 0):
                raise InputError(f"input {name!r} needs a finite value, u ≥ 0 and dof > 0, and has {estimate}")
            self._inputs[name] = (estimate, unit)
        elif known[0] != estimate:
            raise ValueError(f"two different inputs are both named {name!r}")
        return Uncertain(estimate.value, {name: 1.0})

    def joint(
        self, names: Sequence[str], estimates: Sequence[Estimate], units: Sequence[str], correlation: Matrix
    ) -> list[Number]:
        if len(names) > 1 and not self._in_one_group(names):
            if not self._inputs.keys().isdisjoint(names):
                raise ValueError(f"some of {list(names)} were already asked for, alone or in another group")
            for name, row in zip(names, correlation, strict=True):
                self._partners[name] = len(self._groups), list(compress(zip(names, row, strict=True), row))
            self._groups.append((names, correlation))
        return [self.one(*described) for described in zip(names, estimates, units, strict=True)]

    def _in_one_group(self, names: Sequence[str]) -> bool:
        groups = {self._partners[name][0] if name in self._partners else None for name in names}
        return len(groups) == 1 and None not in groups

    def product(self, name: str, a: Number, b: Number) -> Number:
        """Adds one budget line per input of `b`, so products that share `a` and `name` stay correlated."""
        result = a * b
        if isinstance(a, Uncertain) and isinstance(b, Uncertain):
            u_a = self.u(a)
            for other, sensitivity in b.sensitivities.items():
                if self._inputs[other][0].u:
                    result = result + self._cross_term(name, other) * (u_a * sensitivity)
        return result

    def _cross_term(self, name: str, other: str) -> Number:
        """The cross terms of correlated inputs are correlated in the same way."""
        group, r = self._groups[self._partners[other][0]] if other in self._partners else ([other], [[1.0]])
        terms = self.joint(
            [f"{name} × {member} (second order)" for member in group],
            [Estimate(0.0, self._inputs[member][0].u) for member in group],
            [self._inputs[member][1] for member in group],
            r,
        )
        return terms[list(group).index(other)]

    def _components(self, number: Number) -> dict[str, float]:
        if not isinstance(number, Uncertain):
            return {}
        inputs = self._inputs
        return {name: c * inputs[name][0].u for name, c in number.sensitivities.items()}

    def _parts(self, a: Mapping[str, float], b: Mapping[str, float]) -> list[tuple[float, float]]:
        """The covariance of two outputs in parts that are estimated independently, each with its dof."""
        parts, shared = [], dict[tuple[int, float], list[float]]()
        for name, c in a.items():
            if name not in self._partners:
                parts.append((c * b.get(name, 0.0), self._inputs[name][0].dof))
            elif c:
                group, partners = self._partners[name]
                terms = shared.setdefault((group, self._inputs[name][0].dof), [])
                terms += [c * b[other] * r for other, r in partners if other in b]
        return parts + [(math.fsum(terms), dof) for (_, dof), terms in shared.items()]

    def u_and_dof(self, number: Number) -> tuple[float, float]:
        """Welch-Satterthwaite over independent parts: a joint group is one part (Willink, Metrologia 44, 340).

        Members that differ in dof cannot come from one sample. Each dof is then a part, with its members' share
        of the covariances, so that a weak correlation changes the result only a little.
        """
        components = self._components(number)
        parts = self._parts(components, components)
        variance = math.fsum(part for part, _ in parts)
        if variance <= 0:
            return 0.0, math.inf
        finite = [(part / variance, dof) for part, dof in parts if part and dof < math.inf]
        if len(finite) == 1 and finite[0][0] == 1:
            return math.sqrt(variance), finite[0][1]
        spread = math.fsum(share**2 / dof for share, dof in finite)
        return math.sqrt(variance), max(1 / spread, min(dof for _, dof in finite)) if spread else math.inf

    def u(self, number: Number) -> float:
        return self.u_and_dof(number)[0]

    def covariance(self, a: Number, b: Number) -> float:
        return math.fsum(part for part, _ in self._parts(self._components(a), self._components(b)))

    def correlation(self, a: Number, b: Number) -> float | None:
        """None where either has no uncertainty."""
        scale = self.u(a) * self.u(b)
        return max(-1.0, min(1.0, self.covariance(a, b) / scale)) if scale else None

    def correlations(self, outputs: Mapping[str, Output]) -> list[Correlation]:
        """Every pair of outputs, in the form that a model file states correlations."""
        names = list(outputs)
        if len(names) > _FEW:
            r = self._correlation_matrix([output.number for output in outputs.values()])
            return [
                {"between": [a, names[j]], "r": r[i][j]} for i, a in enumerate(names) for j in range(i + 1, len(names))
            ]
        return [
            {"between": [a, b], "r": self.correlation(outputs[a].number, outputs[b].number)}
            for i, a in enumerate(names)
            for b in names[i + 1 :]
        ]

    def _correlation_matrix(self, numbers: Sequence[Number]) -> list[list[float | None]]:
        column = {name: index for index, name in enumerate(self._inputs)}
        components = np.zeros((len(numbers), len(column)))
        for row, number in zip(components, numbers, strict=True):
            own = self._components(number)
            row[[column[name] for name in own]] = list(own.values())
        mixed = components.copy()
        for names, r in self._groups:
            members = [column[name] for name in names]
            mixed[:, members] = components[:, members] @ np.asarray(r, float)
        covariance = mixed @ components.T
        u = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
        scale = np.outer(u, u)
        found = np.clip(covariance / np.where(scale, scale, 1.0), -1.0, 1.0).astype(object)
        found[scale == 0] = None
        return [list(row) for row in found]

    def quantity(self, output: Output, coverage: float, k: float | None = None) -> Quantity:
        """An output as a result document states it. A line's `contribution` is |sensitivity|·u.

        With `k`, the coverage is the one that this factor gives.
        """
        value = float(value_of(output.number))
        u, dof = self.u_and_dof(output.number)
        if not (math.isfinite(value) and math.isfinite(u)):
            raise InputError(f"{output.label or 'the result'} is not finite at the inputs' values")
        coverage = probability_of_conformity(0.0, 1.0, dof, Limits(-k, k)) if k else coverage
        k = k or coverage_factor(dof, coverage)
        sensitivities = output.number.sensitivities if isinstance(output.number, Uncertain) else {}
        return {
            "label": output.label,
            "value": value,
            "unit": output.unit,
            "u": u,
            "dof": finite_or_none(dof),
            "coverage": coverage,
            "k": k,
            "U": k * u,
            "text": format_result(value, k * u, output.unit),
            "budget": [
                {
                    "name": name,
                    "value": estimate.value,
                    "unit": unit,
                    "u": estimate.u,
                    "dof": finite_or_none(estimate.dof),
                    "distribution": str(estimate.distribution),
                    "sensitivity": float(sensitivities[name]),
                    "contribution": float(abs(sensitivities[name]) * estimate.u),
                }
                for name, (estimate, unit) in self._inputs.items()
                if name in sensitivities
            ],
        }
