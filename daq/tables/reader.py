"""From a file to a `Table`: every row is a reading, the header, or named in a note."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from os import PathLike

from daq.errors import InputError
from daq.tables.cells import Row, listed
from daq.tables.decoding import decode
from daq.tables.header import Header, find_header, pattern
from daq.tables.options import MAX_BYTES, MAX_ROWS, TableOptions
from daq.tables.splitting import ALIGNED, SPACES, split_lines, under_headings
from daq.tables.summary import summary_rows
from daq.tables.table import Table
from daq.tables.workbook import read_sheets
from daq.textfile import read_bytes

_FOUND_FROM_THE_FILE = TableOptions()


def read_table(
    path: str | PathLike[str], options: TableOptions = _FOUND_FROM_THE_FILE, expect: Sequence[str] = ()
) -> Table:
    """Reads an xlsx workbook or a text table. `expect` names columns that help to find the header."""
    name = str(path)
    notes: list[str] = []
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: this is an old or password-protected workbook; save it as plain xlsx or CSV")
    lines: list[str] = []
    delimiter = None
    if data.startswith(b"PK\x03\x04"):
        rows = _one_sheet(read_sheets(data, options.sheet, name), options, expect, name, notes)
    else:
        text = decode(data, options.encoding, name, notes)
        if text.count("\n") > MAX_ROWS:
            raise InputError(f"{name}: more than the limit of {MAX_ROWS} rows; split the file")
        lines = text.split("\n")
        rows, delimiter = split_lines(lines, options, expect, name)

    rows = _without(rows, {row.number for row in rows if row.number in options.skip_rows}, "as --skip-row says", notes)
    header = find_header(rows, expect, options.header_row)
    body = _body(rows, header, options, name, notes)
    if delimiter in (ALIGNED, SPACES):
        body = _aligned(body, header, lines, name)
    elif delimiter:
        _refuse_ragged(body, header, delimiter, name)
    width = max(len(row.cells) for row in [*body, header.names or body[0]])
    if width == 1:
        _note_gaps(
            range(header.last_row + 1, body[-1].number), {row.number for row in rows}.union(options.skip_rows), notes
        )
    return Table(name, header.headings(width), body, notes, options, semicolons=delimiter == ";")


def _note_gaps(span: range, filled: set[int], notes: list[str]) -> None:
    """In a table of one column, an empty row may be a reading that is missing."""
    gaps = [str(number) for number in span if number not in filled]
    if gaps:
        notes.append(f"left out, as empty: row {', '.join(gaps[:8])}{' and more' * (len(gaps) > 8)}")


def _one_sheet(
    sheets: dict[str, list[Row]], options: TableOptions, expect: Sequence[str], name: str, notes: list[str]
) -> list[Row]:
    if len(sheets) <= 1:
        return next(iter(sheets.values()), [])
    headers = {title: find_header(rows, expect, options.header_row) for title, rows in sheets.items()}
    merit = {title: (bool(header.values), header.matches) for title, header in headers.items()}
    best = [title for title in sheets if merit[title] == max(merit.values())]
    if len(best) > 1:
        raise InputError(f"{name}: the table could be on sheet {' or '.join(map(repr, best))}; choose with --sheet")
    notes.append(f"sheet {best[0]!r} was read, of {len(sheets)} that are not empty; --sheet chooses another")
    return sheets[best[0]]


def _without(rows: list[Row], numbers: set[int], reason: str, notes: list[str]) -> list[Row]:
    if not numbers:
        return rows
    notes.append(f"left out, {reason}: {listed([row for row in rows if row.number in numbers])}")
    return [row for row in rows if row.number not in numbers]


def _body(rows: list[Row], header: Header, options: TableOptions, name: str, notes: list[str]) -> list[Row]:
    if options.header_row and header.names is None:
        raise InputError(f"{name}, row {options.header_row}: the row is empty; give --header-row with the header's row")
    if not header.values:
        cause = "there are no rows of numbers" if rows else "the file is empty"
        raise InputError(f"{name}: {cause}; a table is a row of headings with a row for each reading under it")
    if header.names is None:
        notes.append("there is no header, so the columns are named 'column 1', 'column 2' and so on")
    above = [row for row in rows if header.names and row.number < header.names.number]
    if options.header_row is None and header.names:
        for row in above:
            if pattern(row) in header.patterns and "word" not in row.kinds:
                raise InputError(
                    f"{name}: {row} looks like a reading, and stands above what looks like the header, {header.names}; "
                    "give --header-row with the header's row, or with 0 if there is none"
                )
    _without(above, {row.number for row in above}, "above the header", notes)

    body = [row for row in rows if row.number > header.last_row]
    body = body[body[0].is_rule :]
    repeats = [row.cells for row in (header.names, header.units) if row]
    remarks = {row.number for row in body if row.is_comment or row.cells in repeats} - set(options.keep_rows)
    body = _without(body, remarks, "as a comment or a repeated header", notes)
    summary = summary_rows(body, options.keep_rows) if body else set()
    body = _without(body, summary, "as a summary or remark (--keep-row keeps one)", notes)
    if not body:
        raise InputError(f"{name}: there are no readings under the header")
    return body


def _aligned(body: list[Row], header: Header, lines: Sequence[str], name: str) -> list[Row]:
    """Spaces do not mark an empty cell, so a row with too few is placed by where its cells stand."""
    width = len((header.names or body[0]).cells)
    placed = []
    for row in body:
        found = row if len(row.cells) == width else header.names and under_headings(row, header.names, lines)
        if not found:
            raise _ragged(row, width, name, "line its cells up under their headings, two or more spaces apart")
        placed.append(found)
    return placed


def _ragged(row: Row, width: int, name: str, cure: str) -> InputError:
    return InputError(
        f"{name}, row {row.number}: the row has {len(row.cells)} cells where the table has {width} columns; "
        f"{cure}, or leave it out with --skip-row {row.number}"
    )


def _refuse_ragged(body: list[Row], header: Header, delimiter: str, name: str) -> None:
    """A row with a cell too many may have all its readings under the wrong headings."""
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    width = len(header.names.cells) if header.names else usual
    for row in body:
        if len(row.cells) <= width or not (len(row.cells) > usual or any(row.cells[width:])):
            continue
        pairs = (f"{left},{right}" for left, right in pairwise(row.cells))
        if delimiter == "," and any(re.fullmatch(r"[-+−]?\d+,\d[-+.\deE]*", pair) for pair in pairs):
            raise _ragged(row, width, name, "if a comma stands inside a number, quote the number or use a point")
        if Row(row.number, row.cells[width:]).has_values:
            raise _ragged(row, width, name, "give every column a heading")
