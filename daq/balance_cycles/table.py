"""Reads a plain log of weighings: load, reading, and optionally time and the air's conditions."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from daq.balance_cycles.plan import CONDITIONS, WeighingPlan, implausible
from daq.config.bench import Bench
from daq.errors import InputError
from daq.evaluation.cells import column_readings
from daq.evaluation.procedure import ImportedReading
from drivers.roles import Reading

if TYPE_CHECKING:
    from daq.tables import Table

LOG_COLUMNS = ("load", "reading", "time", *CONDITIONS)


class Pattern(NamedTuple):
    """One way that a cycle may run."""

    comparison: int
    loads: Sequence[str]
    order: Sequence[int]


def load_key(load: str) -> str:
    """The same for any spelling of one load."""
    return "+".join(sorted(" ".join(part.split()).casefold() for part in load.split("+")))


def _air_readings(table: "Table", quantity: str) -> list[Reading]:
    readings = column_readings(table, quantity, quantity)
    for row, reading in zip(table.rows, readings, strict=True):
        if cause := implausible(quantity, reading.value):
            raise InputError(
                f"{table.name}, row {row}, column {quantity}: {cause}; check the cell and the header's unit"
            )
    return readings


class Log:
    def __init__(self, plan: WeighingPlan, bench: Bench, table: "Table") -> None:
        self._plan, self._table = plan, table
        self._loads = table.cells("load")
        self._readings = column_readings(table, "reading", "mass")
        self._times = self._read_times()
        self._air = []
        if plan.ambient and any(map(table.has, CONDITIONS)):
            sensors = plan.sensors(bench)
            self._air = [(sensors[name], _air_readings(table, name)) for name in CONDITIONS]
        elif plan.ambient and len(table.columns) > sum(map(table.has, ("stage", *LOG_COLUMNS))):
            table.notes.append(f"{table.name}: of {', '.join(table.columns)}, none is headed {' or '.join(CONDITIONS)}")
        elif all(map(table.has, CONDITIONS)) and plan.buoyancy:
            table.notes.append(
                f"{table.name}: the air's columns are not used, as the plan lists no ambient instruments"
            )

    def _read_times(self) -> list[float]:
        table = self._table
        if not table.has("time"):
            return [0.0] * len(self._loads)
        found = table.times("time")
        times = [(t - found[0]).total_seconds() if isinstance(t, datetime) else t - found[0] for t in found]  # type: ignore[operator]
        for row, (earlier, later) in zip(table.rows[1:], pairwise(times), strict=True):
            if later < earlier:
                raise InputError(
                    f"{table.name}, row {row}, column time: earlier than the row above; list the readings in order"
                )
        return times

    def cycles(
        self, rows: range, patterns: Sequence[Pattern], aliases: Mapping[str, str]
    ) -> Iterator[tuple[int, list[ImportedReading]]]:
        """The comparison and the readings of each cycle in these rows. `aliases` are other names for loads."""
        other = {load_key(alias): load_key(load) for alias, load in aliases.items()}
        other |= {load_key(load): load_key(load) for pattern in patterns for load in pattern.loads}
        keys = {row: other.get(load_key(self._loads[row])) for row in rows}
        spelt = [[load_key(pattern.loads[index]) for index in pattern.order] for pattern in patterns]
        start = rows.start
        while start < rows.stop:
            fits = [
                next((i for i, key in enumerate(wanted) if keys.get(start + i) != key), len(wanted)) for wanted in spelt
            ]
            fit, pattern = max(zip(fits, patterns, strict=True), key=lambda p: (p[0] == len(p[1].order), p[0]))
            if fit < len(pattern.order):
                raise self._mismatch(start, start + fit, rows, pattern)
            yield pattern.comparison, list(self._cycle(start, pattern))
            start += fit

    def _mismatch(self, start: int, at: int, rows: range, pattern: Pattern) -> InputError:
        table = self._table
        order = ", ".join(pattern.loads[index] for index in pattern.order)
        if at == rows.stop:
            cause = f"row {table.rows[start]}: the cycle that begins here is not finished"
        else:
            due = pattern.loads[pattern.order[at - start]]
            cause = f"row {table.rows[at]}, column load: {self._loads[at]!r} where {due!r} is due"
        return InputError(f"{table.name}, {cause}; the plan's cycle is {order}. Mend the rows, or the plan's scheme")

    def _cycle(self, start: int, pattern: Pattern) -> Iterator[ImportedReading]:
        for slot, load in enumerate(pattern.order):
            row = start + slot
            yield ImportedReading(
                self._times[row], self._plan.balance, self._readings[row], {"load": load, "slot": slot}
            )
            for instrument, readings in self._air:
                yield ImportedReading(self._times[row], instrument, readings[row], {})
