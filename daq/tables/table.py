"""A table that has been read. A column is interpreted only when it is asked for."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal

from daq.errors import InputError
from daq.tables.cells import Row, kind_of, name_key, quoted
from daq.tables.header import Heading
from daq.tables.lettercase import recased
from daq.tables.numbers import CellError, is_number, plain_numbers, unit_in
from daq.tables.options import TableOptions
from daq.tables.summary import unlabelled_summary
from daq.tables.times import parse_times
from daq.units import convert


def _converts(unit: str, target: str) -> bool:
    try:
        convert(1.0, unit, target)
    except InputError:
        return False
    return True


class Table:
    """`rows` holds the file's number of each data row. `notes` grows as columns are read, so take it last."""

    def __init__(
        self,
        name: str,
        headings: Sequence[Heading],
        body: Sequence[Row],
        notes: list[str],
        options: TableOptions,
        semicolons: bool = False,
    ) -> None:
        self.name = name
        self.rows = [row.number for row in body]
        self.notes = notes
        self._headings = list(headings)
        self._body = body
        self._options = options
        self._semicolons = semicolons
        names = [heading.name for heading in headings]
        self._names = [h.name if names.count(h.name) == 1 else h.text for h in headings]
        self._used = [i for i, name in enumerate(names) if name != f"column {i + 1}" or any(r.cell(i) for r in body)]
        self._stated = {self._index(column) for column in options.units}
        for column, unit in options.units.items():
            index = self._index(column)
            if (written := headings[index].unit) not in (None, unit):
                self._note(f"column {column!r} was read in {unit}, as --unit says, and not in {written}")
            self._headings[index] = headings[index]._replace(unit=unit)

    @property
    def columns(self) -> list[str]:
        return [self._names[index] for index in self._used]

    @property
    def numeric_columns(self) -> list[str]:
        """The columns that hold mostly numbers."""
        start = self._body[:100]
        filled = {index: [row.cell(index) for row in start if row.cell(index)] for index in self._used}
        return [self._names[i] for i, cells in filled.items() if cells and 2 * sum(map(is_number, cells)) >= len(cells)]

    def has(self, name: str) -> bool:
        return any(self._headings[index].answers_to(name) for index in self._used)

    def unit(self, name: str) -> str | None:
        """As written in the header or, failing that, in the first cell; but KG is kg."""
        return self._unit(name, None)

    def _unit(self, name: str, target: str | None) -> str | None:
        index = self._index(name)
        heading = self._headings[index]
        if heading.unit is None or index in self._stated:
            return heading.unit or unit_in(self._body[0].cell(index)) or None
        try:
            unit = recased(heading.unit, heading.name)
            if target is not None and not _converts(unit, target):
                other = recased(heading.unit, heading.name, surely_lost=True)
                unit = other if _converts(other, target) else unit
        except InputError as error:
            raise InputError(f'{self.name}, column {name!r}: {error}; say which with --unit "{name}=…"') from None
        if unit != heading.unit:
            self._note(f"column {heading.name!r}: the unit {heading.unit!r} was read as {unit}; --unit says otherwise")
        return unit

    def cells(self, name: str) -> list[str]:
        index = self._index(name)
        return [row.cell(index) for row in self._body]

    def numbers(self, name: str, unit: str | None = None, *, difference: bool = False) -> list[float]:
        """The column in `unit`, or as written. A `difference` (or an uncertainty) of 1 °C is 1 K."""
        cells, written = self.cells(name), self._unit(name, unit)
        with self._located(name):
            numbers, units = self._plain(self._index(name))
            if written is None and units:
                index = next(i for i, own in enumerate(units) if own)
                raise CellError(index, f"{quoted(cells[index])} has a unit and the cells above it have none")
            if written is None and unit not in (None, "", "1"):
                raise InputError(
                    f"{self.name}, column {name!r}: the unit is missing; "
                    f"head the column like '{name} ({unit})', or give --unit \"{name}={unit}\" with the unit it is in"
                )
            if written is None or (not units and unit in (None, written)):
                values = [float(number) for number in numbers]
            else:
                sources = [own or written for own in units] or [written] * len(numbers)
                values = self._converted(name, numbers, sources, written if unit is None else unit, difference)
            if not all(map(math.isfinite, values)):
                index = next(i for i, value in enumerate(values) if not math.isfinite(value))
                raise CellError(index, f"{quoted(cells[index])} is too large")
        self._look_for_summary(name, numbers)
        return values

    def times(self, name: str) -> list[float] | list[datetime]:
        """Dates with times; or seconds, from numbers with a unit or from times of day (since the first midnight).

        Times of day take their dates from a column named `date`, where there is one.
        """
        cells = self.cells(name)
        if is_number(cells[0]):
            if self.unit(name) is None:
                raise InputError(
                    f"{self.name}, column {name!r}: the unit is missing; head the column like '{name} (s)', "
                    f'or give --unit "{name}=s" (or min, h, or d for the day numbers of a spreadsheet)'
                )
            return self.numbers(name, "s")
        if name_key(name) != "date" and self.has("date") and all(":" in cell[:8] for cell in cells):
            days = (day.removesuffix("T00:00:00") for day in self.cells("date"))
            cells = [f"{day} {cell}" for day, cell in zip(days, cells, strict=True)]
        with self._located(name):
            return parse_times(cells, self._options.date_order, lambda text: self._note(f"column {name!r}: {text}"))

    def _index(self, name: str) -> int:
        found = [i for i in self._used if self._headings[i].answers_to(name)]
        exact = [i for i in found if name in (self._headings[i].name, self._headings[i].text)]
        found = exact or found  # t and T may both be there
        if len(found) == 1:
            return found[0]
        if found:
            places = " and ".join(f"{i + 1} ({self._headings[i].text!r})" for i in found[:5])
            raise InputError(f"{self.name}: columns {places} both answer to {name!r}; rename one of them")
        raise InputError(
            f"{self.name}: there is no column {name!r}; the columns are {', '.join(map(quoted, self.columns[:30]))}. "
            "If those are not its headings, give --header-row or --delimiter"
        )

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @contextmanager
    def _located(self, name: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            row = self.rows[error.index]
            cure = (
                ""
                if ";" in str(error).rpartition("'")[2]
                else f"; correct it, or leave the row out with --skip-row {row}"
            )
            raise InputError(f"{self.name}, row {row}, column {name!r}: {error}{cure}") from None

    def _plain(self, index: int) -> tuple[Sequence[str], Sequence[str]]:
        def others() -> Iterator[str]:
            return (cell for row in self._body[:1000] for i, cell in enumerate(row.cells) if i != index)

        def note(text: str) -> None:
            self._note(f"column {self._names[index]!r}: {text}")

        cells = [row.cell(index) for row in self._body]
        return plain_numbers(cells, self._options.decimal_mark, others, self._semicolons, note)

    def _converted(
        self, name: str, numbers: Sequence[str], sources: Sequence[str], target: str, difference: bool
    ) -> list[float]:
        values: list[float] = []
        try:
            for number, source in zip(numbers, sources, strict=True):
                values.append(convert(Decimal(number), source, target, difference=difference))
        except InputError as error:
            if values:
                raise CellError(len(values), str(error)) from None
            raise InputError(f'{self.name}, column {name!r}: {error}, in the header or as --unit "{name}=…"') from None
        return values

    def _look_for_summary(self, name: str, numbers: Sequence[str]) -> None:
        found = unlabelled_summary(numbers, self.rows)
        if found is None or self.rows[found[0]] in self._options.keep_rows:
            return
        start, what, unlike_readings = found
        first, last = self.rows[start], self.rows[-1]
        span = f"{first}-{last}" if last > first else str(first)
        subject = f"rows {span} equal" if last > first else f"row {span} equals"
        if unlike_readings:
            raise InputError(
                f"{self.name}, column {name!r}: {subject} {what} of the rows above; "
                f"give --skip-row {span} for a summary, or --keep-row {span} for readings"
            )
        if not self._is_counted(start, self._index(name)):
            self._note(
                f"{subject} {what} of the rows above and counted as data; --skip-row {span} leaves a summary out"
            )

    def _is_counted(self, start: int, index: int) -> bool:
        """Whether another cell of the row, such as a time or a running number, marks it as a reading."""
        for other, cell in enumerate(self._body[start].cells):
            if other == index or not cell:
                continue
            if kind_of(cell) == "time" or (kind_of(cell) == "word" and cell == self._body[start - 1].cell(other)):
                return True
            if all(is_number(row.cell(other)) for row in self._body[-10:]):
                try:
                    numbers = plain_numbers([row.cell(other) for row in self._body], None, tuple, True, lambda _: None)
                except CellError:
                    continue
                if unlabelled_summary(numbers[0], self.rows) is None:
                    return True
        return False
