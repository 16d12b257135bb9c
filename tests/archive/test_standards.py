"""Calibrations that a result must not rest on, and corrections that cannot reach it."""

import pytest

from daq.archive.comparing import reevaluate
from daq.archive.impact import reevaluate_archive
from daq.archive.replaying import replay_session
from daq.errors import InputError
from daq.evaluation.setup import load_bench
from daq.reports import render
from daq.reports.issuing import Request, examine, issue
from tests.reports.reading import pdf_pages
from tests.support import CONFIGS, edited, imported

JOB = {"approver": "A", "accept": "seen", "details": {"customer": "C", "customer_address": "D"}}


def srg(folder):
    published = folder / "configs/published"
    return imported(published / "srg-calibration.toml", published / "srg-calibration.csv", folder / "s")


def test_a_measured_session_on_a_simulated_calibration_is_marked_and_not_issued(tmp_path):
    edited(tmp_path, "benches/vacuum.toml", ('"EXAMPLE-T-1"', '"SIMULATED 17"'))
    assert "SIMULATED: the results rest on a simulated calibration of chamber prt." in srg(tmp_path)["warnings"]
    with pytest.raises(InputError, match="calibration of chamber prt was simulated"):
        issue(tmp_path / "s", tmp_path / "register", Request(**JOB))
    evaluation = replay_session(tmp_path / "s")
    assert all("SIMULATED" in page and "traceableto" not in page for page in pdf_pages(render(evaluation, "pdf")))
    assert b'certificate = "SIMULATED ' in render(evaluation, "calibration")
    mended = Request(**JOB, corrected=load_bench(CONFIGS / "benches/vacuum.toml"))
    assert examine(tmp_path / "s", tmp_path / "register", mended).missing == []


def test_new_coefficients_cannot_reach_readings_that_are_temperatures(tmp_path):
    edited(tmp_path, "benches/vacuum.toml")
    srg(tmp_path)
    bench = load_bench(edited(tmp_path, "benches/vacuum.toml", ("100.012 ohm", "100.112 ohm")))
    cause = "the coefficients of chamber prt changed"
    assert cause in reevaluate(replay_session(tmp_path / "s"), bench)[1]["warnings"][1]
    impact = reevaluate_archive(tmp_path, bench, 0.1)
    assert impact["sessions"] == []
    assert [(found["file"], cause in found["cause"]) for found in impact["failed"]] == [("s", True)]
    assert cause in examine(tmp_path / "s", tmp_path / "register", Request(**JOB, corrected=bench)).missing[0]


def test_the_file_of_another_bench_points_to_history(tmp_path):
    edited(tmp_path, "benches/vacuum.toml")
    srg(tmp_path)
    with pytest.raises(InputError, match=r"another bench.*daq history DIR --with"):
        replay_session(tmp_path / "s", bench=load_bench(CONFIGS / "benches/gauges.toml"))
