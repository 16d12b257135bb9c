"""Finds the header among titles and remarks, and splits a heading into its name and unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from daq.tables.cells import COMMON_UNIT, Row, kind_of, name_key

SEARCHED_ROWS = 300

_BRACKETED = re.compile(r"(.*?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")


class Heading(NamedTuple):
    text: str
    name: str
    unit: str | None

    def answers_to(self, name: str) -> bool:
        return name_key(name) in (name_key(self.name), name_key(self.text))


def _unbracketed(text: str) -> str | None:
    match = _BRACKETED.fullmatch(text)
    return (match[2] or match[3] or "").strip() if match and not match[1] else None


def split_heading(text: str) -> Heading:
    """`mass (g)`, `mass [g]`, `mass / g`, `mass/g`, `mass in g` and `mass, g` all name a mass in grams."""
    text = " ".join(text.replace("（", "(").replace("）", ")").split())[:200]
    match = _BRACKETED.fullmatch(text)
    if match and match[1] and not re.fullmatch(r"u\([^()]*\)", text) and " / " not in match[1]:
        unit = (match[2] or match[3] or "").strip().removeprefix("in ")
        return Heading(text, match[1].rstrip(" /,_") or text, "1" if unit == "-" else unit or None)
    for mark in (" / ", " /", "/", " in ", ","):
        name, _, unit = (part.strip() for part in text.partition(mark))
        if (
            name
            and unit
            and (
                COMMON_UNIT.fullmatch(unit)
                or unit in ("KG", "MG", "PA", "KPA")
                or (mark == " / " and name_key(unit) != "time")
            )
        ):
            return Heading(text, name, _unbracketed(unit) or unit)
    return Heading(text, text, None)


def matches(row: Row | None, expect: Sequence[str]) -> int:
    """How many of the expected names the row has."""
    if row is None or not expect:
        return 0
    headings = [split_heading(cell) for cell in row.filled]
    return sum(any(heading.answers_to(name) for heading in headings) for name in expect)


@dataclass
class Header:
    """A row of names, if there is one, with the row of units and the rows of values under it."""

    names: Row | None
    units: Row | None = None
    matches: int = 0
    values: list[Row] = field(default_factory=list)

    @property
    def last_row(self) -> int:
        row = self.units or self.names
        return row.number if row else 0

    @property
    def width(self) -> int:
        return len(self.names.filled) if self.names else 0

    @property
    def patterns(self) -> set[tuple[tuple[int, str], ...]]:
        return {pattern(row) for row in self.values}

    @property
    def weight(self) -> tuple[int, int]:
        return self.matches, sum(len(pattern(row)) for row in self.values)

    def headings(self, width: int) -> list[Heading]:
        headings = []
        for column in range(width):
            text = self.names.cell(column) if self.names else ""
            heading = split_heading((text.lstrip("# ") or text) if text else f"column {column + 1}")
            if self.units and heading.unit is None and (unit := self.units.cell(column)):
                unit = _unbracketed(unit) or unit
                heading = heading._replace(unit=None if unit == "-" else unit)
            headings.append(heading)
        return headings


def pattern(row: Row) -> tuple[tuple[int, str], ...]:
    """Where the row has numbers and times."""
    return tuple((column, kind) for column, kind in enumerate(row.kinds) if kind in ("number", "time"))


def _gives_units(row: Row, names: Row, expect: Sequence[str]) -> bool:
    if matches(row, expect) or any(cell and not names.cell(column) for column, cell in enumerate(row.cells)):
        return False
    cells = [cell for cell in row.filled if cell != "-"]
    if len(names.filled) == 1 and cells != ["g"] and all(len(cell) == 1 for cell in cells):
        return False  # a lone m or V under a title is the name of a quantity
    return bool(cells) and all(_unbracketed(cell) is not None or COMMON_UNIT.fullmatch(cell) for cell in cells)


def _candidates(rows: Sequence[Row], expect: Sequence[str]) -> list[Header]:
    found = [Header(None)]
    for row in rows:
        last = found[-1]
        if row.is_comment or row.is_rule:
            continue
        if last.names and not (last.values or last.units) and _gives_units(row, last.names, expect):
            last.units = row
        elif not _names_with_numbers(row, expect) if row.has_values else _is_spoilt_reading(row, last, expect):
            last.values.append(row)
        else:
            found.append(Header(row, matches=matches(row, expect)))
    return found


def _is_spoilt_reading(row: Row, above: Header, expect: Sequence[str]) -> bool:
    """Words in place of the first reading must not pass for the header, and turn the real one into a title."""
    if above.names is None or above.values or len(row.filled) > above.width or matches(row, expect) or _has_units(row):
        return False
    return _has_units(above.names) or any(re.search(r"\d[.,]\d", cell) for cell in row.cells)


def _has_units(row: Row) -> bool:
    return any(COMMON_UNIT.fullmatch(split_heading(cell).unit or "") for cell in row.filled)


def _names_with_numbers(row: Row, expect: Sequence[str]) -> bool:
    """A header may hold a heading such as `100 g`; a line such as `Mass, 100 g` above the table is not one."""
    words = sum(kind_of(cell) == "word" for cell in row.cells)
    return words >= 2 and matches(row, expect) >= max(2, len(expect) // 2)


def _stated(rows: Sequence[Row], header_row: int, expect: Sequence[str]) -> Header:
    names = next((row for row in rows if row.number == header_row), None)
    below = [row for row in rows if row.number > header_row][:SEARCHED_ROWS]
    units = below[0] if names and below and _gives_units(below[0], names, expect) else None
    return Header(names, units, matches(names, expect), [row for row in below if row.has_values and row is not units])


def find_header(rows: Sequence[Row], expect: Sequence[str], header_row: int | None) -> Header:
    """The row of words that heads the most values. Words in the midst of like rows head nothing."""
    if header_row is not None:
        return _stated(rows, header_row, expect)
    rows = rows[:SEARCHED_ROWS]
    best, *others = _candidates(rows, expect)
    for other in others:
        no_better = other.matches <= best.matches and other.width <= best.width
        if other.names and best.names and _has_units(other.names) and not _has_units(best.names):
            no_better = False
        if (no_better and best.patterns & other.patterns) or (other.matches < best.matches):
            best.values += other.values
        elif other.weight >= best.weight:
            best = other
    if best.values and best.width < len(best.values[0].filled) + (best.names is None):
        first = best.values[0]
        remarks = [row for row in rows if best.last_row < row.number < first.number and row.is_comment]
        if remarks and len(remarks[-1].filled) == len(first.filled) and not remarks[-1].has_values:
            return Header(remarks[-1], None, matches(remarks[-1], expect), best.values)
    return best
