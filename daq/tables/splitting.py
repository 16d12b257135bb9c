"""Splits the lines of a text table into cells, finding the delimiter where it is not stated."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from daq.errors import InputError
from daq.tables.cells import Row, kind_of, quoted
from daq.tables.header import SEARCHED_ROWS, Header, find_header
from daq.tables.numbers import is_number
from daq.tables.options import MAX_COLUMNS, MAX_ROWS, TableOptions
from daq.tables.words import COMMON_UNIT

ALIGNED, SPACES, ONE_COLUMN = "  ", " ", ""

_MAX_LINE = 100_000
_BLANKS = " \t\u00a0\u202f\u2009\u3000\u200b"
# One space stays within a cell, unless a balance's status or sign follows it.
_ALIGNED_CELL = re.compile(r'"[^"]*"|[^ \t]+(?:(?! S [SD] |(?<=[\d\]]) (?:ST|US|OL) | [-+−]  +\d) [^ \t]+)*')
_SPACED_CELL = re.compile(
    r'"[^"]*"|(?<!\S)S [SD](?= )|\d+[-/.]\d+[-/.]\d+ \d+:\d\d[^ \t]*(?: [AP]M\b)?|\d+:\d\d[^ \t]* [AP]M\b'
    r"|(?:# )?[^ \t]+(?: / [^ \t]+| \([^()]*\)| \[[^\[\]]*\])?"
)


def _delimited(lines: Sequence[str], delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(
        (line.replace("\u200b", "") + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True
    )
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(_swallowed_rows(cell, delimiter) for cell in cells):
                raise csv.Error
            yield Row(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f'{name}, row {number}: a quotation mark (") is not closed; close or remove it') from None


def _swallowed_rows(cell: str, delimiter: str) -> bool:
    """A stray quotation mark takes the readings under it into one cell."""
    return any(delimiter in line and any(map(is_number, line.split(delimiter))) for line in cell.split("\n")[1:])


def _unquoted(cell: str) -> str:
    cell = cell.strip(_BLANKS)
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _split(lines: Sequence[str], delimiter: str, name: str) -> Iterator[Row]:
    rows: Iterator[Row]
    if delimiter == ONE_COLUMN:
        rows = (Row(number, [_unquoted(line)]) for number, line in enumerate(lines, 1))
    elif delimiter in (ALIGNED, SPACES):
        cell = _ALIGNED_CELL if delimiter == ALIGNED else _SPACED_CELL
        rows = (Row(number, list(map(_unquoted, cell.findall(line)))) for number, line in enumerate(lines, 1))
    else:
        rows = _delimited(lines, delimiter, name)
    return (row for row in rows if any(row.cells))


def under_headings(row: Row, names: Row, lines: Sequence[str]) -> Row | None:
    """A row of an aligned table that has gaps, with each cell under its heading; None where that is in doubt."""
    headings = [match.span() for match in _ALIGNED_CELL.finditer(lines[names.number - 1].expandtabs())]
    cells = [""] * len(headings)
    for match in _ALIGNED_CELL.finditer(lines[row.number - 1].expandtabs()):
        above = [i for i, (start, end) in enumerate(headings) if start < match.end() and match.start() < end]
        if len(above) != 1 or cells[above[0]]:
            return None
        cells[above[0]] = _unquoted(match[0])
    return Row(row.number, cells) if len(cells) == len(names.cells) else None


class _Trial(NamedTuple):
    delimiter: str
    header: Header

    @property
    def fits(self) -> bool:
        """Whether most rows of values are split, and no further than the header."""
        names, values = self.header.names, self.header.values
        least = 1 if self.delimiter == ONE_COLUMN else 2
        width = len(names.cells) if names else MAX_COLUMNS
        if names and self.delimiter == SPACES:
            least = max(least, width)
        fitting = sum(least <= len(row.cells) and not any(row.cells[width:]) for row in values)
        return width >= least and 2 * fitting > len(values)

    @property
    def digits(self) -> int:
        """How many digits stand in cells that read as values."""
        cells = (cell for row in self.header.values for cell in row.cells)
        return sum(len(re.findall(r"\d", cell)) for cell in cells if is_number(cell) or _is_one_time(cell))

    @property
    def is_neatly_aligned(self) -> bool:
        """Single spaces then belong to their cells, as in `Run 2` or `1 234.5`."""
        cells = (cell for row in self.header.values for cell in row.cells)
        sound = (is_number(cell) or _is_one_time(cell) or not cell[:1].isdigit() for cell in cells)
        return self.delimiter == ALIGNED and self.header.names is not None and self.fits and all(sound)

    @property
    def merit(self) -> tuple[bool, int, bool, bool, int]:
        marked = self.fits and self.header.names is not None and self.delimiter not in (ALIGNED, SPACES, ONE_COLUMN)
        return (
            any(row.has_values for row in self.header.values),
            self.header.matches,
            marked,
            self.is_neatly_aligned,
            self.digits * (1 + self.fits),
        )


def _is_one_time(cell: str) -> bool:
    return kind_of(cell) == "time" and not re.search(r"[;\t|,]|  |:\S+ +(?:\D+ )?[-+−]?\d+(?:[. ]|$)", cell)


def _refuse_doubt(best: _Trial, lines: Sequence[str], options: TableOptions, name: str) -> None:
    """`1,5` and `1 234.5` are one number or two. A header that splits in the same way says two."""
    names, values = best.header.names, best.header.values
    whole = [lines[row.number - 1].strip() for row in values]
    if best.delimiter not in (",", SPACES, ONE_COLUMN) or not whole or not all(map(is_number, whole)):
        return
    if best.delimiter == ONE_COLUMN:
        doubt = names is None and options.decimal is None and all(re.fullmatch(r"-?\d+,\d+", line) for line in whole)
    elif best.delimiter == ",":
        doubt = names is None or bool(COMMON_UNIT.fullmatch(names.cells[-1]) and ", " in lines[names.number - 1])
    else:
        doubt = not best.header.matches
    if doubt:
        raise InputError(
            f"{name}, row {values[0].number}: {quoted(whole[0])} could be one number or several columns; "
            f"give --delimiter none for one number, or --delimiter {'comma' if ',' in whole[0] else 'space'}"
        )


def _best_delimiter(lines: Sequence[str], options: TableOptions, expect: Sequence[str], name: str) -> str:
    stated = options.separator
    if stated is not None and stated != SPACES:
        return stated
    start = "\n".join(islice(filter(None, lines), SEARCHED_ROWS + (options.header_row or 0)))
    marks = [] if stated else [*(mark for mark in "\t;|," if mark in start), ONE_COLUMN]
    trials, unclosed = [], None
    for delimiter in (*marks, ALIGNED, SPACES):
        try:
            rows = list(islice(_split(lines, delimiter, name), SEARCHED_ROWS + (options.header_row or 0)))
        except InputError as error:
            unclosed = error
            continue
        rows = [row for row in rows if row.number not in options.skip_rows]
        trials.append(_Trial(delimiter, find_header(rows, expect, options.header_row)))
    best = max(trials, key=lambda trial: trial.merit)
    if unclosed and not best.merit[2]:
        raise unclosed
    if stated is None:
        if best.header.names is None and options.decimal_mark == best.delimiter:
            return ONE_COLUMN
        _refuse_doubt(best, lines, options, name)
    return best.delimiter


def split_lines(lines: list[str], options: TableOptions, expect: Sequence[str], name: str) -> tuple[list[Row], str]:
    """The rows that are not empty, and the delimiter."""
    if max(map(len, lines)) > _MAX_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > _MAX_LINE)
        raise InputError(f"{name}, row {number}: longer than the limit of {_MAX_LINE} characters; give one row a line")
    declared = re.fullmatch(r'"?sep=([,;|\t])"?[,;\t]*', lines[0], re.IGNORECASE)  # Excel's own convention
    if declared:
        lines[0] = ""
    delimiter = declared[1] if declared and not options.delimiter else _best_delimiter(lines, options, expect, name)
    rows = []
    for row in _split(lines, delimiter, name):
        if len(row.cells) > MAX_COLUMNS or row.number > MAX_ROWS:
            raise InputError(f"{name}, row {row.number}: past the limit of {MAX_ROWS} rows or {MAX_COLUMNS} columns")
        rows.append(row)
    return rows, delimiter
