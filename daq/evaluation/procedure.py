"""What a procedure consists of, and what the sequencer offers to its steps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NamedTuple, Protocol, TypeAlias, cast

from typing_extensions import TypeVar

from daq.config.bench import Bench
from daq.config.fields import Section
from daq.config.plan import Plan
from daq.evaluation.content import BenchTable, Content, Cycles
from daq.evaluation.display import Chart, Entry, Preview, Table
from daq.evaluation.document import Details, Diagnostic, Document, Results
from daq.evaluation.verdicts import Requirement
from daq.metrology.budget import Linearised
from daq.metrology.model import Inputs, Output
from daq.metrology.quantity import Quantity
from drivers.roles import Glance, Reading

if TYPE_CHECKING:
    from daq import tables


ROOM = "simulators.physics.mass:MassLaboratory"
"""The simulated bench that needs no plan: a room's air, and balances."""


class Sample(NamedTuple):
    """A recorded reading with the instrument's calibration applied."""

    time: float
    instrument: str
    quantity: str
    value: float
    resolution: float | None
    tags: Mapping[str, Any]


@dataclass
class Step:
    """One attempt at a task. It counts wholly or not at all, and is what a resumed session repeats."""

    number: int
    kind: str
    title: str
    info: Mapping[str, Any]
    started: float
    samples: list[Sample] = field(default_factory=list)
    answers: list[str] = field(default_factory=list)
    state: Literal["open", "done", "void", "rejected"] = "open"
    reason: str = ""
    standing: Mapping[str, Sample] = field(default_factory=dict)
    """For each typed instrument, its last entry in the earlier steps of this sitting."""
    corrected: bool = False
    """Whether one of its samples was."""


class Typed(NamedTuple):
    """An entry that was understood, and is not yet recorded."""

    reading: Reading
    sample: Sample


class Seen(NamedTuple):
    """What a `Watch` makes of a glance. The operator is shown it each time that it changes."""

    text: str = ""
    fraction: float | None = None
    """How much of an aim is reached."""
    done: bool = False
    """The operator has done what was asked, so the prompt needs no answer."""


class Watch(Protocol):
    instrument: str

    def __call__(self, glance: Glance, now: float) -> Seen: ...


class Void(Exception):
    """Raised in a task: this attempt is no good, for the reason given. The sequencer repeats it."""


class Run(Protocol):
    """The bench, as a task sees it. Any call may end the task by raising: let that pass."""

    @property
    def repeating(self) -> bool:
        """Whether the last attempt at this task was broken off."""

    @property
    def step(self) -> Step:
        """This attempt so far. A sample that the operator corrects changes in it."""

    def now(self) -> float:
        """The session's elapsed time."""

    def wait(self, seconds: float, why: str = "", unless: Callable[[], bool] | None = None) -> None:
        """`why`, if given, is recorded and shown. `unless` is asked again and again, and can end the wait."""

    def ask(self, text: str, choices: Sequence[str] = ("done",), **action: Any) -> str:
        """Wait for the operator's choice; the first is the default. `action` tells a simulated bench what to do."""

    def ask_watching(self, watch: Watch, text: str, choices: Sequence[str] = ("done",), **action: Any) -> str:
        """As `ask`, while `watch` follows a balance."""

    def glance(self, instrument: str) -> Glance:
        """What a balance shows now, with its calibration applied."""

    def enter(
        self,
        instrument: str,
        text: str = "",
        offers: Sequence[str] = (),
        also: Sequence[str] = (),
        settle: float = 0.0,
        **action: Any,
    ) -> Typed | str:
        """After `text`, ask for a typed instrument's reading. `offers` and, unshown, `also` are words to take instead.

        A simulated operator does `action`, and lets `settle` pass.
        """

    def tell(self, text: str, **action: Any) -> None:
        """Tell the operator something without waiting."""

    def warn(self, text: str) -> None:
        """Put a warning in the result."""

    def failed(self) -> list[Diagnostic]:
        """The diagnostics that have failed so far, and matter."""

    def reject(self, steps: Sequence[int], reason: str) -> None:
        """At the operator's word, take these finished steps out of the result. The evaluator is then a new one."""

    def read(self, instrument: str, **tags: Any) -> list[Sample]:
        """Read the instrument and record its readings."""

    def record(self, instrument: str, readings: Sequence[Reading], **tags: Any) -> list[Sample]:
        """Record readings that came from `driver`."""

    def driver(self, instrument: str) -> Any:
        """The instrument in its role, for actions other than reading."""


@dataclass(frozen=True)
class Task:
    kind: str
    title: str
    perform: Callable[[Run], object]
    info: Mapping[str, Any] = field(default_factory=dict)
    """Recorded with the step, for the evaluator."""
    starts_stage: bool = False
    """A good place before which to close the session for the day."""


class Remaining(NamedTuple):
    kind: str
    steps: int
    seconds_each: float
    """A guess, used until a step of this kind has been timed."""


class ImportedReading(NamedTuple):
    time: float
    instrument: str
    reading: Reading
    tags: Mapping[str, object]


class ImportedStep(NamedTuple):
    kind: str
    title: str
    info: Mapping[str, object]
    readings: list[ImportedReading]


Found = TypeVar("Found", bound=Details, default=Any)
Whole = TypeVar("Whole", bound=Document, default=Any)


class Evaluator(ABC, Generic[Found, Whole]):
    """A pure fold over the steps that count: no clock, no input or output, constant work per step.

    Its parameters, if it has any, are the types of its details and of the document that holds them.
    """

    rejectable: ClassVar[frozenset[str]] = frozenset({"cycle"})
    """The kinds of step that an operator may reject."""

    def __init__(self, plan: Any, bench: Bench, imported: bool) -> None:
        self.plan, self.bench, self.imported = plan, bench, imported

    @abstractmethod
    def add(self, step: Step) -> None: ...

    @abstractmethod
    def model(self, inputs: Inputs) -> dict[str, Output]:
        """The measurement equation for the data so far. Its outputs become `results`, the main one first."""

    def details(self, budget: Linearised, outputs: Mapping[str, Output], results: dict[str, Any]) -> Found:
        """What the result document holds beside `results`, to whose quantities this may add keys."""
        return cast(Found, {})

    def warnings(self, details: Found) -> list[str]:
        return []

    def highlights(self, document: Whole) -> list[tuple[str, Quantity]]:
        """Named quantities beside `results` whose budgets are shown too, the latest last."""
        return []

    def tables(self, document: Whole) -> list[Table]:
        return []

    def charts(self, document: Whole, current: Step | None) -> list[Chart]:
        """Without `Procedure.certificate`, the first is a certificate's figure. `current` is the step under way."""
        return []

    def why_not_reject(self, step: Step) -> str:
        """The reason that this step must stay, if there is one."""
        return ""


AnyEvaluator: TypeAlias = Evaluator[Details, Document]


@dataclass(frozen=True)
class Procedure:
    """New hooks go here, and not on `Evaluator`, where a name could clash with one in a laboratory's subclass."""

    title: str
    plan: type[Plan]
    evaluator: type[Evaluator]
    next_task: Callable[[Any], Task | None]
    """What to do next, judged from the evaluator alone, so that a resumed session carries on rightly."""
    remaining: Callable[[Any], Iterable[Remaining]]
    method: Callable[[Any], str]
    """A certificate's paragraph on the method, from the evaluator."""
    world: str = ROOM
    """The simulated bench's physics, as `module:Class`."""
    apparatus: type[Section] | None = None
    """The model of this procedure's own table in a bench file. Its `check(bench)`, if any, is called."""
    safe_state: Callable[[Any], Iterable[tuple[str, Callable[[Run], None]]]] = lambda evaluator: ()
    """Named actions that make the bench safe. Each is tried, whatever became of those before it."""
    import_columns: Sequence[str] = ()
    import_table: "Callable[[Any, Bench, tables.Table], Iterable[ImportedStep]] | None" = None
    diagnostics: Callable[[Any, Results, Any], Iterable[Diagnostic]] = lambda evaluator, results, details: ()
    """The tests of the assumptions behind U. Those that fail, and matter, become warnings."""
    requirements: Callable[[Any, Results], Iterable[Requirement]] = lambda evaluator, results: ()
    """The limits that the procedure itself sets to its results, such as a class's. They become `verdicts`."""
    document: type = Document
    """The type of its result document, for the JSON Schema."""
    certificate: Callable[[Any, Any], Content] | None = None
    """What the customer's certificate holds, from the evaluator and the document, which may have no results yet."""
    cycles: Callable[[Any], Cycles] | None = None
    """The values of each cycle so far, from the evaluator."""
    calibration: Callable[[Any, Any], Iterable[BenchTable]] | None = None
    """The results as tables of a bench file, from the evaluator and the document of a complete session."""
    preview: Callable[[Any, Callable[[], Results]], Preview] = lambda evaluator, evaluate: Preview()
    """For `daq check`. It may feed the new evaluator made-up steps, and `evaluate` then gives their results."""
    focus: Callable[[Any, Results], str] = lambda evaluator, results: next(iter(results), "")
    """The key of the result to lead with while the session runs."""
    step_values: Callable[[Any], Mapping[int, str]] = lambda evaluator: {}
    """By step number, the value of each cycle of the series that is under way or under review."""
    step_note: Callable[[Any], str] = lambda evaluator: ""
    """What those values hold beyond the readings, such as a correction."""
    checklist: Callable[[Any], list[Entry]] = lambda evaluator: []
    """The parts of a job that has several, such as the weights of a set."""
    why_not_take: Callable[[Any, Sample], str] = lambda evaluator, sample: ""
    """The reason that a reading cannot be corrected to this, if there is one."""
    checks_range_of: Callable[[Any], Collection[str]] = lambda evaluator: ()
    """The instruments whose calibrated range it sees to itself. Any other's reading outside it gives a warning."""
