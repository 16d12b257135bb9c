"""The composition of a gravimetric gas mixture, by the model of ISO 6142-1 as JCGM GUM-5 gives it."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from daq.metrology.model import Number

ATOMIC_WEIGHT_INTERVALS = {
    "H": (1.00784, 1.00811),
    "He": (4.002600, 4.002604),
    "C": (12.0096, 12.0116),
    "N": (14.00643, 14.00728),
    "O": (15.99903, 15.99977),
    "Ar": (39.792, 39.963),
}
"""IUPAC standard atomic weights of 2021."""

_ATOM = re.compile(r"([A-Z][a-z]?)([1-9][0-9]{0,2})?")
_FORMULA = re.compile(rf"(?:[a-z0-9]+-)?((?:{_ATOM.pattern})+)")


def atoms(formula: str) -> list[tuple[str, int]]:
    """A prefix tells isomers apart, as in `n-C4H10`."""
    match = _FORMULA.fullmatch(formula)
    if not match:
        raise ValueError(f"{formula!r} is not a chemical formula; write it like CO2, Ar or n-C4H10")
    return [(element, int(count or 1)) for element, count in _ATOM.findall(match[1])]


def molar_mass(composition: Mapping[str, Number], atomic_weights: Mapping[str, Number]) -> Number:
    """Of a gas with these amount fractions, in kg/mol."""
    parts = (x * sum(atomic_weights[element] * n for element, n in atoms(name)) for name, x in composition.items())
    return sum(parts) * 1e-3


def amount_fractions(
    masses: Sequence[Number],
    parents: Sequence[Mapping[str, Number]],
    atomic_weights: Mapping[str, Number],
    residual: Mapping[str, Number] | None = None,
) -> dict[str, Number]:
    """`residual` is the amount of each gas that was in the cylinder before the first weighing."""
    amounts = [mass / molar_mass(parent, atomic_weights) for mass, parent in zip(masses, parents, strict=True)]
    for name, amount in (residual or {}).items():
        amounts, parents = [*amounts, amount], [*parents, {name: 1.0}]
    total = sum(amounts)
    return {
        name: sum(parent[name] * amount for parent, amount in zip(parents, amounts, strict=True) if name in parent)
        / total
        for name in dict.fromkeys(name for parent in parents for name in parent)
    }


def masses_to_add(
    total_mass: float,
    fractions: Mapping[str, float],
    parents: Sequence[Mapping[str, float]],
    atomic_weights: Mapping[str, float],
) -> list[float] | None:
    """The mass of each parent that gives these fractions, one fewer than the parents. None if none do."""
    rows = [[parent.get(name, 0.0) - wanted for parent in parents] for name, wanted in fractions.items()]
    molar = [molar_mass(parent, atomic_weights) for parent in parents]
    try:
        amounts = np.linalg.solve([*rows, molar], [0.0] * len(rows) + [total_mass])
    except np.linalg.LinAlgError:
        return None
    return [float(n * m) for n, m in zip(amounts, molar, strict=True)] if (amounts > 0).all() else None
