"""What an assessor would ask of any series of cycles."""

from daq.balance_cycles.observations import BalanceRecord
from daq.balance_cycles.plan import WeighingPlan
from daq.balance_cycles.scatter import Deviation
from daq.balance_cycles.series import CycleSeries
from daq.balance_cycles.target import Goal
from daq.evaluation.diagnostics import Subject, of_curve, of_series
from daq.evaluation.document import Diagnostic
from daq.evaluation.words import caution, joined, say
from daq.metrology.rounding import format_number

ADVICE = {
    "trend": "A load is likely still settling to the room's temperature. Wait, and weigh it again.",
    "serial correlation": "The temperature or the air likely wanders. Steady it, and weigh again.",
    "scatter": "Look for draughts, vibration, static charge or a badly centred load, and weigh again.",
    "curved drift": "The balance is likely still warming up. Wait, or alternate ABBA with BAAB in even numbers.",
}
_WARMING = dict.fromkeys(
    ("trend", "serial correlation"),
    "The drift is curved too, so the balance is likely still warming up; if not, a load is still settling. "
    "Wait, and weigh again.",
)


def of_cycles(series: CycleSeries, subject: Subject) -> list[Diagnostic]:
    """Trend, outlier, serial correlation, scatter and curved drift. The model must add the series' `allowances`."""
    plan, found = series.balance.plan, series.findings
    widened = plan.on_doubt == "widen"
    warming = _WARMING if found.curve and found.curve.significant else {}
    subject = subject._replace(advice={**ADVICE, **subject.advice, **warming})
    curve = of_curve(subject, found.curve, found.bias, corrected=plan.correct_curved_drift, widened=widened)
    return [*of_series(subject, found.examination, widened=widened), curve]


def of_loading(balance: BalanceRecord, subject: Subject) -> Diagnostic:
    """Its warning is the balance's own remark, so that it is given once."""
    blunder = balance.remarks.get("blunder")
    found = subject.diagnostic("wrong load", not blunder, "every reading is near what was expected")
    return {**found, "text": blunder} if blunder else found


def target_warnings(plan: WeighingPlan, goal: Goal, done: int) -> list[str]:
    target = format_number(plan.target_U or 0.0, "kg", 3)
    if goal.floor >= (plan.target_U or 0.0):
        floor = format_number(goal.floor, "kg", 3)
        return [
            f"The target of {target} cannot be reached: type B terms alone give U = {floor}. "
            "Only the pilot cycles are weighed."
        ]
    if goal.cycles == plan.max_cycles and (plan.pooled or done >= plan.pilot_cycles):
        return [f"The target of {target} needs all of max_cycles ({goal.cycles}), and may not be reached."]
    return []


def deviation_warnings(balance: BalanceRecord, deviation: Deviation, where: str, cycles: int) -> list[str]:
    plan = balance.plan
    if deviation.source == "none":
        lack = say("one cycle shows no scatter and none is stated, so U lacks repeatability and is too small.")
        return [caution(joined([where, lack], ": "))]
    if deviation.source == "bench":
        return [f"{where}: one cycle shows no scatter, so the bench file's repeatability stands in for it."]
    if deviation.s < 1e-6 * balance.resolution:
        return [f"{where}: the cycles agree exactly, so the balance's resolution hides their scatter."]
    if deviation.source == "run" and (plan.pooled or (balance.has_target and cycles > plan.pilot_cycles)):
        prior = "pooled s" if plan.pooled else "pilot cycles"
        return [f"{where}: the scatter is more than the {prior} can explain (F test, 99 %), so its own is used."]
    return []
