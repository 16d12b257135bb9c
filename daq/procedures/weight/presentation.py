"""What a calibration of weights shows beside its results: differences, checks, verdicts, charts and its method."""

import math
from collections.abc import Mapping
from typing import cast

from daq.balance_cycles.presentation import drift_chart, histogram_chart, mark_incomplete
from daq.balance_cycles.target import target_report
from daq.evaluation.display import RECENT, Chart, Table
from daq.evaluation.document import Results
from daq.evaluation.procedure import Step
from daq.metrology.budget import Linearised
from daq.metrology.model import Output
from daq.metrology.rounding import format_dof, format_estimate, format_number, format_result
from daq.metrology.weight_classes import DECISION_RULE
from daq.procedures.weight.adjustment import adjust, pooled_within
from daq.procedures.weight.checks import against_certificate, verdicts
from daq.procedures.weight.document import ComparisonSummary, WeightDetails, WeightDocument
from daq.procedures.weight.goals import cycle_goal, cycles_left
from daq.procedures.weight.observations import Comparison, Weighing
from daq.procedures.weight.plan import WeightPlan, key


def _comparison(comparison: Comparison) -> ComparisonSummary:
    scatter = comparison.scatter()
    return {
        "loads": list(comparison.loads),
        "cycles": comparison.n,
        "differences": comparison.indicated(),
        "s": [math.sqrt(variance) for variance in scatter[1].diagonal()] if scatter else None,
    }


def _scheme(plan: WeightPlan, loads: int) -> str:
    """With all that sets the scatter of one cycle, so that a history pools only like cycles."""
    if plan.scheme == "circular":
        return f"circular ({loads} loads, {plan.rounds} rounds, drift of degree {plan.drift_degree})"
    return plan.scheme


def _findings(weighing: Weighing, results: Results) -> WeightDetails:
    plan = weighing.plan
    weighed = [comparison for comparison in weighing.comparisons if comparison.n]
    found: WeightDetails = {
        "comparisons": list(map(_comparison, weighed)),
        "ambient": weighing.air.summary(),
        "correlations": [],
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
    adjustment = adjust(weighing)
    if adjustment.residuals:
        found["residuals"] = adjustment.residuals
    if adjustment.references:
        found["references"] = adjustment.references
    if plan.check_standard:
        results["check_standard"]["item"] = plan.check_standard
        found["check"] = against_certificate(weighing, plan.check_standard, results["check_standard"])
    for number, weight in enumerate(plan.weights, 1):
        result = results[key("conventional_mass", number)]
        result["item"], result["nominal"] = weight.name, weight.nominal
    cast(WeightDocument, found)["verdicts"] = verdicts(weighing, results, found)
    return found


def details(weighing: Weighing, budget: Linearised, outputs: Mapping[str, Output], results: Results) -> WeightDetails:
    found = _findings(weighing, results)
    found["correlations"] = budget.correlations({k: v for k, v in outputs.items() if k.startswith("conventional")})
    if results and adjust(weighing).deviation.source == "none":
        mark_incomplete(results)
    if weighing.balance.has_target:
        done = weighing.comparisons[0].n
        found["target"] = target_report(weighing.plan, cycle_goal(weighing), done, cycles_left(weighing))
    return found


def _outcome(passed: bool | None) -> str:
    return "nothing to test against" if passed is None else "pass" if passed else "FAIL"


def tables(document: WeightDocument) -> list[Table]:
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
    tests = {
        "residuals of the design": document.get("residuals"),
        "references against each other": document.get("references"),
    }
    for title, residuals in tests.items():
        if not residuals:
            continue
        figures = f"s = {format_number(residuals['s'], 'kg')}, dof = {format_dof(residuals['dof'])}"
        test = "" if residuals["p"] is None else f", F = {residuals['F']:.2f}, p = {residuals['p']:.3f}"
        checks.append([title, figures + test, _outcome(residuals["passed"])])
    verdicts = [
        [
            v["item"],
            v["class"],
            format_result(v["deviation"], v["U"], "kg"),
            format_number(v["mpe"] or 0.0, "kg"),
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


def charts(weighing: Weighing, current: Step | None) -> list[Chart]:
    same = current and current.info.get("comparison") == weighing.latest
    departures = [x - c.corrected.mean() for c in weighing.comparisons for x in c.history[-RECENT:]]
    loads = weighing.comparisons[weighing.latest].loads
    return [drift_chart(weighing.balance, loads, current if same else None), histogram_chart(departures)]


def method(weighing: Weighing) -> str:
    plan = weighing.plan
    if plan.scheme == "circular":
        how = f"in circular cycles of {plan.rounds} rounds, with a drift of degree {plan.drift_degree} removed"
    else:
        how = f"by substitution in {plan.scheme} cycles, with linear drift removed"
    sentences = [f"Comparison with {plan.reference} on a mass comparator, {how}."]
    if len(weighing.comparisons) > 1:
        sentences.append(
            f"The {len(weighing.comparisons)} comparisons were solved by least squares, restrained by the reference."
        )
    sentences.append("Conventional mass is that of a body of 8000 kg/m³ which balances the weight in air of 1.2 kg/m³.")
    sentences.append(
        f"Buoyancy is corrected. {weighing.air.statement()}" if plan.buoyancy else "Buoyancy is not corrected."
    )
    if plan.pooled:
        sentences.append("The scatter was tested against a standard deviation pooled from earlier work.")
    return " ".join(sentences)
