"""A check standard's history: whether today is in control, and how much the days differ (NIST e-Handbook, 2.3)."""

import math
from collections.abc import Mapping
from statistics import fmean, stdev

from daq.metrology.budget import coverage_factor

FEWEST_RECALLED = 5
_MOST_RECALLED = 50
_ACTION = 0.9973


def control_t(value: float, mean: float, s: float, count: int) -> float:
    """Student's t, with count − 1 degrees of freedom, of today's value against so many earlier ones."""
    return (value - mean) / (s * math.sqrt(1 + 1 / count))


def in_control(values: Mapping[str, float]) -> dict[str, float]:
    """The latest values, each once, without those that lay beyond the action limits of the ones before them."""
    kept: list[tuple[str, float]] = []
    for name, value in values.items():
        before = [earlier for _, earlier in kept[-_MOST_RECALLED:]]
        count = len(before)
        t = control_t(value, fmean(before), stdev(before), count) if count >= FEWEST_RECALLED else 0.0
        if value not in before and not (t and abs(t) > coverage_factor(count - 1, _ACTION)):
            kept.append((name, value))
    return dict(kept[-_MOST_RECALLED:])


def between_days(s_check: float, within_variance: float, day_factor: float) -> float:
    """One weight's standard deviation from day to day: what the check standard's scatter holds beyond repeatability.

    `day_factor` is the variance of the check standard's value if each weight had a day's error of unit variance.
    """
    return math.sqrt(max(s_check**2 - within_variance, 0.0) / day_factor)
