"""Sessions stored by a release open, whole, in every later one. These files are never rewritten."""

import shutil

import pytest

import daq
from daq.archive.replaying import replay_session
from daq.reports import FORMATS, render
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session
from daq.session.journal import last_event
from tests.support import ROOT, holds_truth
from tests.support import daq as command

FIXTURES = ROOT / "tests/fixtures"
SESSIONS = sorted(FIXTURES.glob("format-*/*.calbench"))


def test_each_procedure_has_one():
    assert {daq.replay(path)["procedure"] for path in SESSIONS} == {"gas_fill", "weight", "srg"}


@pytest.mark.parametrize("path", SESSIONS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_session_gives_its_recorded_result(path, tmp_path):
    evaluation, recorded = replay_session(path, trace=True), last_event(path).data["results"]
    assert evaluation.figures().keys() == recorded.keys() != set()
    for name, figures in evaluation.figures().items():
        assert figures.pop("unit") == recorded[name].pop("unit")
        assert figures == pytest.approx(recorded[name], rel=1e-9, abs=0)
    command("verify", path, cwd=tmp_path)
    assert all(render(evaluation, name) for name in FORMATS)


def test_a_stored_session_can_be_resumed(tmp_path):
    path = tmp_path / "s"
    shutil.copy(FIXTURES / "format-1/gas-mixture-suspended.calbench", path)
    document = resume_session(path, Options()).run().document()
    assert document["status"] == "complete"
    assert holds_truth(document, "fraction_CO2")
