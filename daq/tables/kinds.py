"""Rows of different meaning in one column: channels, gross and net weights, a nominal value among the readings."""

import re
from collections.abc import Iterable, Mapping, Sequence

from daq.tables import words
from daq.tables.account import Account, Problem
from daq.tables.cells import Row, kind_of, name_key, quoted
from daq.tables.judging import Verdicts
from daq.tables.roles import Column, find_column
from daq.tables.summary import names_a_statistic

_MOST_KINDS = 20
_ENDS = 1000
_CURRENT = re.compile(r"[VA] ?(AC|DC|ac|dc)$")


def _label(cell: str) -> str:
    """A balance may print the sign of the weight in one cell with its label."""
    return cell.rstrip("+-− ") or cell


def _current(text: str) -> str:
    return found[1].upper() if (found := _CURRENT.search(text)) else ""


def chosen(body: list[Row], columns: Sequence[Column], only: Mapping[str, str], account: Account) -> list[Row]:
    """The rows that have the labels which --only names."""
    for name, wanted in only.items():
        index, key = find_column(columns, name).index, name_key(wanted)
        cells = dict.fromkeys(row.cell(index) for row in body)
        fitting = {cell for cell in cells if wanted in (cell, _label(cell))} or {
            cell for cell in cells if key in (name_key(_label(cell)), name_key(_current(cell)))
        }
        if not fitting:
            has = ", ".join(map(quoted, list(cells)[:_MOST_KINDS]))
            raise Problem(f"column {name!r}: no row has {quoted(wanted)}, which --only asks for", f"it has {has}")
        others = {row.number for row in body if row.cell(index) not in fitting}
        body = account.without(body, others, f"as {name!r} is not {quoted(wanted)}")
    return body


def _mixture(column: Column, sorter: Column, labels: Iterable[str], may_pool: bool = True) -> Problem:
    first, *others = labels
    named = ", ".join(map(quoted, [first, *others[: _MOST_KINDS - 1]]))
    option = f'--only "{sorter.name}={next(filter(words.NET.fullmatch, others), first)}"'
    pool = f', or take them together with --role "{sorter.name}=remark"' * may_pool
    cause = f"column {column.name!r} holds readings of different kinds, which {sorter.name!r} marks as {named}"
    return Problem(cause, f"choose one, as with {option}{pool}", option)


def refuse_mixed_currents(column: Column, units: Sequence[str]) -> None:
    currents = dict.fromkeys(filter(None, map(_current, dict.fromkeys(units))))
    if len(currents) > 1:
        raise _mixture(column, column.unit or column, currents, may_pool=False)


def numbers_channels(column: Column) -> bool:
    return bool(words.CHANNEL_HEADING.fullmatch(column.heading.text)) and all(map(str.isdigit, column.sample))


def refuse_named_kinds(column: Column, others: Sequence[Column], body: Sequence[Row]) -> None:
    """Where a heading says that its column names channels, or the labels are those of gross, tare and net."""
    for other in others:
        is_named = numbers_channels(other) or (
            other.role == "remark" and words.KIND_HEADING.fullmatch(other.heading.text)
        )
        marks = {_label(entry) for entry in other.entries if entry} if len(other.entries) <= _MOST_KINDS else set()
        are_weights = any(map(words.NET.fullmatch, marks)) and all(map(words.WEIGHT_KIND.fullmatch, marks))
        if is_named or (are_weights and not (other.is_headed and all(len(mark) == 1 for mark in marks))):
            labels = dict.fromkeys(map(_label, filter(None, dict.fromkeys(row.cell(other.index) for row in body))))
            if len(labels) > 1 and (are_weights or len(labels) < len(body)):
                raise _mixture(column, other, labels)


def by_label(column: Column, others: Sequence[Column], body: Sequence[Row]) -> Verdicts:
    """A few rows are called Nominal or Tare; or n or Max, where the others have their running number or time."""
    verdicts: Verdicts = {}
    for other in others:
        if other.index > column.index or other.role == "status" or other.says(words.REMARK_HEADING):
            continue
        is_counted = other.role in ("value", "time")
        cells = {row.cell(other.index) for row in [*body[:_ENDS], *body[-_ENDS:]]} | (
            other.entries if len(other.entries) < _ENDS else set()
        )
        labels = {cell for cell in cells if words.SETTING.fullmatch(_label(cell))}
        labels |= {cell for cell in cells if is_counted and names_a_statistic(cell) and kind_of(cell) == "word"}
        places = [place for place, row in enumerate(body if labels else ()) if row.cell(other.index) in labels]
        if is_counted or 2 * len(places) <= len(body):
            verdicts |= dict.fromkeys(places, f"no reading, by the label in {other.name!r}")
    return verdicts


def distant_kinds(
    column: Column, others: Sequence[Column], body: Sequence[Row], values: Sequence[float]
) -> Iterable[str]:
    """Warnings where labels of unknown meaning part the readings into groups that lie ten times their width apart."""
    for other in others:
        if other.role != "remark" or not 1 < len(other.entries) <= min(_MOST_KINDS, len(body) / 2):
            continue
        groups: dict[str, list[float]] = {}
        step = len(body) // (10 * _ENDS) + 1
        for start in range(0, len(body), step * _ENDS):  # whole runs, since labels take turns
            for row, value in zip(body[start : start + _ENDS], values[start : start + _ENDS], strict=True):
                groups.setdefault(row.cell(other.index), []).append(value)
        spans = [(min(group), max(group)) for group in groups.values() if len(group) > 1]
        if len(spans) > 1 and "" not in groups:
            lows, highs = zip(*spans, strict=True)
            if max(lows) - min(highs) > 10 * max(high - low for low, high in spans) > 0:
                yield f"{_mixture(column, other, groups)}. They all count"
