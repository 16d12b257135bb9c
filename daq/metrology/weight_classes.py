"""What OIML R 111 asks of each class. All of it is second-hand: docs/weighing.md says from where."""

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

# Nominal value in g: the least and the greatest density in kg/m³, for each class in turn. The first row holds above it.
_DENSITIES: dict[float, tuple[tuple[float, ...], ...]] = {
    100: ((7934, 8067), (7810, 8210), (7390, 8730), (6400, 10700), (4400,), (2300,)),
    50: ((7920, 8080), (7740, 8280), (7270, 8890), (6000, 12000), (4000,)),
    20: ((7840, 8170), (7500, 8570), (6600, 10100), (4800, 24000), (2600,)),
    10: ((7740, 8280), (7270, 8890), (6000, 12000), (4000,), (2000,)),
    5: ((7620, 8420), (6900, 9600), (5300, 16000), (3000,)),
    2: ((7270, 8890), (6000, 12000), (4000,), (2000,)),
    1: ((6900, 9600), (5300, 16000), (3000,)),
    0.5: ((6300, 10900), (4400,), (2200,)),
    0.2: ((5300, 16000), (3000,)),
    0.1: ((4400,),),
    0.05: ((3400,),),
    0.02: ((2300,),),
}

Material: TypeAlias = Literal[
    "stainless steel",
    "brass",
    "nickel silver",
    "aluminium",
    "platinum",
    "carbon steel",
    "iron",
    "white cast iron",
    "grey cast iron",
]
MATERIALS: dict[Material, tuple[float, float]] = {
    "stainless steel": (7950, 140),
    "brass": (8400, 170),
    "nickel silver": (8600, 170),
    "aluminium": (2700, 130),
    "platinum": (21400, 150),
    "carbon steel": (7700, 200),
    "iron": (7800, 200),
    "white cast iron": (7700, 400),
    "grey cast iron": (7100, 600),
}
"""The density to assume, and its U at k = 2, in kg/m³."""


def permissible_error(nominal: float, weight_class: WeightClass) -> float | None:
    """In kg. None where the class has no such weight."""
    row = next((row for grams, row in _TABLE.items() if math.isclose(grams / 1e3, nominal, rel_tol=1e-9)), ())
    column = get_args(WeightClass).index(weight_class)
    return row[column] / 1e6 if column < len(row) else None


def density_limits(nominal: float, weight_class: WeightClass) -> tuple[float, float]:
    row = next((row for grams, row in _DENSITIES.items() if nominal > grams / 1e3 * 0.999), ())
    column = get_args(WeightClass).index(weight_class)
    low, high, *_ = (*(row[column] if column < len(row) else (0.0,)), math.inf)
    return low, high


def fewest_cycles(weight_class: WeightClass | None, scheme: str) -> int:
    """R 111 sets none for a circular weighing, whose one cycle holds several rounds."""
    fewest = {"E1": 3, "E2": 2} if scheme == "ABBA" else {} if scheme == "circular" else {"E1": 5, "E2": 3, "F1": 2}
    return fewest.get(weight_class or "", 1)
