"""How a procedure describes its tables and charts, so that no output needs to know the procedure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

RECENT = 400
"""A chart shows at most this many of the latest points of a series."""
_MOST_TRENDS = 4


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


@dataclass(frozen=True)
class Preview:
    """What to expect of a plan."""

    tables: Sequence[Table] = ()
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Entry:
    """One part of a job."""

    name: str
    state: Literal["waiting", "current", "done", "left out"]
    text: str = ""


@dataclass(frozen=True)
class Series:
    name: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["points", "line", "bars"] = "points"
    error: Sequence[float] | None = None
    """Half-lengths of error bars in y."""


@dataclass(frozen=True)
class Chart:
    """Values are in the units that the labels name."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False


def trend_chart(trend: Sequence[tuple[str, int, float]], labels: Mapping[str, str], unit: str) -> Chart:
    """U against cycle number, from the key of the main result, the cycle and U at each. Of many results, the last."""
    scale, unit = (1e6, "mg") if unit == "kg" else (1.0, unit)
    points: dict[str, list[tuple[int, float]]] = {}
    for key, cycle, expanded in trend[-RECENT:]:
        points.setdefault(key, []).append((cycle, expanded * scale))
    series = [
        Series(labels.get(key) or key.replace("_", " "), [x for x, _ in found], [y for _, y in found], "line")
        for key, found in points.items()
        if len(points) <= _MOST_TRENDS or key == trend[-1][0]
    ]
    return Chart("Expanded uncertainty", "cycle", "U" if unit == "1" else f"U / {unit}", series)


def duration_text(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"
