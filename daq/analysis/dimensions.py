"""Follows the dimensions of the inputs through an equation, so that a slip in it shows."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from daq.analysis.equation import Equation, operate
from daq.errors import InputError
from daq.units import coherent_unit, parse_unit, power_of, si_unit


class Dimensioned(NamedTuple):
    powers: Mapping[str, float]
    constant: float | None = None
    """The value, where it depends on no uncertain input: it may then be the exponent of a quantity with a unit."""
    turning: tuple[float, float] | None = (0, 0)
    """The powers of angular speeds and of frequencies in it, which share a dimension and differ by 2π.

    None once a number such as π has entered, as the equation then sees to that factor itself.
    """

    @classmethod
    def of(cls, unit: str, constant: float | None = None) -> "Dimensioned":
        powers = dict(parse_unit(unit).dimensionality) if unit else {}
        is_rate = powers == {"[time]": -1}
        angular = is_rate and bool(power_of(si_unit(unit), "radian"))
        number = cls.number(constant) if constant is not None and not powers else None
        return number or cls(powers, constant, (angular, is_rate and bool(power_of(unit, "hertz"))))

    @classmethod
    def number(cls, value: float) -> "Dimensioned":
        circles = (math.pi * times for times in (1, 2, 1 / 30, 1 / 180))
        is_circular = any(math.isclose(x, c, rel_tol=2e-3) for c in circles for x in (value, 1 / (value or 1)))
        return cls({}, value, None if is_circular else (0, 0))

    def check_turning(self, other: "Dimensioned") -> None:
        if self.powers == {"[time]": -1} and {self.turning, other.turning} == {(1, 0), (0, 1)}:
            raise InputError(
                "an angular speed (rpm, or rad/s) and a frequency (Hz) differ by 2π: a speed in rpm enters in rad/s, "
                "so divide it by 2*pi to get Hz, or multiply Hz by 2*pi"
            )

    @property
    def unit(self) -> str:
        return "rad/s" if self.powers == {"[time]": -1} and self.turning == (1, 0) else coherent_unit(self.powers)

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


def _turning(operation: str, a: Dimensioned, b: Dimensioned | None = None) -> tuple[float, float] | None:
    if a.turning is None or (b is not None and b.turning is None):
        return None
    (angular, cyclic), other = a.turning, b.turning if b and b.turning else (0, 0)
    if b is not None and operation in ("+", "-"):
        a.check_turning(b)
        return a.turning if any(a.turning) else other
    if operation in ("*", "/"):
        sign = 1 if operation == "*" else -1
        return angular + sign * other[0], cyclic + sign * other[1]
    power = {"negate": 1, "abs": 1, "sqrt": 0.5, "^": (b and b.constant) or 0}.get(operation, 0)
    return angular * power, cyclic * power


def dimension_of(equation: Equation, known: Mapping[str, Dimensioned]) -> Dimensioned:
    def step(operation: str, *operands: Dimensioned) -> Dimensioned:
        constants = [operand.constant for operand in operands]
        powers, constant = _powers(operation, *operands), None if None in constants else operate(operation, *constants)
        return Dimensioned(powers, constant, _turning(operation, *operands))

    result: Dimensioned = equation.fold(
        lambda what: known[what] if isinstance(what, str) else Dimensioned.number(what), step
    )
    return result
