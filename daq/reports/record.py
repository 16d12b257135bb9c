"""The sections of the technical record: all that stands behind a certificate."""

import math
from datetime import datetime

from daq.evaluation.content import Column, Cycles
from daq.evaluation.display import Table
from daq.evaluation.words import joined, say
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_dof, format_number
from daq.metrology.running import Running
from daq.metrology.statement import BUDGET_COLUMNS, budget_rows, typeset
from daq.reports import statements
from daq.reports.certificate import Certificate
from daq.reports.customer import Section, condition_name, condition_text, standards_table
from daq.reports.text import time_text
from daq.reports.wording import known
from drivers.roles import UNITS

_UNCERTAINTY = say(
    "The number after ± is the expanded uncertainty U = k·u. The coverage probability is that of the t-distribution "
    "for the effective degrees of freedom."
)


def _coverage(quantity: Quantity) -> list[str]:
    figures = [format_number(quantity["u"], quantity["unit"]), format_dof(quantity["dof"]), statements.k_text(quantity)]
    return [*figures, f"{quantity['coverage'] * 100:.6g} %" if quantity["coverage"] > 0.999 else _percent(quantity)]


def _percent(quantity: Quantity) -> str:
    return f"{round(quantity['coverage'] * 100, 2):g} %"


def results_table(certificate: Certificate) -> Table:
    rows = [[known(q["label"] or key), q["text"], *_coverage(q)] for key, q in certificate.results.items()]
    columns = (say("quantity"), say("value ± U"), "u", say("dof"), "k", say("coverage"))
    return Table(say("Results"), columns, rows, _UNCERTAINTY)


def budget_table(name: str, quantity: Quantity) -> Table:
    rows = [
        [*row[:3], known(line["distribution"]), *row[3:]]
        for row, line in zip(budget_rows(quantity), quantity["budget"], strict=True)
    ]
    u, dof, k, coverage = _coverage(quantity)
    note = say(
        "{result}; u = {u}, effective dof = {dof}, k = {k} for {p}.",
        result=typeset(quantity["text"]),
        u=typeset(u),
        dof=dof,
        k=k,
        p=coverage,
    )
    if not math.isclose(
        math.hypot(*(line["contribution"] for line in quantity["budget"])), quantity["u"], rel_tol=1e-3
    ):
        note = joined(
            [note, say("Some inputs are correlated, so u is not the root sum of squares of the contributions.")]
        )
    return Table(quantity["label"] or name, (*BUDGET_COLUMNS[:3], "distribution", *BUDGET_COLUMNS[3:]), rows, note)


def ambient_table(certificate: Certificate) -> Table:
    rows = [
        [
            condition_name(certificate, name),
            *(condition_text(name, x, found["unit"]) for x in (found["mean"], found["min"], found["max"])),
        ]
        for name, found in certificate.ambient.items()
    ]
    return Table(say("Ambient conditions"), (say("quantity"), say("mean"), say("lowest"), say("highest")), rows)


def rejected_table(certificate: Certificate) -> Table:
    rows = [[str(e["step"]), e["title"], known(e["state"]), e["reason"]] for e in certificate.document["rejected"]]
    note = say("These readings stay in the record, and do not count in the results.")
    return Table(say("Rejected readings"), (say("step"), say("title"), say("state"), say("reason")), rows, note)


def corrected_table(certificate: Certificate) -> Table:
    found = certificate.document.get("corrected", ())
    rows = [[str(e["step"]), f"#{e['reading']} {e['name']}", *e["typed"], e["reason"]] for e in found]
    columns = (say("step"), say("reading"), say("first typed"), say("corrected to"), say("reason"))
    note = say("The corrected value counts in the results, and the original stays in the record.")
    return Table(say("Corrected readings"), columns, rows, note)


def notes_table(certificate: Certificate) -> Table:
    rows = [[time_text(datetime.fromisoformat(note.utc)), note.data["text"]] for note in certificate.evaluation.notes]
    return Table(say("Operator's notes"), (say("time"), say("note")), rows)


def diagnostics_table(certificate: Certificate) -> Table:
    """Those that did not pass, in full. The others are named among the procedure's tables."""
    rows = [
        [found["subject"], found["name"], found["text"]]
        for found in certificate.document["diagnostics"]
        if found["passed"] is False
    ]
    return Table(say("Failed diagnostics"), (say("of"), say("diagnostic"), say("finding")), rows)


def cycles(certificate: Certificate) -> Cycles:
    """The procedure's; or else the mean of each instrument's readings in each step that counts."""
    evaluation = certificate.evaluation
    if own := evaluation.setup.procedure.cycles:
        return own(evaluation.evaluator)
    steps = [step for step in evaluation.steps if step.state == "done" and step.samples]
    sources = list(dict.fromkeys((sample.instrument, sample.quantity) for step in steps for sample in step.samples))
    rows = []
    for step in steps:
        means: dict[tuple[str, str], Running] = {}
        for sample in step.samples:
            means.setdefault((sample.instrument, sample.quantity), Running()).add(sample.value)
        rows.append(
            [step.number, step.title, *(means[source].mean() if source in means else None for source in sources)]
        )
    heads = [Column(f"{name}: mean {quantity} / {UNITS.get(quantity) or 1}", ".10g") for name, quantity in sources]
    return Cycles([Column(say("step")), Column(say("title")), *heads], rows)


def _section(name: str, table: Table, otherwise: str = "") -> Section:
    untitled = Table("", table.columns, table.rows, table.note)
    return (
        Section(name, known(table.title), tables=[untitled])
        if table.rows
        else Section(name, table.title, text=[otherwise])
    )


def record_sections(certificate: Certificate) -> list[Section]:
    evaluation, standards = certificate.evaluation, certificate.standards(internal=True)
    charts = [
        chart for chart in evaluation.evaluator.charts(certificate.document, None) if any(s.x for s in chart.series)
    ]
    own_cycles = [cycles(certificate).table()] if evaluation.setup.procedure.cycles else []
    ambient = ambient_table(certificate)
    budgets = [budget_table(name, quantity) for name, quantity in certificate.budgets()]
    units = say(
        "Each contribution is |sensitivity| × u. Sensitivities are in SI units without prefixes, with mass in kg."
    )
    found = [
        _section("results", results_table(certificate), say("There is no result yet.")),
        Section("cautions", say("Warnings"), points=certificate.warnings()),
        Section("method", say("Method"), text=[certificate.method, statements.corrections(certificate)]),
        Section("conditions", say("Conditions"), facts=certificate.content.conditions),
        _section("ambient", ambient, say("None were recorded.")),
        Section(
            "standards", say("Standards and instruments"), tables=[standards_table(standards)] if standards else []
        ),
        *(_section("table", table) for table in evaluation.tables()),
        _section("diagnostics", diagnostics_table(certificate)),
        Section("figure", "", figures=charts),
        *(_section("cycles", table) for table in own_cycles),
        _section("rejected", rejected_table(certificate), say("None.")),
        _section("corrected", corrected_table(certificate)),
        _section("notes", notes_table(certificate)),
        Section("remarks", say("Remarks"), text=statements.remarks(certificate)),
        Section("budgets", say("Uncertainty budgets"), tables=budgets, text=[units] if budgets else []),
    ]
    return [section for section in found if section]
