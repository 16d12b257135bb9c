"""Stage 2: gives each column a role, and each column of values the sign, unit and status that belong to it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from daq.tables import words
from daq.tables.account import Problem
from daq.tables.cells import Row, kind_of, name_key
from daq.tables.headings import Heading
from daq.tables.numbers import is_number, unit_in

_SAMPLE = 100


@dataclass(eq=False)
class Column:
    index: int
    heading: Heading
    name: str
    """What a user calls it: no other column has this name."""
    is_headed: bool
    sample: list[str]
    """Its first cells that are not empty."""
    role: str = "remark"
    entries: frozenset[str] = frozenset()
    """Every different cell, unless the column holds values or times."""
    sign: "Column | None" = None
    unit: "Column | None" = None
    statuses: list["Column"] = field(default_factory=list)
    doubt: Problem | None = None
    """Why the column cannot be read without an option."""
    warnings: list[str] = field(default_factory=list)

    @property
    def is_counter(self) -> bool:
        named = words.COUNTER_HEADING.fullmatch(self.name) and self.heading.unit is None
        counts = not self.is_headed and len(self.sample) > 2 and self.sample == _counting(self.sample)
        return bool(named or counts) and all(map(str.isdigit, self.sample))

    @property
    def is_measured(self) -> bool:
        return self.role == "value" and not self.is_counter

    @property
    def has_own_unit(self) -> bool:
        return bool(self.heading.unit or any(map(unit_in, self.sample)))

    def says(self, heading: re.Pattern[str]) -> bool:
        return self.is_headed and bool(heading.search(self.heading.text))


def _counting(cells: list[str]) -> list[str]:
    return [str(int(cells[0]) + step) for step in range(len(cells))] if re.fullmatch("[01]", cells[0]) else []


def _columns(headings: Sequence[Heading], body: Sequence[Row]) -> list[Column]:
    samples: list[list[str]] = [[] for _ in headings]
    for row in body[:_SAMPLE]:
        for index, cell in row.places:
            samples[index].append(cell)
    if empty := {index for index, sample in enumerate(samples) if not sample}:
        first = min(empty)
        for row in body[_SAMPLE:]:
            if type(row.cells) is list and not any(row.cells[first:]):
                continue
            for index, cell in row.places:
                if index in empty and len(samples[index]) < _SAMPLE:
                    samples[index].append(cell)
    names, texts = Counter(h.name for h in headings), Counter(h.text for h in headings)
    columns = []
    for index, (heading, sample) in enumerate(zip(headings, samples, strict=True)):
        place = f"column {index + 1}"
        name = heading.name if names[heading.name] == 1 else heading.text if texts[heading.text] == 1 else place
        if sample or heading.name != place:
            columns.append(Column(index, heading, name, heading.name != place, sample))
    return columns


def _is_status_heading(column: Column) -> bool:
    named = column.says(words.STATUS_HEADING) or column.says(words.STABLE_HEADING)
    return (named or bool(words.bad_state(column.heading.name))) and not column.has_own_unit


def _holds_units(column: Column) -> bool:
    entries = column.entries - {"", "-"}
    known = [entry for entry in entries if words.is_unit(entry)]
    if column.says(words.UNIT_HEADING):  # but a unit under test has a name or a number
        short = all(re.fullmatch(r"\D{1,8}", entry) for entry in entries) and any(len(entry) > 1 for entry in entries)
        return short or (bool(known) and (len(known) == len(entries) or any(len(u) > 1 or u.islower() for u in known)))
    # A and N also name a load and a net weight.
    surely = any(not re.fullmatch("[A-Z]" if column.is_headed else "[ACFJLNW]", entry) for entry in known)
    return surely and len(known) == len(entries) and not column.says(words.REMARK_HEADING)


def _holds_signs(column: Column) -> bool:
    """Signs alone, or after a short mark such as the N of a net weight."""
    entries = column.entries - {""}
    if column.says(words.SIGN_HEADING) or column.says(words.REMARK_HEADING):
        are_marks = all(len(entry) == 1 or words.sign_in(entry) for entry in entries)  # and no one's initials
        return column.says(words.SIGN_HEADING) and are_marks
    stems = {entry[:-1].strip() if entry[-1] in words.SIGNS else entry for entry in entries}
    signed = [entry for entry in entries if entry[-1] in words.SIGNS and len(entry) < 12 and "--" not in entry]
    return bool(signed) and (len(signed) == len(entries) or len(stems) == 1)


def _holds_states(column: Column) -> bool:
    entries = column.entries - {""}
    bad = {entry for entry in entries if words.bad_state(entry)}
    sound = {entry for entry in entries if words.SOUND.fullmatch(entry)}
    if not bad or column.says(words.REMARK_HEADING):
        return entries == {"S", "D"}  # perhaps stable and dynamic, which is worth a warning
    return bool(sound) or (bad == entries and (not column.is_headed or any(len(entry) > 3 for entry in bad)))


def _role(column: Column, body: Sequence[Row], stated: str | None) -> str:
    sample = column.sample
    holds_codes = _is_status_heading(column) and all(re.fullmatch(r"\d{1,3}|[^\d.,].*", cell) for cell in sample)
    telling = [cell for cell in sample if not (words.bad_state(cell) or words.NO_READING.fullmatch(cell))]
    if stated in ("value", "time"):
        return stated
    holds_bits = column.says(words.SIGN_HEADING) and set(sample) <= {"0", "1"}
    if not (stated or holds_codes or holds_bits) and telling:
        if 2 * sum(map(is_number, telling)) >= len(telling):
            return "value"
        if 2 * sum(kind_of(cell) == "time" for cell in telling) >= len(telling):
            return "time"
    column.entries = frozenset(row.cell(column.index) for row in body) if sample else frozenset()
    if stated or not sample:
        return stated or "remark"
    if holds_codes or _holds_states(column):
        return "status"
    return "sign" if _holds_signs(column) else "unit" if _holds_units(column) else "remark"


def _beside(helper: Column, columns: Sequence[Column], step: int) -> Column | None:
    """The nearest column of values on one side, past signs, units and statuses of another role."""
    place = columns.index(helper) + step
    while 0 <= place < len(columns):
        column = columns[place]
        if column.role not in {"sign", "unit", "status"} - {helper.role}:
            return column if column.is_measured else None
        place += step
    return None


def _named_in(helper: Column, columns: Sequence[Column]) -> Column | None:
    """`Net` for `Net unit`, and `P2` for `Status 2`."""
    rest = helper.heading.name
    for word in (words.UNIT_HEADING, words.STATUS_HEADING, words.STABLE_HEADING, words.SIGN_HEADING):
        rest = word.sub("", rest)
    key = name_key(re.sub(r"\bof\b|[().:]", "", rest))
    if not (helper.is_headed and key):
        return None
    values = [column for column in columns if column.is_measured]
    found = [c for c in values if name_key(c.name) == key] or [
        c for c in values if re.search(rf"(?<!\d){re.escape(key)}(?!\d)", name_key(c.name))
    ]
    return found[0] if len(found) == 1 else None


def _partners(role: str, columns: Sequence[Column], steps: Sequence[int]) -> dict[Column, Column | None]:
    """The values that each column of this role belongs to. Unless named, they stand on the same side of them all."""
    helpers = [column for column in columns if column.role == role]
    step = max(steps, key=lambda step: sum(_beside(helper, columns, step) is not None for helper in helpers))
    return {helper: _named_in(helper, columns) or _beside(helper, columns, step) for helper in helpers}


def _attach_sign(sign: Column, value: Column | None, is_stated: bool) -> None:
    marks = set(map(words.sign_in, sign.entries))
    is_sure = is_stated or sign.says(words.SIGN_HEADING)
    if value is None:
        sign.role = "remark"
        return
    leads = value.index > sign.index
    is_printed = not sign.is_headed and leads and bool(len(marks) > 1 or value.has_own_unit or value.unit)
    has_own_signs = any(cell[0] in words.SIGNS for cell in value.sample if is_number(cell))
    if not is_sure and (has_own_signs or not (leads or "+" in marks)):
        sign.role = "remark"
    elif is_sure and "-" not in marks and len(sign.entries - {""}) > 1:
        cause = f"column {value.name!r}: it is not known which entries of {sign.name!r} mean minus"
        value.doubt = Problem(cause, f'write them as + and -, or give --role "{sign.name}=remark"')
    elif is_sure or is_printed or "-" not in marks:
        value.sign = sign
    elif sign.is_headed and marks == {"-"}:
        sign.role = "remark"
        value.warnings.append(
            f'the dashes in {sign.name!r} were not read as minus signs; --role "{sign.name}=sign" does'
        )
    else:
        options = f'--role "{sign.name}=sign"', f'--role "{sign.name}=remark"'
        cause = f"column {value.name!r}: {sign.name!r} beside it may hold its sign, or only dashes and marks"
        value.doubt = Problem(cause, f"give {' or '.join(options)}", f'--role "{sign.name}=sign|remark"')


def _attach_unit(unit: Column, value: Column | None, columns: Sequence[Column], is_stated: bool) -> None:
    is_sure = is_stated or unit.says(words.UNIT_HEADING)
    if value is None and is_sure:
        value = next((c for c in columns if c.is_measured and not c.has_own_unit and not c.unit), None)
    if value is None or any(map(unit_in, value.sample)) or (value.heading.unit and not is_sure):
        unit.role = "remark"
    else:
        value.unit = unit


def _doubt_shared_units(columns: Sequence[Column]) -> None:
    """In `Gross, Net, Unit` the unit may be that of both. That matters most where it changes from row to row."""
    units = [column for column in columns if column.role == "unit"]
    for value in columns:
        if len(units) == 1 and value.is_measured and not (value.has_own_unit or value.unit):
            cure = f'give --unit "{value.name}={units[0].name}" if so, or --unit "{value.name}=…" with its own unit'
            cause = f"column {value.name!r}: the units in column {units[0].name!r} may be its own too"
            if len(units[0].entries - {""}) > 1:
                value.doubt = value.doubt or Problem(cause, cure, f'--unit "{value.name}={units[0].name}"')
            else:
                value.warnings.append(f"it was read without a unit; if that is in {units[0].name!r}, {cure}")


def find_column(columns: Sequence[Column], name: str) -> Column:
    """Raises Problem unless one column answers to the name."""
    place = re.fullmatch(r"column(\d{1,4})", name_key(name))
    found = (
        [c for c in columns if name in (c.heading.name, c.heading.text)]  # t and T may both be there
        or [c for c in columns if c.heading.answers_to(name)]
        or [c for c in columns if place and c.index + 1 == int(place[1])]
        or [c for c in columns if c.heading.is_known_as(name)]
    )
    if len(found) == 1:
        return found[0]
    if found:
        choices = " or ".join(f"'column {column.index + 1}'" for column in found[:30])
        cause = f"{len(found)} columns {'both' if len(found) == 2 else 'all'} answer to {name!r}"
        raise Problem(cause, f"choose {choices}, or rename the others")
    names = ", ".join(repr(column.name[:60]) for column in columns[:30])
    raise Problem(
        f"there is no column {name!r}",
        f"the columns are {names}. If those are not its headings, give --header-row or --delimiter",
    )


def with_roles(
    headings: Sequence[Heading], body: Sequence[Row], roles: Mapping[str, str], units: Mapping[str, str]
) -> list[Column]:
    """The columns that have a heading or a cell. `roles` and `units` are what the user says of some."""
    columns = _columns(headings, body)
    stated = {find_column(columns, name): role for name, role in roles.items()}
    for column in columns:
        column.role = _role(column, body, stated.get(column))
    for unit, value in _partners("unit", columns, (-1, 1)).items():
        _attach_unit(unit, value, columns, unit in stated)
    for name, text in units.items():
        value = find_column(columns, name)
        source = next((c for c in columns if c.role == "unit" and c.name == text), None)
        if not source and value.heading.unit not in (None, text):
            value.warnings.append(f"it was read in {text}, as --unit says, and not in {value.heading.unit}")
        value.unit, value.heading = source or value.unit, value.heading._replace(unit=None if source else text)
    for sign, value in _partners("sign", columns, (1, -1)).items():
        _attach_sign(sign, value, sign in stated)
    _doubt_shared_units(columns)
    statuses = _partners("status", columns, (-1, 1))
    for status, value in statuses.items():
        is_own = value and (len(statuses) > 1 or _named_in(status, columns))
        shared = not is_own or sum(column.is_measured for column in columns) == 1
        for column in columns:
            if column.role == "value" and (shared or column is value):
                column.statuses.append(status)
    return columns
