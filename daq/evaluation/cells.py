"""Cells of an imported table as readings."""

from typing import TYPE_CHECKING

from daq.errors import InputError
from drivers.roles import UNITS, Reading

if TYPE_CHECKING:
    from daq.tables import Table

_PLAUSIBLE = {"temperature": (200.0, 500.0), "mass": (-1e6, 1e6)}


def column_readings(
    table: "Table", column: str, quantity: str, plausible: tuple[float, float] | None = None
) -> list[Reading]:
    """Each keeps its cell's text as its raw bytes. By default a temperature is that of a room."""
    values = table.numbers(column, UNITS[quantity])
    low, high = plausible or _PLAUSIBLE.get(quantity, (-float("inf"), float("inf")))
    readings = []
    for row, value, cell in zip(table.rows, values, table.cells(column), strict=True):
        if not low <= value <= high:
            raise InputError(
                f"{table.name}, row {row}, column {column}: {cell} is no {quantity}; check the header's unit"
            )
        context = {"column": column, "row": str(row), "unit": table.unit(column) or ""}
        readings.append(Reading(quantity, value, cell.encode(), context))
    return readings
