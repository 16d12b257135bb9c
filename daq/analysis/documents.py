"""The result documents of `stats`, `fit` and `budget`. Their readers get plain dictionaries."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from daq.metrology.quantity import BudgetLine, Correlation, Quantity, Trials


class Analysis(TypedDict):
    """What each shares with the document of a session."""

    format: int
    session: None
    status: Literal["complete"]
    simulated: bool
    warnings: list[str]
    understood: NotRequired[str]
    """How the table was read."""


class LoneReading(TypedDict):
    """In place of a `Quantity`, where one reading shows no scatter."""

    label: str
    value: float
    unit: str
    u: None
    dof: float
    coverage: float
    k: None
    U: None
    text: str
    budget: list[BudgetLine]


class Outlier(TypedDict):
    row: int
    value: float


class Histogram(TypedDict):
    edges: list[float]
    counts: list[int]


class StatsDocument(Analysis):
    results: dict[str, Quantity | LoneReading]
    n: int
    s: float | None
    median: float
    mode: float | None
    minimum: float
    maximum: float
    skewness: float | None
    kurtosis: float | None
    autocorrelation: float | None
    drift: float | None
    outliers: list[Outlier]
    histogram: Histogram
    as_written: NotRequired[str]
    """The mean's text in the table's own unit, where that is another."""


class Prediction(TypedDict):
    given: str
    value: float
    u: float
    result: Quantity
    date: NotRequired[str]
    """The x that was given or found, where x is a date."""
    as_written: NotRequired[str]
    """The result's text in the table's own unit, where that is another."""


class FitDocument(Analysis):
    results: dict[str, Quantity]
    model: str
    equation: str
    n: int
    residual_s: float | None
    residual_unit: str
    chi_squared: float | None
    correlations: list[Correlation]
    covariance: list[list[float]]
    residuals: list[float]
    predictions: list[Prediction]
    rows: NotRequired[list[int]]
    x_origin: NotRequired[str]
    """Where x is a date: the one from which it is counted, in seconds."""
    yearly_drift: NotRequired[Quantity]
    """Where a line is fitted to dates: the change of y in 365.25 days."""


class Evaluated(Quantity):
    equation: str


class BudgetDocument(Analysis):
    results: dict[str, Evaluated]
    correlations: list[Correlation]
    input_correlations: list[Correlation]
    monte_carlo: NotRequired[dict[str, Trials]]
