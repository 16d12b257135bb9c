"""How a procedure says what its certificate holds, so that no report needs to know the procedure.

Write its own words with `daq.evaluation.words.say`. The report adds whatever all certificates share: the plan's
particulars, the bench's standards, the ambient conditions, the corrections, the CMC, and the decision rule.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from daq.evaluation.display import Chart, Table
from daq.metrology.quantity import Quantity

Facts: TypeAlias = Sequence[tuple[str, str]]
"""Pairs of a name and its text."""


@dataclass(frozen=True)
class Item:
    """One calibrated thing, such as each weight of a set. The plan's `item` names them all together."""

    name: str
    serial: str = ""
    marking: str = ""
    manufacturer: str = ""
    model: str = ""
    grade: tuple[str, str] | None = None
    """The specification and its class, such as ("OIML R 111-1:2004", "E2")."""


@dataclass(frozen=True)
class ResultTable(Table):
    """A table whose rows state results. The report adds columns for k, the tolerance and the verdict."""

    results: Sequence[str] = ()
    """For each row, the key of the result whose U it shows; empty for a row without one."""
    limit: str = ""
    """The heading of the tolerance's column, such as "MPE"."""
    unit: tuple[str, float] | None = None
    """The unit in which it shows errors of indication, with its size in SI units. Their tolerances follow it."""


class Stated(NamedTuple):
    """A result that the customer gets, for the DCC and the workbook."""

    key: str
    """In the document's `results`; or a name of its own, if `quantity` is given."""
    kind: str
    """The DCC's refType, one for each kind of result: "mass_conventionalMass"."""
    item: int = 0
    """The index of its item."""
    quantity: Quantity | None = None
    printed: bool = True
    """Whether the PDF states it too."""


class Standard(NamedTuple):
    name: str
    model: str = ""
    """Or what it is, such as "diameter 10.02 mm"."""
    serial: str = ""
    certificate: str = ""
    due: str = ""


@dataclass(frozen=True)
class Content:
    """What is left empty has a default that suits any procedure."""

    tables: Sequence[Table] = ()
    """The results, the chief table first. By default one row for each result."""
    stated: Sequence[Stated] = ()
    """By default every result. Leave out what is the laboratory's own affair, such as a check standard."""
    items: Sequence[Item] = ()
    """By default the plan's `item`."""
    description: Facts = ()
    """Of the item, for the first page: a set's material and class, a cylinder's volume, a rotor's diameter."""
    standards: Sequence[Standard] = ()
    """Beside `Plan.standards` and the instruments: such as an orifice. One of the same name takes that one's place."""
    internal: Sequence[str] = ()
    """The names of standards and instruments that only the record lists: a check standard, a valve."""
    conditions: Facts = ()
    """Beside the document's `ambient`: the gas, the bath, the immersion."""
    figure: Chart | None = None
    """Only one that serves the customer. The record has all the evaluator's charts."""
    cautions: Sequence[str] = ()
    """What limits the result or its use. The report adds failed diagnostics, overdue standards, and each warning
    that was made with `daq.evaluation.words.caution`; the other warnings go to the record alone."""
    specification: str = ""
    """What the procedure's own requirements come from, such as "OIML R 111-1:2004, Table 1"."""


class Column(NamedTuple):
    name: str
    """With the unit that people use: "difference / mg"."""
    form: str = ""
    """How its numbers are shown on a screen, such as ".4f". A workbook keeps every digit."""


@dataclass(frozen=True)
class Cycles:
    """One row for each cycle or point that counts, for the workbook, the record and the operator's review."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[str | float | None]]

    def table(self) -> Table:
        def shown(cell: str | float | None, column: Column) -> str:
            return "–" if cell is None else cell if isinstance(cell, str) else format(cell, column.form or "g")

        rows = [list(map(shown, row, self.columns)) for row in self.rows]
        return Table("Cycles", [column.name for column in self.columns], rows)


class BenchTable(NamedTuple):
    """A table of a bench file, by which a calibrated item can serve as a standard."""

    path: Sequence[str]
    """Such as ("weights", name) or ("instruments", name, "calibration")."""
    keys: Mapping[str, object]
    """As a user writes them, with units: texts, numbers, lists and dictionaries."""
    certified: bool = True
    """The report adds the `certificate` and `session` that it came from."""
    comment: str = ""


def written(quantity: Quantity) -> dict[str, object]:
    """A result as a bench file states a value with its uncertainty."""
    unit = "" if quantity["unit"] in ("", "1") else quantity["unit"]
    value, expanded = float(f"{quantity['value']:.15g}"), float(f"{quantity['U']:.6g}")
    found: dict[str, object] = {
        "value": f"{value!r} {unit}" if unit else value,
        "U": f"{expanded!r} {unit}" if unit else expanded,
        "k": round(quantity["k"], 6),
    }
    if quantity["k"] < 1:
        found = {"value": found["value"], "u": f"{quantity['u']:.6g} {unit}" if unit else quantity["u"]}
    dof = quantity["dof"]
    return found if dof is None or dof > 1e4 else {**found, "dof": max(round(dof, 1), 1.0)}
