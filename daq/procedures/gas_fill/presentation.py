"""What a gas fill shows beside its results: the stages, the four treatments and its charts."""

import math
from collections.abc import Mapping
from typing import get_args

from daq.balance_cycles.presentation import drift_chart, histogram_chart, mark_incomplete
from daq.balance_cycles.target import target_report
from daq.evaluation.content import Column, Cycles
from daq.evaluation.display import RECENT, Chart, Series, Table
from daq.evaluation.document import Results
from daq.evaluation.procedure import Step
from daq.evaluation.words import say
from daq.metrology.budget import Linearised, coverage_factor, finite_or_none
from daq.metrology.model import Output
from daq.metrology.rounding import format_dof, format_estimate, format_number
from daq.procedures.gas_fill import observations as columns
from daq.procedures.gas_fill.aims import cycles_left, stage_goal
from daq.procedures.gas_fill.checks import verification
from daq.procedures.gas_fill.document import GasFillDetails, GasFillDocument, StageSummary, TypeA
from daq.procedures.gas_fill.observations import DIFFERENCE, REFERENCE, SAMPLE, Notebook, Pairing, Stage
from daq.procedures.gas_fill.plan import GasFillPlan, Treatment
from daq.procedures.gas_fill.treatments import paired_differences

MEANINGS = {
    "independent": say("four independent means (drift counts as noise)"),
    "per_repeat": say("the added mass of each row"),
    "correlated": say("four means with their covariance"),
    "per_stage": say("sample − reference within each stage"),
}
_PAIRS = {
    ("filled", "empty"): (columns.FILLED, columns.EMPTY),
    ("reference_filled", "reference_empty"): (columns.REFERENCE_FILLED, columns.REFERENCE_EMPTY),
    ("sample_change", "reference_change"): (columns.SAMPLE_CHANGE, columns.REFERENCE_CHANGE),
}


def _stage(name: str, stage: Stage) -> StageSummary:
    levels, scattered = stage.levels, stage.n > 1
    r = levels.correlation(SAMPLE, REFERENCE)
    return {
        "name": name,
        "cycles": stage.n,
        "difference": stage.difference,
        "s": levels.s(DIFFERENCE) if scattered else None,
        "sample": {"mean": stage.sample, "s": levels.s(SAMPLE) if scattered else None},
        "reference": {"mean": levels.mean(REFERENCE), "s": levels.s(REFERENCE) if scattered else None},
        "r": r,
        "r_squared": None if r is None else r * r,
    }


def _method(pairing: Pairing, treatment: str, coverage: float) -> TypeA:
    budget = Linearised()
    before, after = paired_differences(budget, pairing, treatment)
    u, dof = budget.u_and_dof(after - before)
    return {"u": u, "dof": finite_or_none(dof), "k": coverage_factor(dof, coverage)}


def details(notes: Notebook, budget: Linearised, outputs: Mapping[str, Output], results: Results) -> GasFillDetails:
    plan, pairing, stages = notes.plan, notes.pairing, notes.weighed()
    if any(notes.deviation(stage).source == "none" for stage in stages):
        mark_incomplete(results)
    found: GasFillDetails = {
        "treatment": notes.treatment,
        "methods": {key: _method(pairing, key, plan.coverage) for key in get_args(Treatment) if pairing.allows(key)},
        "stages": [_stage(plan.stage_name(index), stage) for index, stage in enumerate(stages)],
        "correlations": [],
        "ambient": notes.air.summary(),
    }
    if dof := sum(stage.n - 1 for stage in stages):
        squares = sum(stage.levels.scatter(DIFFERENCE, DIFFERENCE) for stage in stages)
        found["process"] = {
            "s": math.sqrt(squares / dof),
            "dof": dof,
            "unit": "kg",
            "instrument": plan.balance,
            "scheme": notes.scheme,
        }
    if pairing.allows("correlated"):
        rows = pairing.rows
        found["correlations"] = [
            {"between": list(names), "r": rows.correlation(*pair)} for names, pair in _PAIRS.items()
        ]
        found["changes"] = {
            name: {"mean": rows.mean(column), "s": rows.s(column), "u": rows.s(column) / math.sqrt(rows.n)}
            for name, column in (("sample", columns.SAMPLE_CHANGE), ("reference", columns.REFERENCE_CHANGE))
        }
    for kind in ("fraction_", "added_mass"):
        found["correlations"] += budget.correlations({k: v for k, v in outputs.items() if k.startswith(kind)})
    if verified := verification(notes, results):
        found["verification"] = verified
    if notes.balance.has_target:
        found["target"] = target_report(plan, stage_goal(notes), notes.stages[notes.stage].n, cycles_left(notes))
    return found


def _r(r: float | None) -> str:
    return "–" if r is None else f"{r:.4f}"


def tables(plan: GasFillPlan, document: GasFillDocument) -> list[Table]:
    stages = [
        [
            stage["name"],
            str(stage["cycles"]),
            format_estimate(stage["difference"], (stage["s"] or 0.0) / math.sqrt(stage["cycles"]) or 1e-6, "kg"),
            "–" if stage["s"] is None else format_number(stage["s"], "kg", 3),
            _r(stage["r"]),
            _r(stage["r_squared"]),
        ]
        for stage in document["stages"]
    ]
    paired = [
        [" and ".join(pair["between"]).replace("_", " "), _r(pair["r"])]
        for pair in document["correlations"]
        if tuple(pair["between"]) in _PAIRS
    ]
    methods = [
        [
            key + (" (used)" if key == document["treatment"] else ""),
            MEANINGS[key],
            format_number(method["u"], "kg", 5),
            format_dof(method["dof"]),
        ]
        for key, method in document["methods"].items()
    ]
    found = [
        Table(
            say("Stages"),
            (say("stage"), say("cycles"), say("sample − reference"), "s", "r", "r²"),
            stages,
            say("r is of sample with reference."),
        ),
        Table(say("Correlations between the stages' rows"), (say("between"), "r"), paired),
        Table(
            say("Type A treatments"),
            (say("treatment"), say("from"), "u", say("dof")),
            methods,
            say("For the mass of {gas}.", gas=plan.fills[-1].gas),
        ),
    ]
    return [table for table in found if table.rows]


def charts(notes: Notebook, current: Step | None) -> list[Chart]:
    plan, stages = notes.plan, notes.weighed()
    together = []
    for index, stage in enumerate(stages):
        levels, rows = stage.levels, stage.rows[-RECENT:]
        r = levels.correlation(SAMPLE, REFERENCE)
        name = plan.stage_name(index) + ("" if r is None else f", r = {r:.2f}")
        x = [(reference - levels.mean(REFERENCE)) * 1e6 for _, reference in rows]
        together.append(Series(name, x, [(sample - levels.mean(SAMPLE)) * 1e6 for sample, _ in rows]))
    departures = [s - r - stage.levels.mean(DIFFERENCE) for stage in stages for s, r in stage.rows[-RECENT:]]
    same_stage = notes.stage == max(len(stages) - 1, 0)
    return [
        Chart(
            say("Sample against reference"), say("reference − its mean / mg"), say("sample − its mean / mg"), together
        ),
        drift_chart(notes.balance, (plan.reference.name, plan.sample.name), current if same_stage else None),
        histogram_chart(departures),
    ]


def step_note(notes: Notebook) -> str:
    return "Corrected for the change of buoyancy since the stage's first cycle." if notes.corrects_buoyancy else ""


def step_values(notes: Notebook) -> dict[int, str]:
    series, step = notes.stages[notes.stage].series, notes.balance.resolution
    return {cycle.step: format_estimate(cycle.difference, step, "kg") for cycle in series.cycles[-RECENT:]}


def cycles(notes: Notebook) -> Cycles:
    form = f".{max(math.ceil(-math.log10(notes.balance.resolution * 1e3)), 0) + 1}f"
    heads = [
        Column(say("stage")),
        Column(say("cycle")),
        Column(say("step")),
        Column(say("sample − reference / g"), form),
    ]
    rows: list[list[str | float | None]] = [
        [notes.plan.stage_name(index), number, cycle.step, cycle.difference * 1e3]
        for index, stage in enumerate(notes.stages)
        for number, cycle in enumerate(stage.series.cycles, 1)
    ]
    return Cycles(heads, rows)
