"""What a calibration of weights shows beside its results: its details, tables, charts and checklist."""

import math
from collections.abc import Mapping

from daq.balance_cycles.presentation import drift_chart, histogram_chart, mark_incomplete
from daq.balance_cycles.target import target_report
from daq.evaluation.content import Column, Cycles
from daq.evaluation.display import RECENT, Chart, Entry, Table
from daq.evaluation.document import Results
from daq.evaluation.procedure import Step
from daq.evaluation.words import say
from daq.metrology.budget import Linearised
from daq.metrology.model import Output
from daq.metrology.rounding import format_dof, format_estimate, format_mass, format_number, format_result
from daq.procedures.weight import checks
from daq.procedures.weight.adjustment import pooled_within
from daq.procedures.weight.document import WeighingSummary, WeightDetails, WeightDocument, WeightSummary
from daq.procedures.weight.goals import cycle_goal, cycles_left, states
from daq.procedures.weight.observations import Notebook, Weighing
from daq.procedures.weight.plan import WeightPlan, key


def _scheme(plan: WeightPlan, loads: int) -> str:
    """With all that sets the scatter of one cycle, so that a history pools only like cycles."""
    if plan.scheme == "circular":
        return f"circular ({loads} loads, {plan.rounds} rounds, drift of degree {plan.drift_degree})"
    return plan.scheme


def _weights(notes: Notebook, results: Results) -> list[WeightSummary]:
    """Also tells each result whose it is."""
    found, state = [], states(notes)
    for number, weight in enumerate(notes.plan.weights, 1):
        item, as_left, as_found = (
            notes.identities[weight.name],
            key("conventional_mass", number),
            key("as_found", number),
        )
        summary: WeightSummary = {
            "item": item,
            "marking": weight.marking if len(notes.plan.weights) > 1 or notes.plan.set else item,
            "state": state[weight.name],
        }
        own = {name: results[name] for name in (as_found, as_left) if name in results}
        for name, result in own.items():
            result["item"], result["nominal"] = item if name == as_left else f"{item}, as found", weight.nominal
        if as_left in own:
            summary["result"] = as_left
        if as_found in own:
            summary["as_found"], summary["treatment"] = as_found, list(notes.treatments[weight.name])
        if own and weight.previous:
            first, last = next(iter(own.values())), weight.previous
            summary["previous"] = checks.agreement(item, first["value"], first["U"], last, last.estimate.u)
        found.append(summary)
    return found


def _lacks_repeatability(weighing: Weighing) -> bool:
    own = bool(weighing.weighed) and weighing.adjustment.deviation.source == "none"
    return own or any(map(_lacks_repeatability, weighing.links.values()))


def _results_of(notes: Notebook, weighing: Weighing, results: Results) -> Results:
    if not (notes.plan.is_set or notes.retired):
        return results
    kinds = ["as_found"] if weighing.when else ["conventional_mass", "true_mass"]
    keys = [key(kind, notes.numbers[name]) for name in weighing.design.group.weights for kind in kinds]
    return {name: results[name] for name in keys if name in results}


def details(notes: Notebook, budget: Linearised, outputs: Mapping[str, Output], results: Results) -> WeightDetails:
    plan, latest, weighings = notes.plan, notes.latest, (*notes.weighings, *notes.retired)
    figures = [checks.figures(notes, weighing, budget, outputs, results) for weighing in weighings]
    found: WeightDetails = {
        "comparisons": [found.summary for weighing in weighings for found in weighing.all if found.n],
        "ambient": notes.air.summary(),
        "correlations": budget.correlations({k: v for k, v in outputs.items() if k.startswith("conventional")}),
        "weights": _weights(notes, results) if plan.is_set or set(results) - {"difference"} else [],
        "weighings": [
            {
                "name": weighing.name,
                "weights": weighing.shown,
                "balance": weighing.plan.balance,
                "reference": weighing.design.reference,
                **own,
            }
            for weighing, own in zip(weighings, figures, strict=True)
        ],
    }
    for index, name in notes.check_keys.items():
        if name in results:
            results[name]["item"] = notes.designs[index].unknowns[-1]
    for weighing in filter(_lacks_repeatability, weighings):
        mark_incomplete(_results_of(notes, weighing, results))
    if latest.balance.has_target:
        goal = cycle_goal(notes, latest)
        found["target"] = target_report(latest.plan, goal, latest.comparisons[0].n, cycles_left(notes, latest))
    if plan.is_set:
        return found
    if within := pooled_within(latest.weighed):
        scheme = _scheme(plan, len(latest.weighed[0].loads))
        found["process"] = {
            "s": within.s,
            "dof": within.dof,
            "unit": "kg",
            "instrument": plan.balance,
            "scheme": scheme,
        }
    return {**found, **figures[0]}


def _outcome(passed: bool | None) -> str:
    return say("nothing to test against") if passed is None else say("pass") if passed else say("FAIL")


def _check_rows(found: WeighingSummary) -> list[list[str]]:
    rows = []
    if check := found.get("check"):
        apart = format_result(check["difference"], check["U"], "kg")
        figures = say("{difference} from its certificate, E_n = {En}", difference=apart, En=f"{check['En']:.2f}")
        rows.append([check["item"], figures, _outcome(check["passed"])])
        if control := found.get("control"):
            t, limit = f"{control['t']:.2f}", f"{control['limit']:.2f}"
            figures = say(
                "t = {t} against ±{limit}, from {count} earlier values", t=t, limit=limit, count=control["count"]
            )
            rows.append([check["item"], figures, _outcome(control["passed"])])
    tests = (
        (say("residuals of the design"), found.get("residuals")),
        (say("references against each other"), found.get("references")),
    )
    for title, test in tests:
        if test:
            scatter = f"s = {format_number(test['s'], 'kg')}, dof = {format_dof(test['dof'])}"
            ratio = "" if test["p"] is None else f", F = {test['F']:.2f}, p = {test['p']:.3f}"
            rows.append([title, scatter + ratio, _outcome(test["passed"])])
    return rows


def _mass(results: Results, name: str | None) -> str:
    if name is None:
        return ""
    return ", U = ".join(format_mass(results[name]["value"], results[name]["U"], results[name]["nominal"]))


def tables(notes: Notebook, document: WeightDocument) -> list[Table]:
    results, named = document["results"], len(document["weighings"]) > 1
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
    tested = [[found["name"]] * named + row for found in document["weighings"] for row in _check_rows(found)]
    weights = [
        [
            found["marking"] if notes.plan.is_set else found["item"],
            _mass(results, found.get("result")) or found["state"],
            _mass(results, found.get("as_found")) or "–",
            f"{found['previous']['En']:+.2f}" if "previous" in found else "–",
        ]
        for found in document["weights"]
        if notes.plan.is_set or "as_found" in found or "previous" in found
    ]
    heads = (say("weight"), say("conventional mass"), say("as found"), say("E_n against the last certificate"))
    used = [i for i in range(len(heads)) if any(row[i] != "–" for row in weights)]
    every = [
        Table(say("Weights"), [heads[i] for i in used], [[row[i] for i in used] for row in weights]),
        Table(
            say("Comparisons"),
            (say("load"), say("against"), say("cycles"), say("indicated difference"), "s"),
            differences,
        ),
        Table(say("Checks"), (*[say("of")] * named, say("check"), say("figures"), say("outcome")), tested),
    ]
    return [table for table in every if table.rows]


def charts(notes: Notebook, current: Step | None) -> list[Chart]:
    weighing, info = notes.latest, current.info if current else {}
    same = (info.get("weighing", 0), info.get("comparison")) == (weighing.index, weighing.latest.number)
    departures = [
        cycle.difference - found.corrected.mean()
        for found in weighing.weighed
        for cycle in found.series[0].cycles[-RECENT:]
    ]
    return [
        drift_chart(weighing.balance, weighing.latest.shown, current if same else None),
        histogram_chart(departures),
    ]


def focus(notes: Notebook, results: Results) -> str:
    own = (key("conventional_mass", notes.numbers[name]) for name in notes.latest.design.group.weights)
    return next((name for name in ("difference", *own, *results) if name in results), "")


def step_note(notes: Notebook) -> str:
    return "Corrected for buoyancy, so not the bare differences of the readings." if notes.plan.buoyancy else ""


def step_values(notes: Notebook) -> dict[int, str]:
    weighing, found = notes.latest, dict[int, str]()
    for comparison in weighing.all:
        for name, series in zip(comparison.names, comparison.series, strict=True):
            for step, difference, _ in series.cycles[-RECENT:]:
                text = f"{name} = {format_estimate(difference, weighing.balance.resolution * 5, 'kg')}"
                found[step] = f"{found[step]}; {text}" if step in found else text
    return found


def checklist(notes: Notebook) -> list[Entry]:
    found = []
    for name, state in states(notes).items() if notes.plan.is_set else ():
        marking, treated = (
            notes.plan.weights[notes.numbers[name] - 1].marking,
            ", ".join(notes.treatments.get(name, ())),
        )
        if state == "waiting" or state == "done":
            found.append(Entry(marking, state, treated))
        else:
            found.append(
                Entry(marking, "current", treated) if state == "under way" else Entry(marking, "left out", state)
            )
    return found


def cycles(notes: Notebook) -> Cycles:
    rows: list[tuple[int, str, int, float]] = [
        (step, name + (f", {weighing.when}" if weighing.when else ""), number, difference * 1e6)
        for weighing in (*notes.retired, *notes.weighings)
        for comparison in weighing.all
        for name, series in zip(comparison.names, comparison.series, strict=True)
        for number, (step, difference, _) in enumerate(series.cycles, 1)
    ]
    finest = min(weighing.balance.resolution for weighing in notes.weighings) * 1e6
    name = say("difference, corrected for buoyancy / mg") if notes.plan.buoyancy else say("difference / mg")
    difference = Column(name, f".{max(math.ceil(0.999 - math.log10(finest)), 0)}f")
    return Cycles(
        [Column(say("step"), "d"), Column(say("comparison")), Column(say("cycle"), "d"), difference], sorted(rows)
    )
