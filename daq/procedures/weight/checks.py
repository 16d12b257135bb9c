"""What an assessor would ask of a calibration of weights."""

import math
from collections.abc import Iterator, Mapping, Sequence

from daq.balance_cycles.checks import deviation_warnings, of_cycles, of_loading, target_warnings
from daq.config.uncertainty import Measured
from daq.evaluation.diagnostics import NEGLIGIBLE, Subject
from daq.evaluation.document import Diagnostic, Results
from daq.evaluation.verdicts import Requirement
from daq.metrology.budget import Linearised, coverage_factor
from daq.metrology.conformity import Limits
from daq.metrology.control import control_t
from daq.metrology.model import Output
from daq.metrology.rounding import format_number
from daq.metrology.uncertain import value_of
from daq.metrology.weight_classes import density_limits, fewest_cycles
from daq.procedures.weight.comparison import Comparison
from daq.procedures.weight.document import Agreement, Checks, WeightDetails
from daq.procedures.weight.goals import cycle_goal, states
from daq.procedures.weight.items import Item
from daq.procedures.weight.model import Model, omitted_buoyancy
from daq.procedures.weight.observations import Notebook, Weighing
from daq.procedures.weight.plan import key

_WRONG_SCALE = 0.02
_ADVICE = {
    "check standard": "It or the reference may have changed. Clean and compare both, and weigh again.",
    "control": "It, the reference or the comparator has changed. Find out which, and weigh again.",
    "residuals": "A weight may have been unsteady or misplaced. Weigh again.",
    "references": "One of them has likely changed. Have them calibrated.",
    "sensitivity": "Was it the right weight? If so, adjust the comparator.",
    "buoyancy": "Remove buoyancy = false from the plan.",
}


def agreement(item: str, value: float, expanded: float, certified: Measured, u_certified: float) -> Agreement:
    apart, scale = value - certified.value, math.hypot(expanded, 2 * u_certified)
    return {"item": item, "difference": apart, "U": scale, "En": apart / scale, "passed": abs(apart) <= scale}


def figures(
    notes: Notebook, weighing: Weighing, budget: Linearised, outputs: Mapping[str, Output], results: Results
) -> Checks:
    """Of the tests of a whole weighing."""
    found: Checks = {}
    if weighing.weighed and (residuals := weighing.adjustment.residuals):
        found["residuals"] = residuals
    if weighing.weighed and (references := weighing.adjustment.references):
        found["references"] = references
    if not weighing.when and (result := notes.check_keys.get(weighing.index, "")) in results:
        name, value = weighing.design.unknowns[-1], results[result]["value"]
        standard, expanded = notes.bench.weights[name], results[result]["k"] * budget.u(outputs[result].number)
        found["check"] = agreement(name, value, expanded, standard.conventional_mass, standard.u)
        if weighing.history and (past := weighing.history.statistics()):
            t, limit = control_t(value, *past), coverage_factor(past.number - 1, 1 - 0.05 / len(notes.check_keys))
            found["control"] = {
                "mean": past.mean,
                "s": past.s,
                "count": past.number,
                "t": t,
                "limit": limit,
                "passed": abs(t) <= limit,
            }
    return found


def _own_results(notes: Notebook, weighing: Weighing) -> list[str]:
    names = weighing.design.group.weights
    if weighing.when:
        return [key("as_found", notes.numbers[name]) for name in names if notes.as_found.get(name) is weighing]
    return [key("conventional_mass", notes.numbers[name]) for name in names]


def _bearing(notes: Notebook, weighing: Weighing) -> list[str]:
    """Its results, and those further down the chain."""
    below = (other for other in (*notes.retired, *notes.weighings) if other.links and weighing in other.links.values())
    return [*_own_results(notes, weighing), *(name for other in below for name in _bearing(notes, other))]


def _of_comparison(weighing: Weighing, comparison: Comparison, whole: Subject) -> list[Diagnostic]:
    if comparison.diagnosed is None or comparison.diagnosed[0] != whole:
        found = []
        for name, series in zip(comparison.names, comparison.series, strict=True):
            number = f", comparison {comparison.number + 1}" if len(weighing.comparisons) > 1 else ""
            named = whole.name + (f"{number} ({name})" if number or len(comparison.names) > 1 else "")
            found += of_cycles(series, whole._replace(name=named))
        comparison.diagnosed = whole, found
    return comparison.diagnosed[1]


def _of_figures(subject: Subject, found: Checks) -> Iterator[Diagnostic]:
    if check := found.get("check"):
        where = "agrees with" if check["passed"] else "is off"
        finding = f"the check standard {where} its certified value, with E_n = {check['En']:.2f}"
        yield subject.diagnostic("check standard", check["passed"], finding)
    if control := found.get("control"):
        finding = (
            f"the check standard is {'in' if control['passed'] else 'out of'} control, with t = {control['t']:.1f} "
            f"against ±{control['limit']:.1f} from {control['count']} earlier values"
        )
        yield subject.diagnostic("control", control["passed"], finding)
    if test := found.get("residuals"):
        bad = "disagree more than their scatter explains (F test, 99 %), so U rests on the residuals"
        good = "agree within their scatter" if test["passed"] else "have no scatter to be tested against"
        yield subject.diagnostic(
            "residuals", test["passed"], f"the comparisons {bad if test['passed'] is False else good}"
        )
    if test := found.get("references"):
        bad = "differ from each other by more than their certificates allow (F test, 99 %)"
        good = "agree with each other" if test["passed"] else "cannot be tested against each other"
        yield subject.diagnostic(
            "references", test["passed"], f"the references {bad if test['passed'] is False else good}"
        )


def _of_model(notes: Notebook, weighing: Weighing, subject: Subject) -> Iterator[Diagnostic]:
    if weighing.sensitivity and weighing.sensitivity.n:
        error = 1 / value_of(Model(Linearised(), notes).scale(weighing)) - 1
        finding = f"the sensitivity weight reads {error * 100:+.3f} % from its mass"
        yield subject.diagnostic("sensitivity", abs(error) <= _WRONG_SCALE, finding)
    if not (solved := weighing.adjustment.solved):
        return
    if not weighing.plan.buoyancy:
        omitted = omitted_buoyancy(notes, weighing, weighing.weighed, solved)
        effect = max(math.hypot(*found) for name, found in omitted.items() if name in notes.numbers)
        allowed = "U allows for that" if weighing.plan.on_doubt == "widen" else "that is not in the budget"
        finding = f"buoyancy is not corrected, which may leave an error of {subject.shown(effect)}; {allowed}"
        yield subject.diagnostic("buoyancy", effect <= NEGLIGIBLE * subject.u, finding, effect)
    if not weighing.design.stated("height"):
        yield subject.diagnostic("centre of gravity", None, "no heights are stated, so they are taken as equal")


def objections(weighing: Weighing, weight: Item, cycles: int) -> dict[str, str]:
    """Why a weight that took part in so many cycles cannot pass its OIML class, whatever its mass."""
    found, name = {}, weighing.called(weight.name)
    if weight.oiml_class:
        density, (low, high) = (
            weighing.design.density(weight.name).value,
            density_limits(weight.nominal, weight.oiml_class),
        )
        if not low <= density <= high:
            allowed = f"{low:g} to {high:g}" if high < math.inf else f"at least {low:g}"
            found["density"] = f"class {weight.grade} asks for a density of {allowed} kg/m³, and {name} has {density:g}"
        if cycles < (fewest := fewest_cycles(weight.oiml_class, weighing.plan.scheme)):
            found["fewest cycles"] = f"class {weight.grade} asks for {fewest} cycles, and {name} has {cycles}"
    return found


def _objections(weighing: Weighing, weight: Item) -> dict[str, str]:
    cycles = sum([comparison.n for comparison in weighing.weighed if weight.name in comparison.weights])
    return objections(weighing, weight, cycles)


def _of_class(notes: Notebook, weighing: Weighing, subject: Subject) -> Iterator[Diagnostic]:
    """The cycles are not counted while more are to come."""
    if weighing.when or not weighing.adjustment.solved:
        return
    unfinished = not notes.imported and any(weighing.lacking(cycle_goal(notes, weighing).cycles))
    for weight in (weight for weight in weighing.design.items if weight.name not in notes.absent):
        own = subject._replace(results=[key("conventional_mass", notes.numbers[weight.name])])
        for name, finding in _objections(weighing, weight).items():
            if name == "density" or not unfinished:
                yield {**own.diagnostic(name, False, finding), "reach": 0.0}


def _subject(notes: Notebook, weighing: Weighing, results: Results) -> Subject:
    """Until the weighing has results, effects are set beside the references' part of u."""
    design, alone = weighing.design, not (notes.plan.is_set or notes.retired)
    own = _own_results(notes, weighing) if weighing.adjustment.solved else []
    if found := [results[name]["u"] for name in own if name in results]:
        u = float(f"{min(found):.3g}")
    else:
        u = sum(design.standards[name].u for name in design.references if name not in design.links)
        u *= design.nominal(design.unknowns[-1]) / design.nominal(design.reference)
    return Subject(weighing.name, "kg", u, () if alone else _bearing(notes, weighing) or ["difference"], advice=_ADVICE)


def diagnostics(notes: Notebook, results: Results, details: WeightDetails) -> list[Diagnostic]:
    found: list[Diagnostic] = []
    for weighing, summary in zip((*notes.weighings, *notes.retired), details["weighings"], strict=True):
        if weighing.weighed:
            subject = _subject(notes, weighing, results)
            for comparison in weighing.weighed:
                found += _of_comparison(weighing, comparison, subject)
            found += [of_loading(weighing.balance, subject), *_of_figures(subject, summary)]
            found += [*_of_model(notes, weighing, subject), *_of_class(notes, weighing, subject)]
    return found


def requirements(notes: Notebook, results: Results) -> Iterator[Requirement]:
    for weight in notes.plan.weights if len(results) > 1 or "difference" not in results else ():
        number, mpe = notes.numbers[weight.name], weight.mpe(notes.bench)
        found = {"conventional_mass": notes.weighing_of(weight.name), "as_found": notes.as_found.get(weight.name)}
        for kind, weighing in found.items():
            if mpe and weighing and key(kind, number) in results:
                causes: Sequence[str] = list(_objections(weighing, weight).values())
                if weighing.adjustment.deviation.source == "none":
                    causes = [*causes, "U lacks repeatability"]
                objection = f"No pass: {'; '.join(causes)}." if causes else ""
                limits = Limits(weight.nominal - mpe, weight.nominal + mpe)
                yield Requirement(key(kind, number), limits, weight.nominal, weight.grade, "R111", objection)


def warnings(notes: Notebook) -> list[str]:
    found = notes.air.warnings()
    for weighing in (*notes.retired, *notes.weighings):
        balance, cycles = weighing.balance, weighing.latest.n
        found += balance.remarks.values()
        if weighing.weighed and not ((residuals := weighing.adjustment.residuals) and residuals["passed"] is False):
            found += deviation_warnings(balance, weighing.adjustment.deviation, weighing.name, cycles)
        if balance.has_target and not weighing.when:
            where = f"{weighing.name}: " if notes.plan.is_set else ""
            found += (where + text for text in target_warnings(weighing.plan, cycle_goal(notes, weighing), cycles))
    if notes.latest.weighed and notes.plan.buoyancy and not (notes.air.known or notes.imported):
        found.append(notes.air.statement())
    for name, state in states(notes).items() if notes.absent else ():
        if state in ("missing", "damaged"):
            found.append(f"{notes.identities[name]} is {state}, and has no result.")
        elif state == "undetermined":
            found.append(f"{notes.identities[name]} cannot be determined without {', '.join(notes.absent)}.")
    return found


def beyond_reach(weight: Item, mpe: float | None, expanded: float) -> str:
    """The warning, if this U could give no pass."""
    if not mpe or expanded <= mpe / 3:
        return ""
    figures = f"U will be about {format_number(expanded, 'kg')}, and MPE/3 is {format_number(mpe / 3, 'kg')}"
    return f"{weight.marking} cannot reach MPE/3 of class {weight.grade}: {figures}"
