"""What a calibration of weights shows beside its results: differences, checks, verdicts, charts and its method."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from daq.balance_cycles.evaluator import histogram_chart
from daq.evaluation.display import RECENT, Chart, Table
from daq.evaluation.procedure import Step
from daq.metrology.rounding import format_dof, format_estimate, format_number, format_result
from daq.metrology.weight_classes import DECISION_RULE, judge, permissible_error
from daq.procedures.weight.adjustment import pooled_within
from daq.procedures.weight.comparison import Comparison
from daq.procedures.weight.plan import WeightPlan

if TYPE_CHECKING:
    from daq.procedures.weight.evaluator import WeightEvaluator


def key(name: str, number: int) -> str:
    return name if number == 1 else f"{name}_{number}"


def _comparison(comparison: Comparison) -> dict[str, Any]:
    scatter = comparison.scatter()
    return {
        "loads": list(comparison.loads),
        "cycles": comparison.n,
        "differences": comparison.indicated(),
        "s": [math.sqrt(variance) for variance in scatter[1].diagonal()] if scatter else None,
    }


def _check(evaluator: "WeightEvaluator", name: str, result: Mapping[str, Any]) -> dict[str, Any]:
    weight = evaluator.bench.weights[name]
    expanded = math.hypot(result["U"], 2 * weight.u)
    difference = result["value"] - weight.conventional_mass.value
    return {
        "item": name,
        "difference": difference,
        "U": expanded,
        "En": difference / expanded,
        "passed": abs(difference) <= expanded,
    }


def doubts(found: Mapping[str, Any]) -> list[str]:
    """The checks that failed."""
    texts = []
    if "check" in found and not found["check"]["passed"]:
        texts.append(f"The check standard is off its certified value: E_n = {found['check']['En']:.2f}.")
    if "residuals" in found and found["residuals"]["passed"] is False:
        texts.append(
            "The comparisons disagree more than their scatter explains (F test, 99 %), so U rests on the residuals."
        )
    if "references" in found and found["references"]["passed"] is False:
        texts.append("The references differ from each other by more than their certificates allow (F test, 99 %).")
    return texts


def _scheme(plan: WeightPlan, loads: int) -> str:
    """With all that sets the scatter of one cycle, so that a history pools only like cycles."""
    if plan.scheme == "circular":
        return f"circular ({loads} loads, {plan.rounds} rounds, drift of degree {plan.drift_degree})"
    return plan.scheme


def details(evaluator: "WeightEvaluator", results: dict[str, Any]) -> dict[str, Any]:
    plan = evaluator.plan
    weighed = [comparison for comparison in evaluator.comparisons if comparison.n]
    found: dict[str, Any] = {
        "comparisons": list(map(_comparison, weighed)),
        "ambient": evaluator.air.summary(),
        "verdicts": [],
    }
    if within := pooled_within(weighed):
        found["process"] = {
            "s": within.s,
            "dof": within.dof,
            "unit": "kg",
            "instrument": plan.balance,
            "scheme": _scheme(plan, len(weighed[0].loads)),
        }
    if "conventional_mass" not in results:
        return found
    found |= evaluator.adjustment.tests
    if plan.check_standard:
        results["check_standard"]["item"] = plan.check_standard
        found["check"] = _check(evaluator, plan.check_standard, results["check_standard"])
    sound = not doubts(found) and "blunder" not in evaluator.remarks and evaluator.adjustment.deviation.source != "none"
    for number, weight in enumerate(plan.weights, 1):
        name = key("conventional_mass", number)
        result = results[name]
        result |= {"item": weight.name, "nominal": weight.nominal}
        if weight.oiml_class and (mpe := permissible_error(weight.nominal, weight.oiml_class)):
            deviation, expanded = result["value"] - weight.nominal, max(result["U"], 2 * result["u"])
            verdict = judge(deviation, expanded, mpe) if sound else "inconclusive"
            found["verdicts"].append(
                {
                    "result": name,
                    "item": weight.name,
                    "class": weight.oiml_class,
                    "deviation": deviation,
                    "U": expanded,
                    "mpe": mpe,
                    "verdict": verdict,
                    "rule": DECISION_RULE,
                }
            )
    return found


def _outcome(passed: bool | None) -> str:
    return "nothing to test against" if passed is None else "pass" if passed else "FAIL"


def tables(document: Mapping[str, Any]) -> list[Table]:
    differences = [
        [
            load,
            found["loads"][0],
            str(found["cycles"]),
            format_estimate(difference, s / math.sqrt(found["cycles"]) or 1e-9, "kg"),
            format_number(s, "kg") if found["s"] else "–",
        ]
        for found in document["comparisons"]
        for load, difference, s in zip(
            found["loads"][1:], found["differences"], found["s"] or [0.0] * len(found["differences"]), strict=True
        )
    ]
    checks = []
    if check := document.get("check"):
        figures = (
            f"{format_result(check['difference'], check['U'], 'kg')} from its certificate, E_n = {check['En']:.2f}"
        )
        checks.append([check["item"], figures, _outcome(check["passed"])])
    for name, title in (("residuals", "residuals of the design"), ("references", "references against each other")):
        if not (residuals := document.get(name)):
            continue
        figures = f"s = {format_number(residuals['s'], 'kg')}, dof = {format_dof(residuals['dof'])}"
        test = "" if residuals["p"] is None else f", F = {residuals['F']:.2f}, p = {residuals['p']:.3f}"
        checks.append([title, figures + test, _outcome(residuals["passed"])])
    verdicts = [
        [
            v["item"],
            v["class"],
            format_result(v["deviation"], v["U"], "kg"),
            format_number(v["mpe"], "kg"),
            v["verdict"],
        ]
        for v in document["verdicts"]
    ]
    found = [
        Table("Comparisons", ("load", "against", "cycles", "indicated difference", "s"), differences),
        Table("Checks", ("check", "figures", "outcome"), checks),
        Table("Verdict", ("weight", "class", "deviation from nominal", "MPE", "verdict"), verdicts, DECISION_RULE),
    ]
    return [table for table in found if table.rows]


def charts(evaluator: "WeightEvaluator", current: Step | None) -> list[Chart]:
    same = current and current.info.get("comparison") == evaluator.latest
    departures = [x - c.corrected.mean() for c in evaluator.comparisons for x in c.history[-RECENT:]]
    loads = evaluator.comparisons[evaluator.latest].loads
    return [evaluator.drift_chart(loads, current if same else None), histogram_chart(departures)]


def method(evaluator: "WeightEvaluator") -> str:
    plan = evaluator.plan
    if plan.scheme == "circular":
        how = f"in circular cycles of {plan.rounds} rounds, with a drift of degree {plan.drift_degree} removed"
    else:
        how = f"by substitution in {plan.scheme} cycles, with linear drift removed"
    sentences = [f"Comparison with {plan.reference} on a mass comparator, {how}."]
    if len(evaluator.comparisons) > 1:
        sentences.append(
            f"The {len(evaluator.comparisons)} comparisons were solved by least squares, restrained by the reference."
        )
    sentences.append("Conventional mass is that of a body of 8000 kg/m³ which balances the weight in air of 1.2 kg/m³.")
    sentences.append(
        f"Buoyancy is corrected. {evaluator.air.statement()}" if plan.buoyancy else "Buoyancy is not corrected."
    )
    if plan.pooled:
        sentences.append("The scatter was tested against a standard deviation pooled from earlier work.")
    return " ".join(sentences)
