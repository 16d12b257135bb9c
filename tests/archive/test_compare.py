from contextlib import contextmanager

import pytest
from pytest import approx

from daq.archive.comparing import reevaluate
from daq.archive.impact import reevaluate_archive
from daq.archive.replaying import replay_session
from daq.cli import sessions
from daq.evaluation.setup import load_bench
from tests.archive.records import copied, run, sql, weighed
from tests.support import CONFIGS, daq, daq_json, edited, strict_json

BENCH = CONFIGS / "benches/mass.toml"


@pytest.fixture
def corrected(tmp_path):
    """The reference turns out to be 0.030 mg heavier."""
    return edited(tmp_path, "benches/mass.toml", ("1000.000120 g", "1000.000150 g"))


@pytest.fixture
def archive(tmp_path):
    """Class E2 allows 1.6 mg, less a U of 0.085 mg. The reference adds 0.120 mg to these."""
    weighed(tmp_path / "safe.db", BENCH, (0.10, 0.101, 0.102))
    weighed(tmp_path / "marginal.db", BENCH, (1.379, 1.380, 1.381))
    return tmp_path


def test_the_document_is_the_new_one_marked_with_the_original_beside_it(archive, corrected):
    session = archive / "marginal.db"
    before, original = session.read_bytes(), replay_session(session).document()
    document = daq_json("replay", session, "--with", corrected, cwd=archive)
    assert document["original"] == original
    assert document["results"]["conventional_mass"]["value"] == approx(1.000001530, abs=1e-12)
    assert "not the session's original result" in document["warnings"][0]
    (change,) = document["reevaluated"]["changes"]
    assert change["shift_over_U"] == approx(0.030e-6 / original["results"]["conventional_mass"]["U"])
    assert (change["original"]["verdict"], change["reevaluated"]["verdict"]) == ("pass", "inconclusive")
    assert [found["key"] for found in document["reevaluated"]["bench_changes"]] == [
        "weights.1 kg reference.conventional_mass.value"
    ]
    assert session.read_bytes() == before


def test_old_and_new_stand_side_by_side(archive, corrected):
    lines = daq("replay", archive / "marginal.db", "--with", corrected, cwd=archive).stdout.splitlines()
    assert any("1.000001500" in line and "1.000001530" in line and "pass → inconclusive" in line for line in lines)


def test_a_broker_is_sent_only_the_original(archive, corrected, monkeypatch, capsys):
    sent = []

    @contextmanager
    def publishing(url, bench, warn, **_):
        yield lambda path: [lambda event, evaluation: sent.append(evaluation.document())]

    monkeypatch.setattr("daq.api.sittings.publishing", publishing)
    sessions.replay(archive / "safe.db", with_bench=corrected, mqtt="a broker", as_json=True)
    assert sent[-1] == strict_json(capsys.readouterr().out)["original"]


def test_the_same_bench_moves_nothing(tmp_path):
    document = reevaluate(replay_session(run("gas-mixture", tmp_path / "mixture.db")), load_bench(BENCH))[1]
    assert document["results"] == document["original"]["results"]
    assert document["reevaluated"]["bench_changes"] == []


def test_a_corrected_instrument_acts_on_the_old_readings(tmp_path):
    """A barometer that read 1 % low: the buoyancy correction of 1 kg at 7950 against 8010 kg/m³ follows the air."""
    curve = 'curve = [["900 hPa", "909 hPa"], ["1050 hPa", "1060.5 hPa"]], range = ["800'
    bench = load_bench(edited(tmp_path, "benches/mass.toml", ('range = ["800', curve)))
    document = reevaluate(replay_session(run("weight", tmp_path / "weight.db")), bench)[1]
    shift = 0.01 * 1.19 * (1 / 7950 - 1 / 8010)
    assert document["reevaluated"]["changes"][0]["shift"] == approx(shift, rel=0.02)


@pytest.mark.parametrize(("threshold", "files"), [(0.3, {"safe.db", "marginal.db"}), (0.4, {"marginal.db"})])
def test_an_archive_lists_what_moves_or_changes_verdict(archive, corrected, threshold, files):
    found = reevaluate_archive(archive, load_bench(corrected), threshold)
    assert {change["file"] for change in found["affected"]} == files


def test_every_session_is_accounted_for(archive, corrected):
    copied(archive / "safe.db", archive)
    run("weight", archive / "rehearsal.db")
    weighed(archive / "broken.db", BENCH, (0.2, 0.21, 0.22))
    sql(archive / "broken.db", "DELETE FROM events WHERE seq = 5")
    elsewhere = edited(archive / "other", "benches/mass.toml", ('name = "mass"', 'name = "upstairs"'))
    weighed(archive / "upstairs.db", elsewhere, (0.3, 0.31, 0.32))
    found = daq_json("history", archive, "--with", corrected, "--threshold", "0.4", cwd=archive)
    assert found["passed_over"] == {"other_benches": 1, "simulated": 1, "copies": 1}
    assert [entry["file"] for entry in found["failed"]] == ["broken.db"]
    assert (len(found["sessions"]), len(found["affected"])) == (2, 1)


def test_sessions_whose_standard_is_gone_are_listed_with_the_cause(archive):
    bench = load_bench(edited(archive, "benches/mass.toml", ('"1 kg reference"', '"new reference"')))
    failed = reevaluate_archive(archive, bench, 0.1)["failed"]
    assert ["no weight '1 kg reference'" in entry["cause"] for entry in failed] == [True, True]


def test_a_grown_uncertainty_is_pointed_out(archive):
    bench = load_bench(edited(archive, "benches/mass.toml", ('U = "0.080 mg"', 'U = "0.100 mg"')))
    found = reevaluate_archive(archive, bench, 0.1)
    assert "safe.db: a U grows by more than 0.1 of itself." in found["warnings"]
