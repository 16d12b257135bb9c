"""What is left to do: the cycles that each comparison needs, and the state of each weight."""

import math

from daq.balance_cycles.scatter import type_a_deviation
from daq.balance_cycles.target import Goal, goal_for
from daq.metrology.budget import Linearised
from daq.metrology.design import solve_design
from daq.procedures.weight.adjustment import Solved
from daq.procedures.weight.document import State
from daq.procedures.weight.model import Model
from daq.procedures.weight.observations import Notebook, Weighing


def cycle_goal(notes: Notebook, weighing: Weighing) -> Goal:
    plan, design, comparison = weighing.plan, weighing.design, weighing.comparisons[0]
    if plan.cycles:
        return Goal(plan.cycles)
    settled = comparison.n and (comparison.pilot or plan.pooled)
    deviation = weighing.adjustment.deviation if settled else type_a_deviation(weighing.balance, None, None)
    covariance = weighing.adjustment.covariance * comparison.n if settled else comparison.shape * deviation.s**2
    rows, count = design.rows(comparison.loads), len(design.unknowns)
    solution = solve_design(rows[:, :count], rows[:, count:], comparison.shape)
    assert solution
    budget, solved = Linearised(), Solved(design.unknowns, solution.estimator, rows)
    masses = Model(budget, notes).solve(weighing, [comparison], solved, comparison.indicated())
    needs = [
        (math.sqrt(max(weights @ covariance @ weights, 0.0)), budget.u_and_dof(masses[name]))
        for weights, name in zip(solution.estimator, design.group.weights, strict=False)
    ]
    return goal_for(plan, deviation, needs)


def cycles_left(notes: Notebook, weighing: Weighing) -> int:
    if notes.finished or notes.imported or not weighing.possible:
        return 0
    return sum([goal - found.n for found, goal in weighing.lacking(cycle_goal(notes, weighing).cycles)])


def progress_of(notes: Notebook, weighing: Weighing) -> State:
    if not weighing.possible:
        return "undetermined"
    accepted = weighing.reviewed or notes.imported or weighing.plan.handler
    if accepted and not cycles_left(notes, weighing):
        return "done"
    return "under way" if weighing is notes.active else "waiting"


def states(notes: Notebook) -> dict[str, State]:
    """Of each weight, in the order of the work."""
    found: dict[str, State] = {}
    for weighing in notes.weighings:
        found |= dict.fromkeys(weighing.design.group.weights, progress_of(notes, weighing))
    return found | notes.absent
