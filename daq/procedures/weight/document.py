"""What the result document of a calibration of weights holds beside its results."""

from typing import NotRequired

from typing_extensions import TypedDict

from daq.balance_cycles.air import Condition
from daq.evaluation.document import Details, Document
from daq.metrology.quantity import Correlation


class ComparisonSummary(TypedDict):
    loads: list[str]
    cycles: int
    differences: list[float]
    s: list[float] | None


class FTest(TypedDict):
    s: float
    dof: float
    F: float | None
    p: float | None
    passed: bool | None


class Agreement(TypedDict):
    """Of a result with a certified value."""

    item: str
    difference: float
    U: float
    En: float
    passed: bool


class WeightDetails(Details):
    comparisons: list[ComparisonSummary]
    ambient: dict[str, Condition]
    correlations: list[Correlation]
    residuals: NotRequired[FTest]
    references: NotRequired[FTest]
    check: NotRequired[Agreement]


class WeightDocument(WeightDetails, Document):
    pass
