"""Maximum permissible errors of the OIML R 111 classes, from two public transcriptions of its table 1."""

import math
from typing import Literal, TypeAlias, get_args

WeightClass: TypeAlias = Literal["E1", "E2", "F1", "F2", "M1", "M2", "M3"]

# Nominal value in g: the error in mg for each class in turn.
_TABLE: dict[float, tuple[float, ...]] = {
    50000: (25, 80, 250, 800, 2500, 8000, 25000),
    20000: (10, 30, 100, 300, 1000, 3000, 10000),
    10000: (5.0, 16, 50, 160, 500, 1600, 5000),
    5000: (2.5, 8.0, 25, 80, 250, 800, 2500),
    2000: (1.0, 3.0, 10, 30, 100, 300, 1000),
    1000: (0.5, 1.6, 5.0, 16, 50, 160, 500),
    500: (0.25, 0.8, 2.5, 8.0, 25, 80, 250),
    200: (0.10, 0.3, 1.0, 3.0, 10, 30, 100),
    100: (0.05, 0.16, 0.5, 1.6, 5.0, 16, 50),
    50: (0.03, 0.10, 0.3, 1.0, 3.0, 10, 30),
    20: (0.025, 0.08, 0.25, 0.8, 2.5, 8.0, 25),
    10: (0.020, 0.06, 0.20, 0.6, 2.0, 6.0, 20),
    5: (0.016, 0.05, 0.16, 0.5, 1.6, 5.0, 16),
    2: (0.012, 0.04, 0.12, 0.4, 1.2, 4.0, 12),
    1: (0.010, 0.03, 0.10, 0.3, 1.0, 3.0, 10),
    0.5: (0.008, 0.025, 0.08, 0.25, 0.8, 2.5),
    0.2: (0.006, 0.020, 0.06, 0.20, 0.6, 2.0),
    0.1: (0.005, 0.016, 0.05, 0.16, 0.5, 1.6),
    0.05: (0.004, 0.012, 0.04, 0.12, 0.4),
    0.02: (0.003, 0.010, 0.03, 0.10, 0.3),
    0.01: (0.003, 0.008, 0.025, 0.08, 0.25),
    0.005: (0.003, 0.006, 0.020, 0.06, 0.20),
    0.002: (0.003, 0.006, 0.020, 0.06, 0.20),
    0.001: (0.003, 0.006, 0.020, 0.06, 0.20),
}

DECISION_RULE = (
    "Guarded acceptance: pass if U ≤ MPE/3 and |deviation| ≤ MPE − U; fail if |deviation| > MPE + U; otherwise "
    "inconclusive. U is the stated expanded uncertainty or 2u, whichever is larger. Only the mass is judged."
)


def permissible_error(nominal: float, weight_class: WeightClass) -> float | None:
    """In kg. None where the class has no such weight."""
    row = next((row for grams, row in _TABLE.items() if math.isclose(grams / 1e3, nominal, rel_tol=1e-9)), ())
    column = get_args(WeightClass).index(weight_class)
    return row[column] / 1e6 if column < len(row) else None


def judge(deviation: float, expanded: float, permissible: float) -> Literal["pass", "fail", "inconclusive"]:
    if abs(deviation) > permissible + expanded:
        return "fail"
    return "pass" if expanded <= permissible / 3 and abs(deviation) <= permissible - expanded else "inconclusive"
