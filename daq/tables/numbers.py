"""Numbers in any usual spelling, and the evidence for their decimal mark."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from daq.tables.cells import Stored, quoted
from daq.tables.words import COMMON_UNIT

PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")

_TIDY = str.maketrans(
    "−–‐‑－＋\u00a0\u202f\u2009\u2007’．，０１２３４５６７８９⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-----+    '.,0123456789-+0123456789"
)
_RAISED = re.compile(r" ?[×x·*] ?10(?:\^|(?=[⁻⁺⁰¹²³⁴-⁹]))")
_PARTS = re.compile(r"'?([-+]?) *([0-9.,](?:[0-9.,']| (?=[0-9]))*)(?:[eE]([-+]?[0-9]{1,3}))?\s*(.*)", re.DOTALL)
_AUXILIARY = re.compile(r"([.,][0-9]*)\[([0-9]{1,2})\](?= ?[^\W\d])")
_TRAILING_SIGN = re.compile(r"^([0-9][0-9.,' ]*?) ?([-+])(?=$| [^\W\d])")
_GROUP_LIKE = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_STYLES = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?P<group>[ '{other}])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)"
        rf"(?:[{mark}](?P<fraction>[0-9]*|(?:[0-9]{{3}} )+[0-9]{{1,4}}))?"
    )
    for mark, other in (".,", ",.")
}
_MARK_NAMES = {".": "point", ",": "comma"}


class CellError(Exception):
    """What is wrong with some cells of a column, by their place in it. `choice` is an option that would settle it."""

    def __init__(self, causes: dict[int, str], choice: tuple[str, Sequence[str]] | None = None) -> None:
        super().__init__(next(iter(causes.values())))
        self.causes, self.choice = causes, choice
        self.are_readings = False
        """The cells are readings in a spelling that is not known, so the result would be biased without them."""


def _parts(cell: str) -> tuple[str, str, str, str] | None:
    """Sign, digits, exponent and unit."""
    if re.match(r"[^a-zA-Z×·*]*[⁰¹²³⁴-⁹]", cell):  # a footnote mark is not a digit
        return None
    tidy = _RAISED.sub("e", cell[:200]).translate(_TIDY)
    match = _PARTS.fullmatch(tidy)
    if match and match[4].startswith(("[", "-", "+")):  # a balance's 10.001[2] g, and a ledger's 0.08-
        match = _PARTS.fullmatch(_TRAILING_SIGN.sub(r"\2\1", _AUXILIARY.sub(r"\1\2", tidy)))
    if not match or len(cell) > 200 or not match[2].strip(".,"):
        return None
    unit = match[4] and cell[-len(match[4]) :]
    return None if unit and not COMMON_UNIT.fullmatch(unit) else (match[1], match[2], match[3] or "", unit)


def _with_point(digits: str, mark: str) -> str | None:
    match = _STYLES[mark].fullmatch(digits)
    if not match:
        return None
    whole = match[1].replace(match["group"], "") if match["group"] else match[1]
    return whole if match["fraction"] is None else f"{whole}.{match['fraction'].replace(' ', '')}"


def _marks(cell: str) -> str:
    """The decimal marks with which the cell is a number."""
    parts = _parts(cell)
    if parts is None:
        return ""
    marks = "".join(mark for mark in ".," if _with_point(parts[1], mark))
    if parts[2] and _GROUP_LIKE.fullmatch(parts[1]):  # nobody groups the digits before an exponent
        return parts[1][-4]
    return marks


def is_number(cell: str) -> bool:
    return bool(PLAIN.fullmatch(cell) or _marks(cell.strip()))


def unit_in(cell: str) -> str:
    parts = _parts(cell)
    return parts[3] if parts else ""


def _evidence(cells: Iterable[str]) -> dict[str, str]:
    """For each decimal mark, a cell that can be read with no other."""
    found: dict[str, str] = {}
    for cell in cells:
        if "." in found and "," not in cell and cell.count(".") < 2 and cell.isascii():
            continue  # it cannot speak for the comma
        if not isinstance(cell, Stored) and len(marks := _marks(cell)) == 1:
            found.setdefault(marks, cell)
    return found


def _settle(
    cells: Sequence[str], others: Callable[[], Iterable[str]], semicolons: bool, note: Callable[[str], None]
) -> str:
    """The decimal mark of a column. 1,234 and 1.234 are read by the company that they keep."""
    own = _evidence(cells)
    cure = "give --decimal point or --decimal comma"
    if len(own) == 2:
        first, second = own.values()
        odd = (i for i, cell in enumerate(cells) if _marks(cell) == _marks(second) and not isinstance(cell, Stored))
        raise CellError(
            {i: f"{quoted(cells[i])} and {quoted(first)} above it have different decimal marks" for i in odd}
        )
    digits = [None if isinstance(cell, Stored) else _parts(cell) for cell in cells]
    unsure = {p[1][-4]: i for i, p in reversed(list(enumerate(digits))) if p and _GROUP_LIKE.fullmatch(p[1])}
    if not unsure or set(unsure) == set(own):
        return next(iter(own), ".")
    known = own or _evidence(others())
    if len(known) == 1:
        (mark,) = known
        grouping = "," if mark == "." else "."
        if grouping not in unsure or any(p and grouping in p[1] and _marks(p[1]) == mark for p in digits):
            return mark
        index = unsure[grouping]
    else:
        mark, index = next(iter(unsure.items()))
        hundreds = any(p and re.fullmatch("[0-9]{3}", p[1]) for p in digits)  # 998 beside 1.002
        if len(unsure) == 1 and mark == "." and not semicolons:
            return mark
        if len(unsure) == 1 and semicolons and not hundreds:
            note(f"{quoted(cells[index])} was read with a decimal {_MARK_NAMES[mark]}; --decimal says otherwise")
            return mark
    cause = f"in {quoted(cells[index])} the mark could be a decimal one or group thousands; {cure}"
    raise CellError({index: cause}, ("decimal", ("point", "comma")))


def _share_a_spelling(cells: Sequence[str]) -> bool:
    """Such as (0.08) and (0.05), or <0.1: no slips of the hand, but what some program writes for certain values."""
    shapes = Counter(re.sub(r"\d+(?:[.,]\d+)?", "0", cell) for cell in cells[:1000] if not _marks(cell))
    return any(
        re.fullmatch(r"\(0\D*\)\D*|[<>≤≥] ?-?0\D*", shape) or (count > 1 and re.fullmatch(r"\W*0\D{0,4}", shape))
        for shape, count in shapes.items()
    )


def plain_numbers(
    cells: Sequence[str],
    stated_mark: str | None,
    others: Callable[[], Iterable[str]],
    semicolons: bool,
    note: Callable[[str], None],
) -> tuple[Sequence[str], Sequence[str]]:
    """Each cell spelt as Python spells a number, and the unit that stands in it. `others` gives the other columns."""
    if stated_mark != "," and all(map(PLAIN.fullmatch, cells)):
        sure = (cell for cell in cells if "." in cell and not _GROUP_LIKE.fullmatch(cell.lstrip("+-")))
        if stated_mark or any(sure) or not any("." in cell for cell in cells):
            return cells, ()
    mark = stated_mark or _settle(cells, others, semicolons, note)
    numbers, units, faults = [], [], {}
    for index, cell in enumerate(cells):
        parts = _parts(cell)
        digits = parts and _with_point(parts[1], "." if isinstance(cell, Stored) else mark)
        if not parts or not digits:
            cause = f"{quoted(cell)} is not a number" if cell else "the cell is empty"
            faults[index] = cause + (f" with a decimal {_MARK_NAMES[mark]}" if _marks(cell) else "")
            continue
        numbers.append(f"{parts[0]}{digits}e{parts[2]}" if parts[2] else parts[0] + digits)
        units.append(parts[3])
    if faults:
        error = CellError(faults)
        error.are_readings = _share_a_spelling([cells[index] for index in faults])
        raise error
    return numbers, units if any(units) else ()
