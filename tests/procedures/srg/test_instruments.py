"""What the instruments' own ranges and settings do to a calibration."""

from daq.archive.verifying import verify_session
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session
from drivers.actuators.tmcl import Tmcl
from drivers.roles import Identity
from simulators.actuators import tmcl
from simulators.gauges.pfeiffer_tpg import PfeifferTpg
from tests.procedures.srg.benches import assert_safe, events, ready
from tests.procedures.srg.test_faults import BRIEF, once_at, plant_of


def with_base_gauge(folder, monkeypatch, kind):
    monkeypatch.setattr(PfeifferTpg, "fitted", kind)
    sequencer = ready(folder, BRIEF, base_pressure=1e-8)
    return sequencer, sequencer.run()


def test_a_base_gauge_that_is_under_range_gives_an_upper_bound(tmp_path, monkeypatch):
    sequencer, evaluation = with_base_gauge(tmp_path, monkeypatch, "PKR")
    document = evaluation.document()
    assert document["status"] == "complete"
    assert (document["base_pressure"], document["base_pressure_below"]) == (5e-7, True)
    assert any("base pressure is below" in event.data["text"] for event in events(sequencer, "message"))
    assert all(check["passed"] for check in verify_session(sequencer.path)["checks"])


def test_a_pirani_that_is_under_range_proves_nothing(tmp_path, monkeypatch):
    sequencer, evaluation = with_base_gauge(tmp_path, monkeypatch, "TPR")
    assert evaluation.status == "failed"
    assert "range ends at 50.0 mPa" in sequencer.failure


def test_the_piston_is_not_homed_against_a_disabled_limit_switch(tmp_path):
    sequencer = ready(tmp_path, BRIEF)
    sequencer.laboratory.device("motor").modules[1].axes[0].parameters[13] = 1
    moved = []
    sequencer.run([lambda *_: moved.append(plant_of(sequencer).moving)])
    assert "ignores its left limit switch" in sequencer.failure
    assert not any(moved)
    assert_safe(sequencer)


def test_a_session_that_misnamed_the_motors_module_still_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(tmcl._Module, "type_in_binary", False)
    with monkeypatch.context() as as_it_was:
        as_it_was.setattr(Tmcl, "identify", lambda self: Identity("TMCM-11777", firmware="0.00"))
        first = ready(tmp_path, BRIEF)
        first.run([once_at("Residual", lambda _: first.controls.stop("suspended", "for the night"))])
    assert first.evaluation.status == "suspended"
    assert resume_session(first.path, Options()).run().status == "complete"
    assert events(first, "identified")[-1].data["instruments"]["motor"]["model"] == "TMCM-1240"
