"""What a corrected bench file does to a whole archive: to that bench's sessions, and to all that rest on those."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from typing_extensions import TypedDict

from daq.archive.comparing import CHANGE_COLUMNS, Change, change_row, changes
from daq.archive.history import Omitted
from daq.archive.lineage import bench_tables, followed, links, names_a_session, replaced
from daq.archive.listing import Row, fullest_first, list_sessions
from daq.archive.reach import unreached
from daq.archive.replaying import fold_session, replay_session, settle_status
from daq.errors import InputError, MeasurementError
from daq.evaluation.content import BenchTable
from daq.evaluation.display import Table
from daq.evaluation.setup import BenchFile, Setup
from daq.session.events import FORMAT
from daq.session.journal import first_event


class Through(TypedDict):
    """A standard that changes, and the session which calibrated it."""

    standard: str
    session: str
    file: str


class Session(Row):
    changes: list[Change]
    through: list[Through]
    not_applied: list[str]


class Affected(Change):
    file: str
    session: str
    date: str
    item: str
    status: str
    simulated: bool
    through: list[Through]


class Impact(TypedDict):
    format: int
    bench: str
    bench_file: str
    threshold: float
    affected: list[Affected]
    sessions: list[Session]
    failed: list[Omitted]
    passed_over: dict[str, int]
    warnings: list[str]


class _Outcome(NamedTuple):
    session: Session
    tables: tuple[list[BenchTable], list[BenchTable]] | InputError
    """What it gives a bench file, before and after; or why it can give none."""


class _Archive:
    """Each session is re-evaluated once, after those that it rests on."""

    def __init__(self, folder: Path, rows: list[Row], bench: BenchFile) -> None:
        self._folder, self._bench = folder, bench
        self._copies: dict[str, list[Row]] = {}
        for row in rows:
            self._copies.setdefault(row["session"], []).append(row)
        self._outcomes: dict[str, _Outcome | InputError | MeasurementError | None] = {}
        self.missing: dict[str, None] = {}

    def outcome(self, row: Row) -> _Outcome | None:
        """None for a session that the correction does not reach."""
        if (file := row["file"]) not in self._outcomes:
            self._outcomes[file] = None  # standards may have been calibrated against each other
            try:
                self._outcomes[file] = self._reevaluate(row)
            except (InputError, MeasurementError) as error:
                self._outcomes[file] = error
        if isinstance(found := self._outcomes[file], Exception):
            raise found
        return found

    def _source(self, session: str, standard: str) -> _Outcome | None:
        failure = ""
        for row in self._copies[session]:
            try:
                return self.outcome(row)
            except (InputError, MeasurementError):
                failure = row["file"]
        raise InputError(f"{standard} was calibrated in {failure}, which could not be re-evaluated")

    def _follow(self, setup: Setup) -> tuple[Setup, list[Through]]:
        through: list[Through] = []
        for link in list(links(setup)):
            if (session := link.standard.session) not in self._copies:
                self.missing[f"{link.name} comes from the session {session}, which is not in this folder"] = None
            elif source := self._source(session, link.name):
                if isinstance(source.tables, InputError):
                    raise InputError(f"{link.name} was calibrated in {source.session['file']}: {source.tables}")
                if source.tables[0] == source.tables[1] or (now := followed(link, *source.tables)) == link.standard:
                    continue
                through.append({"standard": link.name, "session": session, "file": source.session["file"]})
                if link.in_plan:
                    setup = replace(setup, plan=replaced(setup.plan, link.place, now))
                else:
                    bench = replaced(setup.bench, link.place, now)
                    setup = replace(setup, bench_file=replace(setup.bench_file, bench=bench))
        return setup, through

    def _reevaluate(self, row: Row) -> _Outcome | None:
        path, own = self._folder / row["file"], row["bench"] == self._bench.bench.name
        opening = first_event(path).data
        if not (own or names_a_session([opening["plan"], opening["bench"]])):
            return None
        stored = Setup.stored(opening)
        setup, through = self._follow(stored.on(self._bench) if own else stored)
        if not (own or through):
            return None
        original, evaluation = (
            replay_session(path),
            settle_status(fold_session(path, setup.bench_file, plan=setup.plan)),
        )
        missed = unreached(original, evaluation)
        if missed and original.figures() == evaluation.figures():
            raise InputError("; ".join(missed))
        session: Session = {**row, "changes": changes(original, evaluation), "through": through, "not_applied": missed}
        try:
            complete = row["status"] == "complete"
            return _Outcome(session, (bench_tables(original), bench_tables(evaluation)) if complete else ([], []))
        except InputError as error:
            return _Outcome(session, error)


def _affected(session: Session, threshold: float) -> list[Affected]:
    return [
        {
            "file": session["file"],
            "session": session["session"],
            "date": session["date"],
            "item": session["item"],
            "status": session["status"],
            "simulated": session["simulated"],
            "through": session["through"],
            **change,
        }
        for change in session["changes"]
        if change["verdict_changed"] or abs(change["shift"]) > threshold * change["original"]["U"]
    ]


def reevaluate_archive(
    folder: Path, bench: BenchFile, threshold: float, simulated: bool = False, *, nested: bool = False
) -> Impact:
    """The results that move by more than `threshold` times their U, or change verdict."""
    rows = fullest_first(list_sessions(folder, nested=nested))
    archive, sessions, failed = _Archive(folder, rows, bench), dict[str, Session](), list[Omitted]()
    passed_over = {"other_benches": 0, "simulated": 0, "copies": 0}
    for row in rows:
        try:
            if "error" in row:
                failed.append({"file": row["file"], "cause": row["error"]})
            elif row["simulated"] and not simulated:
                passed_over["simulated" if row["bench"] == bench.bench.name else "other_benches"] += 1
            elif row["session"] in sessions:
                passed_over["copies"] += 1
            elif outcome := archive.outcome(row):
                sessions[row["session"]] = outcome.session
                if missed := outcome.session["not_applied"]:
                    failed.append({"file": row["file"], "cause": f"only in part: {'; '.join(missed)}"})
            else:
                passed_over["other_benches"] += 1
        except (InputError, MeasurementError) as error:
            failed.append({"file": row["file"], "cause": str(error)})
    warnings = [
        f"{session['file']}: a U grows by more than {threshold:g} of itself."
        for session in sessions.values()
        if any(change["reevaluated"]["U"] > (1 + threshold) * change["original"]["U"] for change in session["changes"])
    ]
    return {
        "format": FORMAT,
        "bench": bench.bench.name,
        "bench_file": str(bench.path),
        "threshold": threshold,
        "affected": [found for session in sessions.values() for found in _affected(session, threshold)],
        "sessions": list(sessions.values()),
        "failed": failed,
        "passed_over": passed_over,
        "warnings": [*warnings, *(f"Not followed: {text}." for text in archive.missing)],
    }


def archive_tables(document: Impact) -> list[Table]:
    def file(found: Affected) -> str:
        marks = ["SIMULATED"] * found["simulated"] + [found["status"]] * (found["status"] != "complete")
        return f"{found['file']} ({', '.join(marks)})" if marks else found["file"]

    moved = [[file(found), found["date"][:10], *change_row(found)] for found in document["affected"]]
    chain = [
        [session["file"], session["bench"], link["standard"], link["file"]]
        for session in document["sessions"]
        for link in session["through"]
    ]
    failed = [[found["file"], found["cause"]] for found in document["failed"]]
    tables = [
        Table("Affected results", ("file", "date", *CHANGE_COLUMNS), moved, "The shift is over the original U."),
        Table("Reached through a standard", ("file", "bench", "standard", "calibrated in"), chain),
        Table("Could not be re-evaluated", ("file", "cause"), failed),
    ]
    return [table for table in tables if table.rows]
