"""Stage 1: finds the table in a file. Every row is then in the table or its header, or is named in the account."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile
from os import PathLike

from daq.errors import InputError
from daq.tables.account import Account, rows_named
from daq.tables.cells import Row, listed
from daq.tables.decoding import decode
from daq.tables.header import Header, find_header, is_state, pattern
from daq.tables.lining_up import closing_banner, lined_up, marked_rows, past_banner
from daq.tables.options import MAX_BYTES, MAX_ROWS, TableOptions
from daq.tables.sections import joined
from daq.tables.splitting import ALIGNED, SPACES, split_lines
from daq.tables.summary import summary_rows
from daq.tables.table import Table
from daq.tables.workbook import read_sheets
from daq.textfile import read_bytes

_FOUND_FROM_THE_FILE = TableOptions()


def read_table(
    path: str | PathLike[str], options: TableOptions = _FOUND_FROM_THE_FILE, expect: Sequence[str] = ()
) -> Table:
    """Reads an xlsx workbook or a text table. `expect` names columns that help to find the header."""
    try:
        return _read(path, options, expect)
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it; close other programs, or split it") from None


def _read(path: str | PathLike[str], options: TableOptions, expect: Sequence[str]) -> Table:
    account = Account(str(path))
    name, notes = account.name, account.notes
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

    every_row = rows
    if options.skip_rows:
        rows = account.without(rows, {r.number for r in rows if r.number in options.skip_rows}, "as --skip-row says")
    header = find_header(rows, expect, options.header_row)
    if options.header_row is None:
        header = past_banner(header, delimiter)
        _refuse_doubtful_header(rows, header, name)
    body = _body(rows, every_row, header, options, account)
    account.size = len(body)
    if delimiter in (ALIGNED, SPACES):
        states = {row.number for row in body if len(row.cells) < len(header.values[0].cells) and is_state(row)}
        body = account.without(body, states, "as an overload or another state, with no reading")
        if header.names is None:
            body = account.without(body, marked_rows(body), "as unstable or out of range, by the mark before it")
            body = account.without(body, closing_banner(body, header), "as a banner")
    if delimiter and body:
        body = lined_up(body, header, lines, delimiter, options.delimiter is not None, account)
    if not body:
        raise account.refusal() if account.problems else InputError(f"{name}: there are no readings under the header")
    width = max(len(row.cells) for row in [*body, header.names or body[0]])
    if width == 1:  # an empty row may then be a reading that is missing
        filled = {row.number for row in rows}.union(options.skip_rows)
        if gaps := [number for number in range(header.last_row + 1, body[-1].number) if number not in filled]:
            account.left_out["as empty"] = gaps
            notes.append(f"left out, as empty: {rows_named(gaps)}")
    return Table(header.headings(width), body, account, options, semicolons=delimiter == ";")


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


def _refuse_doubtful_header(rows: list[Row], header: Header, name: str) -> None:
    cure = "give --header-row with the header's row, or with 0 if there is none"
    if header.names:
        patterns = header.patterns
        for row in takewhile(lambda row: row is not header.names, rows):
            if pattern(row) in patterns and "word" not in row.kinds:
                raise InputError(
                    f"{name}: {row} looks like a reading, and stands above what looks like the header, "
                    f"{header.names}; {cure}"
                )
    elif len(header.values) > 2:
        first, *others = ([row.cell(i) for i, kind in pattern(row) if kind == "number"] for row in header.values)
        counts = len(first) > 1 and all(re.fullmatch("[0-9]{1,4}", cell) for cell in first)
        counts = counts and all(int(b) - int(a) == 1 for a, b in pairwise(first))
        if counts and not any(cell.isdigit() for cells in others for cell in cells):
            raise InputError(f"{name}: {header.values[0]} could be readings, or the numbers of channels; {cure}")


def _body(rows: list[Row], every_row: list[Row], header: Header, options: TableOptions, account: Account) -> list[Row]:
    name = account.name
    if options.header_row and header.names is None:
        raise InputError(f"{name}, row {options.header_row}: the row is empty; give --header-row with the header's row")
    if not header.values:
        cause = "there are no rows of numbers" if rows else "the file is empty"
        raise InputError(f"{name}: {cause}; a table is a row of headings with a row for each reading under it")
    own = {row.number for row in header.rows}
    if own:
        account.header = f"header in {rows_named(own)}"
    else:
        account.note("there is no header, so the columns are named 'column 1', 'column 2' and so on")
    last_row = header.last_row
    top = list(takewhile(lambda row: row.number <= last_row, rows))
    account.without(top, {row.number for row in top} - own, "above the header" if own else "as a banner")
    if header.more:
        account.note(f"read as part of the header: {listed(header.more)}")

    body = rows[len(top) :]
    body = joined(every_row, body[body[0].is_rule :], header, options.skip_rows, account)
    repeats = [row.cells for row in header.rows]
    remarks = {row.number for row in body if row.is_comment or row.cells in repeats} - set(options.keep_rows)
    body = account.without(body, remarks, "as a comment, a banner or a repeated header")
    summary = summary_rows(body, options.keep_rows) if body else set()
    return account.without(body, summary, "as a summary or remark", "--keep-row keeps one")
