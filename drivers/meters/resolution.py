"""What a multimeter resolves, which is far less than the nine digits that it prints."""

import math
import re

CYCLES = (0.02, 0.2, 1.0, 2.0, 10.0, 20.0, 100.0, 200.0)
"""The integration times on offer, in cycles of the power line."""

# In millionths of the range. The usual row is the 34970A's; the 34401A and 34461A agree with it where they have
# the time. A meter rounds another time up, so the row of a meter with fewer times repeats the coarser figure.
_USUAL = (100, 10, 3, 2.2, 1, 0.8, 0.3, 0.22)
_BY_MODEL = {"34460A": (300, 100, 30, 30, 10, 10, 3, 3), "3441[01]A": (3, 0.7, 0.3, 0.2, 0.1, 0.1, 0.03, 0.03)}
_RANGES_OF_TWO = "MODEL 200[12]"


def resolution(model: str, cycles: float, wanted_range: float) -> float:
    """The meter takes the lowest of its ranges that holds the one asked for."""
    row = next((row for pattern, row in _BY_MODEL.items() if re.search(pattern, model)), _USUAL)
    mantissa = 2 if re.search(_RANGES_OF_TWO, model) else 1
    size = mantissa * 10.0 ** math.ceil(math.log10(wanted_range / mantissa) - 1e-9)
    return row[CYCLES.index(cycles)] * size / 1e6
