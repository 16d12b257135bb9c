"""The types of what the daemon shows. Times are in seconds since 1970, by the daemon's clock."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

from daq.evaluation.display import Chart, Entry, Table
from daq.evaluation.document import Document, Status
from daq.session.payloads import Prompt, Waiting, Watching


class ReadingView(TypedDict):
    quantity: str
    value: float | None
    """None where only a bound is known, which `text` gives."""
    unit: str
    text: str
    at: float | None


class InstrumentView(TypedDict):
    name: str
    driver: str
    health: Literal["good", "fault", "unread"]
    fault: str
    readings: list[ReadingView]


class ResultView(TypedDict):
    key: str
    label: str
    text: str
    item: str
    certified: str
    """Of a weight: its mass as certificates write it."""
    verdict: str


class BudgetView(ResultView):
    figures: list[tuple[str, str]]
    truth: str | None
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    bars: list[float]


class Headline(TypedDict):
    verdict: Literal["pass", "doubt", "fail"]
    text: str
    detail: str


class CheckView(TypedDict):
    name: str
    subject: str
    passed: bool | None
    matters: bool
    text: str


class Figures(TypedDict):
    """What changes only when a step ends or is rejected."""

    results: list[ResultView]
    highlights: list[ResultView]
    budget: BudgetView | None
    """Of the leading result alone. The page asks for any other."""
    headline: Headline | None
    target: str
    tables: list[Table]
    cycles: list[tuple[int, str]]
    """The step's number and value of each cycle of the series in hand."""
    cycles_note: str
    diagnostics: list[CheckView]
    checklist: list[Entry]


class ProgressView(TypedDict):
    done: int
    total: int
    seconds_left: float
    left: str
    elapsed: str


class StepView(TypedDict):
    number: int
    title: str
    state: str
    reason: str
    rejectable: bool


class TypedView(TypedDict):
    seq: int
    step: str
    name: str
    text: str
    corrected: str
    """What it was first, and why it was changed."""


class NoteView(TypedDict):
    utc: str
    text: str


class PromptView(Prompt):
    seq: int


class WaitView(Waiting):
    began: float
    ends: float


class State(TypedDict):
    """What the operator needs in order to carry on. Nothing here rests on a result."""

    id: str
    seq: int
    title: str
    plan: str
    item: str
    operator: str
    started: str
    simulated: bool
    status: Status
    reason: str
    step: str
    reviewing: bool
    activity: str
    prompt: PromptView | None
    instruments: list[InstrumentView]
    steps: list[StepView]
    typed: list[TypedView]
    watching: Watching | None
    notes: list[NoteView]


class Evaluated(Figures):
    progress: ProgressView | None
    charts: list[Chart]
    warnings: list[str]


class About(TypedDict):
    name: str
    speed: float | None
    played: bool
    failure: str
    wait: WaitView | None
    playing: bool


class View(About, State, Evaluated):
    """A session, with every figure as text."""


Activity: TypeAlias = Literal["idle", "starting", "running", "paused"]


class Outline(TypedDict):
    """The status without its two large parts."""

    software: str
    bench: str | None
    file: str | None
    """The name by which the laboratory's folder knows the bench."""
    problem: str
    revision: int
    """Rises when a bench or a plan is saved or taken again."""
    simulated: bool
    simulation: dict[str, float | None] | None
    state: Activity
    session: str | None
    prompt: PromptView | None
    instruments: list[InstrumentView]
    unfinished: Sequence[Mapping[str, object]]
    mqtt: Mapping[str, object] | None
    formats: dict[str, str]


class DaemonStatus(Outline):
    result: Document | None
    view: View | None
    replay: View | None
