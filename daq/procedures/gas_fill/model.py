"""The measurement model: the equations, with each of their inputs named for the budget."""

from collections.abc import Sequence

from daq.balance_cycles.equation import indicated, loading_error, standard_inputs
from daq.metrology.budget import Linearised
from daq.metrology.mixture import amount_fractions, atoms
from daq.metrology.model import Inputs, Number, Output
from daq.procedures.gas_fill.equation import added_mass, balanced_mass, composition, excess_mass, lift, tare_in_air
from daq.procedures.gas_fill.observations import ADDED, Notebook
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


def excesses(inputs: Inputs, notes: Notebook, differences: Sequence[Number]) -> list[Number]:
    """The mass of the sample cylinder less that of the reference, at each stage."""
    plan = notes.plan
    indications = [_indication(inputs, notes, stage, difference) for stage, difference in enumerate(differences)]
    weights: dict[str, tuple[Number, Number]] = {}
    for tare in plan.tares()[: len(differences)]:
        for side in (tare.sample, tare.reference):  # only weights that arrive together have like signs
            weights |= standard_inputs(inputs, [name for name in side if name not in weights], notes.bench.weights)
    if not notes.corrects_buoyancy:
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
            error, lifted = shared_error, lift(mean + shared_error, volume)
        air = mean + error
        tares = [sign * tare_in_air(*weights[name], air) for name, sign in notes.tares[stage]]
        found.append(excess_mass(balanced_mass(indication, air), lifted, tares))
    return found


def _fractions(inputs: Inputs, plan: GasFillPlan, masses: Sequence[Number]) -> dict[str, Number]:
    parents = []
    for fill in plan.fills:
        parent = plan.parents[fill.gas]
        impurities = {
            name: inputs.one(f"{name} in parent {fill.gas}", fraction.estimate, "mol/mol")
            for name, fraction in parent.impurities.items()
        }
        parents.append(composition(parent.main, impurities))
    elements = dict.fromkeys(element for parent in parents for name in parent for element, _ in atoms(name))
    weights = {e: inputs.one(f"atomic weight of {e}", plan.atomic_weights[e].estimate, "1") for e in elements}
    return amount_fractions(masses, parents, weights)


def outputs(inputs: Inputs, notes: Notebook) -> dict[str, Output]:
    plan, stages = notes.plan, notes.weighed()
    if not stages:
        return {}
    if notes.treatment == "per_stage":
        names = [plan.stage_name(stage) for stage in range(len(stages))]
        differences = per_stage(inputs, names, stages, [notes.deviation(stage) for stage in stages])
    else:
        differences = paired_differences(inputs, notes.pairing, notes.treatment)
    if len(stages) == 1:
        return {"difference": Output(_indication(inputs, notes, 0, differences[0]), "kg", "Sample − reference, empty")}
    type_b = has_type_b(notes)
    caveat = " (without buoyancy)" if plan.buoyancy and not notes.corrects_buoyancy else ""
    excess = excesses(inputs, notes, differences) if type_b else differences
    masses = [added_mass(excess[fill - 1], excess[fill]) for fill in range(1, len(stages))]
    found = {
        "added_mass" if fill == len(plan.fills) else f"added_mass_{fill}": Output(
            mass, "kg", f"Mass of {plan.fills[fill - 1].gas} added" + (caveat if type_b else " (type A only)")
        )
        for fill, mass in reversed(list(enumerate(masses, 1)))
    }
    if plan.parents and len(masses) == len(plan.fills):
        for name, fraction in _fractions(inputs, plan, masses).items():
            found[f"fraction_{name}"] = Output(fraction, "mol/mol", f"Amount fraction of {name}")
    return found
