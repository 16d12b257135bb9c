"""Makes a session from readings that were recorded elsewhere."""

from collections.abc import Iterator
from datetime import datetime
from hashlib import sha256
from pathlib import Path

from daq.archive.recalling import informed
from daq.errors import InputError
from daq.evaluation.fold import Evaluation
from daq.evaluation.setup import Setup
from daq.session import payloads
from daq.session.events import GENESIS, new_event, reading_data, utc_now
from daq.session.journal import Entry, Journal, session_path
from daq.tables import Table, TableOptions, read_table


def _entries(setup: Setup, table: Table) -> Iterator[Entry]:
    if setup.procedure.import_table is None:
        raise InputError(f"the procedure {setup.plan.procedure!r} cannot import tables")
    now = 0.0
    for number, step in enumerate(setup.procedure.import_table(setup.plan, setup.bench, table), 1):
        now = step.readings[0].time if step.readings else now
        yield now, "begin", payloads.Began(step=number, kind=step.kind, title=step.title, info=step.info)
        for now, instrument, reading, tags in step.readings:
            yield now, "reading", reading_data(instrument, reading, tags)
        yield now, "end", payloads.Ended(step=number)


def _opening(setup: Setup, path: Path, table: Table) -> payloads.Opened:
    opening = setup.opening(source="import", simulated=setup.bench.simulated)
    opening["table"], opening["table_sha256"] = path.name, sha256(path.read_bytes()).hexdigest()
    opening["table_understood"] = table.understood
    if table.has("time") and isinstance(first := table.times("time")[0], datetime):
        opening["measured"] = first.isoformat()
    return opening


def import_table(setup: Setup, path: Path, place: Path, options: TableOptions) -> tuple[Path, Evaluation]:
    """The session is created at `place`, a new file or a folder, only if the whole table evaluates."""
    table = read_table(path, options, setup.procedure.import_columns)
    if not setup.bench.simulated:
        setup = informed(setup, place, sha256(path.read_bytes()).hexdigest())
    steps, opening = table.read(lambda: (list(_entries(setup, table)), _opening(setup, path, table)))
    entries: list[Entry] = [(0.0, "opened", opening), *steps]
    for note in table.notes:  # these go on certificates, where a folder's path has no place
        entries.append((entries[-1][0], "warning", payloads.Words(text=note.replace(table.name, path.name))))
    utc = utc_now()
    figures = Evaluation.of(new_event(seq, utc, *entry, GENESIS) for seq, entry in enumerate(entries, 1)).figures()
    if not figures:
        raise InputError(f"{path} holds too few readings for a result; add the missing rows")
    entries.append((entries[-1][0], "closed", payloads.Closed(status="complete", reason="", results=figures)))
    journal = Journal(session_path(place, opening["session"]), new=True)
    try:
        return journal.path, Evaluation.of(journal.append(entries))
    finally:
        journal.close()
