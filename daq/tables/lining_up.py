"""Puts each cell under its heading, and finds the rows where that cannot be done."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise, takewhile

from daq.tables.account import Account, Problem, RowProblem
from daq.tables.cells import Row, kind_of, quoted
from daq.tables.header import Header, pattern
from daq.tables.headings import split_heading
from daq.tables.numbers import is_number, unit_in
from daq.tables.splitting import ALIGNED, SPACES, under_headings
from daq.tables.words import COMMON_UNIT, DATE_HEADING, REMARK_HEADING, SIGNS

_SAMPLE = 300
_MARKS = frozenset("?^v")
_MARKED_ECHO = re.compile(r"[A-Z]{0,3} ?[?^v](?: ?[-+])?")


def _usual(counts: Iterable[int]) -> int:
    return Counter(counts).most_common(1)[0][0]


def _joined(row: Row) -> Row:
    """A balance prints its sign, and its unit or the ? of an unsteady pan, at a distance from the number."""
    cells: list[str] = []
    for cell in row.cells:
        last = cells[-1] if cells else ""
        if last in SIGNS and cell[:1].isdigit() and is_number(cell):
            cells[-1] = last + cell
        elif (cell == "?" and is_number(last)) or (
            COMMON_UNIT.fullmatch(cell) and last[-1:].isdigit() and is_number(last)
        ):
            cells[-1] = f"{last} {cell}"
        else:
            cells.append(cell)
    return Row(row.number, cells)


def _banner_test(readings: Sequence[Row]) -> Callable[[Row], bool]:
    """A line of words that lacks what most of these rows have: their numbers, or a unit after one."""
    patterns = Counter(map(pattern, readings))
    usual = set(max(patterns, key=lambda own: (any(kind == "number" for _, kind in own), patterns[own])))
    have_units = 2 * sum(any(map(unit_in, row.filled)) for row in readings) > len(readings)

    def is_banner(row: Row) -> bool:
        has_prose = any(re.search(r"[^\W\d]{3}", cell) for cell in row.filled if kind_of(cell) == "word")
        return has_prose and (not usual <= set(pattern(row)) or (have_units and not any(map(unit_in, row.filled))))

    return is_banner


def past_banner(header: Header, delimiter: str | None) -> Header:
    """A terminal's banner or a printout's head names no columns, and is no reading although it may hold numbers."""
    spaced = delimiter in (ALIGNED, SPACES)
    values = [_joined(row) for row in header.values] if spaced else header.values
    if not values or header.units or header.matches:
        return header
    width, is_banner = _usual(len(row.filled) for row in values), _banner_test(values)
    start = next((index for index, row in enumerate(values) if not is_banner(row)), 0)
    if header.names:
        first = header.names.filled[0]
        is_lone = header.width == 1 < width and (delimiter != "," or " " in first or "word" in values[-1].kinds)
        is_sentence = delimiter == SPACES and header.width > width + 2
        has_units = any(COMMON_UNIT.fullmatch(split_heading(cell).unit or "") for cell in header.names.filled)
        if has_units or not (is_lone or is_sentence or (spaced and start)):
            return header
    elif not start:
        return header
    return Header(None, values=header.values[start:], banner_end=values[start].number - 1)


def closing_banner(body: Sequence[Row], header: Header) -> set[int]:
    """The last lines of a terminal's log, such as `Log closed 10:05`."""
    is_banner = _banner_test([_joined(row) for row in header.values])
    return {row.number for row in takewhile(lambda row: is_banner(_joined(row)), reversed(body[1:][-10:]))}


def marked_rows(body: Sequence[Row]) -> set[int]:
    """Lines with a ? (unsteady), ^ or v (out of range) before the weight, where the other lines have a blank."""
    marked = {number for number, cells in body if not _MARKS.isdisjoint(cells[:-1])}
    # After the echo of a command, as in `SI ?`, the mark is in the echo's cell.
    echoes = {number for number, cells in body if " " in cells[0][:4] and _MARKED_ECHO.fullmatch(cells[0])}
    if not marked or len(marked) == len(body):
        return echoes
    plain = len(_joined(next(row for row in body if row.number not in marked)).cells)
    return echoes | {row.number for row in body if row.number in marked and len(_joined(row).cells) > plain}


def _ragged(rows: Sequence[Row], width: int, cure: str) -> RowProblem:
    causes = {row.number: f"the row has {len(row.cells)} cells where the table has {width} columns" for row in rows}
    return RowProblem(causes, cure=cure)


def _by_spaces(body: list[Row], header: Header, lines: Sequence[str], account: Account) -> list[Row]:
    """Spaces do not mark an empty cell, so a row with too few is placed by where its cells stand."""
    names = header.names
    if len({len(row.cells) for row in [*body, names or body[0]]}) == 1:
        return body
    width = len(names.cells) if names else _usual(len(_joined(row).cells) for row in body[:_SAMPLE])
    placed, ragged = [], []
    for row in body:
        joined = row if names and len(row.cells) <= width else _joined(row)
        if len(joined.cells) == width:
            placed.append(joined)
        elif found := names and under_headings(row, names, lines):
            placed.append(found)
        else:
            ragged.append(row)
    if ragged:
        account.problems.append(_ragged(ragged, width, "line its cells up under their headings, two spaces apart"))
    return placed


def _without_padding(body: list[Row], header: Header, names: Row, least: int, account: Account) -> list[Row]:
    """Tabs that only make the columns look straight. A row has `least` cells, and perhaps remarks after them."""
    account.note("runs of tabs were read as one, as only then do the headings line up with the cells")
    header.names = Row(names.number, names.filled)
    header.units = header.units and Row(header.units.number, header.units.filled)
    if header.units and len(header.units.cells) < least:
        raise account.refusal(Problem(f"row {header.units.number}: the units do not line up with the headings"))
    rows, widths = [Row(row.number, row.filled) for row in body], range(least, header.width + 1)
    if ragged := [row for row in rows if len(row.cells) not in widths]:
        account.problems.append(_ragged(ragged, header.width, "put one tab between its cells"))
    return [row for row in rows if len(row.cells) in widths]


def _shifted(body: list[Row], header: Header, delimiter: str, is_stated: bool, account: Account) -> list[Row]:
    """Headings with nothing under them may belong to cells that stand elsewhere."""
    names, sample = header.names, body[:_SAMPLE]
    if names is None:
        return body
    named = {column: cell for column, cell in names.places if not REMARK_HEADING.search(cell)}
    filled = {column for row in sample for column, _ in row.places}
    orphans = {column: cell for column, cell in named.items() if column not in filled}
    if not orphans:
        return body
    strays = {column for row in sample for column, _ in pattern(row) if column not in named}
    same_length = _usual(len(row.cells) for row in sample) == len(names.cells)
    same_count = len(named) <= _usual(len(row.filled) for row in sample) <= header.width
    if strays and same_count and delimiter == "\t" and not same_length:
        return _without_padding(body, header, names, len(named), account)
    if strays and (same_count or not same_length) and not is_stated:
        word = {"\t": "tab", ",": "comma", ";": "semicolon"}.get(delimiter, f'"{delimiter}"')
        raise account.refusal(
            Problem(
                f"row {names.number}: the headings do not line up with the cells: "
                f"{quoted(orphans[min(orphans)])} has none, and column {min(strays) + 1} has no heading of a value",
                f"close the gap, or give --delimiter {word} to read them as they stand",
            )
        )
    if max(len(row.cells) for row in body) <= max(orphans):
        for column, (left, right) in enumerate(pairwise(names.cells)):
            if DATE_HEADING.search(left) and re.search(r"\d[ T]+\d+:\d\d", sample[0].cell(column)) and not header.units:
                header.names = Row(names.number, [*names.cells[:column], *names.cells[column + 1 :]])
                account.note(f"{quoted(left)} and {quoted(right)} were read as the heading of one column")
                return body
        account.note(f"no row reaches the heading {quoted(orphans[max(orphans)])}; check that the headings line up")
    return body


def _by_delimiter(body: list[Row], header: Header, delimiter: str, account: Account) -> list[Row]:
    """A row with a cell too many may have all its readings under the wrong headings."""
    usual = _usual(len(row.cells) for row in body) if body else 0
    width = len(header.names.cells) if header.names else usual
    ragged: dict[str, list[Row]] = {}
    for row in body:
        if len(row.cells) <= width or not (len(row.cells) > usual or any(row.cells[width:])):
            continue
        pairs = (f"{left},{right}" for left, right in pairwise(row.cells))
        if delimiter == "," and any(re.fullmatch(r"[-+−]?\d+,\d[-+.\deE]*", pair) for pair in pairs):
            ragged.setdefault("if a comma stands inside a number, quote the number or use a point", []).append(row)
        elif Row(row.number, row.cells[width:]).has_values:
            ragged.setdefault("give every column a heading", []).append(row)
    account.problems += [_ragged(rows, width, cure) for cure, rows in ragged.items()]
    numbers = {row.number for rows in ragged.values() for row in rows}
    return [row for row in body if row.number not in numbers] if numbers else body


def lined_up(
    body: list[Row], header: Header, lines: Sequence[str], delimiter: str, is_stated: bool, account: Account
) -> list[Row]:
    """The rows that line up; the others become problems. The header is changed where it was padded."""
    if delimiter in (ALIGNED, SPACES):
        return _by_spaces(body, header, lines, account)
    return _by_delimiter(_shifted(body, header, delimiter, is_stated, account), header, delimiter, account)
