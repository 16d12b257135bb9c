"""A result with its budget, as documents state it."""

from typing import NotRequired

from typing_extensions import TypedDict


class BudgetLine(TypedDict):
    name: str
    value: float
    unit: str
    u: float
    dof: float | None
    distribution: str
    sensitivity: float
    contribution: float


class Quantity(TypedDict):
    """Unrounded, and in SI units. Infinite degrees of freedom are null."""

    label: str
    value: float
    unit: str
    u: float
    dof: float | None
    coverage: float
    k: float
    U: float
    text: str
    budget: list[BudgetLine]
    item: NotRequired[str]
    nominal: NotRequired[float]
    at: NotRequired[float]
    """For an error of indication: the level at which it was found."""


class Correlation(TypedDict):
    between: list[str]
    r: float | None


class Trials(TypedDict):
    """One result as Monte Carlo finds it."""

    value: float
    unit: str
    u: float
    coverage: float
    interval: list[float]
    shortest_interval: list[float]
    trials: int
    seed: int
    first_order_interval: list[float]
    tolerance: float
    first_order_holds: bool
    warnings: list[str]
