"""What an assessor would ask of a gas fill."""

import math
from collections.abc import Iterator
from itertools import pairwise

from daq.balance_cycles.checks import deviation_warnings, of_cycles, of_loading, target_warnings
from daq.evaluation.diagnostics import Subject
from daq.evaluation.document import Diagnostic, Results
from daq.evaluation.words import caution, say
from daq.metrology.rounding import format_number
from daq.procedures.gas_fill.aims import aim_leeway, stage_goal
from daq.procedures.gas_fill.document import GasFillDetails, Verification
from daq.procedures.gas_fill.equation import verification_limit
from daq.procedures.gas_fill.model import has_type_b, missing_buoyancy
from daq.procedures.gas_fill.observations import Notebook
from daq.procedures.gas_fill.plan import GasFillPlan

_ADVICE = {
    "trend": "The cylinder is likely not yet at the room's temperature. Wait, and weigh this stage again.",
    "swelling": "Each cm³ lifts 1.2 mg. State swelling for each fill, as 0 ± its uncertainty if there is none.",
    "volume difference": "It counts when the air changes between the stages. State volume_difference.",
    "verification": "Check the parents, the weighings and the analysis before the mixture is used.",
}


def stage_subject(plan: GasFillPlan, stage: int) -> str:
    return f"Stage {plan.stage_name(stage)!r}"


def _subject(name: str, results: Results, keys: list[str]) -> Subject:
    """An error in these masses reaches the fractions too, in another unit."""
    masses = [key for key in keys if key in results]
    fractions = [key for key in results if key.startswith("fraction_")]
    u = min((results[key]["u"] for key in masses or list(results)[:1]), default=0.0)
    return Subject(name, "kg", u, [*masses, *fractions], None if fractions else 1.0, _ADVICE)


def _of_stages(notes: Notebook, results: Results) -> Iterator[Diagnostic]:
    plan = notes.plan
    for index, stage in enumerate(notes.weighed()):
        keys = [plan.mass_key(fill) for fill in (index, index + 1) if 1 <= fill <= len(plan.fills)]
        yield from of_cycles(stage.series, _subject(stage_subject(plan, index), results, keys))
    if results:
        yield of_loading(notes.balance, _subject("The readings", results, list(plan.result_units(notes.bench))))


def _of_buoyancy(notes: Notebook, results: Results) -> Iterator[Diagnostic]:
    """Nothing that is absent counts as 0 ± 0 in silence."""
    plan, levels = notes.plan, [stage.difference for stage in notes.weighed()]
    if not plan.type_b:
        return
    subject = _subject("Buoyancy", results, list(plan.result_units(notes.bench)))
    unstated = [str(number) for number, fill in enumerate(plan.fills, 1) if not fill.swelling]
    lacking = "is not stated, so it is neither corrected nor in U"
    swelling = f"the swelling of the cylinder in fill {', '.join(unstated)} {lacking}"
    yield subject.diagnostic("swelling", not unstated, swelling if unstated else "each fill's swelling is stated")
    stated = plan.volume_difference is not None
    yield subject.diagnostic(
        "volume difference", stated, f"the cylinders' volume difference {'is stated' if stated else lacking}"
    )
    if len(levels) > 1 and not notes.corrects_buoyancy:
        missing = missing_buoyancy(notes, levels)
        cause = "the table says nothing of the air" if plan.buoyancy else "the plan says buoyancy = false"
        cure = "State air_density in the plan to correct it." if plan.buoyancy else "Remove that line to correct it."
        air = "this air" if notes.air.known else "steady air of 1.2 kg/m³"
        shift = f"{subject.shown(missing[-1].value)} {'more' if missing[-1].value > 0 else 'less'}"
        finding = (
            f"{cause}, so buoyancy is not corrected. In {air} the last fill's true mass is {shift}, "
            f"and U {'allows' if plan.on_doubt == 'widen' else 'does not allow'} for that"
        )
        effect = max(math.hypot(each.value, each.u) for each in missing)
        yield subject._replace(advice={"buoyancy": cure}).diagnostic("buoyancy", False, finding, effect)


def verification(notes: Notebook, results: Results) -> dict[str, Verification]:
    found: dict[str, Verification] = {}
    for name, analysed in notes.analysed.items():
        if result := results.get(f"fraction_{name}"):
            lines = (line["contribution"] for line in result["budget"] if line["name"].startswith("verification of "))
            prepared = math.sqrt(max(result["u"] ** 2 - math.hypot(*lines) ** 2, 0.0))
            limit = verification_limit(prepared, notes.plan.mixture.verification[name].about(result["value"]).u)
            apart = analysed - result["value"]
            found[name] = {"analysed": analysed, "difference": apart, "limit": limit, "passed": abs(apart) <= limit}
    return found


def diagnostics(notes: Notebook, results: Results, details: GasFillDetails) -> Iterator[Diagnostic]:
    yield from _of_stages(notes, results)
    yield from _of_buoyancy(notes, results)
    for name, found in details.get("verification", {}).items():
        subject = Subject(f"The analysis of {name}", "mol/mol", 0.0, advice=_ADVICE)
        finding = (
            f"it lies {subject.shown(found['difference'])} from the prepared fraction, "
            f"{'within' if found['passed'] else 'beyond'} the limit of {subject.shown(found['limit'])}"
        )
        yield subject.diagnostic("verification", found["passed"], finding)


def _lacks(notes: Notebook) -> Iterator[str]:
    """What a mixture's uncertainty lacks."""
    mixture = notes.plan.mixture
    if not notes.plan.parents:
        return
    if not mixture.residual:
        yield say("The composition does not count the gas that was left in the evacuated cylinder.")
    if not mixture.stability:
        yield say("The composition's uncertainty does not allow for changes in storage.")
    unverified = [name for name in mixture.verification if name not in notes.analysed]
    if not mixture.verification:
        yield say("The composition was not verified by analysis.")
    elif unverified and (notes.imported or notes.asked.issuperset(unverified)):
        yield say("The fraction of {gases} was not verified by analysis.", gases=", ".join(unverified))


def _of_treatment(notes: Notebook) -> Iterator[str]:
    plan, weighed = notes.plan, len(notes.weighed())
    if weighed == len(notes.stages) and notes.treatment != plan.type_a:
        yield f"The treatment {plan.type_a} needs equal counts of two or more cycles; per_stage is used."
    if notes.treatment == "independent":
        yield "The treatment 'independent' counts drift as noise, so its U is too large when readings drift."
    if plan.add_pilot_dof and sum(notes.deviation(stage).source == "pilot" for stage in notes.weighed()) > 1:
        yield "The pilots' degrees of freedom are added (add_pilot_dof), so U is too small where type A dominates."
    if not plan.type_b and weighed > 1 and has_type_b(notes):
        yield "Type A alone would give no uncertainty here, so the balance's terms are included after all."


def _of_fills(notes: Notebook) -> Iterator[str]:
    levels = [stage.difference + notes.tare_mass(index) for index, stage in enumerate(notes.weighed())]
    for (before, after), aim in zip(pairwise(levels), notes.aims, strict=False):
        if after <= before or (aim and abs(after - before - aim) > aim_leeway(notes, aim)):
            added = f"A fill added {format_number(after - before, 'kg', 3)}"
            yield f"{added}, far from its aim. Were the cylinders, the stages or the units mixed up?"


def warnings(notes: Notebook) -> list[str]:
    plan, balance = notes.plan, notes.balance
    found = [*balance.remarks.values(), *notes.air.warnings()]
    for index, stage in enumerate(notes.weighed()):
        found += deviation_warnings(balance, notes.deviation(stage), stage_subject(plan, index), stage.n)
    found += [*_of_treatment(notes), *_of_fills(notes)]
    if balance.has_target:
        found += target_warnings(plan, stage_goal(notes), notes.stages[notes.stage].n)
    return [*found, *map(caution, _lacks(notes))]
