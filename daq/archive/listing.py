"""Finds the sessions in a folder, and says what each is without evaluating it."""

import os
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias

from daq.archive.sense import evaluating, sensible
from daq.errors import InputError, MeasurementError
from daq.evaluation.fold import FINAL
from daq.metrology.rounding import format_result
from daq.session.events import OpenedEvent
from daq.session.journal import SUFFIX, NotASession, first_event, last_event

Known: TypeAlias = dict[Path, tuple[tuple[int, ...], dict[str, Any]]]

SIDE_FILES = ("-wal", "-shm", "-journal")
_DATABASES = (".db", ".sqlite", ".sqlite3")
_TEXTS = ("session", "procedure", "bench", "item", "operator", "started", "date", "result")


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


def _files(folder: Path, nested: bool) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if nested and not name.startswith(".")]
        yield from (Path(root, name) for name in names if not name.endswith(SIDE_FILES))


def _describe(path: Path) -> dict[str, Any]:
    opened, last = sensible(path, first_event(path)), sensible(path, last_event(path))
    with evaluating(path):
        plan, closed = opened.data["plan"], last.data if last.kind == "closed" else None
        main = next(iter(closed["results"].values()), None) if closed else None
        return {
            "session": opened.data["session"],
            "procedure": plan["procedure"],
            "bench": opened.data["bench"]["name"],
            "item": plan["item"],
            "operator": plan["operator"],
            "started": opened.utc,
            "date": measured_at(opened).isoformat(),
            "status": closed["status"] if closed else "incomplete",
            "simulated": opened.data["simulated"],
            "events": last.seq,
            "result": format_result(main["value"], main["U"], main["unit"]) if main else "",
        }


def _recall(path: Path, known: Known) -> dict[str, Any]:
    """Only a session that has ended for good is remembered: another may grow in its log, with the file unchanged."""
    try:
        file = path.stat()
    except OSError:
        return _describe(path)
    stamp = file.st_ino, file.st_size, file.st_mtime_ns, file.st_ctime_ns
    if (kept := known.get(path)) and kept[0] == stamp:
        return kept[1]
    row = _describe(path)
    if row["status"] in FINAL:
        known[path] = stamp, row
    return row


def _age(row: dict[str, Any]) -> tuple[float, str, str]:
    if not row["date"]:
        return -float("inf"), "", row["file"]
    when = datetime.fromisoformat(row["date"])
    return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp(), row["started"], row["file"]


def list_sessions(folder: Path, *, nested: bool = False, known: Known | None = None) -> list[dict[str, Any]]:
    """A row for each session, newest first, from its first and last events alone: no chain is checked.

    A file that cannot be read has the status `unreadable`, an `error`, and empty fields. A caller that lists again and
    again keeps a dict as `known`, which spares opening the files that have not changed.
    """
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder; name the one that holds the sessions")
    rows = []
    for path in _files(folder, nested):
        if not path.is_file():
            continue
        row: dict[str, Any] = {"file": path.relative_to(folder).as_posix()}
        try:
            rows.append(row | (_describe(path) if known is None else _recall(path, known)))
        except (InputError, MeasurementError) as error:
            if is_session(path):
                blank = {**dict.fromkeys(_TEXTS, ""), "status": "unreadable", "simulated": False, "events": 0}
                rows.append(row | blank | {"error": str(error)})
    return sorted(rows, key=_age, reverse=True)


def fullest_first(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """In the order in which to try the copies of one session. Otherwise the order is kept."""
    most: dict[str, int] = {}
    for row in rows:
        most[row["session"]] = max(row["events"], most.get(row["session"], 0))
    return sorted(rows, key=lambda row: most[row["session"]] - row["events"])
