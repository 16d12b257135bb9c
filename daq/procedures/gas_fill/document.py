"""What a gas fill's result document holds beside its results."""

from typing import NotRequired

from typing_extensions import TypedDict

from daq.balance_cycles.air import Condition
from daq.evaluation.document import Details, Document
from daq.metrology.quantity import Correlation


class Level(TypedDict):
    mean: float
    s: float | None


class StageSummary(TypedDict):
    name: str
    cycles: int
    difference: float
    s: float | None
    sample: Level
    reference: Level
    r: float | None
    r_squared: float | None


class TypeA(TypedDict):
    u: float
    dof: float | None
    k: float


class Change(TypedDict):
    mean: float
    s: float
    u: float


class Verification(TypedDict):
    analysed: float
    difference: float
    """Analysed less prepared."""
    limit: float
    passed: bool


class GasFillDetails(Details):
    treatment: str
    methods: dict[str, TypeA]
    stages: list[StageSummary]
    correlations: list[Correlation]
    ambient: dict[str, Condition]
    verification: NotRequired[dict[str, Verification]]
    """By the component's formula."""
    changes: NotRequired[dict[str, Change]]


class GasFillDocument(Document, GasFillDetails):
    pass
