"""Sessions stored by a release open, whole, in every later one. These files are never rewritten."""

import json
import shutil

import pytest

import daq
from daq.archive.replaying import replay_session
from daq.reports import FORMATS, render
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session
from daq.session.journal import last_event
from tests.support import ROOT, holds_truth

FIXTURES = ROOT / "tests/fixtures"
SESSIONS = sorted(FIXTURES.glob("format-*/*.calbench"))
DOCUMENTS = json.loads((FIXTURES / "release-ce9a594/documents.json").read_text(encoding="utf-8"))


def named(path):
    return f"{path.parent.name}/{path.stem}"


def leaves(value, place=()):
    if not isinstance(value, dict | list):
        yield place, value
        return
    for key, each in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaves(each, (*place, key))


@pytest.mark.parametrize("path", SESSIONS, ids=named)
def test_a_stored_session_gives_its_recorded_result(path):
    evaluation, recorded = replay_session(path, trace=True), last_event(path).data["results"]
    assert evaluation.figures().keys() == recorded.keys() != set()
    for name, figures in evaluation.figures().items():
        assert figures.pop("unit") == recorded[name].pop("unit")
        assert figures == pytest.approx(recorded[name], rel=1e-9, abs=0)
    assert [check["text"] for check in daq.verify(path)["checks"] if not check["passed"]] == []
    if evaluation.status == "complete":
        assert all(render(evaluation, name) for name in FORMATS if name != "calibration")


@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_document_keeps_all_that_the_release_gave(name):
    """The one exception is a verdict's U, which the release gave as 2u beside the result's own."""
    now = dict(leaves(daq.replay(FIXTURES / f"format-1/{name}.calbench")))
    for place, then in leaves(DOCUMENTS[name]):
        if (place[0], place[-1]) != ("verdicts", "U"):
            assert now[place] == (pytest.approx(then, rel=1e-7, abs=1e-14) if isinstance(then, float) else then), place


@pytest.mark.parametrize("path", [path for path in SESSIONS if path.stem.endswith("-suspended")], ids=named)
def test_a_stored_session_can_be_resumed(path, tmp_path):
    copy = shutil.copy(path, tmp_path / "s")
    document = resume_session(copy, Options()).run().document()
    assert document["status"] == "complete"
    assert holds_truth(document, next(iter(document["truth"])))
    assert daq.verify(copy)["passed"]
