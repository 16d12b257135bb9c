"""A boxed set in, a signed certificate out."""

import re

import pytest
from lxml import etree

from daq.reports import render
from tests.procedures.weight.operating import operated
from tests.reports.keys import p12, pair, pem
from tests.reports.reading import pdf_pages, schematron_findings, squeezed, texts, valid_dcc
from tests.support import CONFIGS, daq, daq_json, edited

ROW = r"E2[0-9]+[mk]?g[-+][0-9.]+mg([0-9.]+)mg±[0-9.]+mg"


def test_the_example_set_is_run_signed_verified_and_amended(tmp_path, monkeypatch):
    key, certificate = pair("Example Mass Laboratory")
    p12(tmp_path / "key.p12", key, certificate, passphrase="sesame")
    pem(tmp_path / "laboratory.pem", None, certificate)
    monkeypatch.setenv("CALBENCH_PASSPHRASE", "sesame")
    document = daq_json("run", CONFIGS / "plans/weight-set.toml", "--simulate", "--seed=1", "--session=s", cwd=tmp_path)
    issuing = ("issue", "s", "--register=register", "--approver=A. Approver", "--sign=key.p12")
    first = daq_json(*issuing, cwd=tmp_path)
    pdf, dcc = original = [(tmp_path / file).read_bytes() for file in first["files"]]

    pages, masses = pdf_pages(pdf), [document["results"][weight["result"]] for weight in document["weights"]]
    assert len(pages) <= 4
    assert squeezed("Number of weights 25 Nominal value 1 mg to 1 kg Class E2 Material stainless steel") in pages[0]
    assert list(map(float, re.findall(ROW, pages[1]))) == pytest.approx([mass["U"] * 1e6 for mass in masses], rel=0.1)
    assert "".join(pages).count("EXAMPLE-W-11") == 1
    root = valid_dcc(dcc)
    assert len(texts(root, "//dcc:item")) == len(texts(root, "//dcc:conformity[. = 'pass']")) == 25
    stated = "//*[@refType = 'mass_conventionalMass']//*[@refType = 'basic_measuredValue']/si:real//si:valueExpandedMU"
    assert list(map(float, texts(root, stated))) == [mass["U"] for mass in masses]
    root.remove(root.find("{*}Signature"))  # PTB's rules take a signature's empty elements for errors
    assert schematron_findings(etree.tostring(root)) == []

    second = daq_json(*issuing, "--amends", first["number"], "--reason=Wrong order", "--order=PO-7", cwd=tmp_path)
    assert (first["number"], second["number"]) == ("SIM-0001", "SIM-0002")
    amended = pdf_pages((tmp_path / second["files"][0]).read_bytes())
    assert squeezed("Amendment to certificate SIM-0001") in amended[0]
    assert [(tmp_path / file).read_bytes() for file in first["files"]] == original
    verified = daq_json("verify", "register", "--trust=laboratory.pem", cwd=tmp_path)
    assert [each["amended_by"] for each in verified["certificates"]] == ["SIM-0002", ""]
    (tmp_path / first["files"][0]).write_bytes(pdf + b"\n")
    assert "SIM-0001.pdf was changed" in daq("verify", "register", cwd=tmp_path, status=1).stderr


def test_a_set_that_was_cleaned_throughout_and_has_a_past_takes_four_pages(tmp_path):
    steps = ("5{} {}", "2{} {}", "2{} {}*", "1{} {}")
    markings = [step.format(zeros, unit) for unit in ("g", "mg") for zeros in ("00", "0", "") for step in steps]
    past = '[set.weights."{}"]\nprevious = {{ value = "{}", U = "0.01 mg", k = 2 }}\n'
    earlier = "".join(past.format(each, each.rstrip("*")) for each in markings)
    changes = ("cycles = 3", "cycles = 1"), ("# What differs", f"{earlier}#"), ('"E2"', '"F1"')
    cleanings = [(f"{each}: all cycles", "cleaned") for each in ("1 kg", *markings)]
    evaluation = operated(edited(tmp_path, "plans/weight-set.toml", *changes), tmp_path / "s", cleanings)
    assert all("as_found" in weight and "previous" in weight for weight in evaluation.document()["weights"])
    assert len(pdf_pages(render(evaluation, "pdf"))) <= 4
