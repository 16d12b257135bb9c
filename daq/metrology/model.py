"""How a measurement equation is written: once, for any kind of number.

A model is a function that asks an `Inputs` for each influence by name and returns its outputs. Handed
`Linearised` inputs it yields the first-order budget; handed sampled ones, a Monte Carlo evaluation.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

Number: TypeAlias = Any
"""A float, an `Uncertain` or an array of trials: whatever the `Inputs` hand out."""


class Trapezoid(str):
    """The name of a distribution that has a shape as well as a width, which `ratio` gives.

    "trapezoidal" (JCGM 100, 4.3.9): its top over its base. "curvilinear-trapezoidal" (JCGM 101, 6.4.3): a rectangle
    whose half-width is itself known only to ± this part.
    """

    ratio: float

    def __new__(cls, name: str, ratio: float = 0.0) -> "Trapezoid":
        made = super().__new__(cls, name)
        made.ratio = ratio
        return made


Distribution: TypeAlias = Literal["normal", "rectangular", "triangular", "arcsine"] | Trapezoid
Matrix: TypeAlias = Sequence[Sequence[float]]

HALF_WIDTH_DIVISOR: Mapping[str, float] = {
    "rectangular": math.sqrt(3),
    "triangular": math.sqrt(6),
    "arcsine": math.sqrt(2),
}


def half_width_divisor(distribution: str, ratio: float = 0.0) -> float:
    """The half-width over the standard deviation."""
    if distribution == "trapezoidal":
        return math.sqrt(6 / (1 + ratio**2))
    if distribution == "curvilinear-trapezoidal":
        return 3 / math.sqrt(3 + ratio**2)
    return HALF_WIDTH_DIVISOR[distribution]


class Estimate(NamedTuple):
    """What is known of one input. A normal one with finite `dof` stands for a scaled and shifted t."""

    value: float
    u: float
    dof: float = math.inf
    distribution: Distribution = "normal"

    @classmethod
    def within(cls, half_width: float, distribution: Distribution = "rectangular", value: float = 0.0) -> "Estimate":
        divisor = half_width_divisor(distribution, getattr(distribution, "ratio", 0.0))
        return cls(value, half_width / divisor, math.inf, distribution)


class Output(NamedTuple):
    number: Number
    unit: str = ""
    label: str = ""


class Inputs(Protocol):
    """The source of a model's inputs. Asking twice for one name gives the same input."""

    def one(self, name: str, estimate: Estimate, unit: str = "") -> Number:
        """An input that is independent of all others."""

    def joint(
        self, names: Sequence[str], estimates: Sequence[Estimate], units: Sequence[str], correlation: Matrix
    ) -> list[Number]:
        """Inputs that are correlated, or whose uncertainties come from one sample and share its dof."""

    def product(self, name: str, a: Number, b: Number) -> Number:
        """`a * b` for independent factors, keeping the term u(a)·u(b) that first order drops."""


class _Held:
    def one(self, name: str, estimate: Estimate, unit: str = "") -> Number:
        return estimate.value

    def joint(
        self, names: Sequence[str], estimates: Sequence[Estimate], units: Sequence[str], correlation: Matrix
    ) -> list[Number]:
        return [estimate.value for estimate in estimates]

    def product(self, name: str, a: Number, b: Number) -> Number:
        return a * b


HELD: Inputs = _Held()
"""Inputs that stay at their estimates."""

Model: TypeAlias = Callable[[Inputs], Mapping[str, Output]]


def joint_from_covariance(
    inputs: Inputs, names: Sequence[str], values: Sequence[float], covariance: Matrix, dof: float, unit: str
) -> list[Number]:
    """Inputs in one unit, estimated together with this covariance matrix."""
    u = [math.sqrt(max(covariance[i][i], 0.0)) for i in range(len(names))]
    correlation = [
        [1.0 if i == j else float(covariance[i][j]) / (ui * uj) if ui * uj else 0.0 for j, uj in enumerate(u)]
        for i, ui in enumerate(u)
    ]
    estimates = [Estimate(float(value), ui, dof) for value, ui in zip(values, u, strict=True)]
    return inputs.joint(names, estimates, [unit] * len(names), correlation)


def _elementary(name: str) -> Callable[[Number], Number]:
    on_float, on_array = getattr(math, name), getattr(np, name)

    def function(x: Number) -> Number:
        if isinstance(x, float | int):
            return on_float(x)
        return on_array(x) if isinstance(x, np.ndarray) else getattr(x, name)()

    return function


sqrt, exp, log = _elementary("sqrt"), _elementary("exp"), _elementary("log")
