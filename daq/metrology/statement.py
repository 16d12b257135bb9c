"""A budget in words and rounded figures, the same on the terminal, the page and the certificate."""

from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_dof, format_estimate, format_number

BUDGET_COLUMNS = ("input", "value", "u", "dof", "sensitivity", "contribution")


def budget_rows(quantity: Quantity) -> list[list[str]]:
    """A sensitivity is in SI units, whatever prefixes its neighbours take."""
    rows = []
    for line in quantity["budget"]:
        # What is left of terms that cancel is rounding error.
        cancelled = line["u"] and line["contribution"] <= 1e-12 * quantity["u"]
        rows.append(
            [
                line["name"],
                format_estimate(line["value"], line["u"], line["unit"]) if line["value"] else "0",
                format_number(line["u"], line["unit"]),
                format_dof(line["dof"]),
                "0" if cancelled else f"{line['sensitivity'] + 0.0:.4g}",
                "0" if cancelled else format_number(line["contribution"], quantity["unit"]),
            ]
        )
    return rows
