"""Imports a gas fill: the published layout with four columns, or a log with a `stage` column."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

from daq.balance_cycles.table import LOG_COLUMNS, Log, Pattern
from daq.config.bench import Bench
from daq.errors import InputError
from daq.evaluation.cells import column_readings
from daq.evaluation.procedure import ImportedReading, ImportedStep
from daq.procedures.gas_fill.plan import GasFillPlan

if TYPE_CHECKING:
    from daq.tables import Table

_STAGE_COLUMNS = (("reference_empty", "empty"), ("reference_filled", "filled"))
_ORDERS = ((0, 1, 1, 0), (1, 0, 0, 1), (0, 1, 0), (1, 0, 1))
COLUMNS = (*_STAGE_COLUMNS[0], *_STAGE_COLUMNS[1], "stage", *LOG_COLUMNS)


def _from_columns(plan: GasFillPlan, table: "Table") -> Iterator[list[list[ImportedReading]]]:
    if len(plan.fills) > 1:
        raise InputError(f"{table.name}: several fills need a log, with the columns stage, load and reading")
    for names in _STAGE_COLUMNS:
        rows = zip(*(column_readings(table, name, "mass") for name in names), strict=True)
        yield [
            [ImportedReading(0.0, plan.balance, cell, {"load": i, "slot": i}) for i, cell in enumerate(row)]
            for row in rows
        ]


def _stage_number(cell: str) -> int | None:
    text = cell.strip().casefold()
    numbered = re.fullmatch(r"(?:after )?(?:fill ?)?([0-9]{1,2})", text)
    return int(numbered[1]) if numbered else {"empty": 0, "filled": 1}.get(text)


def _from_log(plan: GasFillPlan, bench: Bench, table: "Table") -> Iterator[list[list[ImportedReading]]]:
    log, cells = Log(plan, bench, table), table.cells("stage")
    patterns = [Pattern(0, ("reference", "sample"), order) for order in _ORDERS]
    aliases = {"A": "reference", "B": "sample", plan.reference.name: "reference", plan.sample.name: "sample"}
    cure = f"stages run in order: empty (or 0), then filled (or 1), up to the plan's {len(plan.fills)} fill(s)"
    due = start = 0
    for stage, group in groupby(cells, _stage_number):
        if stage != due or due > len(plan.fills):
            raise InputError(
                f"{table.name}, row {table.rows[start]}, column stage: {cells[start]!r} is not due; {cure}"
            )
        rows = range(start, start + len(list(group)))
        yield [readings for _, readings in log.cycles(rows, patterns, aliases)]
        due, start = due + 1, rows.stop
    if due <= len(plan.fills):
        raise InputError(f"{table.name}, column stage: stage {due} is missing; {cure}")


def import_table(plan: GasFillPlan, bench: Bench, table: "Table") -> Iterator[ImportedStep]:
    is_log = table.has("load") and not table.has("filled")
    for stage, cycles in enumerate(_from_log(plan, bench, table) if is_log else _from_columns(plan, table)):
        if stage:
            yield ImportedStep("fill", f"Fill {stage}", {"aim": plan.fills[stage - 1].mass or 0.0}, [])
        for number, readings in enumerate(cycles, 1):
            yield ImportedStep(
                "cycle", f"{plan.stage_name(stage).capitalize()}, cycle {number}", {"stage": stage}, readings
            )
