"""Stage 3: judges each row for one column. A verdict says why the row holds no reading of it."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError
from daq.tables import words
from daq.tables.account import rows_named
from daq.tables.cells import Row, quoted
from daq.tables.numbers import is_number
from daq.tables.roles import Column
from daq.units import convert, has_offset, si_unit
from drivers.units import is_overload_code

Verdicts: TypeAlias = dict[int, str]
"""By the row's place in the table."""

_PLACEHOLDERS = (
    *(99.9, 99.99, 888.88, 999, 999.9, 999.99, 8888, 9999, 9999.9, 99999, 999999),
    *(6999, 7999, 32767, 32768, 65535),
)


def _state(status: Column, entry: str) -> str | None:
    """Under `Stable`, a no is unstable; under `Overload`, a yes is one."""
    if status.says(words.STABLE_HEADING) and words.NO.fullmatch(entry):
        return "unstable" if status.entries - {entry, ""} or not entry.isdigit() else None
    return words.bad_state(status.heading.name if words.YES.fullmatch(entry) else entry)


def by_status(column: Column, body: Sequence[Row]) -> Verdicts:
    verdicts: Verdicts = {}
    for status in column.statuses:
        states = {entry: state for entry in status.entries if (state := _state(status, entry))}
        for place, row in enumerate(body if states else ()):
            if state := states.get(row.cell(status.index)):
                verdicts[place] = f"{state}, by the status in {status.name!r}"
    return verdicts


def doubtful_marks(column: Column, columns: Sequence[Column], body: Sequence[Row]) -> Iterable[str]:
    """Warnings of rows that count although a status that is not understood, or a remark, sets them apart."""
    for other in columns:
        if other in column.statuses:
            sound = [entry for entry in other.entries if words.SOUND.fullmatch(entry)]
            odd = {entry for entry in other.entries if entry not in ("", "0", "-", *sound) and not _state(other, entry)}
            if other.says(words.STABLE_HEADING):
                odd = {entry for entry in odd if not words.YES.fullmatch(entry)}
            elif words.bad_state(other.heading.name):
                odd = {entry for entry in odd if not words.NO.fullmatch(entry)}
        else:
            odd = {entry for entry in other.entries if other.role == "remark" and words.bad_state(entry)}
        marked: dict[str, list[int]] = {}
        for row in body if odd else ():
            if row.cell(other.index) in odd:
                marked.setdefault(row.cell(other.index), []).append(row.number)
        if marked:
            found = "; ".join(f"{quoted(entry)} in {rows_named(rows)}" for entry, rows in list(marked.items())[:5])
            yield f"the {other.role} column {other.name!r} has {found}. They count; --skip-row leaves rows out"


def by_text(places: Iterable[int], column: Column, columns: Sequence[Column], body: Sequence[Row]) -> Verdicts:
    """For cells that are no number. An event has no reading, and has text where the readings have none."""
    readings = [row for row in body[:1000] if is_number(row.cell(column.index))]
    sparse = [
        other.index
        for other in columns
        if other.role in ("remark", "status") and 2 * sum(bool(r.cell(other.index)) for r in readings) < len(readings)
    ]
    verdicts: Verdicts = {}
    for place in places:
        cell = body[place].cell(column.index)
        if not cell and any(map(body[place].cell, sparse)):
            verdicts[place] = "an event without a reading"
        elif words.OUT_OF_RANGE.fullmatch(cell) or cell.lower() in ("high", "low"):
            verdicts[place] = "overload or underrange"
        elif words.NO_READING.fullmatch(cell):
            verdicts[place] = "a mark for no reading"
        elif "?" in cell and is_number(cell.strip("? ")):
            verdicts[place] = "unstable, by its question mark"
    return verdicts


def by_missing_unit(column: Column, body: Sequence[Row], units: Sequence[str]) -> Verdicts:
    """A balance's own lines, known by a plus sign or the N of a net weight, lack the unit until it is steady."""
    if column.heading.unit or all(units) or not any(unit.endswith("g") for unit in set(units)):
        return {}
    is_printed = not column.is_headed and (column.sign or body[0].cell(0) in ("N", "G"))
    if not (is_printed or any(cell[0] == "+" for cell in column.sample)):
        return {}
    return {place: "unstable, since the balance left its unit off" for place, unit in enumerate(units) if not unit}


def by_code(values: NDArray[np.float64]) -> Verdicts:
    huge = np.flatnonzero(np.abs(values) > 1e19).tolist()
    return {place: "an overload code" for place in huge if is_overload_code(float(values[place]))}


def by_nature(values: NDArray[np.float64], unit: str) -> Verdicts:
    """A small negative number of kelvins may be a difference; a logger's -999 among temperatures is none."""
    try:
        if values.min() >= 0 or si_unit(unit) != "K":
            return {}
        lowest = convert(0.0, "K", unit)
        if not has_offset(unit):
            lowest = convert(-99.0, "K", unit) if convert(float(values.max()), unit, "K") > 0 else -np.inf
    except InputError:
        return {}
    return dict.fromkeys(np.flatnonzero(values < lowest).tolist(), "impossible, below absolute zero")


def by_placeholder(values: NDArray[np.float64], odd: Sequence[int]) -> Verdicts:
    """Of the `odd` places, those with -999 or less among readings that are nowhere near. The rest could be true."""
    lowest = np.delete(values, odd).min() if odd else 0.0
    return {place: "a logger's code for no reading" for place in odd if values[place] <= min(-999, 10 * lowest)}


def placeholders(values: NDArray[np.float64]) -> list[int]:
    """The places of numbers such as -999 that lie far from all the others."""
    odd = np.isin(np.abs(values), _PLACEHOLDERS)
    if not odd.any() or (~odd).sum() < 2:
        return []
    low, high = values[~odd].min(), values[~odd].max()
    reach = 10 * (high - low) + 0.01 * abs(high)
    return [int(place) for place in np.flatnonzero(odd & ((values < low - reach) | (values > high + reach)))]
