import hashlib
import re
from dataclasses import replace
from pathlib import Path

import pytest

import daq
from daq.config.laboratory import Laboratory
from daq.errors import InputError, MeasurementError
from daq.evaluation.setup import load_bench
from daq.reports.issuing import Request, examine, issue, preview, preview_pages
from daq.reports.register import certificates, find
from tests.archive.records import copied, run, sql, weighed
from tests.reports.reading import pdf_pages, schematron_findings, squeezed, texts, valid_dcc
from tests.support import CONFIGS, ROOT, edited, imported

APPROVED = Request("A. Approver")
CUSTOMER = {"customer": "Example Ltd", "customer_address": "2 Sample Street"}


def read(issued):
    pdf, dcc = (Path(file).read_bytes() for file in issued["files"])
    return "".join(pdf_pages(pdf)), valid_dcc(dcc)


def has(text, *phrases):
    return [phrase for phrase in phrases if squeezed(phrase) not in text] == []


def test_details_are_given_at_issue_and_an_amendment_keeps_them(sessions, tmp_path):
    before = sessions[0].read_bytes()
    details = {"customer": "Others & Co", "received": "2020-02-03", "place": "Hall 2", "departures": "No cleaning."}
    first = issue(sessions[0], tmp_path, replace(APPROVED, details=details))
    text, root = read(first)
    assert has(text, "No. SIM-0001", "Others & Co", "2020-02-03", "Hall 2", "No cleaning.", "A. Approver", "SIMULATED")
    assert has(text, f"Date of issue {first['issued'][:10]}")
    assert texts(root, "//dcc:uniqueIdentifier | //dcc:receiptDate") == ["SIM-0001", "2020-02-03"]
    original = [Path(file).read_bytes() for file in first["files"]]

    second = issue(sessions[0], tmp_path, Request("B", amends="SIM-0001", reason="Wrong order", details={"order": "7"}))
    text, root = read(second)
    assert has(text, "Amendment to certificate SIM-0001", "Wrong order", "Changed: Order (was PO-1041).", "Others & Co")
    assert texts(root, "//dcc:reportAmendedSubstituted/*") == ["substituted", "SIM-0001"]
    assert schematron_findings(Path(second["files"][1]).read_bytes()) == []
    assert [Path(file).read_bytes() for file in first["files"]] == original
    assert find(tmp_path, "SIM-0001")["amended_by"] == "SIM-0002"
    assert "replaced by SIM-0002" in daq.verify(first["files"][0])["warnings"][0]
    assert sessions[0].read_bytes() == before

    assert issue(sessions[1], tmp_path, APPROVED)["number"] == "SIM-0003"
    for request, cause in [
        (APPROVED, "already issued, as SIM-0002"),
        (replace(APPROVED, amends="SIM-0001", reason="again"), "replaced by SIM-0002; amend the latest"),
        (replace(APPROVED, amends="SIM-0003", reason="another's"), "already issued, as SIM-0002"),
        (replace(APPROVED, amends="SIM-0002"), "needs both"),
        (replace(APPROVED, amends="9", reason="none"), "no certificate '9'"),
    ]:
        with pytest.raises(InputError, match=cause):
            issue(copied(sessions[0], tmp_path), tmp_path, request)
    assert len(certificates(tmp_path)) == 3


@pytest.mark.parametrize("name", sorted({path.stem for path in CONFIGS.glob("plans/*.toml")} - {"weight-set"}))
def test_every_example_can_be_issued_as_it_is(example, name, tmp_path):
    """The set has a test of its own."""
    issued = issue(example(name), tmp_path, APPROVED)
    assert has(read(issued)[0], "No. SIM-0001", "Example Ltd", "traceable to the International System")
    assert daq.verify(tmp_path)["passed"]


def test_everything_that_is_missing_is_named_at_once(sessions, tmp_path):
    session = copied(sessions[0], tmp_path)
    sql(session, "DELETE FROM events WHERE seq > 60")
    details = {"customer": " ", "customer_address": "", "received": "3.2.2020", "cycles": "2", "item": "another"}
    with pytest.raises(InputError) as refusal:
        issue(session, tmp_path / "register", Request(details=details, laboratory=Laboratory()))
    causes = ["unfinished", "--approver", "--customer)", "--customer-address", "`name`", "`address`", "`country`"]
    assert [c for c in [*causes, "no date", "'cycles' cannot be set", "renamed"] if c not in str(refusal.value)] == []
    assert not (tmp_path / "register").exists()
    draft = pdf_pages(preview(session, tmp_path / "register", APPROVED))
    assert all("DRAFT" in page for page in draft)
    images = preview_pages(session, tmp_path / "register", APPROVED)
    assert [image[:4] for image in images] == [b"\x89PNG"] * len(draft)


def test_a_session_that_fails_verification_is_not_issued(sessions, tmp_path):
    session = copied(sessions[0], tmp_path)
    sql(session, "UPDATE events SET elapsed = elapsed + 1 WHERE seq = 9")
    with pytest.raises(MeasurementError, match="fails verification"):
        issue(session, tmp_path / "register", APPROVED)


def test_a_failed_diagnostic_needs_a_reason_which_is_recorded_and_printed(tmp_path):
    session, register = tmp_path / "drifting.calbench", tmp_path / "register"
    rows = [f"{7.7059 + 2e-5 * n + 2e-6 * (n % 2):.6f},7.536692,7.541600,7.541544" for n in range(9)]
    header = (CONFIGS / "published/cylinder-weighings.csv").read_text(encoding="utf-8").splitlines()[0]
    (table := tmp_path / "drifting.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    imported(CONFIGS / "published/cylinder-weighings.toml", table, session)
    request = replace(APPROVED, details=CUSTOMER, accept=" ")
    findings = examine(session, register, request)
    assert findings.objections and not findings.missing
    with pytest.raises(InputError, match=r"(?s)a diagnostic failed.*--accept"):
        issue(session, register, request)
    issued = issue(session, register, replace(request, accept="The customer agreed."))
    entry = find(register, "0001")
    assert (entry["accepted"], entry["objections"]) == ("The customer agreed.", findings.objections)
    assert has(read(issued)[0], "A check of the measurement failed", "The customer agreed.")


def test_simulated_and_measured_sessions_never_share_a_register(sessions, tmp_path):
    bench = edited(tmp_path, "benches/mass.toml", ("[laboratory]", '[laboratory]\nprefix = "M-"'))
    weighed(measured := tmp_path / "m.calbench", bench, (0.10, 0.11, 0.105))
    request = replace(APPROVED, details=CUSTOMER)
    assert issue(measured, tmp_path / "real", request)["number"] == "M-0001"
    issue(sessions[0], tmp_path / "practice", request)
    for session, register in ((sessions[0], "real"), (measured, "practice")):
        with pytest.raises(InputError, match="use another register"):
            issue(session, tmp_path / register, request)


def test_an_amendment_after_a_corrected_calibration_stays_corrected(tmp_path):
    session, register = tmp_path / "m.calbench", tmp_path / "register"
    weighed(session, CONFIGS / "benches/mass.toml", (0.10, 0.11, 0.105))
    bench = edited(tmp_path, "benches/mass.toml", ("1000.000120 g", "1000.000420 g"))
    issued = [issue(session, register, replace(APPROVED, details=CUSTOMER))]
    issued.append(issue(session, register, Request("A", amends="0001", reason="Typo", corrected=load_bench(bench))))
    digest = hashlib.sha256(bench.read_bytes()).hexdigest()
    bench.unlink()
    issued.append(issue(session, register, Request("A", amends="0002", reason="Order", details={"order": "7"})))
    masses = [texts(read(each)[1], "//*[@id = 'conventional_mass']//si:value")[0] for each in issued]
    assert [(float(mass) - 1) * 1e6 for mass in masses] == pytest.approx([0.225, 0.525, 0.525], abs=1e-3)
    changed = read(issued[1])[0].partition("Changed:")[2]
    assert re.match(r"ConventionalmassofW7\(was1kg\+0\.225mg,U=[0-9.]+mg,pass\)\.", changed)
    assert has(read(issued[2])[0], "corrected after the measurement", "Changed: Order.")
    assert digest in issued[2]["digests"].values()
    assert daq.verify(register)["passed"]


def test_a_standard_without_a_certificate_gives_no_traceability(tmp_path):
    bench = edited(tmp_path, "benches/mass.toml", ('certificate = "EXAMPLE-W-1"', ""))
    weighed(session := tmp_path / "m.calbench", bench, (0.10, 0.11, 0.105))
    request = replace(APPROVED, details=CUSTOMER)
    (missing,) = examine(session, tmp_path / "register", request).missing
    assert "no certificate for 1 kg reference" in missing
    own = load_bench(bench).bench.laboratory.model_copy(update={"traceability": "Through our prototype."})
    assert has(read(issue(session, tmp_path / "register", replace(request, laboratory=own)))[0], own.traceability)


def test_a_template_of_the_first_release_prints_what_issuing_adds(tmp_path):
    template = (ROOT / "tests/fixtures/templates/released.typ").as_posix()
    edited(tmp_path, "benches/mass.toml", ("[laboratory]", f"[laboratory]\ntemplate = '{template}'"))
    session = run(edited(tmp_path, "plans/weight.toml"), tmp_path / "w.calbench")
    issue(session, tmp_path / "register", APPROVED)
    issued = issue(session, tmp_path / "register", replace(APPROVED, amends="SIM-0001", reason="Misprint"))
    result = daq.replay(session)["results"]["conventional_mass"]["text"]
    assert has(read(issued)[0], result, "Uncertainty budgets", "Decision rule", "A. Approver", "SIM-0001", "Misprint")
    assert daq.verify(issued["files"][0])["number"] == "SIM-0002"
