"""Follows the dimensions of the inputs through an equation, so that a slip in it shows."""

from collections.abc import Mapping
from typing import NamedTuple

from daq.analysis.equation import Equation, operate
from daq.errors import InputError
from daq.units import coherent_unit, parse_unit


class Dimensioned(NamedTuple):
    powers: Mapping[str, float]
    constant: float | None = None
    """The value, where it depends on no uncertain input: it may then be the exponent of a quantity with a unit."""

    @classmethod
    def of(cls, unit: str, constant: float | None = None) -> "Dimensioned":
        return cls(dict(parse_unit(unit).dimensionality) if unit else {}, constant)

    @property
    def unit(self) -> str:
        return coherent_unit(self.powers)

    def __str__(self) -> str:
        return self.unit if self.powers else "a pure number"


def _product(*factors: tuple[Dimensioned, float]) -> dict[str, float]:
    powers: dict[str, float] = {}
    for factor, exponent in factors:
        for base, power in factor.powers.items():
            powers[base] = powers.get(base, 0) + power * exponent
    return {
        base: round(power) if abs(power - round(power)) < 1e-9 else power
        for base, power in powers.items()
        if abs(power) > 1e-9
    }


def _powers(operation: str, a: Dimensioned, b: Dimensioned | None = None) -> Mapping[str, float]:
    if b is None:
        if operation in ("negate", "abs", "sqrt"):
            return _product((a, 0.5 if operation == "sqrt" else 1))
        if a.powers:
            raise InputError(f"{operation} needs a pure number, and is given {a}; divide by a quantity in {a}")
        return {}
    if operation in ("*", "/"):
        return _product((a, 1), (b, 1 if operation == "*" else -1))
    if operation == "^":
        if b.powers or (a.powers and (b.constant is None or abs(b.constant) > 100)):
            raise InputError("an exponent must be a pure number, and a small exact one where its base has a unit")
        return _product((a, b.constant or 0))
    if _product((a, 1), (b, -1)):
        raise InputError(f"{operation!r} joins {a} and {b}; check the equation, and give every such input its unit")
    return {} if operation == "atan2" else a.powers


def dimension_of(equation: Equation, known: Mapping[str, Dimensioned]) -> Dimensioned:
    def step(operation: str, *operands: Dimensioned) -> Dimensioned:
        constants = [operand.constant for operand in operands]
        return Dimensioned(_powers(operation, *operands), None if None in constants else operate(operation, *constants))

    result: Dimensioned = equation.fold(
        lambda what: known[what] if isinstance(what, str) else Dimensioned({}, what), step
    )
    return result
