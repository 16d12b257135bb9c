"""The standard deviation that type A rests on: the run's own, or one known beforehand."""

import math
from typing import Literal, NamedTuple

from daq.balance_cycles.observations import BalanceRecord
from daq.metrology.stopping import chance_of_ratio

SIGNIFICANCE = 0.01


class Deviation(NamedTuple):
    """The standard deviation of one cycle's difference, and where it comes from."""

    s: float
    dof: float
    source: Literal["run", "pilot", "pooled", "bench", "none"]


def _exceeds(own: Deviation, prior: Deviation, resolution: float) -> bool:
    expected = max(prior.s, resolution / math.sqrt(12))
    return chance_of_ratio((own.s / expected) ** 2, own.dof, prior.dof) < SIGNIFICANCE


def type_a_deviation(
    balance: BalanceRecord, own: Deviation | None, pilot: Deviation | None, cofactor: float = 1.0
) -> Deviation:
    """`cofactor` is the variance of a cycle's difference over that of a reading."""
    pooled = balance.plan.pooled
    prior = Deviation(pooled.s, pooled.dof, "pooled") if pooled else pilot
    if prior and not (own and _exceeds(own, prior, balance.resolution)):
        return prior
    if own:
        return own
    if usual := balance.channel.repeatability:
        return Deviation(usual.s * math.sqrt(cofactor), usual.dof, "bench")
    return Deviation(0.0, math.inf, "none")
