"""What the result document of a calibration of weights holds beside its results."""

from typing import Literal, NotRequired, TypeAlias

from typing_extensions import TypedDict

from daq.balance_cycles.air import Condition
from daq.evaluation.document import Details, Document
from daq.metrology.quantity import Correlation

State: TypeAlias = Literal["waiting", "under way", "done", "missing", "damaged", "undetermined"]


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


class Control(TypedDict):
    """The check standard against its own history."""

    mean: float
    s: float
    count: int
    t: float
    limit: float
    passed: bool


class Checks(TypedDict, total=False):
    residuals: FTest
    references: FTest
    check: Agreement
    control: Control


class WeighingSummary(Checks):
    name: str
    weights: list[str]
    balance: str
    reference: str


class WeightSummary(TypedDict):
    item: str
    marking: str
    state: State
    result: NotRequired[str]
    """The key of its conventional mass, as left."""
    as_found: NotRequired[str]
    treatment: NotRequired[list[str]]
    previous: NotRequired[Agreement]
    """The last certificate against the weight as found."""


class WeightDetails(Details, Checks):
    """A set has its checks under `weighings`."""

    comparisons: list[ComparisonSummary]
    ambient: dict[str, Condition]
    correlations: list[Correlation]
    weights: list[WeightSummary]
    weighings: list[WeighingSummary]


class WeightDocument(WeightDetails, Document):
    pass
