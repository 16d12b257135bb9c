"""Results, budgets and readings at full precision, as the sheets of a workbook or the blocks of a CSV file."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias

from daq.errors import MeasurementError
from daq.evaluation.samples import calibrated
from daq.reports.certificate import Certificate
from daq.reports.record import notes_table
from daq.reports.text import printable
from daq.session.journal import read_events

Cell: TypeAlias = str | float | None

_RESULT = ("value", "unit", "u", "dof", "k", "coverage", "U", "text")
_LINE = ("value", "unit", "u", "dof", "distribution", "sensitivity", "contribution")
_READING = ("event", "utc", "elapsed_s", "step", "step_title", "state", "instrument", "quantity", "value", "unit")
_CALIBRATED = ("calibrated_quantity", "calibrated_value")


class Sheet(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]


def _figures(found: Any, keys: Sequence[str]) -> list[Cell]:
    return ["inf" if key == "dof" and found[key] is None else found[key] for key in keys]


def _about(certificate: Certificate) -> Iterator[Sequence[Cell]]:
    yield from (("Number", certificate.number), ("Laboratory", certificate.laboratory.name))
    yield from (*certificate.overview(), *certificate.record())
    yield from (("Digest", certificate.document["digest"]), ("Method", certificate.method))
    yield from (("Warning", text) for text in certificate.warnings())
    for verdict in certificate.document["verdicts"]:
        yield "Verdict", f"{verdict['item']}: {verdict['verdict']}. {verdict['rule']}"
    yield from (("Note", f"{time}: {text}") for time, text in notes_table(certificate).rows)


def _legible(raw: str, is_text: bool) -> str:
    """An instrument's bytes with escapes such as \\r\\n and \\xb0, or a table's cell as it was written."""
    return (
        raw.encode("latin-1", "replace").decode(errors="replace") if is_text else raw.encode("unicode_escape").decode()
    )


def _readings(certificate: Certificate) -> Iterator[Sequence[Cell]]:
    """From the file, as an evaluation does not keep the raw bytes."""
    evaluation = certificate.evaluation
    if evaluation.path is None:
        raise ValueError("an export needs an evaluation from replay_session")
    steps, step, digest = iter(evaluation.steps), None, ""
    typed = evaluation.entries.readings
    for event in islice(read_events(evaluation.path), evaluation.last.seq):
        digest = event.hash
        if event.kind in ("begin", "end", "void"):
            step = next(steps, None) if event.kind == "begin" else None
        elif event.kind == "reading":
            for data, reason in typed[event.seq].versions() if event.seq in typed else [(event.data, "")]:
                keys: Mapping[str, object] = data
                sample = calibrated(evaluation.setup.bench, event.elapsed, data)
                yield [
                    *(event.seq, event.utc, event.elapsed),
                    *((step.number, step.title) if step else (None, None)),
                    "corrected" if reason else step.state if step else "between steps",
                    *(data["instrument"], data["quantity"], data["value"], data["unit"]),
                    *(sample.quantity, sample.value, _legible(data["raw"], evaluation.imported)),
                    *(json.dumps(keys[k], ensure_ascii=False) if k in keys else None for k in ("context", "tags")),
                    reason or (step.reason if step else None),
                ]
    if digest != evaluation.last.hash:
        raise MeasurementError(f"{evaluation.path} changed while it was being exported; try again")


def si_sheets(certificate: Certificate) -> list[Sheet]:
    budgets = certificate.budgets()
    results = [[name, q["label"], q.get("item"), *_figures(q, _RESULT)] for name, q in budgets]
    lines = [[name, line["name"], *_figures(line, _LINE)] for name, q in budgets for line in q["budget"]]
    return [
        Sheet("Session", ("field", "value"), _about(certificate)),
        Sheet("Results", ("result", "label", "item", *_RESULT), results),
        Sheet("Budgets", ("result", "input", *_LINE), lines),
        Sheet("Readings", (*_READING, *_CALIBRATED, "raw", "context", "tags", "reason"), _readings(certificate)),
    ]


def banner_of(certificate: Certificate) -> str:
    return " ".join(mark.text for mark in certificate.marks())


def looks_like_formula(text: str) -> bool:
    return text.startswith("\t") or text.lstrip().startswith(("=", "+", "-", "@"))


def _csv_cell(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if looks_like_formula(text) else text


def write_csv(certificate: Certificate) -> bytes:
    """One block after another: a title, a header, the rows, and an empty line."""
    text, banner = io.StringIO(), banner_of(certificate)
    writer = csv.writer(text)
    for title, columns, rows in si_sheets(certificate):
        for row in chain([[title, banner] if banner else [title], columns], rows, [[]]):
            writer.writerow(map(_csv_cell, row))
    return text.getvalue().encode("utf-8-sig")  # Excel takes a file without the mark for the local code page
