"""Draws a procedure's or a history's charts."""

import io
import threading
import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import cycle, pairwise
from typing import Any

from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daq.evaluation.display import Chart
from daq.reports.fonts import FALLBACK, Fonts, find_fonts
from daq.reports.text import printable

_DRAWING = threading.Lock()  # matplotlib's settings are global
_COLOURS = ("#17456e", "#b4491c", "#3d7a47", "#6b4a8c", "#555555", "#a07d10")
_MARKERS = "os^Dv"
_LONGEST_LABEL = 60
_STYLE = {
    "text.parse_math": False,
    "axes.formatter.limits": (-6, 7),
    "axes.formatter.useoffset": False,
    "axes.linewidth": 0.6,
    "axes.titlesize": "medium",
    "font.size": 9.5,
    "legend.frameon": False,
    "svg.hashsalt": "calbench",
    "xtick.direction": "in",
    "ytick.direction": "in",
}


@cache
def _offer(font_file: str) -> None:
    font_manager.fontManager.addfont(font_file)


def _label(text: str) -> str:
    line = " ".join(unicodedata.normalize("NFC", printable(text)).split())
    return line if len(line) <= _LONGEST_LABEL else f"{line[: _LONGEST_LABEL - 25]}…{line[-24:]}"


def _plot(axes: Axes, chart: Chart, fonts: Fonts) -> None:
    drawn: list[Any] = []
    shown = [series for series in chart.series if series.x]
    for series, colour, marker in zip(shown, cycle(_COLOURS), cycle(_MARKERS)):
        if series.style == "bars":
            width = min((b - a for a, b in pairwise(series.x)), default=0.8)
            drawn.append(axes.bar(series.x, series.y, width, color=colour, edgecolor="white"))
            axes.locator_params(axis="y", integer=all(float(y).is_integer() for y in series.y))
            continue
        dotted = series.style == "points" or len(series.x) == 1
        form = marker if dotted else "-" if len(series.x) == 2 or len(series.x) > 60 else f"{marker}-"
        drawn.append(axes.errorbar(series.x, series.y, series.error, fmt=form, color=colour, ms=3.5, lw=0.9, capsize=2))
    axes.set(xlabel=fonts.coded(_label(chart.x_label)), ylabel=fonts.coded(_label(chart.y_label)))
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")  # the usual formatters write mathtext
        low, high = axes.get_xlim()
        axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if high < 100 * low and f"{x:e}"[0] in "25" else "")
    elif all(float(x).is_integer() for series in shown[:1] for x in series.x):
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    names = [fonts.coded(_label(series.name)) for series in shown]
    columns = max(1, min(4, 90 // (max(map(len, names), default=0) + 8)))
    axes.legend(drawn, names, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns)


def draw(charts: Sequence[Chart], format: str, *, titled: bool = False, fonts: str = "") -> bytes:
    """The charts one above another, as svg, png or pdf. `fonts` is a folder with more fonts."""
    labels = [text for c in charts for text in (c.title, c.x_label, c.y_label, *(series.name for series in c.series))]
    with _DRAWING:
        found = find_fonts("".join(map(_label, labels)), fonts)
        for font_file in found.extra.values():
            _offer(font_file)
        with style.context(["default", {**_STYLE, "font.family": ["STIXGeneral", FALLBACK, *found.extra]}]):
            height = sum(2.6 + 0.1 * len(chart.series) for chart in charts)
            figure = Figure(figsize=(6.4, height), layout="constrained")
            for chart, (axes,) in zip(charts, figure.subplots(len(charts), squeeze=False), strict=True):
                _plot(axes, chart, found)
                if titled:
                    axes.set_title(found.coded(_label(chart.title)))
            content = io.BytesIO()
            figure.savefig(content, format=format, dpi=200, metadata={"Date": None} if format == "svg" else None)
    return content.getvalue()
