"""Makes a session from readings that were recorded elsewhere."""

from collections.abc import Iterator
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.evaluation.fold import Evaluation
from daq.evaluation.setup import Setup
from daq.session.events import GENESIS, Event, reading_data, utc_now
from daq.session.journal import Entry, Journal, session_path
from daq.tables import Table, TableOptions, read_table


def _entries(setup: Setup, table: Table) -> Iterator[Entry]:
    if setup.procedure.import_table is None:
        raise InputError(f"the procedure {setup.plan.procedure!r} cannot import tables")
    now = 0.0
    for number, step in enumerate(setup.procedure.import_table(setup.plan, setup.bench, table), 1):
        now = step.readings[0].time if step.readings else now
        yield now, "begin", {"step": number, "kind": step.kind, "title": step.title, "info": step.info}
        for now, instrument, reading, tags in step.readings:
            yield now, "reading", reading_data(instrument, reading, tags)
        yield now, "end", {"step": number}
    for note in table.notes:  # these go on certificates, where a folder's path has no place
        yield now, "warning", {"text": note.replace(table.name, Path(table.name).name)}


def _provenance(path: Path, table: Table) -> dict[str, Any]:
    found: dict[str, Any] = {"table": path.name, "table_sha256": sha256(path.read_bytes()).hexdigest()}
    if table.has("time") and isinstance(first := table.times("time")[0], datetime):
        found["measured"] = first.isoformat()
    return found


def import_table(setup: Setup, path: Path, place: Path, options: TableOptions) -> tuple[Path, Evaluation]:
    """The session is created at `place`, a new file or a folder, only if the whole table evaluates."""
    table = read_table(path, options, setup.procedure.import_columns)
    steps = list(_entries(setup, table))
    opening = setup.opening(source="import", simulated=setup.bench.simulated, seed=None, **_provenance(path, table))
    entries: list[Entry] = [(0.0, "opened", opening), *steps]
    utc = utc_now()
    figures = Evaluation.of(Event(seq, utc, *entry, GENESIS) for seq, entry in enumerate(entries, 1)).figures()
    if not figures:
        raise InputError(f"{path} holds too few readings for a result; add the missing rows")
    entries.append((entries[-1][0], "closed", {"status": "complete", "reason": "", "results": figures}))
    journal = Journal(session_path(place, opening["session"]), new=True)
    try:
        return journal.path, Evaluation.of(journal.append(entries))
    finally:
        journal.close()
