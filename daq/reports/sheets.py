"""Results, budgets and readings at full precision, as CSV or as a workbook."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, count, islice
from typing import Any, NamedTuple, TypeAlias

from daq.errors import MeasurementError
from daq.evaluation.samples import calibrated
from daq.reports.certificate import Certificate, printable
from daq.session.journal import read_events

Cell: TypeAlias = str | float | None

ROWS_IN_A_SHEET = 1_000_000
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
    yield from (*certificate.particulars(), *certificate.record())
    yield from (("Digest", certificate.document["digest"]), ("Method", certificate.method))
    yield from (("Warning", text) for text in certificate.warnings())
    for verdict in certificate.verdicts:
        yield "Verdict", f"{verdict['item']}: {verdict['verdict']}. {verdict['rule']}"
    yield from (("Note", f"{time}: {text}") for time, text in certificate.notes_table().rows)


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
    for event in islice(read_events(evaluation.path), evaluation.last.seq):
        digest = event.hash
        if event.kind in ("begin", "end", "void"):
            step = next(steps, None) if event.kind == "begin" else None
        elif event.kind == "reading":
            data: Mapping[str, object] = event.data
            sample = calibrated(evaluation.setup.bench, event.elapsed, event.data)
            yield [
                *(event.seq, event.utc, event.elapsed),
                *((step.number, step.title, step.state) if step else (None, None, "between steps")),
                *(event.data["instrument"], event.data["quantity"], event.data["value"], event.data["unit"]),
                *(sample.quantity, sample.value, _legible(event.data["raw"], evaluation.imported)),
                *(json.dumps(data[key], ensure_ascii=False) if key in data else None for key in ("context", "tags")),
                step.reason if step else None,
            ]
    if digest != evaluation.last.hash:
        raise MeasurementError(f"{evaluation.path} changed while it was being exported; try again")


def _sheets(certificate: Certificate) -> list[Sheet]:
    budgets = certificate.budgets()
    results = [[name, q["label"], q.get("item"), *_figures(q, _RESULT)] for name, q in budgets]
    lines = [[name, line["name"], *_figures(line, _LINE)] for name, q in budgets for line in q["budget"]]
    return [
        Sheet("Session", ("field", "value"), _about(certificate)),
        Sheet("Results", ("result", "label", "item", *_RESULT), results),
        Sheet("Budgets", ("result", "input", *_LINE), lines),
        Sheet("Readings", (*_READING, *_CALIBRATED, "raw", "context", "tags", "reason"), _readings(certificate)),
    ]


def _banner(certificate: Certificate) -> str:
    return " ".join(mark.text for mark in certificate.marks())


def _looks_like_formula(text: str) -> bool:
    return text.startswith("\t") or text.lstrip().startswith(("=", "+", "-", "@"))


def _csv_cell(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if _looks_like_formula(text) else text


def write_csv(certificate: Certificate) -> bytes:
    """One block after another: a title, a header, the rows, and an empty line."""
    text, banner = io.StringIO(), _banner(certificate)
    writer = csv.writer(text)
    for title, columns, rows in _sheets(certificate):
        for row in chain([[title, banner] if banner else [title], columns], rows, [[]]):
            writer.writerow(map(_csv_cell, row))
    return text.getvalue().encode("utf-8-sig")  # Excel takes a file without the mark for the local code page


def _workbook_cell(page: Any, cell: Cell, font: Any = None) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if cell is None or cell == "":
        return None
    # The types are set by hand: openpyxl would take text for a formula, and cut a number to 16 digits.
    if isinstance(cell, str):
        made: Any = WriteOnlyCell(page, printable(cell))
        made.data_type = "s"
        if _looks_like_formula(cell):
            made.quotePrefix = True
    else:
        made = WriteOnlyCell(page, str(cell) if type(cell) is int else repr(float(cell)))
        made.data_type = "n"
    if font:
        made.font = font
    return made


def _add_page(book: Any, title: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]], banner: str) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    page = book.create_sheet(title)
    for number, cells in enumerate(zip(columns, *rows[:200], strict=True), 1):
        longest = max(len(str(cell or "")) for cell in cells)
        page.column_dimensions[get_column_letter(number)].width = min(longest + 2, 70)
    page.freeze_panes = "A3" if banner else "A2"
    if banner:
        page.append([_workbook_cell(page, banner, Font(bold=True, color="A3201A"))])
    page.append([_workbook_cell(page, name, Font(bold=True)) for name in columns])
    for row in rows:
        page.append([_workbook_cell(page, cell) for cell in row])


def write_xlsx(certificate: Certificate) -> bytes:
    from openpyxl import Workbook

    sheets = [sheet._replace(rows=list(sheet.rows)) for sheet in _sheets(certificate)]
    book = Workbook(write_only=True)
    book.properties.creator = "calbench"
    for title, columns, rows in sheets:
        left = iter(rows)
        for number in count(1):
            if not (part := list(islice(left, ROWS_IN_A_SHEET))) and number > 1:
                break
            _add_page(book, f"{title} {number}" if number > 1 else title, columns, part, _banner(certificate))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
