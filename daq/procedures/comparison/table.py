"""Imports a comparison: one row for each reading of the reference with the devices."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import groupby
from typing import TYPE_CHECKING

from daq.config.bench import Bench
from daq.errors import InputError
from daq.evaluation.cells import column_readings
from daq.evaluation.procedure import ImportedReading, ImportedStep
from daq.evaluation.samples import UNDER_CALIBRATION
from daq.procedures.comparison.apparatus import Chamber
from daq.procedures.comparison.observations import visit_title
from daq.procedures.comparison.plan import ComparisonPlan, apparatus_of
from daq.procedures.comparison.sensors import Sensor
from daq.procedures.comparison.visits import Stop
from daq.units import si_unit
from drivers.roles import UNITS, Reading

if TYPE_CHECKING:
    from daq.tables import Table

COLUMNS = ("reference", "indication", "series", "time", "gas_temperature", "temperature", "humidity")
_ANY_BATH = (10.0, 1500.0)


def _column(table: "Table", name: str, quantity: str) -> list[Reading]:
    return column_readings(table, name, quantity, _ANY_BATH if quantity == "temperature" else None)


def _device_column(table: "Table", plan: ComparisonPlan, device: Sensor) -> str:
    names = [device.name, *(["indication"] if device.probe is plan.devices[0] else [])]
    if found := next((name for name in names if table.has(name)), None):
        return found
    raise InputError(f"{table.name}: there is no column {' or '.join(map(repr, names))} for that device; add it")


def _reference_readings(table: "Table", bench: Bench, reference: Sensor) -> list[Reading]:
    """A reference thermometer's column may hold its temperature or its resistance."""
    column = reference.name if table.has(reference.name) and not table.has("reference") else "reference"
    probe, unit = bench.instruments[reference.name].calibration.temperature, table.unit(column)
    in_ohms = False
    if reference.signal == "temperature" and unit and (probe.cvd or probe.its90):
        with suppress(ValueError):
            in_ohms = si_unit(unit) == UNITS["resistance"]
    return _column(table, column, "resistance" if in_ohms else reference.signal)


def _points(
    table: "Table", plan: ComparisonPlan, bench: Bench, reference: Sensor, read: Sequence[Reading]
) -> list[int]:
    """The point of each row; 0 for a zero, at which the reference shows less than half the lowest pressure."""
    found, zero = [], 0.0
    for row, reading in zip(table.rows, read, strict=True):
        try:
            shown = reference.level(
                bench.instruments[reference.name].calibration.apply(reading.quantity, reading.value)[1]
            )
        except ValueError as error:
            raise InputError(
                f"{table.name}, row {row}: the reference's resistance is no temperature: {error}"
            ) from None
        number, level = min(enumerate(plan.levels, 1), key=lambda point: abs(point[1] - shown + zero))
        if plan.unit == "Pa" and plan.zeros != "none" and abs(shown - zero) < plan.levels[0] / 2:
            number, zero = 0, shown if reference.zeroed else 0.0
        elif abs(shown - zero - level) > plan.near(level):
            raise InputError(
                f"{table.name}, row {row}: the reference's {plan.words(shown)} is near none of the "
                f"plan's points, of which the nearest is {plan.words(level)}; add the point, or widen stability.within"
            )
        found.append(number)
    return found


def _times(table: "Table") -> list[float]:
    """Without a column, the rows are evenly spaced."""
    if not table.has("time"):
        return [float(index) for index in range(len(table.rows))]
    stamps = [time.timestamp() if isinstance(time, datetime) else time for time in table.times("time")]
    for row, earlier, later in zip(table.rows[1:], stamps, stamps[1:], strict=False):
        if later < earlier:
            raise InputError(f"{table.name}, row {row}: the time runs backwards; give the rows in the order of reading")
    return [stamp - stamps[0] for stamp in stamps]


def _conditions(table: "Table", plan: ComparisonPlan, bench: Bench) -> list[tuple[str, list[Reading]]]:
    found, vessel = [], plan.vessel(bench)
    if isinstance(vessel, Chamber) and vessel.thermometer:
        if table.has("gas_temperature"):
            found.append((vessel.thermometer, column_readings(table, "gas_temperature", "temperature")))
        elif any(p.rotor or (p.heated_head and p.heated_head.corrected) for p in (plan.reference, *plan.devices)):
            raise InputError(f"{table.name}: there is no column gas_temperature, which these gauges need; add it")
    for quantity in ("temperature", "humidity"):
        sensors = [name for name in apparatus_of(bench).ambient if quantity in bench.instruments[name].quantities()]
        if sensors and table.has(quantity):
            found.append((sensors[0], column_readings(table, quantity, quantity)))
    return found


def _stops(plan: ComparisonPlan, points: Sequence[int], labels: Sequence[str]) -> Iterator[tuple[Stop, list[int]]]:
    """Neighbouring rows at one point and in one series are one visit. Its direction is that from which it was reached;
    the first of a series, if it is an end of the range, goes the way of the series."""
    visits = [(key, list(rows)) for key, rows in groupby(range(len(points)), lambda i: (points[i], labels[i]))]
    series, direction, last = 0, "", (-1, "")
    for index, ((point, label), rows) in enumerate(visits):
        following = visits[index + 1][0] if index + 1 < len(visits) else (point, label)
        starts = (
            label != last[1]
            or not index
            or (last[0] - point > 1 and following[0] > point and len(set(plan.series)) < 2)
        )
        change = following[0] - point if starts and following[1] == label else point - last[0]
        way = "down" if change < 0 else "up" if change or not direction else direction
        if point:
            series, direction = series + (starts or way != direction or not last[0]), way
        yield Stop(point, max(series, 1), direction or "up"), rows
        last = (point, label)


def import_table(plan: ComparisonPlan, bench: Bench, table: "Table") -> Iterator[ImportedStep]:
    reference = Sensor.of(plan.reference, plan, bench)
    standard = _reference_readings(table, bench, reference)
    columns = [(reference.name, standard, "cycle")]
    for probe in plan.devices:
        device = Sensor.of(probe, plan, bench)
        columns.append((device.name, _column(table, _device_column(table, plan, device), device.signal), "cycle"))
        if probe.high_current:
            columns.append((probe.high_current, _column(table, probe.high_current, "resistance"), "high current"))
    if any(probe.high_current for probe in plan.devices):
        columns.append((reference.name, standard, "high current"))
    columns += [(name, readings, "conditions") for name, readings in _conditions(table, plan, bench)]
    points, times = _points(table, plan, bench, reference, standard), _times(table)
    labels = table.cells("series") if table.has("series") else [""] * len(points)
    as_read = {name: {UNDER_CALIBRATION: True} for name in plan.calibrated()}
    for stop, rows in _stops(plan, points, labels):
        readings = [
            ImportedReading(times[row], name, cells[row], {"during": phase, "cycle": cycle, **as_read.get(name, {})})
            for cycle, row in enumerate(rows, 1)
            for name, cells, phase in columns
        ]
        yield ImportedStep("point" if stop.point else "zero", visit_title(plan, stop), stop._asdict(), readings)
