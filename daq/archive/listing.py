"""Finds the sessions in a folder, and says what each is without evaluating it."""

import os
import stat
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NotRequired, TypeAlias, TypedDict, TypeVar, cast

from daq.archive.sense import evaluating, sensible
from daq.errors import InputError, MeasurementError
from daq.metrology.rounding import format_result
from daq.session.events import OpenedEvent
from daq.session.journal import SUFFIX, NotASession, end_events, first_event

SIDE_FILES = ("-wal", "-shm", "-journal")
_DATABASES = (".db", ".sqlite", ".sqlite3")
_TEXTS = ("session", "procedure", "bench", "item", "operator", "started", "date", "result")

_Fact = TypeVar("_Fact")

Stamp: TypeAlias = tuple[int, ...] | None


class Row(TypedDict):
    file: str
    session: str
    procedure: str
    bench: str
    item: str
    operator: str
    started: str
    date: str
    status: str
    simulated: bool
    seeded: bool
    """Its simulators ran in the same process."""
    events: int
    result: str
    error: NotRequired[str]


def stamp(path: Path) -> Stamp:
    """What changes when the file does. None for a session that may be growing in its log, with the file unchanged."""
    try:
        file = path.stat()
    except OSError:
        return None
    if not stat.S_ISREG(file.st_mode) or os.path.lexists(f"{path}-wal"):
        return None
    return file.st_ino, file.st_size, file.st_mtime_ns, file.st_ctime_ns


class Known:
    """What has been found out about files, for as long as each listing finds them unchanged."""

    def __init__(self) -> None:
        self._files: dict[Path, tuple[Stamp, dict[Hashable, object]]] = {}

    def keep_only(self, paths: Iterable[Path]) -> None:
        before = self._files
        self._files = {path: kept for path in paths if (kept := before.get(path))}

    def look_at(self, path: Path) -> bool:
        """Forgets a file that has changed. Says whether it is a file at all."""
        now, kept = stamp(path), self._files.get(path)
        if not kept or kept[0] != now:
            self._files[path] = now, {}
        return now is not None or path.is_file()

    def recall(self, path: Path, question: Hashable, find_out: Callable[[], _Fact]) -> _Fact:
        now, facts = self._files.get(path) or (None, {})
        if now is None:
            return find_out()
        if question not in facts:
            facts[question] = find_out()
        return cast(_Fact, facts[question])


def is_session(path: Path) -> bool:
    """Whether this existing file is a session, or may be a damaged one."""
    try:
        first_event(path)
    except NotASession as error:
        database = path.suffix.lower() in _DATABASES and path.name.lower() != "thumbs.db"
        return path.suffix.lower() == SUFFIX or (database and not error.foreign)
    except (InputError, MeasurementError):
        pass
    return True


def measured_at(opened: OpenedEvent) -> datetime:
    """When the measurement began: for an imported session, its table's first time where it has one."""
    return datetime.fromisoformat(opened.data.get("measured") or opened.utc)


def _files(folder: Path, nested: bool) -> Iterator[tuple[str, Path]]:
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if nested and not name.startswith(".")]
        place = Path(root)
        within = "".join(f"{part}/" for part in place.relative_to(folder).parts)
        yield from ((within + name, place / name) for name in names if not name.endswith(SIDE_FILES))


def _describe(path: Path, file: str) -> Row:
    opened, last = end_events(path)
    opened, last = sensible(path, opened), sensible(path, last)
    with evaluating(path):
        plan, closed = opened.data["plan"], last.data if last.kind == "closed" else None
        main = next(iter(closed["results"].values()), None) if closed else None
        return {
            "file": file,
            "session": opened.data["session"],
            "procedure": plan["procedure"],
            "bench": opened.data["bench"]["name"],
            "item": plan["item"],
            "operator": plan["operator"],
            "started": opened.utc,
            "date": measured_at(opened).isoformat(),
            "status": closed["status"] if closed else "incomplete",
            "simulated": opened.data["simulated"],
            "seeded": opened.data.get("seed") is not None,
            "events": last.seq,
            "result": format_result(main["value"], main["U"], main["unit"]) if main else "",
        }


def _row(path: Path, file: str, known: Known) -> Row | None:
    def described() -> Row | None:
        try:
            return _describe(path, file)
        except NotASession:
            if is_session(path):
                raise
            return None

    try:
        row = known.recall(path, ("row", file), described)
        return row.copy() if row else None
    except (InputError, MeasurementError) as error:
        blank = cast(Row, {"file": file, **dict.fromkeys(_TEXTS, ""), "simulated": False, "seeded": False, "events": 0})
        return {**blank, "status": "unreadable", "error": str(error)}


def _age(row: Row) -> tuple[float, str, str]:
    if not row["date"]:
        return -float("inf"), "", row["file"]
    when = datetime.fromisoformat(row["date"])
    return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp(), row["started"], row["file"]


def list_sessions(folder: Path, *, nested: bool = False, known: Known | None = None) -> list[Row]:
    """A row for each session, newest first, from its first and last events alone: no chain is checked.

    A file that cannot be read has the status `unreadable`, an `error`, and empty fields. A caller that lists again and
    again keeps one `known`, which spares opening the files that have not changed.
    """
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder; name the one that holds the sessions")
    known, files = known or Known(), dict(_files(folder, nested))
    known.keep_only(files.values())
    rows = [row for file, path in files.items() if known.look_at(path) and (row := _row(path, file, known))]
    return sorted(rows, key=_age, reverse=True)


def fullest_first(rows: Sequence[Row]) -> list[Row]:
    """In the order in which to try the copies of one session. Otherwise the order is kept."""
    most: dict[str, int] = {}
    for row in rows:
        most[row["session"]] = max(row["events"], most.get(row["session"], 0))
    return sorted(rows, key=lambda row: most[row["session"]] - row["events"])
