"""How many cycles to weigh for a target U."""

from collections.abc import Sequence
from typing import NamedTuple

from daq.balance_cycles.plan import WeighingPlan
from daq.balance_cycles.scatter import Deviation
from daq.evaluation.document import Target
from daq.metrology.stopping import cycles_for_target, expanded


class Goal(NamedTuple):
    cycles: int
    floor: float = 0.0
    """With a target: U from the type B terms alone."""


def goal_for(plan: WeighingPlan, deviation: Deviation, needs: Sequence[tuple[float, tuple[float, float]]]) -> Goal:
    """`needs` has, for each result, its type A u from one cycle and its type B (u, dof)."""
    assert plan.target_U
    floor = max(expanded([type_b], plan.coverage) for _, type_b in needs)
    least = min(2, plan.max_cycles) if plan.pooled else plan.pilot_cycles
    if floor >= plan.target_U or deviation.source in ("short", "bench", "none"):
        return Goal(plan.pilot_cycles, floor)
    counts = range(least, plan.max_cycles + 1)
    wanted = (cycles_for_target(plan.target_U, (u, deviation.dof), b, plan.coverage, counts) for u, b in needs)
    return Goal(max(wanted), floor)


def target_report(plan: WeighingPlan, goal: Goal, done: int, remaining: int) -> Target:
    target = plan.target_U or 0.0
    return {
        "U": target,
        "floor": goal.floor,
        "reachable": goal.floor < target,
        "remaining": remaining,
        "settled": bool(plan.pooled) or done >= plan.pilot_cycles,
    }
