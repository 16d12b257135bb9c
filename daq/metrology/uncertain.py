"""A number that carries its exact partial derivatives (forward-mode differentiation)."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

Operand: TypeAlias = "Uncertain | float"


class Uncertain:
    """A value, and its sensitivity to each named input. Immutable by convention."""

    __slots__ = ("sensitivities", "value")
    __array_ufunc__ = None  # a numpy scalar on the left defers to the methods below

    def __init__(self, value: float, sensitivities: dict[str, float]) -> None:
        self.value = value
        self.sensitivities = sensitivities

    def chain(self, value: float, slope: float) -> "Uncertain":
        """f(self), given the value and the slope of f here."""
        scaled = {}
        for name, c in self.sensitivities.items():  # for so few, a comprehension takes longer
            scaled[name] = slope * c
        return Uncertain(value, scaled)

    def chain2(self, other: "Uncertain", value: float, slope: float, other_slope: float) -> "Uncertain":
        """f(self, other), given the value and both slopes of f here."""
        merged = self.sensitivities.copy()
        if slope != 1.0:
            for name, c in merged.items():
                merged[name] = slope * c
        for name, c in other.sensitivities.items():
            merged[name] = merged.get(name, 0.0) + other_slope * c
        return Uncertain(value, merged)

    def __add__(self, other: Operand) -> "Uncertain":
        if isinstance(other, Uncertain):
            return self.chain2(other, self.value + other.value, 1.0, 1.0)
        return Uncertain(self.value + other, self.sensitivities)

    def __sub__(self, other: Operand) -> "Uncertain":
        if isinstance(other, Uncertain):
            return self.chain2(other, self.value - other.value, 1.0, -1.0)
        return Uncertain(self.value - other, self.sensitivities)

    def __rsub__(self, other: float) -> "Uncertain":
        return self.chain(other - self.value, -1.0)

    def __mul__(self, other: Operand) -> "Uncertain":
        if isinstance(other, Uncertain):
            return self.chain2(other, self.value * other.value, other.value, self.value)
        return self.chain(self.value * other, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Operand) -> "Uncertain":
        if isinstance(other, Uncertain):
            ratio = self.value / other.value
            return self.chain2(other, ratio, 1 / other.value, -ratio / other.value)
        return self.chain(self.value / other, 1 / other)

    def __rtruediv__(self, other: float) -> "Uncertain":
        ratio = other / self.value
        return self.chain(ratio, -ratio / self.value)

    def __pow__(self, other: Operand) -> "Uncertain":
        exponent = value_of(other)
        power = math.pow(self.value, exponent)
        slope = exponent * math.pow(self.value, exponent - 1) if exponent else 0.0
        if isinstance(other, Uncertain):
            return self.chain2(other, power, slope, power * math.log(self.value))
        return self.chain(power, slope)

    def __rpow__(self, other: float) -> "Uncertain":
        power = math.pow(other, self.value)
        return self.chain(power, power * math.log(other) if power else 0.0)

    def __neg__(self) -> "Uncertain":
        return self.chain(-self.value, -1.0)

    def __pos__(self) -> "Uncertain":
        return self

    def sqrt(self) -> "Uncertain":
        root = math.sqrt(self.value)
        return self.chain(root, 0.5 / root)

    def exp(self) -> "Uncertain":
        power = math.exp(self.value)
        return self.chain(power, power)

    def log(self) -> "Uncertain":
        return self.chain(math.log(self.value), 1 / self.value)


def value_of(number: Operand) -> float:
    return number.value if isinstance(number, Uncertain) else float(number)


def weighted_sum(factors: Sequence[float], numbers: Sequence[Any]) -> Any:
    """Of any kind of number. Adding `Uncertain` ones in pairs would copy every sensitivity at each step."""
    total, merged = 0.0, dict[str, float]()
    for factor, number in zip(factors, numbers, strict=True):
        if not isinstance(number, Uncertain):
            return sum(factor * number for factor, number in zip(factors, numbers, strict=True))
        total += factor * number.value
        for name, c in number.sensitivities.items():
            merged[name] = merged.get(name, 0.0) + factor * c
    return Uncertain(total, merged) if merged else total
