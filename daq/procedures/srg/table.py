"""Imports a calibration: one row for each point, in the published layout."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from daq.config.bench import Bench
from daq.errors import InputError
from daq.evaluation.cells import column_readings
from daq.evaluation.procedure import ImportedReading, ImportedStep
from daq.procedures.srg.plan import SrgPlan, apparatus_of

if TYPE_CHECKING:
    from daq.tables import Table

_READINGS = {
    "indicated": ("rotor_gauge", "pressure"),
    "fill_pressure": ("fill_gauge", "pressure"),
    "duration": ("counter", "time"),
    "chamber_temperature": ("chamber_thermometer", "temperature"),
    "flowmeter_temperature": ("flowmeter_thermometer", "temperature"),
}
_OPTIONAL = {"conductance": "m^3/s", "stroke": "m"}
COLUMNS = (*_READINGS, *_OPTIONAL)


def _positive(table: "Table", column: str, numbers: list[float]) -> list[float]:
    for row, number, cell in zip(table.rows, numbers, table.cells(column), strict=True):
        if not 1e-30 < number < 1e30:
            raise InputError(f"{table.name}, row {row}, column {column}: {cell} is no {column}; it must be above zero")
    return numbers


def import_table(plan: SrgPlan, bench: Bench, table: "Table") -> Iterator[ImportedStep]:
    if not plan.table:
        raise InputError(
            "the plan has no [table], which states the uncertainties that a table lacks; "
            "add one as in published/srg-calibration.toml"
        )
    if plan.outgassing:
        raise InputError("a table holds no measurement of outgassing; remove that key from the plan")
    if not (plan.table.stroke or table.has("stroke")):
        raise InputError(f"{table.name}: there is no column stroke; add it, or state stroke in the plan's [table]")
    instruments, columns = apparatus_of(bench).parts(), {}
    for column, (part, quantity) in _READINGS.items():
        columns[part] = column_readings(table, column, quantity)
        _positive(table, column, [reading.value for reading in columns[part]])
    more = {key: _positive(table, key, table.numbers(key, unit)) for key, unit in _OPTIONAL.items() if table.has(key)}
    if "conductance" not in more:
        table.notes.append(f"{table.name} has no column conductance, so the bench's value for {plan.gas} is used")
    for index in range(len(table.rows)):
        info = {"point": index + 1, "stroke": plan.table.stroke, "conductance": None}
        readings = [
            ImportedReading(0.0, instruments[part], cells[index], {"of": part, "during": "gate"})
            for part, cells in columns.items()
        ]
        yield ImportedStep("stroke", f"Point {index + 1}", info | {key: more[key][index] for key in more}, readings)
