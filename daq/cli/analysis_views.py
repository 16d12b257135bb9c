"""The results of `stats`, `fit` and `budget` in the terminal."""

from collections.abc import Callable, Iterator
from typing import TypeAlias, TypeVar

from rich.console import RenderableType

from daq.analysis.documents import Analysis, BudgetDocument, FitDocument, StatsDocument
from daq.cli.output import (
    emit_json,
    monte_carlo_view,
    print_warnings,
    quantity_view,
    result_line,
    say,
    show,
    table_view,
)
from daq.metrology.quantity import Correlation, Quantity
from daq.metrology.rounding import format_estimate, format_number

Views: TypeAlias = Iterator[RenderableType]
Document = TypeVar("Document", bound=Analysis)

_BAR = 40
_MOST_ROWS = 50


def present(document: Document, as_json: bool, views: Callable[[Document], Views]) -> None:
    if as_json:
        emit_json(document)
    else:
        if "understood" in document:
            say(document["understood"], "dim")
        for view in views(document):
            show(view)
    print_warnings(document["warnings"])


def _result(name: str, quantity: Quantity) -> RenderableType:
    return result_line(name, quantity) if quantity["u"] else f"{quantity['label']}: {quantity['text']}"


def _as_written(text: str | None) -> Views:
    if text:
        yield f"  in the table's unit: {text}"


def _correlations(title: str, pairs: list[Correlation]) -> Views:
    rows = [[*pair["between"], f"{pair['r']:.4f}"] for pair in pairs if pair["r"]]
    if rows:
        yield table_view(title, ("between", "and", "r"), rows[:_MOST_ROWS], _rest(len(rows)))


def _rest(count: int) -> str:
    return f"The first {_MOST_ROWS} of {count}; --json has them all." if count > _MOST_ROWS else ""


def stats_views(document: StatsDocument) -> Views:
    mean = document["results"]["mean"]
    unit, u = mean["unit"], mean["u"] or 0.0
    yield f"{mean['label']}: {mean['text']}" if mean["u"] is None else _result("mean", mean)
    yield from _as_written(document.get("as_written"))
    rows = [["n", str(document["n"])]]
    if u:
        rows += [["s", format_number(document["s"] or 0.0, unit)], ["s/√n", format_number(u, unit)]]
        rows.append(["range", format_number(document["maximum"] - document["minimum"], unit)])
    for key in ("median", "mode", "minimum", "maximum"):
        level = document[key]
        rows.append([key, "none" if level is None else format_estimate(level, u, unit)])
    shape = document["skewness"], document["kurtosis"], document["autocorrelation"]
    for name, ratio in zip(("skewness", "kurtosis (normal: 3)", "autocorrelation"), shape, strict=True):
        if ratio is not None:
            rows.append([name, f"{ratio:z.2f}"])
    yield table_view("Readings", ("statistic", "value"), rows)
    if u:
        edges, counts = document["histogram"]["edges"], document["histogram"]["counts"]
        ends = [format_estimate(edge, (edges[1] - edges[0]) / 2, unit) for edge in edges]
        bars = ["█" * -(-_BAR * count // max(_BAR, *counts)) for count in counts]
        classes = zip(ends, ends[1:], map(str, counts), bars, strict=False)
        yield table_view("Histogram", ("from", "to", "count", ""), classes)


def fit_views(document: FitDocument) -> Views:
    yield f"{document['equation']}, {document['n']} points"
    for name, quantity in document["results"].items():
        yield _result(name, quantity)
    if "yearly_drift" in document:
        yield _result("drift", document["yearly_drift"])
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
        yield from _as_written(prediction.get("as_written"))


def budget_views(document: BudgetDocument) -> Views:
    for index, (name, quantity) in enumerate(document["results"].items()):
        if index:
            yield ""
        yield quantity_view(name, quantity)
    yield from _correlations("Correlations of the inputs", document["input_correlations"])
    yield from _correlations("Correlations of the outputs", document["correlations"])
    if "monte_carlo" in document:
        yield monte_carlo_view(document["monte_carlo"])
