"""Finds the header among titles, settings and remarks. It may have several rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from daq.tables.cells import Row, kind_of
from daq.tables.headings import Heading, split_heading, unbracketed
from daq.tables.words import COMMON_UNIT, TIME_FORMAT, UNIT_HEADING, bad_state, is_unit

SEARCHED_ROWS = 300


def matches(row: Row | None, expect: Sequence[str]) -> int:
    """How many of the expected names the row has."""
    if row is None or not expect:
        return 0
    headings = [split_heading(cell) for cell in row.filled]
    return sum(any(heading.is_known_as(name) for heading in headings) for name in expect)


@dataclass
class Header:
    """A row of names, if there is one, with the row of units and the rows of values under it."""

    names: Row | None
    units: Row | None = None
    matches: int = 0
    values: list[Row] = field(default_factory=list)
    more: list[Row] = field(default_factory=list)
    """Further rows of the header, such as the channels' numbers or how each was sampled."""
    banner_end: int = 0

    @property
    def rows(self) -> list[Row]:
        return [row for row in (self.names, self.units, *self.more) if row]

    @property
    def last_row(self) -> int:
        return max((row.number for row in self.rows), default=self.banner_end)

    @property
    def width(self) -> int:
        return len(self.names.filled) if self.names else 0

    @property
    def patterns(self) -> set[tuple[tuple[int, str], ...]]:
        return {pattern(row) for row in self.values}

    @property
    def weight(self) -> tuple[int, int]:
        return self.matches, sum(len(pattern(row)) for row in self.values)

    @property
    def is_timed_log(self) -> bool:
        """Rows with a time and a number are readings, however long the list of settings above them."""
        return sum({kind for _, kind in pattern(row)} == {"time", "number"} for row in self.values[:3]) > 1

    def headings(self, width: int) -> list[Heading]:
        headings = []
        for column in range(width):
            text = self.names.cell(column) if self.names else ""
            heading = split_heading((text.lstrip("# ") or text) if text else f"column {column + 1}")
            if self.units and heading.unit is None and (unit := self.units.cell(column)):
                unit = unbracketed(unit) or unit
                is_none = unit in ("-", text) or UNIT_HEADING.search(unit) or unit in ("TS", "RN")
                heading = heading._replace(unit=None if is_none else unit)
            headings.append(heading)
        return headings


def pattern(row: Row) -> tuple[tuple[int, str], ...]:
    """Where the row has numbers and times."""
    return tuple((column, kind) for column, cell in row.places if (kind := kind_of(cell)) in ("number", "time"))


def _gives_units(row: Row, names: Row, expect: Sequence[str]) -> bool:
    """Units that are known vouch for those that are not. A heading may be repeated where it has none."""
    if any(not names.cell(column) for column, _ in row.places if column):
        return False
    cells = [cell for column, cell in row.places if cell != "-" and cell.lower() != names.cell(column).lower()]
    if not cells:
        return "-" in row.cells and len(names.filled) > 1
    if len(names.filled) == 1 and cells != ["g"] and all(len(cell) == 1 for cell in cells):
        return False  # a lone m or V under a title is the name of a quantity
    if matches(Row(row.number, cells), expect) or (row.cells[0] and not names.cell(0) and len(cells) < 2):
        return False
    known = [cell for cell in cells if unbracketed(cell) is not None or is_unit(cell) or TIME_FORMAT.fullmatch(cell)]
    others = [cell for cell in cells if cell not in known]
    if not others:
        return True
    if not known or any(kind_of(cell) != "word" or len(cell) > 16 or cell[-1] in ")]" for cell in others):
        return False
    is_labelled = bool(UNIT_HEADING.fullmatch(row.cells[0].rstrip(":")))
    is_sure = [cell for cell in known if len(cell) > 1 and cell not in ("min", "count")]
    return is_labelled or (bool(is_sure) and len(known) + len(is_sure) >= len(others))


def _over_values(row: Row, below: Sequence[Row]) -> int:
    """How surely the row heads the rows below: 1 for each word over numbers, and 2 for a word over times."""
    if not below:
        return 0
    shared = set.intersection(*(set(pattern(other)) for other in below))
    return sum(1 + (kind == "time") for column, kind in shared if kind_of(row.cell(column)) == "word")


def _heads_channels(row: Row, below: Sequence[Row], above: Header, expect: Sequence[str]) -> bool:
    """Whether the whole numbers in the row are those of channels, as in `Time, 101, 102`."""
    numbers = [row.cell(column) for column, _ in pattern(row)]
    if not below or not all(map(str.isdigit, numbers)) or len(set(numbers)) < len(numbers):
        return False
    if any(not row.cell(column) for column, _ in pattern(below[0]) if column) or row.cells[0].endswith(":"):
        return False
    if any(column >= len(below[0].cells) for column, _ in pattern(row)):
        return False
    readings = [other for other in above.values[-3:] if not other.cells[0].endswith(":")]
    is_wider = len(row.filled) > max([above.width, *(len(other.cells) for other in readings)])
    is_expected = matches(Row(row.number, numbers), expect) and (is_wider or not readings)
    follows_settings = bool(above.values) and not readings
    return _over_values(row, below) + 2 * bool(is_expected) >= (1 if is_wider or follows_settings else 2)


def _candidates(rows: Sequence[Row], expect: Sequence[str]) -> list[Header]:
    found = [Header(None)]
    rows = [row for row in rows if not (row.is_comment or row.is_rule)]
    has_values = [row.has_values for row in rows]
    for place, row in enumerate(rows):
        last = found[-1]
        below = [rows[i] for i in range(place + 1, min(place + 5, len(rows))) if has_values[i]]
        is_open = last.names is not None and not last.values
        if last.names and is_open and not last.units and _gives_units(row, last.names, expect):
            last.units = row
        elif has_values[place]:
            if _names_with_numbers(row, expect) or _heads_channels(row, below, last, expect):
                found.append(Header(row, matches=matches(row, expect)))
            else:
                last.values.append(row)
        elif is_open and last.units and _is_further_row(row, last, below, expect):
            last.more.append(row)
        elif _is_spoilt_reading(row, last, expect):
            last.values.append(row)
        elif not (last.values and is_state(row)):
            found.append(Header(row, matches=matches(row, expect)))
    return found


def is_state(row: Row) -> bool:
    """A line such as `S +` or `Overload`, which an instrument sends in place of a reading."""
    return len(row.cells) < 3 and bad_state(" ".join(row.filled)) is not None


def _is_further_row(row: Row, above: Header, below: Sequence[Row], expect: Sequence[str]) -> bool:
    """Under the units, a row such as `, , Avg, Avg` has gaps or repeats that a row of names would not have."""
    is_like_names = len(set(row.filled)) >= above.width or matches(row, expect) > above.matches or _has_units(row)
    is_reading = below and any(kind_of(below[0].cell(column)) == "word" for column, _ in row.places)
    return not (is_like_names or is_reading or any(map(bad_state, row.filled))) and _over_values(row, below) > 0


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


def _continues(upper: Header, lower: Header) -> bool:
    """Whether two rows of names head the same columns, and the upper one is to name them."""
    if upper.values or not (upper.names and lower.names and lower.values) or lower.names.number != upper.last_row + 1:
        return False
    is_better = upper.matches > lower.matches or (upper.matches == lower.matches and _has_units(upper.names))
    is_heading = lower.names.has_values or _over_values(lower.names, lower.values[:3]) >= 2
    return is_better and is_heading and not _has_units(lower.names) and len(lower.names.cells) <= len(upper.names.cells)


def _units_above(rows: Sequence[Row], header: Header) -> Row | None:
    """A row of the settings, such as `Unit, V, °C`, that has a unit over every column of numbers."""
    if header.names is None or not header.values:
        return None
    names, first = header.names, header.values[0]
    wanted = {column for column, kind in pattern(first) if kind == "number" and names.cell(column) != names.cell(0)}
    for row in reversed([row for row in rows if row.number < names.number]):
        given = {column for column, cell in row.places if column and kind_of(cell) == "word"}
        is_clear = len(given) > 1 or kind_of(first.cell(0)) == "time" or names.cell(0) == "X_Value"
        if UNIT_HEADING.search(row.cells[0]) and given == wanted and is_clear and any(map(is_unit, row.filled)):
            return row
    return None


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
        if _continues(best, other):
            best.more += [row for row in other.rows if row is not other.units or best.units]
            best.units, best.values = best.units or other.units, other.values
        elif (no_better and best.patterns & other.patterns) or (other.matches < best.matches):
            best.values += other.values
        elif other.weight >= best.weight or (other.is_timed_log and not best.is_timed_log):
            best = other
    if best.values and best.width < len(best.values[0].filled) + (best.names is None):
        first = best.values[0]
        remarks = [row for row in rows if best.last_row < row.number < first.number and row.is_comment]
        remarks = [row for row in remarks if row.cells[0].startswith("#")]
        if remarks and len(remarks[-1].filled) == len(first.filled) and not remarks[-1].has_values:
            return Header(remarks[-1], None, matches(remarks[-1], expect), best.values)
    best.units = best.units or _units_above(rows, best)
    return best
