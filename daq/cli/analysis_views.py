"""The results of `stats`, `fit` and `budget` in the terminal."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from rich.console import RenderableType

from daq.analysis.common import Document
from daq.cli.output import emit_json, monte_carlo_view, print_warnings, quantity_view, result_line, show, table_view
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_estimate, format_number

Views: TypeAlias = Iterator[RenderableType]

_BAR = 40
_MOST_ROWS = 50


def present(document: Document, as_json: bool, views: Callable[[Document], Views]) -> None:
    if as_json:
        emit_json(document)
    else:
        for view in views(document):
            show(view)
    print_warnings(document)


def _result(name: str, quantity: Quantity) -> RenderableType:
    return result_line(name, quantity) if quantity["u"] else f"{quantity['label']}: {quantity['text']}"


def _correlations(title: str, pairs: list[Document]) -> Views:
    rows = [[*pair["between"], f"{pair['r']:.4f}"] for pair in pairs if pair["r"]]
    if rows:
        yield table_view(title, ("between", "and", "r"), rows[:_MOST_ROWS], _rest(len(rows)))


def _rest(count: int) -> str:
    return f"The first {_MOST_ROWS} of {count}; --json has them all." if count > _MOST_ROWS else ""


def stats_views(document: Document) -> Views:
    mean = document["results"]["mean"]
    unit, u = mean["unit"], mean["u"] or 0.0
    yield _result("mean", mean)
    rows = [["n", str(document["n"])]]
    if u:
        rows += [["s", format_number(document["s"], unit)], ["s/√n", format_number(u, unit)]]
        rows.append(["range", format_number(document["maximum"] - document["minimum"], unit)])
    for key in ("median", "mode", "minimum", "maximum"):
        rows.append([key, "none" if document[key] is None else format_estimate(document[key], u, unit)])
    for key, name in (("skewness",) * 2, ("kurtosis", "kurtosis (normal: 3)"), ("autocorrelation",) * 2):
        if document[key] is not None:
            rows.append([name, f"{document[key]:z.2f}"])
    yield table_view("Readings", ("statistic", "value"), rows)
    if u:
        edges, counts = document["histogram"]["edges"], document["histogram"]["counts"]
        ends = [format_estimate(edge, (edges[1] - edges[0]) / 2, unit) for edge in edges]
        bars = ["█" * -(-_BAR * count // max(_BAR, *counts)) for count in counts]
        classes = zip(ends, ends[1:], map(str, counts), bars, strict=False)
        yield table_view("Histogram", ("from", "to", "count", ""), classes)


def fit_views(document: Document) -> Views:
    yield f"{document['equation']}, {document['n']} points"
    for name, quantity in document["results"].items():
        yield _result(name, quantity)
    unit, s = document["residual_unit"], document["residual_s"]
    of = " in ln y" if document["model"] == "exponential" else ""
    if s is not None:
        yield f"Residual standard deviation{of}: {format_number(s, unit, 3)}"
    if document["chi_squared"] is not None:
        spare = document["n"] - len(document["results"])
        yield f"χ² = {format_number(document['chi_squared'], '', 3)} for {spare} degrees of freedom"
    yield from _correlations("Correlations", document["correlations"])
    if s:
        residuals = zip(document["rows"][:_MOST_ROWS], document["residuals"], strict=False)
        rows = [[str(row), format_estimate(residual, s, unit)] for row, residual in residuals]
        yield table_view(f"Residuals{of}", ("row", "residual"), rows, _rest(document["n"]))
    for prediction in document["predictions"]:
        yield ""
        yield _result("prediction", prediction["result"])


def budget_views(document: Document) -> Views:
    for index, (name, quantity) in enumerate(document["results"].items()):
        if index:
            yield ""
        yield quantity_view(name, quantity)
    yield from _correlations("Correlations of the inputs", document["input_correlations"])
    yield from _correlations("Correlations of the outputs", document["correlations"])
    if "monte_carlo" in document:
        yield monte_carlo_view(document)
