"""Repeated readings of one quantity."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from daq.analysis.common import File, Scale, check_coverage, check_file, items_of, without_uncertainty
from daq.analysis.documents import LoneReading, StatsDocument
from daq.errors import InputError
from daq.metrology.budget import Linearised
from daq.metrology.describe import Autocorrelation, Drift, Readings
from daq.metrology.model import Estimate, Output
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_estimate, format_number


def _mean(readings: Readings, name: str, unit: str, coverage: float, warnings: list[str]) -> Quantity | LoneReading:
    inputs = Linearised()
    estimate = Estimate(readings.mean, (readings.s or 0.0) / math.sqrt(readings.n), max(readings.n - 1, 1))
    mean = inputs.quantity(Output(inputs.one(name, estimate, unit), unit, f"Mean of {name}"), coverage)
    if readings.s is None:
        warnings.append("one reading shows no scatter, so its uncertainty cannot be evaluated; take at least two")
        text = without_uncertainty(mean, "one reading: uncertainty unknown")["text"]
        return LoneReading(
            label=mean["label"], value=mean["value"], unit=unit, u=None, dof=0, coverage=coverage, k=None, U=None,
            text=text, budget=[],
        )  # fmt: skip
    if readings.s == 0:
        warnings.append(
            f"all {readings.n} readings are identical, so s/√n is 0 and is not their uncertainty; "
            "take it from the instrument's resolution d, as d/√12"
        )
        return without_uncertainty(mean, "identical readings: uncertainty not evaluated")
    return mean


def _order_warnings(n: int, drift: Drift | None, serial: Autocorrelation | None, unit: str) -> list[str]:
    warnings = []
    if drift and drift.significant:
        change = format_number(drift.per_reading * (n - 1), unit)
        warnings.append(f"the readings drift by {change} from first to last (or are sorted), so s/√n is too small")
    if serial and serial.significant:
        factor = min(math.sqrt((1 + serial.lag_one) / (1 - serial.lag_one)), math.sqrt(n))
        warnings.append(
            f"successive readings are correlated (autocorrelation {serial.lag_one:.2f}), "
            f"so s/√n is too small, by a factor of roughly {format_number(factor, '')}"
        )
    return warnings


def _row_numbers(rows: object) -> list[int]:
    given = items_of(rows, "rows", "[2, 3, 4]")
    numbers = [int(row) for row in given if isinstance(row, int | np.integer)]
    if len(numbers) != len(given):
        raise InputError("rows must be whole numbers")
    return numbers


def stats(
    readings: ArrayLike,
    *,
    unit: str = "",
    coverage: float = 0.95,
    name: str = "readings",
    rows: Sequence[int] | None = None,
    plot: File | None = None,
) -> StatsDocument:
    """Describes `readings`, given in the order taken and in `unit`, and states their mean in SI.

    `rows` numbers the readings for messages. `plot` names a PNG, SVG or PDF file to draw them in.
    """
    coverage = check_coverage(coverage)
    if plot is not None:
        check_file(plot, "plot")
    warnings: list[str] = []
    scale = Scale(name, unit, warnings)
    sample, unit = Readings(scale.column(readings)), scale.unit
    if scale.known and scale.has_offset:
        warnings.append(f"{name}: {scale.written} is read as a temperature; {scale.for_differences}")
    rows = range(1, sample.n + 1) if rows is None else _row_numbers(rows)
    if len(rows) != sample.n:
        raise InputError(f"there are {sample.n} readings and {len(rows)} rows; give one row number for each")
    mean = _mean(sample, name, unit, coverage, warnings)
    outliers = sample.outliers()
    if outliers:
        named = ", ".join(f"row {rows[i]} ({format_estimate(sample.values[i], 0, unit)})" for i in outliers)
        warnings.append(f"possible outlier{'s' * (len(outliers) > 1)} by Grubbs's test, kept in the result: {named}")
    drift, serial = sample.drift(), sample.autocorrelation()
    warnings += _order_warnings(sample.n, drift, serial, unit)
    edges, counts = sample.histogram()
    result = StatsDocument(
        format=1,
        session=None,
        status="complete",
        simulated=False,
        warnings=warnings,
        results={"mean": mean},
        n=sample.n,
        s=sample.s,
        median=sample.median,
        mode=sample.mode(),
        minimum=float(sample.values.min()),
        maximum=float(sample.values.max()),
        skewness=sample.moment_ratio(3),
        kurtosis=sample.moment_ratio(4),
        autocorrelation=serial.lag_one if serial else None,
        drift=drift.per_reading if drift else None,
        outliers=[{"row": rows[i], "value": float(sample.values[i])} for i in outliers],
        histogram={"edges": edges, "counts": counts},
    )
    if plot is not None:
        from daq.analysis.plots import plot_readings

        plot_readings(plot, result, name, rows, sample.values)
    return result
