"""What is still to come: the mass to add, the reading to expect, and the cycles to weigh."""

import math

from daq.balance_cycles.scatter import type_a_deviation
from daq.balance_cycles.target import Goal, goal_for
from daq.metrology.budget import Linearised
from daq.procedures.gas_fill.model import added_masses, excesses
from daq.procedures.gas_fill.observations import Notebook

_MISSED_AIM = 0.2


def aim_leeway(notes: Notebook, aim: float) -> float:
    """How far from its aim a fill may plausibly be."""
    return max(aim * _MISSED_AIM, notes.balance.tolerance)


def next_aim(notes: Notebook) -> float:
    """With an aim for the mixture, later fills make up for what the earlier ones missed."""
    planned = notes.planned[notes.stage]
    if notes.plan.aim is None or not notes.stage:
        return planned
    excess = excesses(Linearised(), notes, [stage.difference for stage in notes.weighed()])
    ratios = [(excess[i + 1] - excess[i]).value / notes.planned[i] for i in range(notes.stage)]
    return float(planned * sum(ratios) / len(ratios))


def expected_difference(notes: Notebook, stage: int) -> tuple[float | None, float]:
    """What the balance should show for sample less reference, and how far off it may be."""
    plan = notes.plan
    if notes.stages[stage].n:
        return notes.stages[stage].difference, notes.balance.tolerance
    if not stage:
        known = plan.sample.mass and plan.reference.mass
        apart = (plan.sample.mass or 0.0) - (plan.reference.mass or 0.0) - notes.tare_mass(0)
        return apart if known else None, plan.mass_tolerance
    aim = notes.aims[stage - 1] if stage <= len(notes.aims) else notes.planned[stage - 1]
    before = expected_difference(notes, stage - 1)[0] or 0.0
    return before + aim + notes.tare_mass(stage - 1) - notes.tare_mass(stage), aim_leeway(notes, aim)


def stage_goal(notes: Notebook) -> Goal:
    """Under a target, each of a fill's two stages may use half of the type A variance."""
    plan = notes.plan
    if plan.cycles:
        return Goal(plan.cycles)
    budget, stages = Linearised(), range(len(notes.stages))
    levels = [expected_difference(notes, stage)[0] or 0.0 for stage in stages]
    masses = added_masses(budget, notes, levels, levels)
    stage = notes.stages[notes.stage]
    own = stage.own_deviation() if stage.pilot or plan.pooled else None
    deviation = type_a_deviation(notes.balance, own, stage.pilot, load=notes.load)
    fills = [fill for fill in (notes.stage, notes.stage + 1) if fill in stages[1:]]
    needs = [(deviation.s * math.sqrt(2), budget.u_and_dof(masses[fill - 1])) for fill in fills]
    return goal_for(plan, deviation, needs)


def cycles_left(notes: Notebook) -> int:
    """Later stages are expected to need as many as this one."""
    goal = stage_goal(notes).cycles
    here = 0 if notes.reviewed else max(goal - notes.stages[notes.stage].n, 0)
    return here + goal * (len(notes.plan.fills) - notes.stage)
