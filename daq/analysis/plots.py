"""Figures of readings, fits and budgets."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from daq.analysis.common import Array, File, Scale
from daq.analysis.dates import DAY, Calendar
from daq.analysis.documents import Analysis, BudgetDocument, FitDocument, StatsDocument
from daq.errors import InputError, loading
from daq.metrology.quantity import Quantity, Trials
from daq.metrology.rounding import format_number

with loading("matplotlib"):
    from matplotlib import dates, font_manager, rc_context
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DATA, _MODEL, _FLAG = "#1f5f99", "#444444", "#c8401e"
_EAST_ASIAN_FONTS = ("Malgun Gothic", "Apple SD Gothic Neo", "Noto Sans CJK KR", "Noto Sans CJK JP", "NanumGothic")
_MOST_BARS = 12
_MOST_OUTPUTS = 12
_MOST_VECTOR_POINTS = 5000


@contextmanager
def _figure(path: File, document: Analysis, width: float, height: float) -> Iterator[Figure]:
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a plot is saved as .png, .svg or .pdf; end its name with one of these")
    if Path(path).is_file():
        with Path(path).open("rb") as file:
            if file.read(15) == b"SQLite format 3":
                raise InputError(f"{path} is a database or a session, and is never overwritten; choose another name")
    installed = font_manager.get_font_names()
    style: Any = {
        "text.parse_math": False,
        "text.usetex": False,
        "axes.formatter.use_mathtext": False,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-4, 6),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "date.converter": "concise",
        "axes.titlesize": "medium",
        "font.family": ["DejaVu Sans", *(font for font in _EAST_ASIAN_FONTS if font in installed)],
        "legend.frameon": False,
    }
    with rc_context(style), warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        try:
            figure.savefig(Path(path), dpi=150)
        except OSError as error:
            raise InputError(f"{path}: the plot cannot be written ({error.strerror}); check the folder") from None
    if any("missing from" in str(warning.message) for warning in caught):
        document["warnings"].append("no installed font has every character of the plot's labels; boxes stand for some")


def _label(name: str, unit: str) -> str:
    name = "".join(filter(str.isprintable, name[:60]))
    return name if unit in ("", "1") else f"{name} / ({unit})" if "/" in unit else f"{name} / {unit}"


def _points(axes: Axes, x: Any, y: Any, **style: Any) -> None:
    many = len(x) > _MOST_VECTOR_POINTS
    axes.plot(x, y, "." if many else "o", color=_DATA, markersize=1 if many else 4, rasterized=many, **style)


def plot_readings(path: File, document: StatsDocument, name: str, rows: Sequence[int], values: Array) -> None:
    """The readings in their order, beside their histogram."""
    mean = document["results"]["mean"]
    with _figure(path, document, 9, 4.5) as figure:
        series, histogram = figure.subplots(1, 2, sharey=True, width_ratios=[3, 1])
        figure.suptitle(f"Mean {mean['text']}, n = {document['n']}")
        _points(series, rows, values, label="readings")
        series.axhline(mean["value"], color=_MODEL, linewidth=1, label="mean")
        if mean["U"]:
            ends = mean["value"] - mean["U"], mean["value"] + mean["U"]
            series.axhspan(*ends, color=_MODEL, alpha=0.15, linewidth=0, label=f"± U ({100 * mean['coverage']:g} %)")
        if flagged := [(outlier["row"], outlier["value"]) for outlier in document["outliers"]]:
            series.scatter(*np.transpose(flagged), s=110, facecolor="none", edgecolor=_FLAG, label="possible outlier")
        series.set(xlabel="row", ylabel=_label(name, mean["unit"]))
        histogram.stairs(
            document["histogram"]["counts"],
            document["histogram"]["edges"],
            orientation="horizontal",
            fill=True,
            color=_DATA,
        )
        histogram.set(xlabel="count")
        for axes in (series, histogram):
            axes.locator_params(axis="x", integer=True)
        figure.legend(loc="outside lower center", ncols=4)


def plot_fit(
    path: File,
    document: FitDocument,
    scales: tuple[Scale, Scale],
    points: tuple[Array, Array],
    covariance: Array | None,
    band: Callable[[float], tuple[float, float, float]],
) -> None:
    """The points and the curve, above the residuals. `covariance` is that of what was fitted: y, or ln y."""
    (x, y), logarithmic = points, document["model"] == "exponential"
    grid = np.linspace(min(x.min(), 0) if document["model"] == "origin" else x.min(), x.max(), 200)
    curve, low, high = np.transpose([band(value) for value in grid.tolist()])
    coverage = next(iter(document["results"].values()))["coverage"]
    x_label = _label(scales[0].name, scales[0].unit)
    with _figure(path, document, 8, 6.5) as figure:
        upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=[2, 1])
        if isinstance(scales[0], Calendar):
            start = dates.date2num(scales[0].origin.replace(tzinfo=None))  # type: ignore[no-untyped-call]
            x, grid, x_label = start + x / DAY, start + grid / DAY, _label(scales[0].name, "")
            lower.xaxis_date()
        figure.suptitle(document["equation"])
        upper.set_title("\n".join(f"{name} = {quantity['text']}" for name, quantity in document["results"].items()))
        _points(upper, x, y, label="points")
        upper.plot(grid, curve, color=_MODEL, linewidth=1, label="fit")
        shade: Any = {"color": _MODEL, "alpha": 0.15, "linewidth": 0}
        upper.fill_between(grid, low, high, label=f"± U of the curve ({100 * coverage:g} %)", **shade)
        upper.set(ylabel=_label(scales[1].name, scales[1].unit))
        half_width = np.log(high / curve) if logarithmic else high - curve
        lower.fill_between(grid, -half_width, half_width, **shade)
        lower.axhline(0, color=_MODEL, linewidth=1)
        if covariance is not None and len(x) <= _MOST_VECTOR_POINTS:
            u = np.sqrt(np.diag(covariance) if covariance.ndim == 2 else covariance)
            lower.errorbar(x, document["residuals"], u, fmt="none", color=_DATA, linewidth=1, label="± u(y)")
        _points(lower, x, document["residuals"])
        residual = "residual in ln y" if logarithmic else _label("residual", scales[1].unit)
        lower.set(xlabel=x_label, ylabel=residual)
        figure.legend(loc="outside lower center", ncols=4)


def _contributions(axes: Axes, name: str, quantity: Quantity) -> None:
    lines = sorted(quantity["budget"], key=lambda line: -line["contribution"])
    sizes = [quantity["u"], *(line["contribution"] for line in lines[:_MOST_BARS])]
    names = ["combined u", *(_label(line["name"], "") for line in lines[:_MOST_BARS])]
    bars = axes.barh(range(len(sizes)), sizes, color=[_MODEL] + [_DATA] * len(names[1:]), tick_label=names)
    axes.bar_label(bars, [format_number(size, quantity["unit"]) for size in sizes], padding=3, fontsize="small")
    axes.invert_yaxis()
    axes.set_xlim(0, 1.25 * max(sizes) or 1)
    shown = f" (the largest {_MOST_BARS} of {len(lines)})" if len(lines) > _MOST_BARS else ""
    axes.set(title=f"{name} = {quantity['text']}", xlabel=_label("contribution", quantity["unit"]) + shown)


def _intervals(axes: Axes, name: str, quantity: Quantity, trials: Trials) -> None:
    intervals = trials["first_order_interval"], trials["interval"], trials["shortest_interval"]
    for place, interval in enumerate(intervals):
        ends = np.subtract(interval, quantity["value"])
        axes.plot(ends, [place, place], "|-", color=_DATA if place else _MODEL, linewidth=2, markersize=12)
    axes.set_yticks(range(len(intervals)), ("first order", "symmetric", "shortest"))
    verdict = "holds" if trials["first_order_holds"] else "does not hold"
    axes.set(
        title=f"Monte Carlo, {100 * trials['coverage']:g} %: first order {verdict}",
        xlabel=_label(f"departure from {name}", quantity["unit"]),
        ylim=(2.7, -0.7),
    )


def plot_budget(path: File, document: BudgetDocument) -> None:
    """Each output's contributions, beside its coverage intervals where there were Monte Carlo trials."""
    results = dict(list(document["results"].items())[:_MOST_OUTPUTS])
    if len(results) < len(document["results"]):
        document["warnings"].append(f"the plot shows the first {_MOST_OUTPUTS} outputs")
    columns = 2 if "monte_carlo" in document else 1
    heights = [1.6 + 0.25 * min(len(quantity["budget"]), _MOST_BARS) for quantity in results.values()]
    with _figure(path, document, 3 + 4 * columns, sum(heights)) as figure:
        grid = figure.subplots(len(results), columns, squeeze=False, height_ratios=heights)
        for axes, (name, quantity) in zip(grid, results.items(), strict=True):
            _contributions(axes[0], name, quantity)
            if columns == 2:
                _intervals(axes[1], name, quantity, document["monte_carlo"][name])
