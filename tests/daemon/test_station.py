"""Which bench a daemon holds, and when it takes a change."""

from pathlib import Path

import pytest

from daq.daemon import daemon as module
from daq.daemon.errors import NotNow
from daq.daemon.shelf import Shelf
from daq.daemon.workshop import Refused, Workshop
from daq.errors import InputError
from tests.brokers import eventually
from tests.daemon.support import begin, change, finish, laboratory, running


@pytest.fixture
def lab(tmp_path):
    change(laboratory(tmp_path) / "plans" / "weight.toml", "cycles = 6", "cycles = 2")
    return tmp_path / "lab"


def reference(sitting):
    return sitting.sequencer.evaluation.setup.bench.weights["1 kg reference"].conventional_mass.value


def test_a_running_session_keeps_its_bench_and_the_next_has_the_new_one(lab):
    with running(lab) as daemon:
        first = begin(daemon, play_operator=False)
        change(lab / "benches" / "mass.toml", "1000.000120 g", "1000.000150 g")
        daemon.refresh()
        assert "1000.000120 g" in daemon.station.file.text
        assert finish(first)["status"] == "complete"
        assert [reference(first), reference(begin(daemon))] == pytest.approx([1.000000120, 1.000000150], abs=1e-12)


def test_an_idle_daemon_notices_a_change_and_starts_nothing_while_the_file_is_faulty(lab, monkeypatch):
    monkeypatch.setattr(module, "LOOK_AT_THE_FILE", 0.02)
    with running(lab) as daemon:
        change(lab / "benches" / "mass.toml", "1000.000120 g", "1000.000150")
        eventually(lambda: "unit" in daemon.status()["problem"])
        with pytest.raises(InputError, match="1 kg reference"):
            begin(daemon)
        change(lab / "benches" / "mass.toml", "1000.000150", "1000.000150 g")
        change(lab / "benches" / "mass.toml", 'name = "mass"', 'name = "annex"')
        eventually(lambda: (daemon.status()["bench"], daemon.status()["problem"]) == ("annex", ""))


def test_each_process_holds_one_of_a_folders_benches_and_comes_back_to_the_last(lab):
    (lab / "benches" / "annex.toml").write_text('name = "annex"\n[instruments]\n', encoding="utf-8")
    with running(lab, exclusive=True) as first:
        assert (first.status()["bench"], first.plans().listing()) == ("annex", [])
        with running(lab, exclusive=True) as second:
            assert second.status()["bench"] == "mass"
            with pytest.raises(NotNow, match="in use by another"):
                first.use("mass")
            with pytest.raises(NotNow, match="in use by another"), running(lab, exclusive=True):
                pass
        first.use("mass")
        begin(first, play_operator=False)
        with pytest.raises(NotNow, match="is running"):
            first.use("annex")
    with running(lab) as again:
        assert (again.status()["bench"], len(again.status()["unfinished"])) == ("mass", 1)


def test_a_bench_of_simulators_is_simulated_and_never_mixed_with_instruments(tmp_path):
    with running(tmp_path / "absent", simulate=False) as daemon:
        with pytest.raises(NotNow, match="no bench yet"):
            begin(daemon)
        instruments = {"balance": {"driver": "mt-sics", "address": "simulator://1"}}
        draft = Workshop(daemon).save("benches", None, "", {"name": "trial", "instruments": instruments})
        assert daemon.status()["simulated"] and daemon.status()["simulation"]
        draft["table"]["instruments"]["real"] = {"driver": "mt-sics", "address": "COM3"}
        with pytest.raises(Refused, match="cannot share a bench"):
            Workshop(daemon).save("benches", "trial", draft["version"], draft["table"])


def test_a_folder_that_denies_a_file_is_tried_once(tmp_path, monkeypatch):
    """Windows denies by ACL where `os.access` says yes, and `tempfile` then tries for ever."""
    tries = []

    def denied(path, **_):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "touch", denied)
    with pytest.raises(InputError, match=r"cannot hold the sessions \(Permission denied\)"):
        Shelf(tmp_path).ready()
    assert len(tries) == 1
