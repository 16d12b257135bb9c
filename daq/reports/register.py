"""The register of issued certificates: a folder, with a folder for each number.

A certificate is written whole under a hidden name and then renamed, so it has its number with all its files or not
at all. Its `entry.json` holds the digests of those files and of the entry before it. `register.json` names the last
entry, so that a removed one is missed; after a crash it may lag behind.
"""

import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, TypeVar

from filelock import FileLock, Timeout
from pydantic import TypeAdapter, ValidationError
from typing_extensions import TypedDict

from daq.errors import InputError, MeasurementError
from daq.session.events import GENESIS

HEAD, ENTRY = "register.json", "entry.json"
_DRAFT, _PATIENCE = ".draft", 120


class Particular(TypedDict):
    """What an entry says of its certificate."""

    number: str
    issued: str
    session: str
    session_digest: str
    procedure: str
    item: str
    customer: str
    simulated: bool
    approver: str
    signer: str
    accepted: str
    objections: list[str]
    amends: str
    reason: str
    details: dict[str, str]
    """As given at issue, in place of the plan's."""
    laboratory: dict[str, str]
    corrected: str
    """Where the corrected bench file was, if one was used. Its text is among the files."""
    stated: dict[str, str]
    """The particulars and results in words, by which an amendment tells what it changes."""


class Entry(Particular):
    digests: dict[str, str]
    previous: str
    digest: str


class Listed(Entry):
    files: list[str]
    """The paths of the PDF and the DCC."""
    amended_by: str


class Head(TypedDict):
    format: int
    prefix: str
    simulated: bool
    count: int
    last: str
    digest: str


class Damaged(MeasurementError):
    """The register is not as it was written."""


Kept = TypeVar("Kept", Entry, Head)


def _text(content: Mapping[str, object]) -> bytes:
    return json.dumps(content, indent=1, sort_keys=True).encode() + b"\n"


def _digest(content: Mapping[str, object]) -> str:
    return sha256(_text({**content, "digest": ""})).hexdigest()


def _read(path: Path, shape: TypeAdapter[Kept]) -> Kept:
    try:
        content = path.read_bytes()
        found = json.loads(content)
        if isinstance(found, dict) and found.get("digest") == _digest(found) and content == _text(found):
            if found.get("format", 1) != 1:
                raise InputError(f"{path} is of a newer format; upgrade calbench")
            return shape.validate_python(found)
    except FileNotFoundError:
        raise Damaged(f"{path} is missing") from None
    except (json.JSONDecodeError, UnicodeError, ValidationError, RecursionError):
        pass
    raise Damaged(f"{path} was changed")


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _settle(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and needs no such step
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _numbered(folder: Path) -> set[str]:
    return {path.parent.name for path in folder.glob(f"*/{ENTRY}") if not path.parent.name.startswith(".")}


def is_register(folder: Path) -> bool:
    return (folder / HEAD).exists() or bool(_numbered(folder))


def holds(path: Path) -> bool:
    """Whether this is the place of one of a register's own files."""
    return (path.parent / ENTRY).exists() or (path.name == HEAD and path.exists())


class Register(NamedTuple):
    """As it was when it was read. Its chain of entries is sound; `changed_files` looks at the files."""

    folder: Path
    prefix: str
    simulated: bool | None
    """None while it is empty."""
    entries: Sequence[Entry]

    @classmethod
    def read(cls, folder: Path) -> "Register":
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; a register is a folder")
        present = _numbered(folder)  # first, as another process may add one meanwhile
        if not present and not (folder / HEAD).exists():
            return cls(folder, "", None, [])
        head, shape = _read(folder / HEAD, TypeAdapter(Head)), TypeAdapter(Entry)
        entries: list[Entry] = []
        while (place := folder / _number(head["prefix"], len(entries) + 1)).exists():
            entry = _read(place / ENTRY, shape)
            if entry["number"] != place.name or entry["previous"] != (entries[-1]["digest"] if entries else GENESIS):
                raise Damaged(f"{place / ENTRY} does not follow from the entry before it")
            entries.append(entry)
        if len(entries) < head["count"]:
            raise Damaged(f"certificate {place.name} was removed from {folder}")
        for stray in sorted(present - {entry["number"] for entry in entries}):
            raise Damaged(f"{folder / stray} is not in the chain, whose next number is {place.name}")
        if head["count"] and entries[head["count"] - 1]["digest"] != head["last"]:
            raise Damaged(f"{folder / HEAD} names another entry than {entries[head['count'] - 1]['number']}")
        return cls(folder, head["prefix"], head["simulated"] if entries else None, entries)

    def next_number(self, prefix: str) -> str:
        """`prefix` counts only for the first."""
        return _number(self.prefix if self.entries else prefix, len(self.entries) + 1)

    def listed(self) -> list[Listed]:
        amendments = {entry["amends"]: entry["number"] for entry in self.entries}
        return [
            {
                **entry,
                "files": [str(self.folder / entry["number"] / (entry["number"] + end)) for end in (".pdf", ".xml")],
                "amended_by": amendments.get(entry["number"], ""),
            }
            for entry in self.entries
        ]

    def changed_files(self, entry: Entry) -> Iterator[str]:
        for name, digest in entry["digests"].items():
            if not (path := self.folder / entry["number"] / name).is_file():
                yield f"{path} is missing"
            elif sha256(path.read_bytes()).hexdigest() != digest:
                yield f"{path} was changed"

    def _write_head(self, prefix: str, simulated: bool, count: int, last: str) -> None:
        head = {"format": 1, "prefix": prefix, "simulated": simulated, "count": count, "last": last}
        _write(draft := self.folder / f".{HEAD}", _text({**head, "digest": _digest(head)}))
        draft.replace(self.folder / HEAD)

    def add(self, prefix: str, particular: Particular, files: Mapping[str, bytes]) -> Listed:
        """Only inside `opened`. The particulars' number is `next_number(prefix)`."""
        prefix, draft = self.prefix if self.entries else prefix, self.folder / _DRAFT
        entry: Entry = {
            **particular,
            "digests": {name: sha256(content).hexdigest() for name, content in files.items()},
            "previous": self.entries[-1]["digest"] if self.entries else GENESIS,
            "digest": "",
        }
        entry["digest"] = _digest(entry)
        try:
            self._write_head(prefix, entry["simulated"], len(self.entries), entry["previous"])
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            for name, content in {**files, ENTRY: _text(entry)}.items():
                _write(draft / name, content)
            _settle(draft)
            draft.rename(self.folder / entry["number"])
        except OSError as error:
            shutil.rmtree(draft, ignore_errors=True)
            raise InputError(f"{self.folder}: cannot be written ({error.strerror}); no number was used") from None
        _settle(self.folder)
        with suppress(OSError):  # the certificate is issued, and the next one brings the head up to date
            self._write_head(prefix, entry["simulated"], len(self.entries) + 1, entry["digest"])
        return self._replace(entries=[entry]).listed()[0]


def _number(prefix: str, serial: int) -> str:
    return f"{prefix}{serial:04}"


@contextmanager
def opened(folder: Path) -> Iterator[Register]:
    """The register, made if need be, with every other issuer kept waiting."""
    lock = FileLock(folder / ".lock", mode=0o666)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=_PATIENCE)
    except Timeout:
        raise InputError(f"{folder}: another process has held the register for {_PATIENCE} s; try again") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}); no number was used") from None
    try:
        yield Register.read(folder)
    finally:
        lock.release()


def certificates(folder: Path) -> list[Listed]:
    """The oldest first; none where there is no register yet. Raises Damaged if the chain is broken."""
    return Register.read(folder).listed()


def find(folder: Path, number: str) -> Listed:
    for listed in certificates(folder):
        if listed["number"] == number:
            return listed
    raise InputError(f"{folder} has no certificate {number!r}")
