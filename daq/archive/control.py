"""The control chart of one quantity: its limits, and E_n of each value against the earlier ones."""

import math
from itertools import pairwise
from statistics import fmean
from typing import TypedDict

from daq.archive.listing import Row
from daq.evaluation.display import Chart, Series, Table
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_estimate, format_number

FEWEST_FOR_LIMITS = 5
_MOVING_RANGES = 3 / 1.128  # 3σ, as the mean range of two normal values is 1.128σ
_EN = (
    "E_n = (x − m) / √(U² + Um²), where m is the mean of the earlier values and Um the mean of their U. "
    "The errors of references that they share cancel in x − m but stay in U, so the test is lenient."
)


class Point(TypedDict):
    file: str
    session: str
    date: str
    value: float
    U: float
    text: str
    En: float | None
    beyond_limits: bool


class Control(TypedDict):
    name: str
    unit: str
    simulated: bool
    mean: float
    limits: list[float] | None
    points: list[Point]


def point_of(row: Row, result: Quantity) -> Point:
    return {
        "file": row["file"],
        "session": row["session"],
        "date": row["date"],
        "value": result["value"],
        "U": result["U"],
        "text": result["text"],
        "En": None,
        "beyond_limits": False,
    }


def control(name: str, unit: str, simulated: bool, points: list[Point]) -> Control:
    """A chart of individual values, whose limits come from the differences between neighbours."""
    values, expanded = [point["value"] for point in points], [point["U"] for point in points]
    mean, reach = fmean(values), 0.0
    if len(values) >= FEWEST_FOR_LIMITS:
        reach = _MOVING_RANGES * fmean(abs(b - a) for a, b in pairwise(values))
    for n, point in enumerate(points):
        scale = math.hypot(point["U"], fmean(expanded[:n])) if n else 0.0
        point["En"] = (point["value"] - fmean(values[:n])) / scale if scale else None
        point["beyond_limits"] = bool(reach) and abs(point["value"] - mean) > reach
    limits = [mean - reach, mean + reach] if reach else None
    return {"name": name, "unit": unit, "simulated": simulated, "mean": mean, "limits": limits, "points": points}


def _title(series: Control) -> str:
    return f"{series['name']}{' (SIMULATED)' if series['simulated'] else ''}"


def _mean_text(series: Control) -> str:
    return format_estimate(series["mean"], min(point["U"] for point in series["points"]), series["unit"])


def control_table(series: Control) -> Table:
    rows = []
    for number, point in enumerate(series["points"], 1):
        flags = {"|E_n| > 1": abs(point["En"] or 0) > 1, "beyond the limits": point["beyond_limits"]}
        normalised = "–" if point["En"] is None else f"{point['En']:+z.2f}"
        remark = ", ".join(flag for flag, raised in flags.items() if raised)
        rows.append([str(number), point["date"][:10], point["file"], point["text"], normalised, remark])
    if series["limits"]:
        limits = f"control limits ± {format_number(series['limits'][1] - series['mean'], series['unit'])}"
    else:
        limits = f"control limits need {FEWEST_FOR_LIMITS} values that differ"
    note = f"Mean {_mean_text(series)}; {limits}. {_EN}"
    return Table(_title(series), ("no.", "date", "file", "result", "E_n", "remark"), rows, note)


def control_chart(series: Control) -> Chart:
    points, mean = series["points"], series["mean"]
    scale, unit = (1e6, "mg") if series["unit"] == "kg" else (1.0, series["unit"])
    x, ends = [float(n) for n in range(1, len(points) + 1)], [0.5, len(points) + 0.5]
    y = [(point["value"] - mean) * scale for point in points]
    drawn = [
        Series("result ± U", x, y, error=[point["U"] * scale for point in points]),
        Series(f"mean, {_mean_text(series)}", ends, [0.0, 0.0], "line"),
    ]
    for name, limit in zip(("lower limit", "upper limit"), series["limits"] or (), strict=False):
        drawn.append(Series(name, ends, [(limit - mean) * scale] * 2, "line"))
    span = f"calibration no., {points[0]['date'][:10]} to {points[-1]['date'][:10]}"
    return Chart(_title(series), span, "difference from the mean" + ("" if unit == "1" else f" / {unit}"), drawn)
