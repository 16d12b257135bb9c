"""Follows docs/extending.md: its code blocks become an outside package."""

import re

import pytest

import daq
from daq.evaluation.schema import bench_schema, plan_schema
from tests.support import ROOT, daq_json


@pytest.fixture
def plan(tmp_path, install):
    guide = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    for name, code in re.findall(r"```\w+\n# (\S+)\n(.*?)```", guide, re.DOTALL):
        with (tmp_path / name).open("a", encoding="utf-8") as file:
            file.write(code)
    install(tmp_path)
    return tmp_path / "plan.toml"


def run(plan, more=""):
    plan.write_text(plan.read_text(encoding="utf-8") + more, encoding="utf-8")
    return daq.run(plan, simulate=True, seed=1, session=plan.with_name("s"))


def test_the_guides_package_runs_replays_verifies_and_reports(plan, tmp_path):
    document = run(plan)
    result = document["results"]["temperature"]
    assert 292.5 < result["value"] < 294
    assert result["U"] == pytest.approx(0.0196, abs=5e-4)
    assert daq.replay(tmp_path / "s") == document
    assert daq.verify(tmp_path / "s")["passed"]
    daq.report(tmp_path / "s", "pdf", tmp_path / "s.pdf")
    assert (tmp_path / "s.pdf").read_bytes().startswith(b"%PDF")


def test_it_has_its_schemas(plan):
    assert plan_schema()["oneOf"][-1]["properties"]["interval"]["x-unit"] == "s"
    assert "acme-t1" in [driver["title"] for driver in bench_schema()["$defs"]["Instrument"]["oneOf"]]


def test_it_takes_corrections_and_tolerances_and_names_those_that_do_not_fit(plan):
    document = run(
        plan,
        """
        corrections = [{ name = "stem", value = "10 degC", u = "0.1 degC" }, { name = "slip", u = "1 mg" }]
        tolerances = [{ nominal = "30 degC", within = "2 degC" }, { result = "other", upper = "1 K" }]
        """,
    )
    assert 302.5 < document["results"]["temperature"]["value"] < 304
    assert [verdict["verdict"] for verdict in document["verdicts"]] == ["pass"]
    assert [warning[:32] for warning in document["warnings"]] == [
        "The correction 'slip' is NOT app",
        "Tolerance 2 is NOT judged: check",
    ]


def test_a_key_of_its_own_is_not_taken_for_one_of_ours(plan, tmp_path):
    code = (tmp_path / "acme.py").read_text(encoding="utf-8")
    (tmp_path / "acme.py").write_text(code.replace("    cycles: int\n", "    cycles: int\n    k: float\n"), "utf-8")
    assert run(plan, "k = 7.0\n")["results"]["temperature"]["k"] == pytest.approx(1.96, abs=0.01)


def test_a_reading_outside_its_calibrated_range_is_warned_of_once(plan, tmp_path):
    with (tmp_path / "bench.toml").open("a", encoding="utf-8") as bench:
        bench.write('calibration.temperature.range = ["50 degC", "90 degC"]')
    assert run(plan)["warnings"] == ["Some readings of probe lie outside its calibrated range."]


def test_without_its_package_a_session_has_its_chain_and_digest_verified(plan, tmp_path):
    digest = run(plan)["digest"]
    (elsewhere := tmp_path / "elsewhere").mkdir()
    report = daq_json("verify", tmp_path / "s", "--digest", digest, cwd=elsewhere)
    assert [check["passed"] for check in report["checks"]] == [True, True, None, None, None]
    assert (report["status"], report["digest"]) == ("complete", digest)


@pytest.mark.parametrize("name", ["on_event", "on_prompt"])
def test_an_async_callback_is_refused(plan, name):
    async def callback(*_):
        pass

    with pytest.raises(daq.InputError, match=f"{name} is an async function"):
        daq.run(plan, simulate=True, session=plan.with_name("s"), **{name: callback})


def test_every_offered_name_is_there():
    assert all(callable(getattr(daq, name)) for name in daq.__all__)
