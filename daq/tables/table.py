"""A table that has been read. A column is interpreted only when it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from typing import TypeVar

import numpy as np

from daq.errors import InputError
from daq.tables import judging, kinds, words
from daq.tables.account import Account, NoReadings, Problem, Refusal, RowProblem, rows_named
from daq.tables.cells import Row, Stored, name_key, quoted
from daq.tables.column_units import completed, converted, row_units, written_unit
from daq.tables.headings import Heading
from daq.tables.numbers import CellError, is_number, plain_numbers, unit_in
from daq.tables.options import TableOptions
from daq.tables.roles import Column, find_column, with_roles
from daq.tables.summary import is_counted, unlabelled_summary
from daq.tables.times import are_compact_dates, order_in, parse_times, spreadsheet_dates

Result = TypeVar("Result")


class Table:
    """`rows` holds the file's number of each data row. `notes` grows as columns are read, so take it last.

    Ask for columns inside `read`. Outside it, a row that holds no reading is refused and not left out.
    """

    def __init__(
        self, headings: Sequence[Heading], body: list[Row], account: Account, options: TableOptions, semicolons: bool
    ) -> None:
        self.name, self.notes = account.name, account.notes
        self.rows = [row.number for row in body]
        self._body, self._account, self._options, self._semicolons = body, account, options, semicolons
        self._headings = headings
        self._is_reading = self._has_gaps = False
        self._units_read: dict[int, str | None] = {}
        self._take_roles()
        if options.only:
            with self._refusing():
                self._body = kinds.chosen(body, self._columns, options.only, account)
            self.rows, self._has_gaps = [row.number for row in self._body], True
            self._take_roles()

    def _take_roles(self) -> None:
        with self._refusing():
            self._columns = with_roles(self._headings, self._body, self._options.roles, self._options.units)
            self._stated = {find_column(self._columns, name) for name in self._options.units}

    def read(self, work: Callable[[], Result]) -> Result:
        """Does `work`, which asks for columns, on the rows that hold a reading in each of them.

        Whenever a column loses rows or shows a problem, the work starts again. One refusal then lists every problem.
        """
        account, self._is_reading = self._account, True
        try:
            while True:
                try:
                    result = work()
                except Refusal as refusal:
                    self._get_past(refusal.problem)
                    continue
                except InputError as error:
                    if account.problems:  # which may well have caused this one
                        raise account.refusal() from None
                    raise InputError(f"{error} ({account.omissions()})") if self._has_gaps else error from None
                if account.problems:
                    raise account.refusal()
                self.notes[:] = dict.fromkeys(self.notes)
                return result
        finally:
            self._is_reading = False

    def _get_past(self, problem: Problem) -> None:
        account = self._account
        self._units_read.clear()
        if isinstance(problem, NoReadings):
            for verdict in dict.fromkeys(problem.verdicts.values()):
                rows = {row for row, own in problem.verdicts.items() if own == verdict}
                self._body = account.without(self._body, rows, f"as {verdict}", "--keep-row keeps one")
            if not self._body:
                raise account.refusal(Problem("no row holds a reading", account.omissions())) from None
        else:
            account.problems.append(problem)
            skipped = set(problem.rows)
            self._body = [row for row in self._body if row.number not in skipped]
            if not self._body or not (skipped or problem.assuming not in (None, self._options)):
                raise account.refusal() from None
            if problem.assuming:
                self._options = problem.assuming
                self._take_roles()
        self.rows, self._has_gaps = [row.number for row in self._body], True

    def refusal(self, cause: str) -> InputError:
        """For a caller's own reason, with the problems that the table is already known to have."""
        return self._account.refusal(Problem(cause))

    @property
    def understood(self) -> str:
        """One line: the header's row, the columns with their roles and units, and the rows left out."""
        return self._account.understood(map(self._described, self._columns[:30]), len(self.rows))

    def _described(self, column: Column) -> str:
        if column.role != "value":
            return f"{column.name!r} ({column.role})"
        try:
            unit = self._units_read.get(column.index) or written_unit(
                column, self._body, None, column in self._stated, lambda _: None
            )
        except Problem:
            unit = column.heading.unit
        if column.unit or any(unit_in(cell) not in ("", unit) for cell in column.sample):
            others = sorted(column.unit.entries if column.unit else {unit_in(c) or unit or "" for c in column.sample})
            unit = " or ".join(filter(None, others[:5])) or unit
        return f"{column.name!r} ({'count' if column.is_counter else unit or 'no unit'})"

    @property
    def columns(self) -> list[str]:
        return [column.name for column in self._columns]

    @property
    def numeric_columns(self) -> list[str]:
        """The columns that hold mostly numbers."""
        return [column.name for column in self._columns if column.role == "value"]

    @property
    def measured_columns(self) -> list[str]:
        """Those of them that are not a running number, nor that of a channel."""
        measured = [column for column in self._columns if column.is_measured]
        return [c.name for c in [c for c in measured if not kinds.numbers_channels(c)] or measured]

    def has(self, name: str) -> bool:
        place = name_key(name)
        return any(c.heading.is_known_as(name) or place == f"column{c.index + 1}" for c in self._columns)

    def holds_times(self, name: str) -> bool:
        column = self._column(name)
        if column.role != "value" or not column.says(words.DATE_HEADING):
            return column.role == "time"
        if are_compact_dates(column.sample):
            return True
        are_days = self.unit(name) in (None, "d") and spreadsheet_dates(self.numbers(name))
        if are_days and self.unit(name) is None:
            self._noter(column)(f'read as plain numbers; for the day numbers of a spreadsheet, give --unit "{name}=d"')
        return bool(are_days and self.unit(name))

    def unit(self, name: str) -> str | None:
        """As written in the header or, failing that, beside the first number; but KG is kg."""
        column = self._column(name)
        if column.index in self._units_read:
            return self._units_read[column.index]
        with self._refusing():
            return written_unit(column, self._body, None, column in self._stated, self._noter(column))

    def cells(self, name: str) -> list[str]:
        """A number comes with the sign and the unit that other columns hold for it."""
        column = self._column(name)
        cells = [row.cell(column.index) for row in self._body]
        if column.sign is None and column.unit is None:
            return cells
        with self._refusing():
            units = row_units(column, self._body)
        for place, (cell, row, unit) in enumerate(zip(cells, self._body, units, strict=True)):
            if is_number(cell):
                sign = words.sign_in(row.cell(column.sign.index)) if column.sign else ""
                whole = cell if words.SIGNS.get(cell[0]) == sign else sign + cell
                cells[place] = (Stored if isinstance(cell, Stored) else str)(f"{whole} {unit}".strip())
        return cells

    def numbers(self, name: str, unit: str | None = None, *, difference: bool = False) -> list[float]:
        """The column in `unit`, or as written. A `difference` (or an uncertainty) of 1 °C is 1 K."""
        column = self._column(name)
        note = self._noter(column)
        with self._refusing(name):
            if column.doubt:
                raise column.doubt
            self._refuse(judging.by_status(column, self._body), name)
            cells = self.cells(name)
            numbers, units = self._plain(column, cells)
            values = np.array(numbers, float)
            self._refuse(judging.by_code(values), name)
            if units and column not in self._stated:
                self._refuse(judging.by_missing_unit(column, self._body, units), name)
            kinds.refuse_mixed_currents(column, units)
            odd, as_written = judging.placeholders(values), values
            written = written_unit(column, self._body, unit, column in self._stated, note)
            if units:
                units = completed(column, self._body, units, written, note)
            if written is None and unit not in (None, "", "1"):
                raise self._lacks_unit(name, f"'{name} ({unit})'", unit, "with the unit it is in")
            target = written if unit is None or written is None else unit
            if written and target is not None and (units or target != written):
                sources = units or [written] * len(cells)
                values = np.array(converted(name, numbers, sources, target, difference, self._options))
            if not np.isfinite(values).all():
                places = np.flatnonzero(~np.isfinite(values)).tolist()
                raise CellError({place: f"{quoted(cells[place])} is too large" for place in places})
            if target and not difference:
                self._refuse(judging.by_nature(values, target), name)
            self._refuse(judging.by_placeholder(as_written, odd), name)
            self._look_for_summary(column, numbers)
        self._units_read[column.index] = written
        if odd:
            rows = rows_named(self.rows[place] for place in odd)
            note(f"{quoted(cells[odd[0]])} may be a logger's code for no reading, and counts ({rows}); see --skip-row")
        for warning in column.warnings:
            note(warning)
        for warning in judging.doubtful_marks(column, self._columns, self._body):
            self._account.note(warning)
        result: list[float] = values.tolist()
        return result

    def repeats(self, name: str, *, difference: bool = False) -> list[float]:
        """The column as written, where it is to hold repeated readings of one quantity."""
        self.refuse_kinds(name)
        column = self._column(name)
        with self._refusing(name):
            self._refuse(kinds.by_label(column, self._labels(name), self._body), name)
            values = self.numbers(name, difference=difference)
        for warning in kinds.distant_kinds(column, self._labels(name), self._body, values):
            self._account.note(warning)
        return values

    def refuse_kinds(self, name: str, *used: str) -> None:
        """Refuses a column that holds several channels or the like. The columns `used` beside it are no labels."""
        with self._refusing():
            kinds.refuse_named_kinds(self._column(name), self._labels(name, *used), self._body)

    def _labels(self, *used: str) -> list[Column]:
        """The columns that might say what kind of row each is, unless the user has said what they are."""
        settled = [self._column(name) for name in (*used, *self._options.roles, *self._options.only)]
        return [column for column in self._columns if column not in settled]

    def heading(self, name: str) -> Heading:
        return self._column(name).heading

    def holds_differences(self, name: str) -> bool:
        """Whether the heading names a correction or the like, and --unit has not spoken."""
        column = self._column(name)
        return column not in self._stated and bool(words.DIFFERENCE_HEADING.match(column.heading.name))

    def times(self, name: str) -> list[float] | list[datetime]:
        """Dates with times; or seconds, from numbers with a unit or from times of day (since the first midnight).

        Times of day take their dates from a column named `date`, where there is one.
        """
        column, cells = self._column(name), self.cells(name)
        note = self._noter(column)
        with self._refusing(name):
            if column.role == "value" and (self.unit(name) or not are_compact_dates(column.sample)):
                return self._counted_times(name, column)
            dated = column
            if name_key(name) != "date" and self.has("date") and all(":" in cell[:8] for cell in cells):
                days = (day.removesuffix("T00:00:00") for day in self.cells("date"))
                cells, dated = [f"{day} {cell}" for day, cell in zip(days, cells, strict=True)], self._column("date")
            order = self._options.date_order or order_in(f"{dated.heading.text} {dated.heading.unit}")
            return parse_times(cells, order, note)

    def _counted_times(self, name: str, column: Column) -> list[float] | list[datetime]:
        unit = self.unit(name)
        dates = spreadsheet_dates(self.numbers(name)) if unit in (None, "d") else None
        if unit is None:
            if dates:
                what = f"for the day numbers of a spreadsheet, which start at {dates[0]:%Y-%m-%d %H:%M} here"
                raise self._lacks_unit(name, f"'{name} (d)'", "d", what)
            raise self._lacks_unit(name, f"'{name} (s)'", "s", "(or ms, min, h or d)")
        if dates:
            self._noter(column)(f"read as the day numbers of a spreadsheet, from {dates[0]:%Y-%m-%d %H:%M}")
        return dates or self.numbers(name, "s")

    def _lacks_unit(self, name: str, heading: str, unit: str, which: str) -> Problem:
        """Only of a time is the unit in the option more than an example."""
        return Problem(
            f"column {name!r}: the unit is missing",
            f'head the column like {heading}, or give --unit "{name}={unit}" {which}',
            f'--unit "{name}={unit if unit == "d" else "UNIT"}"',
            replace(self._options, units={**self._options.units, name: unit}),
        )

    def _column(self, name: str) -> Column:
        if self._account.problems and not self._is_reading:
            raise self._account.refusal()
        with self._refusing():
            return find_column(self._columns, name)

    def _noter(self, column: Column) -> Callable[[str], None]:
        return lambda text: self._account.note(f"column {column.name!r}: {text}")

    @contextmanager
    def _refusing(self, name: str = "") -> Iterator[None]:
        try:
            yield
        except Problem as problem:
            raise self._account.refusal(problem) from None
        except CellError as error:
            causes = {self.rows[place]: cause for place, cause in error.causes.items()}
            if error.are_readings:
                unread = RowProblem(
                    causes, name, "write such readings as plain numbers: leaving them out would bias the result"
                )
                unread.may_skip = False
                raise self._account.refusal(unread) from None
            if error.choice is None:
                raise self._account.refusal(RowProblem(causes, name)) from None
            ((row, cause),), (key, choices) = causes.items(), error.choice
            option = f"--{key.replace('_', '-')} {'|'.join(choices)}"
            assuming = replace(self._options, **{key: choices[0]})  # type: ignore[arg-type]
            raise self._account.refusal(Problem(f"row {row}, column {name!r}: {cause}", "", option, assuming)) from None

    def _refuse(self, verdicts: judging.Verdicts, name: str) -> None:
        rows = {self.rows[place]: verdict for place, verdict in sorted(verdicts.items())}
        if rows := {row: verdict for row, verdict in rows.items() if row not in self._options.keep_rows}:
            raise NoReadings(rows, name)

    def _plain(self, column: Column, cells: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
        def others() -> Iterator[str]:
            return (cell for row in self._body[:1000] for index, cell in row.places if index != column.index)

        try:
            return plain_numbers(cells, self._options.decimal_mark, others, self._semicolons, self._noter(column))
        except CellError as error:
            self._refuse(judging.by_text(error.causes, column, self._columns, self._body), column.name)
            raise

    def _look_for_summary(self, column: Column, numbers: Sequence[str]) -> None:
        found = unlabelled_summary(numbers, range(len(numbers)) if self._has_gaps else self.rows)
        if found is None or self.rows[found[0]] in self._options.keep_rows:
            return
        start, what, unlike_readings = found
        first, last = self.rows[start], self.rows[-1]
        span = f"{first}-{last}" if last > first else str(first)
        subject = f"rows {span} equal" if last > first else f"row {span} equals"
        if unlike_readings:
            problem = Problem(
                f"column {column.name!r}: {subject} {what} of the rows above",
                f"give --skip-row {span} for a summary, or --keep-row {span} for readings",
            )
            problem.rows = self.rows[start:]
            raise problem
        if not is_counted(self._body, start, column.index):
            self._account.note(
                f"{subject} {what} of the rows above and counted as data; --skip-row {span} leaves a summary out"
            )
