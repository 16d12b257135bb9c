"""The certificate as PDF/A-2b. Everything reaches the template as JSON, so users' text is never markup."""

import json
import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typst

from daq.errors import InputError
from daq.evaluation.display import Table
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_dof, format_number
from daq.metrology.statement import BUDGET_COLUMNS, budget_rows
from daq.reports.certificate import UNCERTAINTY, Certificate, Standard, grouped, printable
from daq.reports.figures import draw
from daq.reports.fonts import BUNDLED, FALLBACK, extra_fonts
from daq.textfile import read_bytes

TEMPLATE = Path(__file__).with_name("certificate.typ")
_FRAME = Path(__file__).with_name("frame.typ")
_LARGEST_LOGO = 5_000_000
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FIGURE = re.compile(r"[-−+(]*[0-9]*\.?[0-9]+(e[-+][0-9]+)?( ±.*| ×.*| \S{1,10})?|[–∞]?")


def _typeset(figure: str) -> str:
    """-1.2e-06 kg/m^3 as a printer would set it."""
    figure = re.sub(r"e([-+][0-9]+)", lambda found: f" × 10^{int(found[1])}", figure)
    figure = re.sub(r"\^(-?[0-9]+)", lambda found: found[1].translate(_RAISED), figure)
    return figure.replace("-", "−").replace("*", " ")


def _table(table: Table, *, figures: bool = True) -> dict[str, Any]:
    columns = range(len(table.columns))
    numeric = [figures and i > 0 and all(_FIGURE.fullmatch(row[i]) for row in table.rows) for i in columns]
    rows = [[re.sub(r"^(\(?)-", r"\1−", row[i]) if numeric[i] else row[i] for i in columns] for row in table.rows]
    return {"title": table.title, "columns": table.columns, "rows": rows, "note": table.note, "numeric": numeric}


def _coverage(quantity: Quantity) -> list[str]:
    unit = quantity["unit"]
    figures = [format_number(quantity["u"], unit), format_dof(quantity["dof"]), f"{quantity['k']:.2f}"]
    return [*figures, f"{quantity['coverage'] * 100:g} %"]


def _budget(label: str, quantity: Quantity) -> Table:
    rows = [
        [name, _typeset(value), _typeset(u), line["distribution"], *map(_typeset, others)]
        for (name, value, u, *others), line in zip(budget_rows(quantity), quantity["budget"], strict=True)
    ]
    u, dof, k, coverage = _coverage(quantity)
    note = f"{quantity['text']}; u = {u}, effective dof = {dof}, k = {k} for {coverage}."
    if not math.isclose(
        math.hypot(*(line["contribution"] for line in quantity["budget"])), quantity["u"], rel_tol=1e-3
    ):
        note += " Some inputs are correlated, so u is not the root sum of squares of the contributions."
    return Table(label, (*BUDGET_COLUMNS[:3], "distribution", *BUDGET_COLUMNS[3:]), rows, note)


def _standards(standards: Sequence[Standard]) -> dict[str, Any]:
    names = ("name", "model", "serial no.", "certificate", "due")
    used = [i for i in range(len(names)) if any(standard[i] for standard in standards)]
    rows = [[standard[i] or "–" for i in used] for standard in standards]
    return _table(Table("Standards and instruments", [names[i] for i in used], rows), figures=False)


def _plain(content: Any) -> Any:
    if isinstance(content, str):
        return unicodedata.normalize("NFC", printable(content)).replace("\t", " ")
    if isinstance(content, dict):
        return {key: _plain(part) for key, part in content.items()}
    return [_plain(part) for part in content] if isinstance(content, list | tuple) else content


def _words(certificate: Certificate) -> dict[str, Any]:
    verdicts, others = certificate.tables()
    results = [[q["label"] or key, q["text"], *_coverage(q)] for key, q in certificate.results.items()]
    extras = [*others, certificate.notes_table()]
    return {
        "number": certificate.number,
        "marks": [mark._asdict() for mark in certificate.marks()],
        "laboratory": {"name": certificate.laboratory.name, "address": certificate.laboratory.address},
        "particulars": certificate.particulars(),
        "method": certificate.method,
        "ambient": _table(certificate.ambient_table()),
        "standards": _standards(certificate.standards()),
        "results": _table(
            Table("Results", ("quantity", "value ± U", "u", "dof", "k", "coverage"), results, UNCERTAINTY)
        ),
        "verdicts": [_table(table) for table in verdicts],
        "warnings": certificate.warnings(),
        "tables": [_table(table) for table in extras if table.rows],
        "rejected": _table(certificate.rejected_table(), figures=False),
        "budgets": [_table(_budget(q["label"] or name, q)) for name, q in certificate.budgets()],
        "record": certificate.record(),
        "digest": grouped(certificate.document["digest"]),
    }


def _figure(certificate: Certificate) -> dict[str, str] | None:
    charts = certificate.evaluation.evaluator.charts(certificate.document, None)[:1]
    if not any(series.x for chart in charts for series in chart.series):
        return None
    return {"title": _plain(charts[0].title), "svg": draw(charts, "svg", fonts=certificate.laboratory.fonts).decode()}


def _check_files(certificate: Certificate) -> None:
    for key, exists in (("logo", Path.is_file), ("template", Path.is_file), ("fonts", Path.is_dir)):
        if (path := getattr(certificate.laboratory, key)) and not exists(Path(path)):
            what = "folder of fonts" if key == "fonts" else key
            raise InputError(
                f"{path}: the laboratory's {what} is not there; restore it, "
                f"or give daq report --{key} with its new place, or --{key} none"
            )


def _logo(path: str) -> list[int] | None:
    if not path:
        return None
    content = read_bytes(path, _LARGEST_LOGO)
    try:
        source = b"#image(bytes(json(bytes(sys.inputs.logo))))"
        inputs = {"logo": json.dumps(list(content))}
        typst.compile(source, sys_inputs=inputs, ignore_system_fonts=True, pdf_standards="a-2b", timestamp=0)
    except typst.TypstError as error:
        raise InputError(f"{path}: the logo cannot be used ({error.message}); save it as PNG, JPEG or SVG") from None
    return list(content)


def write_pdf(certificate: Certificate) -> bytes:
    laboratory = certificate.laboratory
    _check_files(certificate)
    content = _plain(_words(certificate))
    extra = extra_fonts(json.dumps(content, ensure_ascii=False), laboratory.fonts)
    content |= {
        "fonts": ["Libertinus Serif", FALLBACK, *extra],
        "figure": _figure(certificate),
        "logo": _logo(laboratory.logo),
        "document": _plain(certificate.document),
    }
    template = Path(laboratory.template or TEMPLATE).resolve()
    folders = {BUNDLED, *(Path(file).parent for file in extra.values()), Path(laboratory.fonts or BUNDLED)}
    frame: Any = _FRAME.read_bytes()  # typst's annotations do not allow source as bytes beside folders as paths
    try:
        return typst.compile(
            frame,
            root=template.parent,
            font_paths=sorted(folders),
            ignore_system_fonts=not laboratory.template,
            sys_inputs={"certificate": json.dumps(content), "template": f"/{template.name}"},
            pdf_standards="a-2b",
            timestamp=int(certificate.recorded.timestamp()),  # so that one session always gives the same file
        )
    except typst.TypstError as error:
        cure = "mend the template, or give --template none" if laboratory.template else "check the fonts"
        raise InputError(f"{template}: the certificate cannot be typeset; {cure}\n{error.diagnostic}".strip()) from None
