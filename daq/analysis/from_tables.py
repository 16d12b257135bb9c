"""Feeds the columns of a table, and what is typed beside it, to `stats` and `fit`."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import NamedTuple, TypeAlias

from daq.analysis.common import File, Scale, difference_unit
from daq.analysis.curves import OWN_SCATTER
from daq.analysis.documents import Analysis, FitDocument, LoneReading, StatsDocument
from daq.analysis.fits import MAX_CORRELATED_POINTS, Given, fit
from daq.analysis.repeats import stats
from daq.errors import InputError
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_pair
from daq.tables import Table, TableOptions, read_table
from daq.tables.cells import kind_of
from daq.tables.times import typed_time
from daq.units import convert, split_quantity

_Spread: TypeAlias = list[float] | float | None

_DIVIDED = re.compile(r"(.+?) ?/ ?([1-9](?:\.[0-9]+)?)")
_EXPANDED = re.compile(r"^U(?![a-z])|(?i:expanded|erweitert|élargie|확장|\bk ?= ?[2-9]|\b95 ?%)")


@contextmanager
def _about(subject: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def _only_column(table: Table) -> str:
    """The one column of numbers, not counting a running number."""
    numeric = table.numeric_columns or table.columns
    candidates = table.measured_columns if len(numeric) > 1 else numeric
    if len(candidates) != 1:
        raise table.refusal(f"choose the readings with --column, from {', '.join(map(repr, numeric[:30]))}")
    if len(table.columns) > 1:
        table.notes.append(f"column {candidates[0]!r} was taken for the readings; --column chooses another")
    return candidates[0]


def _add_notes(result: Analysis, *tables: Table) -> None:
    result["warnings"][:0] = [f"{table.name}: {note}" for table in tables for note in table.notes]
    result["understood"] = f"{tables[0].name}: {tables[0].understood}"


def _in_degrees_apart(table: Table, name: str) -> bool:
    """Whether the column holds differences in °C or °F, to which no 273.15 K may be added."""
    return table.holds_differences(name) and Scale(name, table.unit(name) or "", []).has_offset


def _meant_unit(table: Table, name: str) -> str:
    unit = table.unit(name) or ""
    if not _in_degrees_apart(table, name):
        return unit
    table.notes.append(
        f'column {name!r} was read as differences in {unit}; for temperatures, give --unit "{name}={unit}"'
    )
    return difference_unit(unit)


def _as_written(quantity: Quantity | LoneReading, written: str, meant: str) -> str:
    """The result in the unit of its column; nothing where its text has that unit already."""
    unit = quantity["unit"]
    if written in ("", "1", unit) or quantity["text"].endswith(f" {written}"):
        return ""
    value = convert(quantity["value"], unit, meant)
    if not quantity["U"]:
        return f"{value:.12g} {written}"
    figures = "({} ± {})".format(*format_pair(value, convert(quantity["U"], unit, meant, difference=True)))
    return "" if quantity["text"].startswith(figures) else f"{figures} {written}"


def stats_of_table(
    path: File, options: TableOptions, column: str | None, coverage: float, plot: File | None
) -> StatsDocument:
    table = read_table(path, options, [column] if column else [])
    name = _only_column(table) if column is None else column
    readings = table.read(lambda: table.repeats(name, difference=_in_degrees_apart(table, name)))
    unit = _meant_unit(table, name)
    with _about(table.name):
        result = stats(readings, unit=unit, coverage=coverage, name=name, rows=table.rows, plot=plot)
    if text := _as_written(result["results"]["mean"], table.unit(name) or "", unit):
        result["as_written"] = text
    _add_notes(result, table)
    return result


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


def _uncertainties(table: Table, axis: Axis, unit: str) -> _Spread:
    if axis.u is None:
        return None
    if not table.has(axis.u) and re.match(r"[-+.]?[0-9]", axis.u):
        with _about(f"--u-{axis.letter} {axis.u}"):
            if table.holds_times(axis.column) and not split_quantity(axis.u)[1]:
                raise InputError("give the uncertainty of a date with its unit, such as 2 d")
            return _typed(axis.u, unit, difference=True)
    divided = None if table.has(axis.u) else _DIVIDED.fullmatch(axis.u)
    if divided:
        return [u / float(divided[2]) for u in _stated(table, axis, divided[1], unit)]
    if _EXPANDED.search(table.heading(axis.u).text):
        option = f'--u-{axis.letter} "{axis.u}'
        table.notes.append(
            f"column {axis.u!r} is headed like an expanded uncertainty, but was taken as a standard one; "
            f'for k = 2 give {option}/2", and for a standard uncertainty {option}/1"'
        )
    return _stated(table, axis, axis.u, unit)


def _stated(table: Table, axis: Axis, name: str, unit: str) -> list[float]:
    own = table.unit(name)
    if own and not unit:
        raise InputError(
            f"{table.name}: column {name!r} is in {own} and {axis.column!r} has no unit; "
            f'give its unit with --unit "{axis.column}=…"'
        )
    if unit and not own:
        table.notes.append(f"column {name!r} has no unit, and was read in {unit} like {axis.column!r}")
    values = table.numbers(name, unit if own else None, difference=True)
    if min(values) < 0:
        row = table.rows[values.index(min(values))]
        raise InputError(f"{table.name}, row {row}, column {name!r}: an uncertainty cannot be negative")
    return values


def _points(axis: Axis, unit: str, apart: bool, moment: Callable[[str], float | datetime] | None = None) -> list[Given]:
    """`apart` says that the values are differences. `moment` reads them where they are dates or times of day."""
    points: list[Given] = []
    for text in axis.at:
        with _about(f"--at-{axis.letter} {text}"):
            value, *spread = re.split(r"±|\+/?-", text, maxsplit=1)
            if moment:
                if spread and not split_quantity(spread[0])[1]:
                    raise InputError("give the uncertainty of a date with its unit, such as 2 d")
                points.append((moment(value), _typed(spread[0], unit, difference=True) if spread else 0.0))
                continue
            if kind_of(value.strip()) == "time":
                year = re.search(r"\b[0-9]{4}\b", value)
                example = f"; for a year, give --at-{axis.letter} {year[0]}" if year else ""
                raise InputError(f"column {axis.column!r} holds numbers and not dates, so give a number{example}")
            if spread and axis.letter == "y" and OWN_SCATTER.fullmatch(spread[0]):
                points.append((_typed(value, unit, difference=apart), spread[0]))
                continue
            if spread and not split_quantity(value)[1]:
                value += f" {split_quantity(spread[0])[1]}"  # in 10.5 ± 0.5 mg, the unit is that of both
            u = _typed(spread[0], split_quantity(value)[1] or unit, difference=True) if spread else 0.0
            u = convert(u, split_quantity(value)[1] or unit, unit, difference=True)
            points.append((_typed(value, unit, difference=apart), u))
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
) -> FitDocument:
    names = [name for axis in (x, y) for name in (axis.column, axis.u) if name]
    table = read_table(path, options, names + [found[1] for found in map(_DIVIDED.fullmatch, names) if found])

    def numbers(name: str) -> list[float]:
        return table.numbers(name, difference=_in_degrees_apart(table, name))

    def columns() -> tuple[list[float] | list[datetime], list[float], tuple[str, str], _Spread, _Spread]:
        table.refuse_kinds(y.column, x.column)
        ys, is_timed = numbers(y.column), table.holds_times(x.column)
        xs = table.times(x.column) if is_timed else numbers(x.column)
        units = "s" if is_timed else table.unit(x.column) or "", table.unit(y.column) or ""
        return xs, ys, units, _uncertainties(table, x, units[0]), _uncertainties(table, y, units[1])

    xs, ys, units, u_x, u_y = table.read(columns)
    is_timed = table.holds_times(x.column)
    if is_timed and not isinstance(xs[0], datetime):
        table.notes.append(f"column {x.column!r} has no dates, so x = 0 is the midnight before the first row")
    read = [table]
    cov_x, cov_y = _matrix(x.covariance, options, read), _matrix(y.covariance, options, read)
    meant = "s" if is_timed else _meant_unit(table, x.column), _meant_unit(table, y.column)
    moment = partial(typed_time, date_order=options.date_order) if is_timed else None
    at_x, at_y = _points(x, units[0], meant[0] != units[0], moment), _points(y, units[1], meant[1] != units[1])
    with _about(table.name):
        result = fit(
            xs, ys, model, u_x=u_x, u_y=u_y, cov_x=cov_x, cov_y=cov_y, at_x=at_x, at_y=at_y,
            units=meant, names=(x.column, y.column), coverage=coverage, plot=plot,
        )  # fmt: skip
    for prediction in result["predictions"]:
        found = int(prediction["given"] == "x")
        if text := _as_written(prediction["result"], units[found], meant[found]):
            prediction["as_written"] = text
    _add_notes(result, *read)
    result["rows"] = table.rows
    return result
