"""The unit of a column of values, from its heading, a column of units or its cells."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal

from daq.errors import InputError
from daq.tables import words
from daq.tables.account import Problem, rows_named
from daq.tables.cells import Row, quoted
from daq.tables.lettercase import recased
from daq.tables.numbers import CellError, unit_in
from daq.tables.options import TableOptions
from daq.tables.roles import Column
from daq.units import convert, mistaken_for_degrees
from drivers.units import is_gauge


def _converts(unit: str, target: str) -> bool:
    try:
        convert(1.0, unit, target)
    except InputError:
        return False
    return True


def _is_same(unit: str, other: str) -> bool:
    return any(_converts(a, b) and convert(1.0, a, b) == 1 for a, b in ((unit, other), (other, unit)))


def _recased(unit: str, column: Column, target: str | None) -> str:
    try:
        usual = recased(unit, column.heading.name)
        if target is not None and not _converts(usual, target):
            other = recased(unit, column.heading.name, surely_lost=True)
            return other if _converts(other, target) else usual
    except InputError as error:
        option = f'--unit "{column.name}=…"'
        raise Problem(f"column {column.name!r}: {error}", f"say which with {option}", option) from None
    return usual


def _entries(column: Column, body: Sequence[Row]) -> list[str]:
    index = column.unit.index if column.unit else None
    return [""] * len(body) if index is None else [row.cell(index).strip("-") for row in body]


def row_units(column: Column, body: Sequence[Row]) -> list[str]:
    """What the column of units adds to each cell: nothing where every row has the same unit."""
    entries = _entries(column, body)
    different = set(entries)
    if column.unit is None or len(different) == 1:
        return [""] * len(body)
    usual = {entry: _recased(entry, column, None) for entry in different}
    if not all(words.COMMON_UNIT.fullmatch(unit) for unit in usual.values() if unit):
        names = ", ".join(map(repr, sorted(different)[:8]))
        raise Problem(
            f"column {column.name!r}: the unit column {column.unit.name!r} mixes {names}, which are not all known",
            f'keep one unit with --skip-row, or give --role "{column.unit.name}=remark" if they are no units',
        )
    return [usual[entry] for entry in entries]


def _in_degrees(unit: str, column: Column, target: str | None, note: Callable[[str], None]) -> str:
    """Loggers write C and F for degrees. Where nothing shows a temperature, they keep their meaning in the SI."""
    meaning = mistaken_for_degrees(unit)
    if meaning is None or (target is None and column.says(words.ELECTRIC_HEADING)):
        return unit
    if _converts("K", target) if target else words.TEMPERATURE_HEADING.search(column.heading.name):
        note(f'{unit} was read as °{unit}; --unit "{column.name}={meaning}" says otherwise')
        return f"°{unit}"
    if target is None:
        note(f'{unit} was read as the {meaning}; for °{unit}, give --unit "{column.name}=deg{unit}"')
    return unit


def written_unit(
    column: Column, body: Sequence[Row], target: str | None, is_stated: bool, note: Callable[[str], None]
) -> str | None:
    """The unit of the heading, or else of the first row. A `target` may show which unit was meant."""
    unit = column.heading.unit
    if is_stated and unit is not None:
        return unit or None
    if column.unit:
        beside, name = set(_entries(column, body)) - {""}, column.unit.name
        other = beside.pop() if len(beside) == 1 else None
        if (
            unit
            and other
            and other != unit
            and not _is_same(_recased(other, column, unit), _recased(unit, column, None))
        ):
            raise Problem(
                f"column {column.name!r}: its heading says {unit}, and the unit column {name!r} says {other}",
                f'give --unit "{column.name}={name}", or --role "{name}=remark"',
            )
        unit = unit or body[0].cell(column.unit.index).strip("-")
    if not unit:
        unit = unit_in(body[0].cell(column.index))
        return _in_degrees(unit, column, target, note) if unit else None
    usual = _recased(unit, column, target)
    if usual != unit:
        note(f"the unit {unit!r} was read as {usual}; --unit says otherwise")
    return _in_degrees(usual, column, target, note)


def completed(
    column: Column, body: Sequence[Row], units: Sequence[str], written: str | None, note: Callable[[str], None]
) -> list[str]:
    """The unit of each cell, where some have one."""
    bare = [place for place, unit in enumerate(units) if not unit]
    if bare and not column.heading.unit:
        if written is None or len(set(units)) > 2:
            raise CellError({p: f"{quoted(body[p].cell(column.index))} has no unit, unlike other cells" for p in bare})
        note(
            f"no unit stands in {rows_named(body[place].number for place in bare)}, so {written} was taken; "
            "a balance may leave it off while it is unstable, and --skip-row leaves rows out"
        )
    return [unit or written or "" for unit in units]


def converted(
    name: str, numbers: Sequence[str], sources: Sequence[str], target: str, difference: bool, options: TableOptions
) -> list[float]:
    """Each number from its own unit, with one rounding."""
    different, faults = set(sources), {}
    for source in different:
        try:
            convert(1.0, source, target)
        except InputError as error:
            faults[source] = str(error)
    if len(faults) == len(different):
        cause = f'column {name!r}: {faults[sources[0]]}, in the header or as --unit "{name}=…"'
        raise Problem(cause, "", f'--unit "{name}=UNIT"', replace(options, units={**options.units, name: target}))
    if faults:
        for source in faults:
            if is_gauge(target) and not is_gauge(source):
                faults[source] = f"this row is in {source}, and others are gauge pressures in {target}"
        raise CellError({place: faults[source] for place, source in enumerate(sources) if source in faults})
    pairs = zip(numbers, sources, strict=True)
    return [convert(Decimal(number), source, target, difference=difference) for number, source in pairs]
