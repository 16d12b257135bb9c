"""Feeds the columns of a table, and what is typed beside it, to `stats` and `fit`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from daq.analysis.common import Document, File
from daq.analysis.fits import MAX_CORRELATED_POINTS, fit
from daq.analysis.repeats import stats
from daq.errors import InputError
from daq.tables import Table, TableOptions, read_table
from daq.units import convert, split_quantity

_COUNTER = re.compile(r"#|no\.?|nr\.?|n°|i|n|index|number|run|trial|repeat|번호|순번", re.IGNORECASE)


@contextmanager
def _about(subject: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def _only_column(table: Table) -> str:
    """The one column of numbers, not counting a running number."""
    numeric = table.numeric_columns or table.columns
    candidates = [name for name in numeric if not _is_counter(table, name)] if len(numeric) > 1 else numeric
    if len(candidates) != 1:
        raise InputError(f"{table.name}: choose the readings with --column, from {', '.join(map(repr, numeric[:30]))}")
    if len(table.columns) > 1:
        table.notes.append(f"column {candidates[0]!r} was taken for the readings; --column chooses another")
    return candidates[0]


def _is_counter(table: Table, name: str) -> bool:
    return bool(_COUNTER.fullmatch(name)) and table.unit(name) is None and all(map(str.isdigit, table.cells(name)))


def _with_notes(result: Document, *tables: Table) -> Document:
    return result | {
        "warnings": [f"{table.name}: {note}" for table in tables for note in table.notes] + result["warnings"]
    }


def stats_of_table(
    path: File, options: TableOptions, column: str | None, coverage: float, plot: File | None
) -> Document:
    table = read_table(path, options, [column] if column else [])
    column = _only_column(table) if column is None else column
    readings, unit = table.numbers(column), table.unit(column) or ""
    with _about(table.name):
        result = stats(readings, unit=unit, coverage=coverage, name=column, rows=table.rows, plot=plot)
    return _with_notes(result, table)


class Axis(NamedTuple):
    """What the command line says about x, or about y."""

    letter: str
    column: str
    u: str | None
    covariance: File | None
    at: list[str]


def _typed(text: str, unit: str, *, difference: bool = False) -> float:
    """A typed number in the column's `unit`, which it is in unless it names another."""
    number, own = split_quantity(text)
    if own and not unit:
        raise InputError("the column has no unit, so give a bare number")
    return convert(number, own or unit, unit, difference=difference)


def _uncertainties(table: Table, axis: Axis, unit: str) -> list[float] | float | None:
    if axis.u is None:
        return None
    if not table.has(axis.u) and re.match(r"[-+.]?[0-9]", axis.u):
        with _about(f"--u-{axis.letter} {axis.u}"):
            return _typed(axis.u, unit, difference=True)
    own = table.unit(axis.u)
    if own and not unit:
        raise InputError(
            f"{table.name}: column {axis.u!r} is in {own} and {axis.column!r} has no unit; "
            f'give its unit with --unit "{axis.column}=…"'
        )
    if unit and not own:
        table.notes.append(f"column {axis.u!r} has no unit, and was read in {unit} like {axis.column!r}")
    values = table.numbers(axis.u, unit if own else None, difference=True)
    if min(values) < 0:
        row = table.rows[values.index(min(values))]
        raise InputError(f"{table.name}, row {row}, column {axis.u!r}: an uncertainty cannot be negative")
    return values


def _points(axis: Axis, unit: str) -> list[tuple[float, float]]:
    points = []
    for text in axis.at:
        with _about(f"--at-{axis.letter} {text}"):
            value, *spread = re.split(r"±|\+/?-", text, maxsplit=1)
            if spread and not split_quantity(value)[1]:
                value += f" {split_quantity(spread[0])[1]}"  # in 10.5 ± 0.5 mg, the unit is that of both
            u = _typed(spread[0], split_quantity(value)[1] or unit, difference=True) if spread else 0.0
            points.append((_typed(value, unit), convert(u, split_quantity(value)[1] or unit, unit, difference=True)))
    return points


def _matrix(path: File | None, options: TableOptions, read: list[Table]) -> list[list[float]] | None:
    if path is None:
        return None
    every_row = range(2 * MAX_CORRELATED_POINTS)
    table = read_table(path, TableOptions(decimal=options.decimal, keep_rows=every_row))
    columns = table.numeric_columns
    if any(table.unit(column) for column in columns):
        raise InputError(f"{table.name}: give the covariances as bare numbers, in the square of their column's unit")
    matrix = [table.numbers(column) for column in columns]
    table.notes[:] = [note for note in table.notes if not note.startswith("there is no header")]
    read.append(table)
    return matrix


def fit_of_table(
    path: File, options: TableOptions, x: Axis, y: Axis, model: str, coverage: float, plot: File | None
) -> Document:
    table = read_table(path, options, [name for axis in (x, y) for name in (axis.column, axis.u) if name])
    read = [table]
    xs, ys = table.numbers(x.column), table.numbers(y.column)
    x_unit, y_unit = table.unit(x.column) or "", table.unit(y.column) or ""
    u_x, u_y = _uncertainties(table, x, x_unit), _uncertainties(table, y, y_unit)
    cov_x, cov_y = _matrix(x.covariance, options, read), _matrix(y.covariance, options, read)
    at_x, at_y = _points(x, x_unit), _points(y, y_unit)
    with _about(table.name):
        result = fit(
            xs, ys, model, u_x=u_x, u_y=u_y, cov_x=cov_x, cov_y=cov_y, at_x=at_x, at_y=at_y,
            units=(x_unit, y_unit), names=(x.column, y.column), coverage=coverage, plot=plot,
        )  # fmt: skip
    return _with_notes(result, *read) | {"rows": table.rows}
