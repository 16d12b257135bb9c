"""The laboratory's CMCs: no U is reported below them."""

import math

from daq.config.bench import Bench
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_result

CMC = "raised to the laboratory's CMC"
"""The name of the budget line that makes up the difference."""


def level_of(result: Quantity) -> float:
    """What a CMC's range, and a relative CMC, refer to."""
    return result.get("at", result.get("nominal", result["value"]))


def least_expanded(bench: Bench, procedure: str, key: str, unit: str, level: float) -> float:
    """Zero where no CMC holds. Where ranges meet, the larger does."""
    own = (cmc for cmc in bench.cmc if cmc.procedure == procedure and cmc.chooses(key, ""))
    return max((cmc.U.of(level) for cmc in own if cmc.fits(unit) and cmc.covers(level)), default=0.0)


def raise_to(result: Quantity, floor: float) -> Quantity:
    """In place. k stays, so u rises with U."""
    if floor > result["U"]:
        unit = result["unit"]
        u, before = floor / result["k"], format_result(result["value"], result["U"], unit)
        added = math.sqrt(max(u * u - result["u"] ** 2, 0.0))
        result["budget"].append(
            {
                "name": CMC,
                "value": 0.0,
                "unit": unit,
                "u": added,
                "dof": None,
                "distribution": "normal",
                "sensitivity": 1.0,
                "contribution": added,
            }
        )
        result["u"], result["U"] = u, floor
        result["text"] = result["text"].replace(before, format_result(result["value"], floor, unit))
    return result


def is_raised(result: Quantity) -> bool:
    return any(line["name"] == CMC for line in result["budget"])
