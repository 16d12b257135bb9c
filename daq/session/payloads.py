"""The data of each kind of event, as docs/sessions.md lists them."""

from collections.abc import Mapping
from typing import Literal, Never, NotRequired, TypeAlias

from typing_extensions import TypedDict

Ending: TypeAlias = Literal["complete", "aborted", "suspended", "failed"]


class StoredPlan(TypedDict):
    """The keys that can be read without the procedure. Its own are there too."""

    procedure: str
    item: str
    operator: str
    customer: str


class StoredBench(TypedDict):
    name: str
    apparatus: dict[str, object]


class Opened(TypedDict):
    format: int
    session: str
    software: str
    source: Literal["run", "import"]
    simulated: bool
    seed: int | None
    trouble: NotRequired[list[str]]
    table: NotRequired[str]
    table_sha256: NotRequired[str]
    table_understood: NotRequired[str]
    measured: NotRequired[str]
    plan: StoredPlan
    bench: StoredBench
    plan_name: str
    plan_text: str
    bench_name: str
    bench_text: str


class Identity(TypedDict):
    model: str
    serial: str
    firmware: str
    details: dict[str, str]


class Identified(TypedDict):
    instruments: dict[str, Identity]


class Began(TypedDict):
    step: int
    kind: str
    title: str
    info: Mapping[str, object]


class Ended(TypedDict):
    step: int


class SetAside(TypedDict):
    step: int
    title: str
    reason: str


class Read(TypedDict):
    instrument: str
    quantity: str
    value: float
    unit: str
    raw: str
    context: NotRequired[dict[str, str]]
    resolution: NotRequired[float]
    tags: NotRequired[Mapping[str, object]]


class Corrected(TypedDict):
    reading: int
    value: float
    raw: str
    resolution: float
    reason: str


class Words(TypedDict):
    text: str


class Prompt(Words):
    choices: list[str]
    offers: NotRequired[list[str]]
    """Where a reading is to be typed: the words that may be given in its place."""


class Answer(Words):
    prompt: int
    by: NotRequired[str]
    """The instrument that saw it done, where nobody answered."""


class Watching(Words):
    fraction: float | None
    """How much of an aim is reached."""


class Waiting(Words):
    seconds: float


class Fault(Words):
    instrument: str


class Resumed(TypedDict):
    addresses: dict[str, str]


Nothing: TypeAlias = dict[Never, Never]
Truth: TypeAlias = dict[str, float]


class Figures(TypedDict):
    value: float
    unit: str
    u: float
    dof: float | None
    k: float
    U: float


class Closed(TypedDict):
    status: Ending
    reason: str
    results: dict[str, Figures]


Payload: TypeAlias = (
    Opened | Identified | Began | Ended | SetAside | Read | Words | Prompt | Answer | Waiting | Fault | Resumed | Closed
) | (Corrected | Watching | Nothing | Truth)
