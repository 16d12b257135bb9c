"""What an assessor would ask of a calibration of weights."""

import math
from typing import cast

from daq.balance_cycles.checks import deviation_warnings, target_warnings
from daq.evaluation.document import Results, Verdict
from daq.metrology.quantity import Quantity
from daq.metrology.weight_classes import DECISION_RULE, judge, permissible_error
from daq.procedures.weight.adjustment import adjust
from daq.procedures.weight.document import Agreement, WeightDetails
from daq.procedures.weight.goals import cycle_goal
from daq.procedures.weight.observations import Weighing
from daq.procedures.weight.plan import key


def against_certificate(weighing: Weighing, name: str, result: Quantity) -> Agreement:
    weight = weighing.bench.weights[name]
    expanded = math.hypot(result["U"], 2 * weight.u)
    apart = result["value"] - weight.conventional_mass.value
    return {"item": name, "difference": apart, "U": expanded, "En": apart / expanded, "passed": abs(apart) <= expanded}


def doubts(found: WeightDetails) -> list[str]:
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


def verdicts(weighing: Weighing, results: Results, details: WeightDetails) -> list[Verdict]:
    doubtful = doubts(details) or "blunder" in weighing.balance.remarks or adjust(weighing).deviation.source == "none"
    found = []
    for number, weight in enumerate(weighing.plan.weights, 1):
        result = results[name := key("conventional_mass", number)]
        if weight.oiml_class and (mpe := permissible_error(weight.nominal, weight.oiml_class)):
            deviation, expanded = result["value"] - weight.nominal, max(result["U"], 2 * result["u"])
            verdict = "inconclusive" if doubtful else judge(deviation, expanded, mpe)
            judged = {"result": name, "item": weight.name, "class": weight.oiml_class, "deviation": deviation}
            found.append(cast(Verdict, judged | {"U": expanded, "mpe": mpe, "verdict": verdict, "rule": DECISION_RULE}))
    return found


def warnings(weighing: Weighing, details: WeightDetails) -> list[str]:
    balance = weighing.balance
    found = [*balance.remarks.values(), *weighing.air.warnings(), *doubts(details)]
    if cycles := max(comparison.n for comparison in weighing.comparisons):
        if "residuals" not in details or details["residuals"]["passed"] is not False:
            found += deviation_warnings(balance, adjust(weighing).deviation, "Weighing", cycles)
        if not weighing.plan.buoyancy:
            found.append("Buoyancy is neither corrected nor in the budget, as the plan asks.")
        elif not weighing.air.known:
            found.append(weighing.air.statement())
    if balance.has_target:
        found += target_warnings(weighing.plan, cycle_goal(weighing), cycles)
    return found
