import shutil
import sqlite3
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from daq.archive.replaying import replay_session
from daq.errors import InputError, MeasurementError
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session
from daq.session import journal
from daq.session.journal import read_events
from simulators.balances.mt_sics import MtSics
from simulators.faults import FAULTS
from tests.support import edited, holds_truth, on_event, simulated


@pytest.fixture
def plan(tmp_path):
    return edited(tmp_path, "plans/gas-fill.toml", ("cycles = 9", "cycles = 3"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s.calbench"


def in_second_cycle(react):
    """Just after its second reading of the balance."""
    masses = count(1)
    return lambda event, _: (
        event.kind == "reading" and event.data["quantity"] == "mass" and next(masses) == 6 and react()
    )


def kinds(path):
    return [event.kind for event in read_events(path)]


def assert_sound(evaluation, voided):
    document = evaluation.document()
    assert document["status"] == "complete"
    assert [stage["cycles"] for stage in document["stages"]] == [3, 3]
    assert [entry["step"] for entry in document["rejected"]] == voided
    assert holds_truth(document, "added_mass")


def test_a_seed_fixes_the_result_at_any_speed(plan, tmp_path):
    results = [
        simulated(plan, tmp_path / f"{seed} {speed}", seed, speed=speed).run().document()["results"]
        for seed, speed in ((5, None), (5, 20_000.0), (6, None))
    ]
    assert results[0] == results[1] != results[2]


def test_an_event_is_on_disk_before_any_output_sees_it(plan, path):
    found = []
    simulated(plan, path).run([lambda event, _: found.append(journal.last_event(path).seq >= event.seq)])
    assert len(found) > 100
    assert all(found)


def test_an_output_that_fails_changes_nothing(plan, tmp_path):
    def broken(event, evaluation):
        raise RuntimeError("no screen")

    calm, troubled = (simulated(plan, tmp_path / str(len(outputs))).run(outputs) for outputs in ([], [broken]))
    assert troubled.document()["results"] == calm.document()["results"]


def test_a_step_of_the_wall_clock_changes_no_result(plan, tmp_path, monkeypatch):
    calm = simulated(plan, tmp_path / "calm").run().document()
    steps = count()
    monkeypatch.setattr(journal, "utc_now", lambda: (datetime.now(UTC) - timedelta(hours=next(steps) % 7)).isoformat())
    assert simulated(plan, tmp_path / "stepped").run().document()["results"] == calm["results"]


def test_a_pause_voids_the_cycle_under_way(plan, path):
    sequencer = simulated(plan, path)
    controls = sequencer.controls
    evaluation = sequencer.run([in_second_cycle(controls.pause), on_event("paused", lambda _: controls.unpause())])
    assert_sound(evaluation, [2])
    assert evaluation.steps[1].reason == "the session was paused"


def test_the_operator_repeats_a_cycle_with_a_reason(plan, path):
    sequencer = simulated(plan, path)
    outcomes = []
    evaluation = sequencer.run(
        [in_second_cycle(lambda: outcomes.extend(map(sequencer.controls.repeat, (" ", "a draught"))))]
    )
    assert "give a reason" in str(outcomes[0].exception())
    assert_sound(evaluation, [2])
    assert evaluation.steps[1].reason == "a draught"


def test_an_answer_reaches_only_its_own_prompt(plan, path):
    sequencer = simulated(plan, path, play_operator=False)
    outcomes = []

    def press_twice(event, _):
        if event.kind == "prompt":
            outcomes.append([sequencer.controls.answer(event.seq, "") for _ in range(2)])

    assert_sound(sequencer.run([press_twice]), [])
    assert all(first.exception() is None and isinstance(second.exception(), InputError) for first, second in outcomes)
    assert "has ended" in str(sequencer.controls.note("too late").exception())


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_in_mid_cycle_never_becomes_a_mass(plan, path, kind):
    sequencer = simulated(plan, path)
    balance = sequencer.laboratory.device("balance")
    evaluation = sequencer.run([in_second_cycle(lambda: balance.inject(kind))])
    assert balance.faults_fired == 1
    assert_sound(evaluation, [] if kind == "split" else [2])


def test_a_restart_between_two_readings_voids_the_cycle(plan, path):
    sequencer = simulated(plan, path)
    evaluation = sequencer.run([in_second_cycle(sequencer.laboratory.device("balance").restart)])
    assert_sound(evaluation, [2])
    assert "restart" in evaluation.steps[1].reason
    assert "restart" in evaluation.document()["warnings"][0]


def test_an_unplugged_instrument_is_waited_for(plan, path):
    sequencer = simulated(plan, path)
    balance = sequencer.laboratory.device("balance")
    assert_sound(sequencer.run([in_second_cycle(lambda: balance.inject("disconnect", seconds=3000))]), [2])
    events = list(read_events(path))
    waiting = next(e for e in events if e.kind == "message")
    back = [e for e in events if e.kind == "identified"][1]
    assert waiting.data["text"].startswith("Waiting for balance to answer again")
    assert 2990 < back.elapsed - waiting.elapsed < 3031
    assert kinds(path).count("fault") <= 2


def test_an_instrument_that_stays_away_ends_the_sitting_but_not_the_session(plan, path):
    sequencer = simulated(plan, path)
    balance = sequencer.laboratory.device("balance")
    evaluation = sequencer.run([in_second_cycle(lambda: balance.inject("disconnect", seconds=1e9))])
    assert evaluation.status == "failed"
    assert "did not come back" in sequencer.failure
    assert_sound(resume_session(path, Options()).run(), [2])


def test_an_overload_that_persists_is_a_clear_failure(plan, path):
    sequencer = simulated(plan, path)
    sequencer.laboratory.world.source("balance").capacity = 5.0
    document = sequencer.run().document()
    assert (document["status"], document["results"]) == ("failed", {})
    assert "overload" in document["reason"]


def test_a_full_disk_stops_the_run_and_loses_nothing_that_was_shown(plan, path):
    sequencer = simulated(plan, path)
    db = sequencer._recorder.journal._db
    db.execute(f"PRAGMA max_page_count = {db.execute('PRAGMA page_count').fetchone()[0] + 5}")
    shown = list(sequencer.past)
    assert sequencer.run([lambda event, _: shown.append(event)]).status == "failed"
    assert "disk is full" in sequencer.failure
    assert list(read_events(path)) == shown
    assert resume_session(path, Options()).run().status == "complete"


def test_a_session_is_closed_between_stages_and_resumed(plan, path):
    first = simulated(plan, path, one_stage=True).run()
    assert (first.status, list(first.document()["results"])) == ("suspended", ["difference"])
    second = resume_session(path, Options(one_stage=True)).run()
    assert_sound(second, [])
    assert replay_session(path).document() == second.document()


def test_resuming_on_another_instrument_is_refused(plan, path, monkeypatch):
    simulated(plan, path, one_stage=True).run()
    with monkeypatch.context() as patch:
        patch.setattr(MtSics, "serial_number", "SIM-other")
        refused = resume_session(path, Options()).run()
    assert refused.status == "failed"
    assert "not the instrument that this session began with" in refused.reason
    assert_sound(resume_session(path, Options()).run(), [])


def test_an_aborted_session_is_final_and_a_refusal_leaves_it_untouched(plan, path):
    sequencer = simulated(plan, path)
    assert sequencer.run([in_second_cycle(lambda: sequencer.controls.stop("aborted", "wrong gas"))]).status == "aborted"
    before = path.read_bytes()
    with pytest.raises(InputError, match="nothing to resume"):
        resume_session(path, Options())
    assert path.read_bytes() == before


def test_a_changed_journal_is_not_resumed(plan, path):
    simulated(plan, path, one_stage=True).run()
    db = sqlite3.connect(path)
    with db:
        db.execute("UPDATE events SET data = replace(data, '7.53', '7.54') WHERE kind = 'reading'")
    db.close()
    with pytest.raises(MeasurementError, match="was changed"):
        resume_session(path, Options())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not delete an open file")
def test_a_session_deleted_in_mid_run_is_rescued(plan, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    sequencer, shown = simulated(plan, tmp_path / "gone" / "s"), []
    evaluation = sequencer.run(
        [in_second_cycle(lambda: shutil.rmtree(tmp_path / "gone")), lambda event, _: shown.append(event)]
    )
    assert evaluation.status == "failed"
    assert f"saved as {sequencer.path}" in sequencer.failure
    assert list(read_events(sequencer.path))[1:] == shown
    assert_sound(resume_session(sequencer.path, Options()).run(), [])
