"""A budget in words and rounded figures, the same on the terminal, the page and the certificate."""

import re

from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_dof, format_estimate, format_number

BUDGET_COLUMNS = ("input", "value", "u", "dof", "sensitivity", "contribution")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def typeset(figure: str) -> str:
    """-1.2e-06 kg/m^3 as a printer would set it."""
    figure = re.sub(r"(?<=[0-9])e([-+][0-9]+)", lambda found: f" × 10^{int(found[1])}", figure)
    figure = re.sub(r"(?:\^|\*\*)(-?[0-9]+)(?![.0-9])", lambda found: found[1].translate(_RAISED), figure)
    figure = re.sub(r" 1/([A-Za-z]+)(?=,|$)", r" \1⁻¹", figure)
    return re.sub(r"(?<![\w)])-(?=[0-9.])", "−", re.sub(r"(?<=\w)\*(?=\w)", " ", figure))


def budget_rows(quantity: Quantity) -> list[list[str]]:
    """A sensitivity is in SI units, whatever prefixes its neighbours take."""
    rows = []
    for line in quantity["budget"]:
        # What is left of terms that cancel is rounding error.
        cancelled = line["u"] and line["contribution"] <= 1e-12 * quantity["u"]
        figures = [
            format_estimate(line["value"], line["u"], line["unit"]) if line["value"] else "0",
            format_number(line["u"], line["unit"]),
            format_dof(line["dof"]),
            "0" if cancelled else f"{line['sensitivity'] + 0.0:.4g}",
            "0" if cancelled else format_number(line["contribution"], quantity["unit"]),
        ]
        rows.append([line["name"], *map(typeset, figures)])
    return rows
