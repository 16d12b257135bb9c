"""A table that starts again further down, under its header once more and perhaps with other settings or units."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import replace
from operator import attrgetter

from daq.tables.account import Account, Problem
from daq.tables.cells import Row, Stored, kind_of, name_key
from daq.tables.header import SEARCHED_ROWS, Header
from daq.tables.headings import split_heading
from daq.tables.numbers import is_number, unit_in
from daq.tables.words import COMMON_UNIT, is_unit


def _settings_above(rows: Sequence[Row], place: int, keys: Collection[str], first: Row) -> Sequence[Row]:
    """The rows before `place` that repeat the settings above the first header."""
    start = place
    for index in range(place - 1, max(place - SEARCHED_ROWS, 0), -1):
        key = rows[index].cells[0]
        if rows[index].number <= first.number:
            break
        if key in keys:
            start = index
        elif kind_of(key) != "word" or kind_of(first.cells[0]) == "word":
            break
    return rows[start:place]


def _header_at(rows: Sequence[Row], place: int, header: Header, settings: Sequence[Row]) -> Header:
    """The same header as the first, but for what its rows say now."""
    again, units = replace(header, names=rows[place], more=[]), header.units
    if units and header.names and units.number < header.names.number:
        again.units = next((row for row in settings if row.cells[0] == units.cells[0]), units)
    elif units and place + 1 < len(rows) and not rows[place + 1].has_values:
        again.units = rows[place + 1]
    return again


def _in_units(row: Row, units: dict[int, str]) -> Row:
    cells = list(row.cells)
    for index, unit in units.items():
        if is_number(cell := row.cell(index)) and not unit_in(cell):
            cells[index] = (Stored if isinstance(cell, Stored) else str)(f"{cell} {unit}")
    return Row(row.number, cells)


def _names(row: Row) -> list[tuple[int, str]]:
    return [(index, name_key(split_heading(cell).name)) for index, cell in row.places]


def _heads_anew(row: Row, header: Header, names: Row) -> bool:
    """Whether a row of words has the header's names in other places, or another unit over some column."""
    own, first = _names(row), _names(names)
    shared = len({name for _, name in own} & {name for _, name in first})
    has_units = any(is_unit(split_heading(cell).unit or "") for cell in row.filled)
    if shared + has_units > 1 and not set(own) <= set(first):
        return True
    headings = header.headings(len(names.cells))
    units = ((index, split_heading(cell).unit or cell) for index, cell in row.places if index < len(headings))
    return any(is_unit(unit) and headings[index].unit not in (None, unit) for index, unit in units)


def joined(rows: list[Row], body: list[Row], header: Header, skipped: Collection[int], account: Account) -> list[Row]:
    """The body without its later headers and their settings. Where one changes a unit, the cells under it name theirs.

    `rows` are all those of the file, since a header that is skipped still says what stands under it.
    """
    names = header.names
    if names is None or not body:
        return body
    lead, text = next(names.places)
    stem, width, first = split_heading(text).name, len(names.cells), body[0]
    alike = {cells[lead] for _, cells in body if lead < len(cells) and stem in cells[lead]}
    alike = {cell for cell in alike if cell == text or (not cell[-1].isdigit() and split_heading(cell).name == stem)}
    starts = {row.number for row in body if row.cell(lead) in alike} if alike else set()
    keys = {row.cells[0] for row in rows[:SEARCHED_ROWS] if row.number < names.number} - {first.cells[0]}
    keys = {key for key in keys if kind_of(key) == "word"}
    headings, gone = header.headings(width), set[int]()
    changes: dict[int, dict[int, str]] = {}
    for number in sorted(starts.union(skipped)):
        place = bisect_left(rows, number, key=attrgetter("number"))
        if not (first.number < number < body[-1].number) or rows[place].number != number or number in gone:
            continue
        row = rows[place]
        if row.has_values and not names.has_values:
            continue
        if _names(row) == _names(names):
            settings = _settings_above(rows, place, keys, first)
            again = _header_at(rows, place, header, settings)
            pairs = enumerate(zip(headings, again.headings(width), strict=True))
            units = {index: new.unit for index, (old, new) in pairs if new.unit and new.unit != old.unit}
            if all(COMMON_UNIT.fullmatch(unit) and headings[index].unit for index, unit in units.items()):
                gone |= {own.number for own in (*settings, *again.rows)}
                changes[number] = units
                for index, unit in units.items():
                    account.note(f"column {headings[index].name!r} is in {unit} under row {number}, and was converted")
                continue
        elif row.has_values or not _heads_anew(row, header, names):
            continue
        cure = f"read the upper one with --skip-row {number}-{rows[-1].number}, or the lower with --header-row {number}"
        cure += " and no --skip-row for it" * (number in skipped)
        raise account.refusal(Problem(f"{row} heads another table, with other columns or units", cure))
    present = {row.number for row in body if row.number in gone} if gone else set()
    body = account.without(body, present, "as a repeated header, or its settings")
    if not any(changes.values()):
        return body
    numbers = [0, *changes]
    changes[0] = {}
    return [_in_units(row, changes[numbers[bisect_left(numbers, row.number) - 1]]) for row in body]
