"""A session as the page shows it. Every figure is made into text here, by the one rounding routine."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from daq.config.bench import Bench
from daq.evaluation.display import duration_text
from daq.evaluation.document import Document
from daq.evaluation.fold import Evaluation
from daq.evaluation.procedure import Sample
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_dof, format_estimate, format_number
from daq.metrology.statement import BUDGET_COLUMNS, budget_rows
from drivers.roles import UNITS

LATEST_ENTRIES = 200
"""Of the steps and of the notes."""

_ICE_POINT = 273.15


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


def instruments_view(
    bench: Bench, names: Iterable[str], latest: Iterable[Sample], faults: Mapping[str, str]
) -> list[dict[str, Any]]:
    samples = list(latest)
    found = []
    for name in names:
        readings = [
            {"quantity": s.quantity, "value": s.value, "unit": UNITS[s.quantity], "text": reading_text(s)}
            for s in samples
            if s.instrument == name
        ]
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


def _quantity(name: str, quantity: Quantity, truth: float | None) -> dict[str, Any]:
    unit = quantity["unit"]
    largest = max((line["contribution"] for line in quantity["budget"]), default=0.0)
    return {
        "label": quantity.get("label") or name.replace("_", " "),
        "text": quantity["text"],
        "figures": [
            ["u", format_number(quantity["u"], unit)],
            ["dof", format_dof(quantity["dof"])],
            ["k", f"{quantity['k']:.2f}"],
            [f"U ({quantity['coverage'] * 100:g} %)", format_number(quantity["U"], unit)],
        ],
        "truth": None if truth is None else format_estimate(truth, quantity["U"], unit),
        "budget": {
            "columns": BUDGET_COLUMNS,
            "rows": budget_rows(quantity),
            "bars": [line["contribution"] / largest if largest else 0.0 for line in quantity["budget"]],
        },
    }


def figures_view(evaluation: Evaluation, document: Document) -> dict[str, Any]:
    """What changes only when a step ends or is rejected."""
    truth, target = document.get("truth", {}), document.get("target")
    results = [_quantity(name, found, truth.get(name)) for name, found in document["results"].items()]
    aim = ""
    if target and target["reachable"] and results:
        unit = next(iter(document["results"].values()))["unit"]
        count = f"{'' if target['settled'] else 'at least '}{target['remaining']}"
        aim = f"Target U = {format_number(target['U'], unit, 3)}: {count} more cycle(s)"
    return {
        "results": results,
        "highlights": [_quantity(name, found, None) for name, found in evaluation.evaluator.highlights(document)],
        "target": aim,
        "tables": [asdict(table) for table in evaluation.tables()],
    }


def charts_view(evaluation: Evaluation) -> list[dict[str, Any]]:
    return [
        {**vars(chart), "series": [vars(series) for series in chart.series]}  # asdict would copy each number
        for chart in evaluation.charts()
    ]


def progress_view(evaluation: Evaluation) -> dict[str, Any]:
    done, total, seconds = evaluation.progress()
    return {
        "done": done,
        "total": total,
        "seconds_left": seconds,
        "left": duration_text(seconds),
        "elapsed": duration_text(evaluation.last.elapsed),
    }


def state_view(evaluation: Evaluation) -> dict[str, Any]:
    """What the operator needs in order to carry on. Nothing here rests on a result."""
    setup, evaluator, prompt = evaluation.setup, evaluation.evaluator, evaluation.prompt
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
        "step": evaluation.current.title if evaluation.current else "",
        "activity": evaluation.activity,
        "prompt": {"seq": prompt.seq, **prompt.data} if prompt else None,
        "instruments": instruments_view(
            setup.bench, setup.plan.instruments(setup.bench), evaluation.latest.values(), evaluation.faults
        ),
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
        "notes": [{"utc": note.utc, "text": note.data["text"]} for note in evaluation.notes[-LATEST_ENTRIES:]],
    }
