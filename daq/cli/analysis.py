"""`daq stats`, `daq fit` and `daq budget`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from daq.cli.options import Json, MonteCarlo, Seed
from daq.cli.table_options import with_table_options

if TYPE_CHECKING:
    from daq.tables import TableOptions

TableFile = Annotated[Path, Argument(metavar="TABLE", help="A CSV, text or xlsx file.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a figure: .png, .svg or .pdf.")]
Coverage = Annotated[float, Option(metavar="P", help="The coverage probability of U.")]


@with_table_options
def stats(
    table: TableFile,
    column: Annotated[str | None, Option(metavar="NAME", help="The readings, if there are several columns.")] = None,
    coverage: Coverage = 0.95,
    plot: Plot = None,
    json: Json = False,
    *,
    table_options: "TableOptions",
) -> None:
    """Describe repeated readings."""
    from daq.analysis.from_tables import stats_of_table
    from daq.cli.analysis_views import present, stats_views

    present(stats_of_table(table, table_options, column, coverage, plot), json, stats_views)


@with_table_options
def fit(
    table: TableFile,
    x: Annotated[str, Option("--x", metavar="NAME", help="The column of x: numbers or dates.")],
    y: Annotated[str, Option("--y", metavar="NAME", help="The column of y.")],
    model: Annotated[str, Option(metavar="NAME", help="origin, line, quadratic or exponential.")] = "line",
    u_x: Annotated[
        str | None, Option(metavar="NAME[/k]|u", help="Standard uncertainties of x: a column or a value.")
    ] = None,
    u_y: Annotated[
        str | None,
        Option(metavar="NAME[/k]|u", help="Standard uncertainties of y: a column or a value. U/2 halves column U."),
    ] = None,
    cov_x: Annotated[Path | None, Option(metavar="FILE", help="A table of the covariance matrix of x.")] = None,
    cov_y: Annotated[Path | None, Option(metavar="FILE", help="A table of the covariance matrix of y.")] = None,
    at_x: Annotated[list[str] | None, Option(metavar="X[+-u]", help="Predict y at this x.")] = None,
    at_y: Annotated[
        list[str] | None, Option(metavar="Y[+-u]", help="Find x from this y; +-s is the fit's own s.")
    ] = None,
    coverage: Coverage = 0.95,
    plot: Plot = None,
    json: Json = False,
    *,
    table_options: "TableOptions",
) -> None:
    """Fit a curve by least squares."""
    from daq.analysis.from_tables import Axis, fit_of_table
    from daq.cli.analysis_views import fit_views, present

    axes = Axis("x", x, u_x, cov_x, at_x or []), Axis("y", y, u_y, cov_y, at_y or [])
    present(fit_of_table(table, table_options, *axes, model, coverage, plot), json, fit_views)


def budget(
    model: Annotated[Path, Argument(metavar="MODEL", help="A model file.")],
    monte_carlo: MonteCarlo = None,
    seed: Seed = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Evaluate the uncertainty of any measurement equation."""
    from daq import analysis
    from daq.cli.analysis_views import budget_views, present

    present(analysis.budget(model, monte_carlo=monte_carlo, seed=seed, plot=plot), json, budget_views)
