"""A session as the page shows it. Every figure is made into text here, by the one rounding routine."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from daq.config.bench import Bench
from daq.daemon.shown import (
    BudgetView,
    CheckView,
    Figures,
    Headline,
    InstrumentView,
    ProgressView,
    ReadingView,
    ResultView,
    State,
)
from daq.evaluation.display import duration_text
from daq.evaluation.document import Diagnostic, Document, Verdict
from daq.evaluation.fold import Evaluation
from daq.evaluation.procedure import Sample
from daq.evaluation.samples import BOUND
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_dof, format_estimate, format_mass, format_number, format_result
from daq.metrology.statement import BUDGET_COLUMNS, budget_rows
from drivers.roles import UNITS

LATEST_ENTRIES = 200
"""Of the steps, the cycles and the notes."""

_ICE_POINT = 273.15
_WORST_FIRST = ("fail", "conditional fail", "inconclusive", "conditional pass", "pass")

Times = Mapping[tuple[str, str], float]
"""When each instrument last gave each quantity."""


def reading_text(sample: Sample) -> str:
    quantity, value = sample.quantity, sample.value
    if quantity == "state":
        return "open" if value else "closed"
    if quantity in ("count", "position"):
        return format_estimate(round(value), 0, "1")
    if quantity == "temperature":  # its resolution may be in ohms
        return format_estimate(value - _ICE_POINT, 0.01, "°C")
    if quantity == "humidity":
        return format_estimate(value * 100, 1, "%")
    if sample.resolution and sample.resolution > 1e-10 * abs(value):
        return format_estimate(value, sample.resolution * 10, UNITS[quantity])
    return format_number(value, UNITS[quantity], 6)


def reading_view(sample: Sample, at: float | None) -> ReadingView:
    quantity, bound = sample.quantity, BOUND in sample.tags
    return {
        "quantity": quantity,
        "value": None if bound else sample.value,
        "unit": UNITS[quantity],
        "text": f"< {reading_text(sample)}" if bound else reading_text(sample),
        "at": at,
    }


def instruments_view(
    bench: Bench, names: Iterable[str], latest: Iterable[Sample], times: Times, faults: Mapping[str, str]
) -> list[InstrumentView]:
    samples = list(latest)
    found: list[InstrumentView] = []
    for name in names:
        readings = [reading_view(s, times.get((name, s.quantity))) for s in samples if s.instrument == name]
        found.append(
            {
                "name": name,
                "driver": bench.instruments[name].driver,
                "health": "fault" if name in faults else "good" if readings else "unread",
                "fault": faults.get(name, ""),
                "readings": readings,
            }
        )
    return found


def _worst(verdicts: Iterable[Verdict]) -> str:
    return min((found["verdict"] for found in verdicts), key=_WORST_FIRST.index, default="")


def _certified(quantity: Quantity) -> str:
    """Empty too where the result's text carries a caveat, which must not be lost."""
    value, expanded, nominal = quantity["value"], quantity["U"], quantity.get("nominal")
    if quantity["unit"] != "kg" or not nominal or quantity["text"] != format_result(value, expanded, "kg"):
        return ""
    return ", U = ".join(format_mass(value, expanded, nominal))


def _result(key: str, quantity: Quantity, document: Document) -> ResultView:
    return {
        "key": key,
        "label": quantity.get("label") or key.replace("_", " "),
        "text": quantity["text"],
        "item": quantity.get("item", "").removesuffix(f" of {document['item']}"),
        "certified": _certified(quantity),
        "verdict": _worst(found for found in document["verdicts"] if found.get("result") == key),
    }


def budget_view(key: str, quantity: Quantity, document: Document) -> BudgetView:
    unit, truth = quantity["unit"], document.get("truth", {}).get(key)
    largest = max((line["contribution"] for line in quantity["budget"]), default=0.0)
    return {
        **_result(key, quantity, document),
        "figures": [
            ("u", format_number(quantity["u"], unit)),
            ("dof", format_dof(quantity["dof"])),
            ("k", f"{quantity['k']:.2f}"),
            (f"U ({quantity['coverage'] * 100:.4g} %)", format_number(quantity["U"], unit)),
        ],
        "truth": None if truth is None else format_estimate(truth, quantity["U"], unit),
        "columns": BUDGET_COLUMNS,
        "rows": budget_rows(quantity),
        "bars": [line["contribution"] / largest if largest else 0.0 for line in quantity["budget"]],
    }


def _check(found: Diagnostic) -> CheckView:
    name, subject, text = found["name"], found["subject"], found["text"]
    return {"name": name, "subject": subject, "passed": found["passed"], "matters": found["matters"], "text": text}


def headline(verdicts: Sequence[Verdict]) -> Headline | None:
    """The worst verdict leads, so that one failure among many passes cannot be overlooked."""
    verdicts = [found for found in verdicts if "decision_rule" in found]
    if not verdicts:
        return None
    worst, counts = _worst(verdicts), Counter[str](found["verdict"] for found in verdicts)
    leading = [found for found in verdicts if found["verdict"] == worst]
    against = ", ".join(dict.fromkeys(found["class"] for found in verdicts))
    if len(counts) == 1:
        text, which = f"{worst}: all {len(verdicts)}" if len(verdicts) > 1 else worst, ""
    else:
        names = [found["item"] for found in leading]
        text = f"{worst}: {len(leading)} of {len(verdicts)}"
        which = f"{', '.join(names[:4])}{', …' if len(names) > 4 else ''}. "
    reason = next((found["reason"] for found in leading if found["reason"]), "")
    return {
        "verdict": "pass" if worst == "pass" else "fail" if worst == "fail" else "doubt",
        "text": text.capitalize(),
        "detail": f"{which}Against {against}. {reason}".strip(),
    }


def quantities(evaluation: Evaluation, document: Document) -> dict[str, Quantity]:
    """All that has a budget: the results, and then the procedure's highlights."""
    return {**document["results"], **dict(evaluation.evaluator.highlights(document))}


def figures_view(evaluation: Evaluation, document: Document, budgeted: Mapping[str, Quantity]) -> Figures:
    results, target = document["results"], document.get("target")
    aim = ""
    if target and target["reachable"] and results:
        unit = next(iter(results.values()))["unit"]
        count = f"{'' if target['settled'] else 'at least '}{target['remaining']}"
        aim = f"Target U = {format_number(target['U'], unit, 3)}: {count} more cycle(s)"
    procedure, evaluator = evaluation.setup.procedure, evaluation.evaluator
    leading = next(iter(results), "") if document["status"] == "complete" else evaluation.focus()
    leading = leading or next(reversed(list(budgeted)), "")
    return {
        "results": [_result(key, found, document) for key, found in results.items()],
        "highlights": [_result(key, found, document) for key, found in budgeted.items() if key not in results],
        "budget": budget_view(leading, budgeted[leading], document) if leading else None,
        "headline": headline(document["verdicts"]),
        "target": aim,
        "tables": [table for table in evaluation.tables() if table.title != "Diagnostics"],
        "cycles": list(procedure.step_values(evaluator).items())[-LATEST_ENTRIES:],
        "cycles_note": procedure.step_note(evaluator),
        "diagnostics": [_check(found) for found in document["diagnostics"]],
        "checklist": procedure.checklist(evaluator),
    }


def progress_view(evaluation: Evaluation) -> ProgressView:
    done, total, seconds = evaluation.progress()
    return {
        "done": done,
        "total": total,
        "seconds_left": seconds,
        "left": duration_text(seconds),
        "elapsed": duration_text(evaluation.last.elapsed),
    }


def state_view(evaluation: Evaluation, times: Times) -> State:
    setup, evaluator, prompt, current = evaluation.setup, evaluation.evaluator, evaluation.prompt, evaluation.current
    names = setup.plan.instruments(setup.bench)
    return {
        "id": evaluation.id,
        "seq": evaluation.last.seq,
        "title": setup.procedure.title,
        "plan": setup.plan_name,
        "item": setup.plan.item,
        "operator": setup.plan.operator,
        "started": evaluation.opened.utc,
        "simulated": evaluation.simulated,
        "status": evaluation.status,
        "reason": evaluation.reason,
        "step": current.title if current else "",
        "reviewing": bool(prompt and current and current.kind == "review"),
        "activity": evaluation.activity,
        "prompt": {"seq": prompt.seq, **prompt.data} if prompt else None,
        "instruments": instruments_view(setup.bench, names, evaluation.latest.values(), times, evaluation.faults),
        "steps": [
            {
                "number": step.number,
                "title": step.title,
                "state": step.state,
                "reason": step.reason,
                "rejectable": step.state == "done"
                and step.kind in evaluator.rejectable
                and not evaluator.why_not_reject(step),
            }
            for step in evaluation.steps[-LATEST_ENTRIES:]
        ],
        "typed": [
            {
                "seq": typed.seq,
                "step": typed.step.title,
                "name": typed.name,
                "text": typed.text,
                "corrected": "; ".join(
                    f"was {found['typed'][0]}: {found['reason']}"
                    for found in evaluation.entries.corrections
                    if found["reading"] == typed.seq
                ),
            }
            for typed in evaluation.entries.recent(evaluation.steps, LATEST_ENTRIES)
        ],
        "watching": evaluation.watching if prompt else None,
        "notes": [{"utc": note.utc, "text": note.data["text"]} for note in evaluation.notes[-LATEST_ENTRIES:]],
    }
