"""The standard deviation that type A rests on: the run's own, or one known beforehand."""

import math
from typing import Literal, NamedTuple

from daq.balance_cycles.observations import BalanceRecord
from daq.metrology.series import SHORT, Scatter
from daq.metrology.stopping import chance_of_ratio

SIGNIFICANCE = 0.01


class Deviation(NamedTuple):
    """The standard deviation of one cycle's difference, and where it comes from."""

    s: float
    dof: float
    source: Literal["run", "pilot", "pooled", "short", "bench", "none"]
    """A "short" run has the bench's repeatability pooled with its own scatter."""


def _exceeds(own: Deviation, prior: Deviation, resolution: float) -> bool:
    expected = max(prior.s, resolution / math.sqrt(12))
    return chance_of_ratio((own.s / expected) ** 2, own.dof, prior.dof) < SIGNIFICANCE


def _repeatability(balance: BalanceRecord, cofactor: float, load: float) -> Deviation | None:
    usual = balance.channel.repeatability_at(load)
    return Deviation(usual.s * math.sqrt(cofactor), usual.dof, "bench") if usual else None


def known_scatter(balance: BalanceRecord, cofactor: float = 1.0, load: float = 0.0) -> Scatter | None:
    """Of one cycle, from earlier work."""
    known = balance.plan.pooled or _repeatability(balance, cofactor, load)
    return Scatter(known.s, known.dof) if known else None


def type_a_deviation(
    balance: BalanceRecord, own: Deviation | None, pilot: Deviation | None, cofactor: float = 1.0, load: float = 0.0
) -> Deviation:
    """`cofactor` is the variance of a cycle's difference over that of a reading, and `load` the mass on the pan."""
    plan, usual = balance.plan, _repeatability(balance, cofactor, load)
    prior = Deviation(plan.pooled.s, plan.pooled.dof, "pooled") if plan.pooled else pilot
    if prior and not (own and _exceeds(own, prior, balance.resolution)):
        return prior
    if not own:
        return usual or Deviation(0.0, math.inf, "none")
    short = plan.pool_repeatability and own.dof < SHORT and not prior
    if short and usual and not _exceeds(own, usual, balance.resolution):
        dof = usual.dof + own.dof
        return Deviation(math.sqrt((usual.dof * usual.s**2 + own.dof * own.s**2) / dof), dof, "short")
    return own
