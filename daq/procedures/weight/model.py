"""The measurement model: the equations, with each of their inputs named for the budget."""

from collections.abc import Sequence

import numpy as np

from daq.balance_cycles.equation import standard_inputs
from daq.metrology.air import excess_volume, true_mass
from daq.metrology.design import Solution
from daq.metrology.model import Inputs, Number, Output, joint_from_covariance
from daq.procedures.weight.adjustment import adjust
from daq.procedures.weight.equation import indications, signed_sum
from daq.procedures.weight.observations import Comparison, Weighing, corrected_means
from daq.procedures.weight.plan import key


def masses(
    inputs: Inputs, weighing: Weighing, comparisons: Sequence[Comparison], solution: Solution, shown: Sequence[Number]
) -> tuple[list[Number], dict[str, Number]]:
    """The conventional mass of each unknown, and every weight's density."""
    differences = indications(inputs, weighing, comparisons, shown)
    standards = standard_inputs(inputs, weighing.references, weighing.bench.weights)
    densities = {n: inputs.one(f"{n}: density", weighing.densities[n].estimate, "kg/m^3") for n in weighing.names}
    unknown, known = weighing.design(comparisons)
    estimator, rows, certified = solution.estimator, np.hstack([unknown, known]), weighing.certified()
    rough = [*(estimator @ (corrected_means(comparisons) - known @ certified)).tolist(), *certified]
    volumes = [excess_volume(mass, densities[name]) for mass, name in zip(rough, weighing.names, strict=True)]
    airs = np.array([comparison.air for comparison in comparisons for _ in comparison.names])
    air_error = weighing.air.error(inputs) if weighing.plan.buoyancy else 0.0
    references, found = [standards[name][0] for name in weighing.references], []
    for weights in estimator:
        mass = signed_sum(weights, differences) - signed_sum(weights @ known, references)
        if weighing.plan.buoyancy:
            mass = mass + signed_sum((weights * airs) @ rows, volumes)
            mass = mass + inputs.product("air density", air_error, signed_sum(weights @ rows, volumes))
        found.append(mass)
    return found, densities


def outputs(inputs: Inputs, weighing: Weighing) -> dict[str, Output]:
    if not weighing.cycles:
        return {}
    comparisons, solution, deviation, covariance, *_ = adjust(weighing)
    plan, several = weighing.plan, len(weighing.comparisons) > 1
    names = [f"weighing{f' {i}' if several else ''}: {name}" for i, c in enumerate(comparisons, 1) for name in c.names]
    shown = [value for comparison in comparisons for value in comparison.indicated()]
    differences = joint_from_covariance(inputs, names, shown, covariance.tolist(), deviation.dof, "kg")
    if solution is None:
        latest = indications(inputs, weighing, comparisons, differences)[-1]
        return {"difference": Output(latest, "kg", comparisons[-1].names[-1])}
    solved, densities = masses(inputs, weighing, comparisons, solution, differences)
    found = {}
    for number, (weight, mass) in enumerate(zip(plan.weights, solved, strict=False), 1):
        found[key("conventional_mass", number)] = Output(mass, "kg", f"Conventional mass of {weight.name}")
        if plan.buoyancy:
            true = true_mass(mass, densities[weight.name])
            found[key("true_mass", number)] = Output(true, "kg", f"True mass of {weight.name}")
    if plan.check_standard:
        found["check_standard"] = Output(solved[-1], "kg", f"Conventional mass of {plan.check_standard} (check)")
    return found
