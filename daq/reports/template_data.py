"""What a template is given: translated, typeset, and fit to print."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import replace

from daq.evaluation.content import Facts
from daq.evaluation.display import Chart, Table
from daq.evaluation.words import Words, joined, say
from daq.metrology.statement import typeset
from daq.reports import record, statements
from daq.reports.certificate import Certificate
from daq.reports.customer import Section, certificate_sections, standards_table
from daq.reports.figures import draw
from daq.reports.text import grouped, printable
from daq.reports.wording import known

Data = dict[str, object]

_FIGURE = re.compile(r"[-−+(<>≤≥± ]*[0-9]*\.?[0-9]+(e[-+][0-9]+)?( [±×+−…].*| \S{1,10})?|[–∞]?")
_DECIMAL = re.compile(r"-?[0-9]*\.?[0-9]+( †)?")
_WITH_UNIT = re.compile(r"-?[0-9.]+( × 10\S+)? (1/|\S+\^)")
_WORDS = {
    "number": say("No."),
    "page": say("Page {page} of {pages}", page="{page}", pages="{pages}"),
    "digest": say("Digest"),
    "cautions": say("The results carry cautions: see page {page}.", page="{page}"),
}


def each_text(content: object, change: Callable[[str], str]) -> object:
    if isinstance(content, str):
        return change(content)
    if isinstance(content, Mapping):
        return {key: each_text(part, change) for key, part in content.items()}
    return [each_text(part, change) for part in content] if isinstance(content, list | tuple) else content


def _is_figure(cell: str, column: int) -> bool:
    """Words that begin with a figure are none: typesetting would keep them from being translated."""
    return not isinstance(cell, Words) and bool((_FIGURE if column else _DECIMAL).fullmatch(cell))


def _table(table: Table, *, figures: bool = True) -> Data:
    columns = range(len(table.columns))
    is_figure = [[figures and _is_figure(row[i], i) for i in columns] for row in table.rows]
    rows = [
        [typeset(row[i]) if flags[i] else row[i] for i in columns]
        for row, flags in zip(table.rows, is_figure, strict=True)
    ]
    measured = any("." in row[0] for row in table.rows)  # a first column of whole numbers only counts the rows
    return {
        "title": known(table.title),
        "columns": [known(name) for name in table.columns],
        "rows": rows,
        "note": known(table.note),
        "numeric": [all(flags[i] for flags in is_figure) and (i > 0 or measured) for i in columns],
    }


def _figure(certificate: Certificate, chart: Chart) -> Data:
    def own(text: str) -> str:
        return certificate.wording(known(text))

    series = [replace(each, name=own(each.name)) for each in chart.series]
    chart = replace(chart, x_label=own(chart.x_label), y_label=own(chart.y_label), series=series)
    drawing = draw([chart], "svg", fonts=certificate.laboratory.fonts)
    return {"title": known(chart.title), "svg": drawing.decode()}


def _facts(facts: Facts) -> Facts:
    """Only a number with a unit is typeset, as a serial number may look like anything."""
    return [(known(name), typeset(text) if _WITH_UNIT.match(text) else text) for name, text in facts]


def _section(certificate: Certificate, section: Section) -> Data:
    figures = section.name not in ("items", "standards", "rejected", "corrected", "notes")
    return {
        "name": section.name,
        "title": section.title,
        "facts": _facts(section.facts),
        "tables": [_table(table, figures=figures) for table in section.tables],
        "figures": [_figure(certificate, chart) for chart in section.figures],
        "text": [text for text in section.text if text],
        "points": section.points,
    }


def _signatures(certificate: Certificate) -> Facts:
    issue = certificate.issue
    return [
        (say("Date of issue"), f"{issue.when:%Y-%m-%d}" if issue.when else ""),
        (say("Measured by"), certificate.plan.operator),
        (say("Approved by"), issue.approver),
    ]


def _front(certificate: Certificate) -> Data:
    signer = certificate.issue.signer
    validity = say("This certificate is valid only when signed.")
    if signer:
        validity = say("This certificate is signed digitally by {signer}; a print is a copy.", signer=signer)
    notice = joined([statements.SCOPE, say("The certificate is to be reproduced only in full."), validity])
    signatures = [(role, name) for role, name in _signatures(certificate) if name or not certificate.issue.when]
    return {
        "title": say("Calibration Certificate"),
        "facts": _facts(certificate.particulars()),
        "notices": [text for text in (certificate.laboratory.statement, notice) if text],
        "signatures": signatures,
        "end": say("End of certificate"),
    }


def _record_front(certificate: Certificate) -> Data:
    return {
        "title": say("Technical Record"),
        "facts": _facts([*certificate.overview(), *certificate.record()]),
        "notices": [],
        "signatures": [],
        "end": say("End of record"),
    }


def _whole_session(certificate: Certificate) -> Data:
    """The keys for a laboratory's own template that has no use for `sections`.

    What issuing adds is among `particulars`, so that such a template prints it too.
    """
    tables, verdicts = certificate.evaluation.tables(), certificate.document["verdicts"]
    rules = list(dict.fromkeys(verdict["rule"] for verdict in verdicts))
    judged = [table for table in tables if table.note.startswith(tuple(rules))]
    plain = Table("Verdict", ("item", "verdict"), [[v["item"], v["verdict"]] for v in verdicts], " ".join(rules))
    others = [*(table for table in tables if table not in judged), record.notes_table(certificate)]
    charts = certificate.evaluation.evaluator.charts(certificate.document, None)[:1]
    issued = [
        (say("Amendment"), joined(statements.amendment(certificate))),
        (say("Traceability"), statements.traceability(certificate)),
        (say("Remarks"), joined(statements.remarks(certificate))),
        *_signatures(certificate)[::2],
    ]
    standards = replace(standards_table(certificate.standards(internal=True)), title=say("Standards and instruments"))
    return {
        "particulars": [*certificate.overview(), *((name, text) for name, text in issued if text)],
        "method": joined([certificate.method, statements.corrections(certificate)]),
        "ambient": _table(record.ambient_table(certificate)),
        "standards": _table(standards, figures=False),
        "results": _table(record.results_table(certificate)),
        "verdicts": [
            _table(replace(table, note=say("Decision rule. {rule}", rule=known(table.note))))
            for table in judged or [plain]
            if table.rows
        ],
        "warnings": [*certificate.warnings(), *statements.failures(certificate)[1:]],
        "tables": [_table(table) for table in others if table.rows],
        "rejected": _table(record.rejected_table(certificate), figures=False),
        "budgets": [_table(record.budget_table(name, quantity)) for name, quantity in certificate.budgets()],
        "record": certificate.record(),
        "figure": next((_figure(certificate, c) for c in charts if any(series.x for series in c.series)), None),
        "document": certificate.document,
    }


def template_data(certificate: Certificate, *, as_record: bool) -> object:
    laboratory = certificate.laboratory
    sections = record.record_sections(certificate) if as_record else certificate_sections(certificate)
    data: Data = {
        "number": certificate.number,
        "digest": grouped(certificate.document["digest"]),
        "language": certificate.wording.language,
        "marks": [mark._asdict() for mark in certificate.marks()],
        "laboratory": {"name": laboratory.name, "address": laboratory.address},
        "subject": certificate.title,
        "amendment": statements.amendment(certificate),
        "sections": [_section(certificate, section) for section in sections],
        "words": _WORDS,
        **(_record_front(certificate) if as_record else _front(certificate)),
        **(_whole_session(certificate) if laboratory.template and not as_record else {}),
    }
    return each_text(
        data, lambda text: unicodedata.normalize("NFC", printable(certificate.wording(text))).replace("\t", " ")
    )
