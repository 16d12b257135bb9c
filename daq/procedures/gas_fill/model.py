"""The measurement model: the equations, with each of their inputs named for the budget."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import stdev

import numpy as np

from daq.balance_cycles.equation import allowances, indicated, left_out, loading_error, standard_inputs
from daq.balance_cycles.scatter import known_scatter
from daq.config.varying import held
from daq.evaluation.corrections import corrected
from daq.evaluation.words import joined, say
from daq.metrology.budget import Linearised
from daq.metrology.control import between_days
from daq.metrology.mixture import amount_fractions, atoms
from daq.metrology.model import Estimate, Inputs, Number, Output
from daq.metrology.uncertain import value_of
from daq.procedures.gas_fill.equation import (
    added_mass,
    balanced_mass,
    composition,
    excess_mass,
    lift,
    residual_amount,
    tare_in_air,
)
from daq.procedures.gas_fill.gases import Parent
from daq.procedures.gas_fill.observations import ADDED, Notebook, Stage
from daq.procedures.gas_fill.plan import GasFillPlan
from daq.procedures.gas_fill.treatments import paired_differences, per_stage


def has_type_b(notes: Notebook) -> bool:
    """Even a plan that leaves type B out gets it where type A alone would be nothing."""
    if notes.plan.type_b or not notes.pairing.allows("per_stage"):
        return True
    budget, nothing = Linearised(), 1e-6 * notes.balance.resolution
    before, after = paired_differences(budget, notes.pairing, notes.treatment)
    paired_alike = notes.treatment == "correlated" and notes.pairing.rows.s(ADDED) < nothing
    return paired_alike or budget.u(after - before) < nothing


def _indication(inputs: Inputs, notes: Notebook, stage: int, difference: Number) -> Number:
    name = notes.plan.stage_name(stage)
    difference = indicated(inputs, notes.balance, difference, name)
    if error := loading_error(notes.balance, notes.plan.reference.mass or 0.0):
        difference = difference + inputs.one(f"balance loading, {name}", error, "kg")
    return difference


def _between_days(inputs: Inputs, notes: Notebook, count: int) -> list[Number]:
    """Each stage is another day's work. The history's scatter holds a stage's repeatability, which is taken out."""
    plan, known = notes.plan, known_scatter(notes.balance, load=notes.load)
    if not plan.check_history:
        return [0.0] * count
    within = known.s**2 / plan.cycles if known and plan.cycles else 0.0
    day = Estimate(0.0, between_days(stdev(plan.check_history), within, 1.0), len(plan.check_history) - 1)
    names = [f"between days, {plan.stage_name(stage)}" for stage in range(count)]
    return inputs.joint(names, [day] * count, ["kg"] * count, [[float(a == b) for b in names] for a in names])


def _weighed(inputs: Inputs, notes: Notebook, differences: Sequence[Number], *, in_air: bool) -> list[Number]:
    plan, days = notes.plan, _between_days(inputs, notes, len(differences))
    indications = [_indication(inputs, notes, stage, d) + days[stage] for stage, d in enumerate(differences)]
    weights: dict[str, tuple[Number, Number]] = {}
    for tare in plan.tares()[: len(differences)]:
        for side in (tare.sample, tare.reference):  # only weights that arrive together have like signs
            weights |= standard_inputs(inputs, [name for name in side if name not in weights], notes.bench.weights)
    if not in_air:
        return [
            d + sum(sign * weights[name][0] for name, sign in tare)
            for d, tare in zip(indications, notes.tares, strict=False)
        ]
    shared_error = notes.air.error(inputs) if notes.air.measured else None
    volume = inputs.one("volume difference", plan.volume_difference.estimate, "m^3") if plan.volume_difference else 0.0
    found = []
    for stage, indication in enumerate(indications):
        if stage and (swelling := plan.fills[stage - 1].swelling):
            volume = volume + inputs.one(f"swelling, fill {stage}", swelling.estimate, "m^3")
        mean = notes.stages[stage].density or notes.stages[0].density or notes.air.usual_density
        if shared_error is None:  # the air may differ between the stages, by as much as it is unknown
            error = notes.air.error(inputs, plan.stage_name(stage))
            lifted = lift(mean, volume) + inputs.product(f"air density, {plan.stage_name(stage)}", error, volume)
        else:
            error = shared_error + notes.air.staleness(inputs, plan.stage_name(stage))
            lifted = lift(mean + error, volume)
        air = mean + error
        tares = [sign * tare_in_air(*weights[name], air) for name, sign in notes.tares[stage]]
        found.append(excess_mass(balanced_mass(indication, air), lifted, tares))
    return found


def missing_buoyancy(notes: Notebook, differences: Sequence[float]) -> list[Estimate]:
    """What a correction would add to each fill's mass."""
    budget = Linearised()
    with_air, without = (_weighed(budget, notes, differences, in_air=in_air) for in_air in (True, False))
    changes = [added_mass(*pair) for pair in pairwise(a - b for a, b in zip(with_air, without, strict=True))]
    return [Estimate(value_of(change), budget.u(change)) for change in changes]


def excesses(inputs: Inputs, notes: Notebook, differences: Sequence[Number]) -> list[Number]:
    """The mass of the sample cylinder less that of the reference, at each stage."""
    return _weighed(inputs, notes, differences, in_air=notes.corrects_buoyancy)


def added_masses(
    inputs: Inputs, notes: Notebook, differences: Sequence[Number], levels: Sequence[float]
) -> list[Number]:
    """Of each fill. `levels` are the values of the `differences`."""
    masses = [added_mass(*pair) for pair in pairwise(excesses(inputs, notes, differences))]
    if notes.corrects_buoyancy or notes.plan.on_doubt == "flag" or not notes.plan.type_b:
        return masses
    return [
        mass + left_out(inputs, f"buoyancy of fill {fill}", missing.value, missing.u)
        for fill, (mass, missing) in enumerate(zip(masses, missing_buoyancy(notes, levels), strict=True), 1)
    ]


def _parent(inputs: Inputs, name: str, parent: Parent) -> dict[str, Number]:
    names = [f"{component} in parent {name}" for component in parent.impurities]
    estimates = [fraction.estimate for fraction in parent.impurities.values()]
    if parent.correlations:
        inputs.joint(names, estimates, ["mol/mol"] * len(names), parent.correlation_matrix())
    fractions = (inputs.one(*described, "mol/mol") for described in zip(names, estimates, strict=True))
    return composition(parent.main, dict(zip(parent.impurities, fractions, strict=True)))


def _prepared(inputs: Inputs, plan: GasFillPlan, masses: Sequence[Number]) -> dict[str, Number]:
    parents = [_parent(inputs, fill.gas, plan.parents[fill.gas]) for fill in plan.fills]
    elements = dict.fromkeys(element for parent in parents for name in parent for element, _ in atoms(name))
    weights = {e: inputs.one(f"atomic weight of {e}", plan.atomic_weights[e].estimate, "1") for e in elements}
    residual = {}
    if (left := plan.mixture.residual) and plan.sample.volume:
        residual[left.gas] = residual_amount(
            inputs.one("residual gas", left.pressure.estimate, "Pa"), plan.sample.volume
        )
    return amount_fractions(masses, parents, weights, residual)


def _fractions(inputs: Inputs, notes: Notebook, masses: Sequence[Number]) -> dict[str, Number]:
    """As prepared, with stability and verification. What a component gains, the largest one loses."""
    mixture, prepared = notes.plan.mixture, _prepared(inputs, notes.plan, masses)
    verified = {name: mixture.verification[name] for name in notes.analysed}
    largest, found = max(prepared, key=lambda name: np.mean(held(prepared[name]))), dict(prepared)
    for kind, stated in (("stability", mixture.stability), ("verification", verified)):
        for name, uncertainty in stated.items():
            error = inputs.one(f"{kind} of {name}", uncertainty.error, "1" if uncertainty.relative else "mol/mol")
            error = error * prepared[name] if uncertainty.relative else error
            found[name] = found[name] + error
            if name != largest:
                found[largest] = found[largest] - error
    return found


def _differences(inputs: Inputs, notes: Notebook, stages: Sequence[Stage]) -> list[Number]:
    """Each stage's mean, with its type A and whatever its tests add to that."""
    names = [notes.plan.stage_name(stage) for stage in range(len(stages))]
    deviations = [notes.deviation(stage) for stage in stages]
    if notes.treatment == "per_stage":
        means = per_stage(inputs, names, stages, deviations, add_pilot_dof=notes.plan.add_pilot_dof)
    else:
        means = paired_differences(inputs, notes.pairing, notes.treatment)
    return [
        mean + allowances(inputs, stage.series, name, deviation.s / math.sqrt(stage.n))
        for mean, stage, name, deviation in zip(means, stages, names, deviations, strict=True)
    ]


def outputs(inputs: Inputs, notes: Notebook) -> dict[str, Output]:
    plan, stages = notes.plan, notes.weighed()
    if not stages:
        return {}
    differences = _differences(inputs, notes, stages)
    if len(stages) == 1:
        return {"difference": Output(_indication(inputs, notes, 0, differences[0]), "kg", "Sample − reference, empty")}
    if has_type_b(notes):
        masses = added_masses(inputs, notes, differences, [stage.difference for stage in stages])
        caveat = say("(without buoyancy)") if plan.buoyancy and not notes.corrects_buoyancy else ""
    else:
        masses, caveat = [added_mass(*differences)], say("(type A only)")
    masses = [corrected(inputs, mass, "kg", plan.mass_key(fill)) for fill, mass in enumerate(masses, 1)]
    found = {
        plan.mass_key(fill): Output(
            mass, "kg", joined([say("Mass of {gas} added", gas=plan.fills[fill - 1].gas), caveat])
        )
        for fill, mass in reversed(list(enumerate(masses, 1)))
    }
    if plan.parents and len(masses) == len(plan.fills):
        for name, fraction in _fractions(inputs, notes, masses).items():
            found[f"fraction_{name}"] = Output(fraction, "mol/mol", say("Amount fraction of {gas}", gas=name))
    return found
