"""The result document. These are types of plain dictionaries, and each procedure adds keys of its own."""

from typing import Literal, NotRequired, TypeAlias

from typing_extensions import TypedDict

from daq.metrology.conformity import Decision
from daq.metrology.quantity import Quantity, Trials

Status: TypeAlias = Literal["running", "paused", "complete", "aborted", "suspended", "failed", "incomplete"]
Results: TypeAlias = dict[str, Quantity]


class Diagnostic(TypedDict):
    """The test of one assumption behind U."""

    name: str
    subject: str
    passed: bool | None
    """Null where the data are too few."""
    text: str
    matters: bool
    """It failed, and by enough to matter beside U. Its text is then among the warnings."""
    results: list[str]
    """The keys of the results that it bears on; empty for all."""
    reach: float | None
    """How far the failure could move those results; null where nothing bounds that."""


Verdict = TypedDict(
    "Verdict",
    {
        "result": str,
        "item": str,
        "class": str,
        "deviation": float,
        "U": float,
        "mpe": float | None,
        "limits": list[float | None],
        "acceptance": list[float | None],
        "probability": float,
        "verdict": Decision,
        "reason": str,
        "decision_rule": str,
        "rule": str,
    },
)


class LeftOut(TypedDict):
    step: int
    title: str
    state: str
    reason: str


class Correction(TypedDict):
    """A typed reading that the operator put right."""

    reading: int
    """The `seq` of its event, which keeps the original."""
    step: int
    name: str
    was: float
    value: float
    unit: str
    typed: list[str]
    """The text before, and the text after."""
    reason: str


class Target(TypedDict):
    U: float
    floor: float
    reachable: bool
    remaining: int
    settled: bool


class Process(TypedDict):
    """The run's own scatter of one cycle, which a history pools."""

    s: float
    dof: float
    unit: str
    instrument: str
    scheme: str


class Details(TypedDict):
    """What a procedure finds beside its results. These keys mean the same in each that gives them."""

    target: NotRequired[Target]
    process: NotRequired[Process]


class Document(Details):
    format: int
    session: str
    seq: int
    digest: str
    status: Status
    reason: NotRequired[str]
    simulated: bool
    truth: NotRequired[dict[str, float]]
    procedure: str
    bench: str
    item: str
    operator: str
    started: str
    warnings: list[str]
    results: Results
    diagnostics: list[Diagnostic]
    verdicts: list[Verdict]
    rejected: list[LeftOut]
    corrected: NotRequired[list[Correction]]
    monte_carlo: NotRequired[dict[str, Trials]]
