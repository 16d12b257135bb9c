"""Sets results against their tolerances, and withholds a verdict that a failed diagnostic could overturn."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from daq.config.amounts import Tolerance
from daq.evaluation.document import Diagnostic, Results, Verdict
from daq.metrology.conformity import RULES, Decision, Limits, Rule, decide, guard_band, probability_of_conformity
from daq.metrology.quantity import Quantity


class Requirement(NamedTuple):
    """The limits that one result is to lie within."""

    result: str
    limits: Limits
    nominal: float
    specification: str
    """Such as a class: "E2"."""
    rule: Rule = "non-binary"
    """Where the plan chooses none."""
    objection: str = ""
    """Why the item cannot pass, whatever this result is."""


def stated(tolerances: Iterable[Tolerance], results: Results, main: str) -> Iterator[Requirement]:
    """What a plan's `[[tolerances]]` require of the results so far."""
    for tolerance in tolerances:
        for key, result in results.items():
            if tolerance.chooses(key, main) and tolerance.fits(result["unit"]):
                own = result.get("nominal", 0.0 if "at" in result or not tolerance.within else None)
                nominal = own if tolerance.nominal is None else tolerance.nominal
                if (
                    nominal is not None
                    and (limits := tolerance.limits(nominal, result.get("at", nominal))).half_width > 0
                ):
                    yield Requirement(key, limits, nominal, tolerance.name or "tolerance")


def _doubt(requirement: Requirement, rule: Rule, value: float, guard: float, failed: Sequence[Diagnostic]) -> str:
    """The failures that, together, could change the decision."""
    bearing = [found for found in failed if not found["results"] or requirement.result in found["results"]]
    reach = sum(math.inf if found["reach"] is None else found["reach"] for found in bearing)
    limits = requirement.limits
    nearest_middle = value
    if math.isfinite(limits.half_width):
        nearest_middle = min(max(limits.lower + limits.half_width, value - reach), value + reach)
    values = (value, value - reach, value + reach, nearest_middle)
    if reach < math.inf and len({decide(rule, moved, guard, limits) for moved in values}) == 1:
        return ""
    names = dict.fromkeys(f"{found['name']} ({found['subject']})" for found in bearing)
    return f"A failed check could overturn the verdict: {'; '.join(names)}."


def _why_open(rule: Rule, guard: float, limits: Limits) -> str:
    if rule == "R111" and guard > limits.half_width / 3:
        return "U is more than a third of the MPE."
    return "U is wider than the tolerance, so nothing could pass." if guard > limits.half_width else ""


def _finite(limits: Limits) -> list[float | None]:
    return [limit if math.isfinite(limit) else None for limit in limits]


def judge(requirement: Requirement, result: Quantity, rule: Rule | None, failed: Sequence[Diagnostic]) -> Verdict:
    """`failed` are the diagnostics that matter."""
    rule, limits, value = rule or requirement.rule, requirement.limits, result["value"]
    guard = guard_band(rule, result["u"], result["U"])
    decision: Decision = decide(rule, value, guard, limits)
    reason = "" if decision == "pass" else _why_open(rule, guard, limits)
    objection = requirement.objection if decision.endswith("pass") else ""
    if doubt := objection or _doubt(requirement, rule, value, guard, failed):
        decision, reason = "inconclusive", doubt
    return {
        "result": requirement.result,
        "item": ("at" not in result and result.get("item")) or result["label"] or requirement.result,
        "class": requirement.specification,
        "deviation": value - requirement.nominal,
        "U": result["U"],
        "mpe": float(f"{limits.half_width:.6g}") if math.isfinite(limits.half_width) else None,
        "limits": _finite(limits),
        "acceptance": _finite(limits.narrowed(guard)),
        "probability": probability_of_conformity(value, result["u"], result["dof"], limits),
        "verdict": decision,
        "reason": reason,
        "decision_rule": rule,
        "rule": RULES[rule],
    }
