"""The workbook: the exports' sheets in SI units, then the results and the cycles in the units that people use."""

import io
from collections.abc import Sequence
from decimal import Decimal
from itertools import count, islice
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from daq.metrology.quantity import Quantity
from daq.metrology.statement import typeset
from daq.reports import statements
from daq.reports.certificate import Certificate
from daq.reports.record import cycles
from daq.reports.sheets import Cell, Sheet, banner_of, looks_like_formula, si_sheets
from daq.reports.text import printable

ROWS_IN_A_SHEET = 1_000_000
_SUMMARY = (
    "item",
    "result",
    "nominal or at",
    "unit",
    "value",
    "unit of value",
    "deviation",
    "U",
    "unit of U",
    "k",
    "verdict",
)


class _Unit(NamedTuple):
    symbol: str
    power: int = 0
    zero: str = "0"

    def of(self, value: float | None) -> float | None:
        """In decimals, so that 0.001 kg is 1 g and not 1.0000000000000002."""
        return None if value is None else float((Decimal(repr(value)) - Decimal(self.zero)).scaleb(-self.power))


def _units(quantity: Quantity) -> tuple[_Unit, _Unit]:
    """For its level, and for differences from that."""
    unit, level = quantity["unit"], abs(quantity.get("at", quantity["value"]))
    if unit == "kg":
        return _Unit("g", -3), _Unit("mg", -6)
    if unit == "K":
        return _Unit("°C", 0, "273.15") if "at" in quantity else _Unit("K"), _Unit("K")
    if unit == "mol/mol":
        same = _Unit("cmol/mol", -2) if level >= 1e-2 else _Unit("µmol/mol", -6)
    elif unit == "Pa":
        same = _Unit("kPa", 3) if level >= 1e4 else _Unit("Pa") if level >= 1 else _Unit("mPa", -3)
    else:
        same = _Unit(typeset(unit))
    return same, same


def _summary(certificate: Certificate, key: str, item: str) -> list[Cell]:
    quantity = certificate.stated[key]
    value, nominal, at = quantity["value"], quantity.get("nominal"), quantity.get("at")
    level, difference = _units(quantity)
    own = level if at is None else difference
    deviation = None if nominal is None else float(Decimal(repr(value)) - Decimal(repr(nominal)))
    verdicts = [each["verdict"] for each in statements.verdicts(certificate) if each.get("result") == key]
    where = nominal if at is None else at
    return [
        *(item, quantity["label"] or key, level.of(where), None if where is None else level.symbol),
        *(own.of(value), own.symbol, difference.of(deviation), difference.of(quantity["U"]), difference.symbol),
        *(quantity["k"], ", ".join(verdicts)),
    ]


def _for_people(certificate: Certificate) -> list[Sheet]:
    content, found = certificate.content, cycles(certificate)
    rows = [_summary(certificate, each.key, content.items[each.item].name) for each in content.stated]
    return [
        Sheet("Certified results", _SUMMARY, rows),
        Sheet("Cycles", [each.name for each in found.columns], found.rows),
    ]


def _workbook_cell(page: Any, cell: Cell, font: Any = None) -> Any:
    if cell is None or cell == "":
        return None
    # The types are set by hand: openpyxl would take text for a formula, and cut a number to 16 digits.
    if isinstance(cell, str):
        made: Any = WriteOnlyCell(page, printable(cell))
        made.data_type = "s"
        if looks_like_formula(cell):
            made.quotePrefix = True
    else:
        made = WriteOnlyCell(page, str(cell) if type(cell) is int else repr(float(cell)))
        made.data_type = "n"
    if font:
        made.font = font
    return made


def _add_page(book: Any, title: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]], banner: str) -> None:
    page = book.create_sheet(title)
    for number, cells in enumerate(zip(columns, *rows[:200], strict=True), 1):
        longest = max(len(str(cell or "")) for cell in cells)
        page.column_dimensions[get_column_letter(number)].width = min(longest + 2, 70)
    page.freeze_panes = "A3" if banner else "A2"
    if banner:
        page.append([_workbook_cell(page, banner, Font(bold=True, color="A3201A"))])
    page.append([_workbook_cell(page, name, Font(bold=True)) for name in columns])
    for row in rows:
        page.append([_workbook_cell(page, cell) for cell in row])


def write_xlsx(certificate: Certificate) -> bytes:
    sheets = [sheet._replace(rows=list(sheet.rows)) for sheet in (*si_sheets(certificate), *_for_people(certificate))]
    book = Workbook(write_only=True)
    book.properties.creator = "calbench"
    for title, columns, rows in sheets:
        left = iter(rows)
        for number in count(1):
            if not (part := list(islice(left, ROWS_IN_A_SHEET))) and number > 1:
                break
            _add_page(book, f"{title} {number}" if number > 1 else title, columns, part, banner_of(certificate))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
