"""How many cycles reach a target uncertainty, and whether two variances agree."""

import math
from bisect import bisect_left

from scipy.special import fdtrc

from daq.metrology.budget import coverage_factor


def expanded(parts: list[tuple[float, float]], coverage: float) -> float:
    """U from independent (u, dof) parts."""
    variance = sum(u * u for u, _ in parts)
    spread = sum((u * u / variance) ** 2 / dof for u, dof in parts if u)
    return coverage_factor(1 / spread if spread else math.inf, coverage) * math.sqrt(variance)


def cycles_for_target(
    target: float, one_cycle: tuple[float, float], type_b: tuple[float, float], coverage: float, counts: range
) -> int:
    """The first of `counts` at which U is within the target, or the last if none is.

    `one_cycle` is the type A (u, dof) of a single cycle. Coverage holds only if it was fixed beforehand, by a
    pilot or by earlier work, and the final interval uses it too (Stein, Ann. Math. Statist. 16 (1945) 243).
    """

    def enough(count: int) -> bool:
        return expanded([(one_cycle[0] / math.sqrt(count), one_cycle[1]), type_b], coverage) <= target

    return counts[min(bisect_left(counts, True, key=enough), len(counts) - 1)]


def chance_of_ratio(variance_ratio: float, dof: float, against_dof: float) -> float:
    """The probability of so large a ratio between two estimates of one variance (the F test)."""
    return float(fdtrc(dof, min(against_dof, 1e9), variance_ratio))
