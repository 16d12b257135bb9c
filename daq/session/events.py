"""The events of a session, and the hash that chains them. docs/sessions.md lists the kinds and their data."""

import json
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from functools import lru_cache
from hashlib import sha256
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar, cast

from pydantic_core import from_json

from daq.session import payloads as p
from drivers.roles import Reading

FORMAT = 1
GENESIS = "0" * 64

encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False).encode


def decode(text: str) -> Any:
    """As `json.loads`, at more than twice its speed."""
    try:
        return from_json(text)
    except ValueError:  # it also refuses the lone surrogate of a file name that is no UTF-8
        return json.loads(text)


Kind = TypeVar("Kind", bound=str, covariant=True)
Data = TypeVar("Data", covariant=True)


class Record(NamedTuple, Generic[Kind, Data]):
    seq: int
    utc: str
    elapsed: float
    """Monotonic seconds of the session. Results use this, never `utc`."""
    kind: Kind
    data: Data
    hash: str


OpenedEvent: TypeAlias = Record[Literal["opened"], p.Opened]
PromptEvent: TypeAlias = Record[Literal["prompt"], p.Prompt]
TextEvent: TypeAlias = Record[Literal["message", "note", "warning"], p.Words]
Event: TypeAlias = (
    OpenedEvent
    | PromptEvent
    | TextEvent
    | Record[Literal["identified"], p.Identified]
    | Record[Literal["begin"], p.Began]
    | Record[Literal["end"], p.Ended]
    | Record[Literal["void", "rejected"], p.SetAside]
    | Record[Literal["reading"], p.Read]
    | Record[Literal["corrected"], p.Corrected]
    | Record[Literal["answer"], p.Answer]
    | Record[Literal["watching"], p.Watching]
    | Record[Literal["waiting"], p.Waiting]
    | Record[Literal["fault"], p.Fault]
    | Record[Literal["paused", "unpaused"], p.Nothing]
    | Record[Literal["resumed"], p.Resumed]
    | Record[Literal["truth"], p.Truth]
    | Record[Literal["closed"], p.Closed]
)
"""Test `kind`, and the type checker knows the keys of `data`."""

new_event = cast("Callable[[int, str, float, str, object, str], Event]", Record)


def chain_hash(previous: str, seq: int, utc: str, elapsed: float, kind: str, data: str) -> str:
    return sha256(f"{previous}\n{seq}\n{utc}\n{elapsed!r}\n{kind}\n{data}".encode()).hexdigest()


def utc_now() -> str:
    second, microsecond = divmod(time.time_ns() // 1000, 10**6)
    return f"{_date_and_time(second)}.{microsecond:06d}+00:00"


@lru_cache(maxsize=1)
def _date_and_time(second: int) -> str:
    return datetime.fromtimestamp(second, UTC).isoformat()[:19]


def reading_data(instrument: str, reading: Reading, tags: Mapping[str, object]) -> p.Read:
    """The data of a `reading` event. Latin-1 maps each raw byte to one character."""
    data: p.Read = {
        "instrument": instrument,
        "quantity": reading.quantity,
        "value": reading.value,
        "unit": reading.unit,
        "raw": reading.raw.decode("latin-1"),
    }
    if reading.context:
        data["context"] = dict(reading.context)
    if reading.resolution:
        data["resolution"] = reading.resolution
    if tags:
        data["tags"] = tags
    return data
