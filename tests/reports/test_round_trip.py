"""Each procedure's simulated session and both published tables, in every format."""

import math
import re

import pytest

from daq.archive.replaying import replay_session
from daq.archive.verifying import verify_session
from daq.metrology.rounding import format_number
from daq.metrology.statement import typeset
from daq.reports import render
from daq.reports.certificate import Certificate
from daq.units import parse_unit
from tests.archive.records import events_of
from tests.reports.reading import (
    NAMES,
    csv_blocks,
    pdf_pages,
    schematron_findings,
    squeezed,
    texts,
    valid_dcc,
    xlsx_blocks,
)
from tests.support import CONFIGS, imported

SIMULATED = ("gas-fill", "gas-mixture", "weight", "weight-3-1", "srg", "gauge-comparison", "prt-comparison")
PUBLISHED = ("cylinder-weighings", "srg-calibration")


@pytest.fixture(scope="module", params=[*SIMULATED, *PUBLISHED])
def evaluation(request, example, tmp_path_factory):
    name, path = request.param, tmp_path_factory.mktemp("reports") / "session.calbench"
    if name in PUBLISHED:
        imported(CONFIGS / f"published/{name}.toml", CONFIGS / f"published/{name}.csv", path)
    else:
        path = example(name)
    return replay_session(path, trace=True)


def quantities(evaluation):
    document = evaluation.document()
    assert document["results"]
    return {**document["results"], **dict(evaluation.evaluator.highlights(document))}


def test_the_session_verifies(evaluation):
    assert [check["passed"] for check in verify_session(evaluation.path)["checks"]] == [True] * 4


def certificate_of(evaluation):
    return Certificate(evaluation, evaluation.setup.bench.laboratory, "")


def framed_pages(evaluation, format):
    content, document = render(evaluation, format), evaluation.document()
    assert re.search(rb"pdfaid:part>2<.*pdfaid:conformance>B<", content, re.DOTALL)
    pages = pdf_pages(content)
    for number, page in enumerate(pages, 1):
        assert f"Page{number}of{len(pages)}" in page
        assert document["digest"] in page
        assert document["session"] in page
        assert ("SIMULATED" in page) == document["simulated"]
        assert "UNFINISHED" not in page
    assert "—Endof" in pages[-1]
    assert len(pages[-1].replace(document["session"], "")) > 200, "the last page has nothing but its frame"
    return pages


def test_the_certificate_is_short_and_leaves_internal_matter_out(evaluation):
    pages, setup, document = framed_pages(evaluation, "pdf"), evaluation.setup, evaluation.document()
    assert len(pages) <= {"gas_fill": 2, "srg": 3}.get(setup.plan.procedure, 4)
    text, main = "".join(pages), next(iter(certificate_of(evaluation).stated.values()))
    assert f"{main['U']:.1e}"[:3].replace(".", "") in (pages[0] + "".join(pages[1:2])).replace(".", "")
    stated = [
        *(setup.bench.laboratory.name, setup.bench.laboratory.address, setup.plan.item, setup.plan.customer),
        *(setup.plan.certificate.customer_address, setup.procedure.method(evaluation.evaluator)[:40]),
        *("Place of calibration", "traceable to the International System", "relate only to the items", "probability"),
        *(verdict["rule"] for verdict in document["verdicts"]),
    ]
    assert [words for words in stated if squeezed(words) not in text] == []
    assert [words for words in ("sensitivity", "Diagnostics", "Rejected") if words in text] == []
    if setup.plan.procedure == "srg":
        assert re.search("Standardsandtraceability.*orificediameter.*pistonarea", text)
    if "fraction_CO2" in document["results"]:
        assert "ResultsComposition" in pages[0]


def test_the_record_has_every_budget(evaluation):
    text, setup = "".join(framed_pages(evaluation, "record")), evaluation.setup
    for quantity in quantities(evaluation).values():
        assert squeezed(typeset(f"{quantity['text']}; u = {format_number(quantity['u'], quantity['unit'])}")) in text
        assert f"k={quantity['k']:.2f}for95" in text
        largest = max(quantity["budget"], key=lambda line: line["contribution"])
        contribution = squeezed(typeset(format_number(largest["contribution"], quantity["unit"])))
        assert re.search(f"{re.escape(squeezed(largest['name']))}.{{1,80}}{re.escape(contribution)}", text)
    stated = [
        *(standard.certificate for standard in setup.plan.standards(setup.bench).values()),
        *evaluation.document()["warnings"],
        evaluation.charts()[0].title,
    ]
    assert [words for words in stated if squeezed(words) not in text] == []
    assert not re.search(r"[0-9]e-[0-9]{2}\b|m\^3", text.replace(evaluation.id, ""))


def as_pint(dsi):
    """D-SI's names are also pint's, which gives a reading of them that owes nothing to ours."""
    factors = re.findall(r"\\([a-z]+)(?:\\tothe\{(-?[0-9])\})?", dsi)
    assert "".join(f"\\{name}" + (power and f"\\tothe{{{power}}}") for name, power in factors) == dsi
    units = (parse_unit(name) ** int(power or 1) for name, power in factors if name != "one")
    return math.prod(units, start=parse_unit("1"))


def real(element, name):
    (found,) = element.xpath(f"dcc:quantity[dcc:name/dcc:content = '{name}']/si:real", namespaces=NAMES)
    value, unit, *uncertainty = (leaf.text for leaf in found.iter() if not len(leaf))
    return float(value), as_pint(unit), *uncertainty


def test_dcc(evaluation):
    content, document, certificate = render(evaluation, "dcc"), evaluation.document(), certificate_of(evaluation)
    root = valid_dcc(content)
    assert schematron_findings(content) == []
    kinds = {}
    for key, quantity in certificate.stated.items():
        (data,) = root.xpath(f"//dcc:result[@id = '{key}']/dcc:data", namespaces=NAMES)
        value, unit, *expanded = real(data, "measured value")
        assert (value, unit) == (quantity["value"], parse_unit(quantity["unit"]))
        assert list(map(float, expanded)) == [quantity["U"], quantity["k"], quantity["coverage"]]
        assert quantity == document["results"].get(key, quantity)
        assert kinds.setdefault(data.getparent().get("refType"), unit) == unit
    assert len(texts(root, "//dcc:item")) == len(texts(root, "//dcc:measurementResult"))
    conditions = root.xpath(
        "//dcc:measurementResult[1]//dcc:influenceCondition/dcc:data[dcc:quantity]", namespaces=NAMES
    )
    assert [real(data, "mean") for data in conditions] == [
        (found["mean"], parse_unit(found["unit"])) for found in document.get("ambient", {}).values()
    ]
    assert texts(root, "//dcc:conformity") == [verdict["verdict"] for verdict in document["verdicts"]]
    assert document["digest"] in texts(root, "//dcc:coreData//dcc:value")
    assert texts(root, "//dcc:uniqueIdentifier")[0].startswith("SIMULATED") == document["simulated"]


@pytest.mark.parametrize(("format", "read"), [("csv", csv_blocks), ("xlsx", xlsx_blocks)])
def test_exports(evaluation, format, read):
    blocks, expected = read(render(evaluation, format)), quantities(evaluation)

    def same(rows, entries, *keys):
        written = [[float(row[key]) for key in keys] for row in rows]
        return written == [[math.inf if entry[key] is None else entry[key] for key in keys] for entry in entries]

    assert [row["result"] for row in blocks["Results"]] == list(expected)
    assert same(blocks["Results"], expected.values(), "value", "u", "dof", "k", "coverage", "U")
    lines = [line for quantity in expected.values() for line in quantity["budget"]]
    assert same(blocks["Budgets"], lines, "value", "u", "dof", "sensitivity", "contribution")
    readings = [event["data"] for event in events_of(evaluation.path) if event["kind"] == "reading"]
    assert same(blocks["Readings"], readings, "value")
    for row, reading in zip(blocks["Readings"], readings, strict=True):
        assert row["raw"].encode().decode("unicode_escape") in (reading["raw"], f"'{reading['raw']}")
