"""The sentences that every certificate has, in the PDF and the DCC alike."""

from collections.abc import Iterable

from daq.config.amounts import Correction
from daq.evaluation.capability import least_expanded, level_of
from daq.evaluation.document import Verdict
from daq.evaluation.words import Caution, joined, say
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_estimate, format_number
from daq.metrology.statement import typeset
from daq.reports.certificate import Certificate
from daq.reports.wording import known

SCOPE = say("The results relate only to the items named, in their state at the time of measurement.")
RAISED = say("U has been raised to the laboratory's calibration and measurement capability (CMC).")


def has_capability(certificate: Certificate, key: str) -> bool:
    """Whether one of the bench's CMCs holds for this result."""
    result, bench = certificate.stated[key], certificate.evaluation.setup.bench
    return least_expanded(bench, certificate.plan.procedure, key, result["unit"], level_of(result)) > 0


def k_text(quantity: Quantity) -> str:
    return f"{quantity['k']:.2f}"


def common_k(certificate: Certificate) -> str:
    """The coverage factor, if all results have the same."""
    factors = set(map(k_text, certificate.stated.values()))
    return factors.pop() if len(factors) == 1 else ""


def _coverage(certificate: Certificate) -> str:
    if not certificate.plan.k:
        return f"{certificate.plan.coverage * 100:g} %"
    reached = [quantity["coverage"] * 100 for quantity in certificate.stated.values()]
    low, high = (f"{end:.0f} %" if end < 99 else f"{min(end, 99.9):.1f} %" for end in (min(reached), max(reached)))
    return low if low == high else say("{start} to {end}", start=low, end=high)


def uncertainty(certificate: Certificate) -> str:
    if not certificate.stated:
        return ""
    if k := common_k(certificate):
        k = f"{certificate.plan.k:g}" if certificate.plan.k else k
        first = say("The expanded uncertainty U is the standard uncertainty times the coverage factor k = {k}.", k=k)
    else:
        first = say(
            "The expanded uncertainty U is the standard uncertainty times the coverage factor k of each result."
        )
    second = say(
        "By the t-distribution for the effective degrees of freedom, it gives a coverage probability of about {p}.",
        p=_coverage(certificate),
    )
    return joined([first, second])


def traceability(certificate: Certificate) -> str:
    """Empty where nothing supports such a statement."""
    if certificate.evaluation.simulated_standards:
        return ""
    if certificate.laboratory.traceability:
        return certificate.laboratory.traceability
    if uncertified(certificate) or not any(standard.certificate for standard in certificate.standards()):
        return ""
    return say(
        "The results are traceable to the International System of Units (SI) through the standards listed here "
        "and their calibration certificates."
    )


def uncertified(certificate: Certificate) -> list[str]:
    """The standards that the results rest on, and for which the bench names no certificate."""
    setup = certificate.evaluation.setup
    resting = setup.plan.standards(setup.bench)
    return [each.name for each in certificate.standards() if each.name in resting and not each.certificate.strip()]


def _correction(correction: Correction) -> str:
    def amount(size: float, relative: bool, u: float = 0.0) -> str:
        scale, unit = (100, "%") if relative else (1, correction.unit)
        return typeset(format_estimate(size * scale, u * scale, unit)) if size else "0"

    value, error = correction.value, correction.uncertainty
    u = format_number(error.u * 100, "%") if error.relative else format_number(error.u, correction.unit)
    size = amount(value.size, value.relative, error.u if value.relative == error.relative else 0.0)
    return f"{correction.name} ({'+' if value.size > 0 else ''}{size}, u = {typeset(u)})"


def corrections(certificate: Certificate) -> str:
    """Those of the plan's corrections that reached a result of this certificate."""
    lines = {line["name"] for quantity in certificate.stated.values() for line in quantity["budget"]}
    applied = [_correction(each) for each in certificate.plan.corrections if f"correction: {each.name}" in lines]
    listed = "; ".join(applied)
    return listed and say("The results and their U include these corrections: {corrections}.", corrections=listed)


def verdicts(certificate: Certificate) -> list[Verdict]:
    """Those on the customer's results, and those that the plan asks for by name.

    A laboratory's own procedure may give verdicts that have only `item`, `verdict` and `rule`.
    """
    internal = certificate.results.keys() - certificate.stated.keys()
    internal -= {tolerance.result for tolerance in certificate.plan.tolerances}
    return [each for each in certificate.document["verdicts"] if each.get("result") not in internal]


def is_withheld(verdict: Verdict) -> bool:
    """Its probability would then mislead."""
    return verdict["verdict"] == "inconclusive" and bool(verdict["reason"])


def why(verdict: Verdict) -> str:
    reason = verdict.get("reason", "")
    return say("A failed check could overturn the verdict.") if reason.startswith("A failed check") else known(reason)


def decision(certificate: Certificate, judged: Iterable[Verdict]) -> list[str]:
    """The specification and the rule of these verdicts."""
    judged, found = list(judged), list[str]()
    named = [tolerance.name or "tolerance" for tolerance in certificate.plan.tolerances]
    classes = dict.fromkeys(each["class"] for each in judged if each.get("class"))
    own = joined([name for name in classes if name not in (*named, "tolerance")], ", ")
    specifications = [name for name in classes if name in named and name != "tolerance"]
    if own:
        source = certificate.content.specification
        specifications.insert(0, say("{source}, class {name}", source=source, name=own) if source else own)
    if "tolerance" in classes:
        specifications.append(say("the tolerance stated"))
    if specifications:
        found.append(say("Specification: {specification}.", specification=joined(specifications, "; ")))
    found += [say("Decision rule. {rule}", rule=known(rule)) for rule in dict.fromkeys(v["rule"] for v in judged)]
    return found


def failures(certificate: Certificate) -> list[str]:
    """The failed diagnostics, without their advice to the operator, and why the approver let them pass."""
    names: dict[str, list[str]] = {}
    for each in certificate.document["diagnostics"]:
        if each["matters"]:
            names.setdefault(each["subject"], []).append(known(each["name"]))
    listed = [joined([known(subject), joined(found, ", ")], ": ") for subject, found in names.items()]
    if not listed:
        return []
    found: list[str] = [
        say(
            "A check of the measurement failed, so the error may be larger than U: {checks}.",
            checks=joined(listed, "; "),
        )
    ]
    if reason := certificate.issue.accepted:
        found.append(say("The approver accepted this for the following reason: {reason}", reason=reason))
    return found


def cautions(certificate: Certificate) -> list[str]:
    """What limits the results."""
    limiting = [text.words for text in certificate.document["warnings"] if isinstance(text, Caution)]
    found = [certificate.departure(), *certificate.content.cautions, *limiting]
    day = certificate.ended.date().isoformat()
    overdue = [
        say("The calibration of {name} was due on {date}.", name=each.name, date=each.due)
        for each in certificate.standards()
        if each.due and each.due < day
    ]
    return [text for text in dict.fromkeys([*found, *overdue, *failures(certificate)]) if text]


def remarks(certificate: Certificate) -> list[str]:
    departures = certificate.job.departures
    found = [departures and say("Departures from the method: {text}", text=departures), certificate.job.remarks]
    return [text for text in found if text]


def amendment(certificate: Certificate) -> list[str]:
    issue = certificate.issue
    if not issue.amends:
        return []
    found: list[str] = [
        say("Amendment to certificate {number}, which this certificate replaces.", number=issue.amends),
        say("Reason: {reason}", reason=issue.reason),
    ]
    if issue.changes:
        return [*found, say("Changed: {changes}.", changes=joined(issue.changes, "; "))]
    return [*found, say("The results and the particulars are unchanged.")]
