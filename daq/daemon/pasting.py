"""Cells that were copied from a spreadsheet, as entries of a list in a bench or a plan."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from daq.daemon.rewriting import Table
from daq.errors import InputError
from daq.tables.cells import name_key
from daq.tables.headings import Heading, split_heading
from daq.tables.numbers import CellError, is_number, plain_numbers

_MOST_ROWS = 500
_OF_THE_LAST = {"U": "U", "u": "u", "k": "k", "K": "k"}
_SPELT_OUT = {"uncertainty": "U", "expandeduncertainty": "U", "standarduncertainty": "u", "coveragefactor": "k"}
_DEVIATIONS = ("deviation", "correction", "error")


class Field(NamedTuple):
    key: str
    title: str
    kind: Literal["text", "number", "quantity", "measured"]
    leading: bool = False
    """Whether its form shows it unfolded."""


class _Column(NamedTuple):
    field: Field
    part: str = ""
    """Of a measured value: value, deviation, U, u or k."""
    unit: str = ""


class Pasted(NamedTuple):
    entries: list[Table]
    notes: list[str]


def _named(name: str, fields: Sequence[Field]) -> Field | None:
    """By its key or title, or by a word of them. So "class" is "OIML class", which leads, and not "Other class"."""
    exact = [field for field in fields if name_key(name) in (name_key(field.key), name_key(field.title))]
    partly = [field for field in fields if name.lower() in re.split(r"[\W_]", f"{field.key} {field.title}".lower())]
    partly = partly if len(partly) == 1 else [field for field in partly if field.leading]
    return exact[0] if exact else partly[0] if len(partly) == 1 else None


def _column(heading: Heading, fields: Sequence[Field], before: Sequence[_Column | None]) -> _Column | None:
    measured = [field for field in fields if field.kind == "measured"]
    last = next((found.field for found in reversed(before) if found and found.field in measured), None)
    unit, name = heading.unit or "", heading.name
    if (part := _OF_THE_LAST.get(name) or _SPELT_OUT.get(name_key(name))) and last:
        if part == "U" and (stated := re.fullmatch(r"k *= *[0-9.,]+", unit)):
            raise InputError(f"put {stated[0]} in a column of its own, and the unit in the heading: U (mg)")
        return _Column(last, part, unit)
    if name_key(name) in _DEVIATIONS and measured and any(field.key == "nominal" for field in fields):
        return _Column(measured[0], "deviation", unit)
    field = _named(name, fields) if name else None
    return _Column(field, "value" if field.kind == "measured" else "", unit) if field else None


def _in_order(fields: Sequence[Field], first: Sequence[str]) -> list[_Column | None]:
    columns: list[_Column | None] = []
    for field in fields:
        numeric = len(columns) < len(first) and re.match("[0-9.]", first[len(columns)])
        parts = (("value", "U", "k") if numeric else ("value",)) if field.kind == "measured" else ("",)
        columns += (_Column(field, part) for part in parts)
    return columns


def _amounts(cells: Sequence[str], column: _Column, everything: Sequence[str], notes: list[str]) -> list[object]:
    """With a decimal point, and the unit of the cell or else of the heading. What is no number stays as it is."""
    numeric = [index for index, cell in enumerate(cells) if is_number(cell)]
    try:
        numbers, units = plain_numbers([cells[at] for at in numeric], None, lambda: everything, False, notes.append)
    except CellError as error:
        cause = str(error).partition("; give --")[0]
        raise InputError(
            f"{column.field.title}: {cause}; show it with more or fewer decimals, and paste again"
        ) from None
    found: list[object] = list(cells)
    for index, number, unit in zip(numeric, numbers, units or [""] * len(numeric), strict=True):
        if column.part == "k" or column.field.kind == "number":
            found[index] = cells[index] if unit else int(number) if number.isdecimal() else float(number)
        else:
            found[index] = f"{number} {unit or column.unit}".strip()
    return found


def _entry(cells: Sequence[tuple[_Column, object]]) -> Table:
    entry: Table = {}
    parts: dict[str, Table] = {}
    for column, cell in cells:
        if cell != "":
            (parts.setdefault(column.field.key, {}) if column.part else entry)[column.part or column.field.key] = cell
    for key, table in parts.items():
        if (deviation := str(table.pop("deviation", ""))) and "value" not in table:
            sign = "-" if deviation.startswith("-") else "+"
            table = {"value": f"{entry.get('nominal', '')} {sign} {deviation.lstrip('+-')}", **table}
        named = table.keys() == {"value"} and not re.match("[-+0-9.]", str(table["value"]))  # such as a material
        entry[key] = table["value"] if named else table
    return entry


def pasted(text: str, fields: Sequence[Field]) -> Pasted:
    """With a row of headings the columns may come in any order. Without one, they follow `fields`."""
    lines = [line for line in text.splitlines() if line.strip()]
    delimiter = "\t" if "\t" in text or ";" not in text else ";"
    try:
        rows = [
            [cell.strip() for cell in row] for row in csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter)
        ]
    except csv.Error as error:
        raise InputError(f"these are not the cells of a spreadsheet ({error})") from None
    if not 0 < len(rows) <= _MOST_ROWS:
        raise InputError(f"paste between 1 and {_MOST_ROWS} rows")
    columns: list[_Column | None] = []
    for cell in rows[0]:
        columns.append(_column(split_heading(cell), fields, columns))
    notes = []
    if any(columns) and not any(map(is_number, rows[0])):
        headings = rows.pop(0)
        if unknown := [heading for heading, found in zip(headings, columns, strict=True) if heading and not found]:
            notes.append(f"left out, because nothing here has that name: {', '.join(unknown)}")
        places = [(found.field.key, found.part) for found in columns if found]
        if len(set(places)) < len(places):
            raise InputError("two columns stand for the same thing; leave one out")
    else:
        columns = _in_order(fields, rows[0])
    if any(any(row[len(columns) :]) for row in rows):
        raise InputError("a row has more cells than there are columns; copy the headings too")
    everything, filled = [cell for row in rows for cell in row], []
    for index, column in enumerate(columns):
        if column:
            cells = [row[index] if index < len(row) else "" for row in rows]
            values = cells if column.field.kind == "text" else _amounts(cells, column, everything, notes)
            filled.append([(column, value) for value in values])
    return Pasted([_entry(cells) for cells in zip(*filled, strict=True)], notes)
