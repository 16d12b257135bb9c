"""Traces: every byte of a link with its time, kept in a file and played back in place of the instrument.

A trace is lines of JSON. The first says what was read. Each of the others has a time `t` in seconds, and one of
`sent`, `received`, `lost`, `values` and `error`. Latin-1 maps each byte to one character.
"""

import json
import re
from collections import deque
from pathlib import Path
from typing import Annotated, Literal, Self, TextIO

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from drivers.clock import Clock
from drivers.errors import Diverged, LinkError, SettingsError, show

_SCHEME = "trace://"
_BINARY_HEAD = 4

_Bytes = Annotated[str, Field(pattern=r"^[\x00-\xff]+$")]


class Heading(BaseModel):
    """What `daq read` was given."""

    calbench_trace: Literal[1]
    driver: str
    address: str = ""
    keys: dict[str, str] = Field(default_factory=dict)
    timeout: float | None = None
    count: int = Field(default=1, ge=1)
    version: str = ""
    utc: str = ""


class Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    t: float
    sent: _Bytes | None = None
    received: _Bytes | None = None
    lost: str | None = None
    """Why the link could not be opened, or was gone."""
    values: dict[str, float] | None = None
    """What the driver made of the bytes so far, by quantity and in SI units."""
    error: str | None = None


def is_trace(address: str) -> bool:
    return address.lower().startswith(_SCHEME)


def path_of(address: str) -> Path:
    if not address[len(_SCHEME) :]:
        raise SettingsError(f"{address!r} names no file; write trace://FILE")
    return Path(address[len(_SCHEME) :])


def load(path: Path) -> tuple[Heading, list[Entry]]:
    """Raises LinkError, which names the line, for a file that is no trace."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise LinkError(f"cannot read the trace {path}: {error.strerror}") from None
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    lines = enumerate(re.split(r"\r\n?|\n", text), 1)
    (number, first), *rest = [(number, line) for number, line in lines if line.strip()] or [(1, "")]
    try:
        heading, entries = Heading.model_validate_json(first), []
        for number, line in rest:  # noqa: B007 - it is for the message
            entries.append(Entry.model_validate_json(line))
    except ValidationError:
        raise LinkError(f"{path}, line {number}: this is not a line that daq read --trace writes") from None
    return heading, entries


class Recording:
    """Each line is flushed, so that a program that is killed leaves its trace."""

    def __init__(self, file: TextIO, heading: Heading, clock: Clock) -> None:
        self._file, self._clock, self._start = file, clock, clock.now()
        print(json.dumps(heading.model_dump(exclude_none=True)), file=file, flush=True)

    def tap(self, kind: str, data: bytes) -> None:
        self.note(kind, data.decode("latin-1"))

    def note(self, kind: str, content: object) -> None:
        print(json.dumps({"t": round(self._clock.now() - self._start, 4), kind: content}), file=self._file, flush=True)


class Playback:
    """A transport. Each reply comes as long after what went before it as it did at the time."""

    def __init__(self, path: Path, clock: Clock) -> None:
        self._path, self._clock = path, clock
        self._entries: deque[Entry] | None = None
        self._origin = 0.0
        """The clock's time at the trace's zero. It moves with each entry, so that no delay adds up."""

    def open(self) -> Self:
        if self._entries is None:
            entries = load(self._path)[1]
            self._entries = deque(entry for entry in entries if entry.sent or entry.received or entry.lost is not None)
            self._origin = self._clock.now()
            if self._entries and self._entries[0].lost is not None:
                raise LinkError(self._entries.popleft().lost)
        return self

    def write(self, data: bytes) -> None:
        entries = self._entries or deque()
        while entries and entries[0].received:  # it came before this command, and was dropped
            entries.popleft()
        if not entries:
            raise Diverged(f"the trace {self._path} ends before {show(data)} is sent")
        if entries[0].sent and not _same_command(expected := entries[0].sent.encode("latin-1"), data):
            raise Diverged(
                f"the trace {self._path} has {show(expected)} at {entries[0].t:g} s, where {show(data)} was sent;"
                " use the driver and the keys in its first line"
            )
        self._play(entries.popleft())

    def read(self, timeout: float) -> bytes:
        entries = self._entries
        if not entries or entries[0].sent or (wait := self._origin + entries[0].t - self._clock.now()) > timeout:
            self._clock.sleep(timeout)
            return b""
        self._clock.sleep(max(wait, 0.0))
        return self._play(entries.popleft())

    def close(self) -> None:
        pass

    def _play(self, entry: Entry) -> bytes:
        self._origin = self._clock.now() - entry.t
        if entry.lost is not None:
            raise LinkError(entry.lost)
        return (entry.received or "").encode("latin-1")


def _same_command(recorded: bytes, sent: bytes) -> bool:
    """A binary frame may carry a value that is new each time, such as the marker that shows a motor's restart."""
    if recorded == sent:
        return True
    return b"\0" in recorded and len(recorded) == len(sent) and recorded[:_BINARY_HEAD] == sent[:_BINARY_HEAD]
