"""How many cycles each comparison needs."""

import math

from daq.balance_cycles.scatter import type_a_deviation
from daq.balance_cycles.target import Goal, goal_for
from daq.metrology.budget import Linearised
from daq.metrology.design import solve_design
from daq.procedures.weight.adjustment import adjust
from daq.procedures.weight.model import masses
from daq.procedures.weight.observations import Weighing


def cycle_goal(weighing: Weighing) -> Goal:
    plan, comparison = weighing.plan, weighing.comparisons[0]
    if plan.cycles:
        return Goal(plan.cycles)
    settled = comparison.n and (comparison.pilot or plan.pooled)
    deviation = adjust(weighing).deviation if settled else type_a_deviation(weighing.balance, None, None)
    covariance = adjust(weighing).covariance * comparison.n if settled else comparison.shape * deviation.s**2
    solution = solve_design(*weighing.design([comparison]), comparison.shape)
    assert solution
    budget = Linearised()
    solved, _ = masses(budget, weighing, [comparison], solution, comparison.indicated())
    needs = [
        (math.sqrt(max(weights @ covariance @ weights, 0.0)), budget.u_and_dof(mass))
        for weights, mass, _ in zip(solution.estimator, solved, plan.weights, strict=False)
    ]
    return goal_for(plan, deviation, needs)


def cycles_left(weighing: Weighing) -> int:
    goal = cycle_goal(weighing).cycles
    return 0 if weighing.reviewed else sum(max(goal - comparison.n, 0) for comparison in weighing.comparisons)
