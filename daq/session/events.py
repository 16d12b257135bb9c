"""The events of a session, and the hash that chains them. docs/sessions.md lists the kinds and their data."""

import json
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, NamedTuple

from pydantic_core import from_json

from drivers.roles import Reading

FORMAT = 1
GENESIS = "0" * 64

encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


def decode(text: str) -> Any:
    """As `json.loads`, at more than twice its speed."""
    try:
        return from_json(text)
    except ValueError:  # it also refuses the lone surrogate of a file name that is no UTF-8
        return json.loads(text)


class Event(NamedTuple):
    seq: int
    utc: str
    elapsed: float
    """Monotonic seconds of the session. Results use this, never `utc`."""
    kind: str
    data: dict[str, Any]
    hash: str


def chain_hash(previous: str, seq: int, utc: str, elapsed: float, kind: str, data: str) -> str:
    return sha256(f"{previous}\n{seq}\n{utc}\n{elapsed!r}\n{kind}\n{data}".encode()).hexdigest()


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def reading_data(instrument: str, reading: Reading, tags: dict[str, Any]) -> dict[str, Any]:
    """The data of a `reading` event. Latin-1 maps each raw byte to one character."""
    data = {
        "instrument": instrument,
        "quantity": reading.quantity,
        "value": reading.value,
        "unit": reading.unit,
        "raw": reading.raw.decode("latin-1"),
    }
    optional = {"context": dict(reading.context), "resolution": reading.resolution, "tags": tags}
    return data | {key: value for key, value in optional.items() if value}
