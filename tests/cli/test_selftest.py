import json
import math
import platform

import pytest
from pypdf import PdfReader
from typer.testing import CliRunner

from daq.cli import app
from daq.selftest.example import figure
from tests.support import daq_json, edited


def words(pdf):
    return " ".join(" ".join(page.extract_text().split()) for page in PdfReader(pdf).pages)


def test_every_example_agrees_and_the_pdf_says_with_what(tmp_path):
    found = daq_json("selftest", "--output", "quality/test.pdf", cwd=tmp_path)
    assert found["passed"] and all(example["figures"] for example in found["examples"])
    assert [file.name for file in tmp_path.rglob("*")] == ["quality", "test.pdf"]
    text = words(tmp_path / "quality/test.pdf")
    for part in ("Passed: all", platform.python_version(), found["code_digest"], "169.1602 169.16022 0.00005 agrees"):
        assert part in text
    signed = " ".join(PdfReader(tmp_path / "quality/test.pdf").pages[0].extract_text().split())
    assert "Left out of “A mixture" in signed and "u of x(CO2)" in signed and "Date and signature" in signed


def test_a_wrong_formula_and_a_damaged_example_fail(tmp_path, monkeypatch):
    edited(tmp_path, "published/pt100-comparison.csv", ("100.0220", "#[oops]"))
    monkeypatch.setattr("daq.cli.selftest.examples", lambda: tmp_path / "configs")
    monkeypatch.setattr("daq.metrology.air._GAS_CONSTANT", 8.31451)  # the gas constant of the formula of 1981/91
    done = CliRunner().invoke(app, ["selftest", "--json", "--output", str(tmp_path / "t.pdf")])
    failed = {each["title"]: each["error"] for each in json.loads(done.stdout)["examples"] if not each["passed"]}
    assert done.exit_code == 1 and list(failed) == ["A Pt100, by comparison", "Air density by CIPM-2007"]
    text = words(tmp_path / "t.pdf")
    assert "FAILED in 2 of" in text and "DISAGREES" in text and "#[oops]" in text


@pytest.mark.parametrize(
    ("published", "ours", "agrees"),
    [("1.20", 1.204, True), ("1.20", 1.206, False), ("-6.5e-7", -6.56e-7, False), ("0", math.nan, False)],
)
def test_ours_must_round_to_the_published_digits(published, ours, agrees):
    assert figure("x", published, ours)["agrees"] is agrees
