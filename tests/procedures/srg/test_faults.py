"""Void strokes, broken limits, the safe state and resuming, judged on the simulated plant's own state."""

import pytest

from daq.archive.replaying import replay_session
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session
from tests.procedures.srg.benches import (
    BY_HAND,
    EXACT,
    NO_DIFFERENTIAL,
    ONE_POINT,
    ORDINARY,
    RELAYS,
    TWO_POINTS,
    assert_finds_truth,
    assert_safe,
    events,
    ready,
)

MEASURING, SETTLING = "Measuring the stroke", "Settling"
BRIEF = [ONE_POINT, ('gate = "72 s"', 'gate = "28 s"'), ('"0 s"', '"16 s"'), ("drag_readings = 6", "drag_readings = 2")]


def once_at(text, action, count=1):
    """An observer that acts when a step's title or a message starts with `text` for the `count`th time."""
    seen = []

    def observe(event, _):
        if event.kind in ("begin", "message") and (event.data.get("title") or event.data["text"]).startswith(text):
            seen.append(event)
            if len(seen) == count:
                action(event)

    return observe


def plant_of(sequencer):
    return sequencer.laboratory.world.plant


def reasons(evaluation):
    return [step.reason for step in evaluation.steps if step.state == "void"]


def repeated_once(tmp_path, spoil, bench=()):
    """The reason for which a stroke was void, when `spoil` struck as it began."""
    sequencer = ready(tmp_path, [ONE_POINT], [*EXACT, *bench])
    moving = []
    evaluation = sequencer.run(
        [
            once_at(MEASURING, lambda event: spoil(sequencer, event.elapsed)),
            lambda event, _: event.kind == "void" and moving.append(plant_of(sequencer).moving),
        ]
    )
    assert_finds_truth(evaluation.document(), 0.004)
    assert_safe(sequencer)
    assert moving == [False]
    return reasons(evaluation)[0]


@pytest.mark.parametrize("bench", [[], [NO_DIFFERENTIAL]], ids=["differential", "fill gauge"])
def test_a_stall_shows_in_the_pressure_and_in_the_count(tmp_path, bench):
    reason = repeated_once(tmp_path, lambda s, now: setattr(plant_of(s), "stall", (now + 10, now + 20)), bench)
    assert "the pressure wandered" in reason
    assert "the counter and the controller disagree" in reason


def test_a_few_lost_steps_show_in_the_count_alone(tmp_path):
    reason = repeated_once(tmp_path, lambda s, now: setattr(plant_of(s), "stall", (now + 10, now + 10.5)))
    assert reason.startswith("the counter and the controller disagree")


def test_a_burst_of_gas_voids_the_stroke(tmp_path):
    def burst(sequencer, _):
        plant_of(sequencer).now().pressure *= 1.001

    assert repeated_once(tmp_path, burst) == "the pressure wandered by 0.1 %, and 0.03 % is allowed"


@pytest.mark.parametrize(
    "valves", [{"bypass": True}, {"bypass": True, "leak": False}], ids=["bypass", "relays dropped"]
)
def test_an_open_bypass_does_not_pass_for_a_perfect_control(tmp_path, valves):
    def spoil(sequencer, _):
        for valve, is_open in valves.items():
            plant_of(sequencer).turn(valve, is_open)

    assert "the differential gauge does not fall" in repeated_once(tmp_path, spoil)


def test_the_fill_gauge_shows_a_leaking_reference_volume(tmp_path):
    sequencer = ready(tmp_path, [ONE_POINT], EXACT)

    def seep(event, evaluation):
        if len(evaluation.steps) == 3 and event.data.get("instrument") == "differential":
            plant_of(sequencer).now().reference_pressure *= 1 - 3e-5

    evaluation = sequencer.run([seep])
    assert "the fill gauge and the differential gauge disagree" in reasons(evaluation)[0]
    assert_finds_truth(evaluation.document(), 0.004)


def test_a_restarted_motor_controller_ends_the_sitting_and_the_next_finds_the_piston(tmp_path):
    first = ready(tmp_path, [ONE_POINT], EXACT)
    evaluation = first.run([once_at(MEASURING, lambda _: first.laboratory.device("motor").inject("restart", 40))])
    assert (evaluation.status, evaluation.document()["results"]) == ("failed", {})
    assert "lost its position" in evaluation.reason
    assert_safe(first)
    second = resume_session(first.path, Options())
    assert plant_of(second).piston > 1e-4
    assert plant_of(second).position() == 0
    assert_finds_truth(second.run().document(), 0.004)
    assert_safe(second)


@pytest.mark.parametrize(
    ("bench", "tweaks", "reason"),
    [
        ([('"0.08 1/s"', '"2 1/s"')], {}, "the pressure wandered"),
        ([('"0.08 1/s"', '"0.0001 1/s"'), ('"0.03 %"', '"0.005 %"')], {}, "the pressure wandered"),
        ([], {"forward_switch": 1.2e-3}, "met a limit switch"),
        ([], {"base_pressure": 2e-3}, "the base pressure is 2.00 mPa"),
        ([], {"warming": 0.01}, "temperature moved"),
        ([], {"warming": 0.002}, "temperature moved"),
        ([], {"supply": 3000.0}, "kPa with the inlet valve open"),
        (
            [('interval = "10 s"', 'interval = "60 s"'), ('interval = "4 s"', 'interval = "2 s"')],
            {},
            "finished no reading",
        ),
    ],
    ids=["high gain", "low gain", "switch", "base", "unsteady", "unsteady stroke", "no gas", "slow rotor"],
)
def test_a_lasting_fault_gives_no_number_and_ends_safely(tmp_path, bench, tweaks, reason):
    gate = [('gate = "72 s"', 'gate = "40 s"')] * (reason == "finished no reading")
    sequencer = ready(tmp_path, [ONE_POINT, *gate], bench, seed=3, **tweaks)
    evaluation = sequencer.run()
    assert (evaluation.status, evaluation.document()["results"]) == ("failed", {})
    assert evaluation.reason.startswith("5 attempts in a row failed")
    assert reason in evaluation.reason
    assert_safe(sequencer)


def test_a_motor_that_stays_stalled_is_an_error(tmp_path):
    sequencer = ready(tmp_path, [ONE_POINT])
    evaluation = sequencer.run([once_at(MEASURING, lambda e: setattr(plant_of(sequencer), "stall", (e.elapsed, 1e9)))])
    assert evaluation.status == "failed"
    assert "0 pulses were counted" in reasons(evaluation)[0]
    assert "did not reach the limit switch" in evaluation.reason
    assert_safe(sequencer)


def test_a_leak_valve_that_stays_shut_gives_no_number(tmp_path):
    sequencer = ready(tmp_path, [ONE_POINT], [('"0.03 %"', '"1 %"')])
    plant_of(sequencer).design.leak = lambda pressure: 0.0
    evaluation = sequencer.run()
    assert (evaluation.status, evaluation.document()["results"]) == ("failed", {})
    assert_safe(sequencer)


def test_over_pressure_is_an_error_and_not_a_repeat(tmp_path):
    sequencer = ready(tmp_path, [ONE_POINT])
    evaluation = sequencer.run([once_at(MEASURING, lambda _: setattr(plant_of(sequencer).now(), "pressure", 12.5e3))])
    assert evaluation.status == "failed"
    assert "above its limit of 12.0 kPa" in evaluation.reason
    assert [step.kind for step in evaluation.steps] == ["zero", "drag", "stroke"]
    assert_safe(sequencer)


@pytest.mark.parametrize("pressure", [None, 11.4e3], ids=["travel", "pressure"])
def test_a_move_ends_by_itself_if_the_host_dies(tmp_path, pressure):
    """The host falls silent for an hour with the piston running and the leak shut."""
    sequencer = ready(tmp_path, [ONE_POINT])
    plant, after = plant_of(sequencer), []

    def die(_):
        assert plant.moving
        plant.turn("leak", False)
        sequencer.laboratory.world.clock.sleep(3600)
        after.append((plant.moving, plant.piston, plant.highest_pressure))
        sequencer.controls.stop("aborted", "seen")

    overfill = once_at(SETTLING, lambda _: pressure and setattr(plant.now(), "pressure", pressure))
    sequencer.run([overfill, once_at(MEASURING, die)])
    ((moving, piston, highest),) = after
    assert not moving
    assert piston < 12e-3
    assert highest < 12e3
    assert highest > 11.6e3 if pressure else piston > 11.6e-3


def moments(tmp_path, bench=()):
    """The first event of each different state of the session and of the plant."""
    sequencer, found = ready(tmp_path, BRIEF, bench), {}
    plant = plant_of(sequencer)

    def note(event, evaluation):
        if evaluation.current:
            found.setdefault(
                (len(evaluation.steps), evaluation.activity, plant.moving, *plant.valves.values()), event.seq
            )

    sequencer.run([note])
    assert any(state[2] for state in found)
    assert all(any(state[3 + valve] for state in found) for valve in range(4))
    return list(found.values())


def broken_at(folder, seq, strike, bench=()):
    sequencer = ready(folder, BRIEF, bench)
    sequencer.run([lambda event, _: event.seq == seq and strike(sequencer)])
    return sequencer


def stop(sequencer):
    sequencer.controls.stop("suspended", "stopped")


def crash(sequencer):
    """The next wait, read or prompt of the task meets an error that nobody foresaw."""
    take = sequencer.controls.take

    def fail(timeout):
        sequencer.controls.take = take
        raise RuntimeError("unforeseen")

    sequencer.controls.take = fail


@pytest.mark.parametrize(
    ("strike", "status", "bench"),
    [(stop, "suspended", ()), (crash, "failed", ()), (stop, "suspended", BY_HAND[2:])],
    ids=["stop", "error", "stop by hand"],
)
def test_the_bench_is_left_safe_at_every_step(tmp_path, strike, status, bench):
    for index, seq in enumerate(moments(tmp_path / "whole", bench)):
        sequencer = broken_at(tmp_path / str(index), seq, strike, bench)
        assert sequencer.evaluation.status == status
        assert_safe(sequencer)


@pytest.mark.parametrize("lost", ["motor", "inlet", "leak"])
def test_one_failing_action_does_not_stop_the_others(tmp_path, lost):
    bench = [(RELAYS[lost], RELAYS[lost].replace("9::", "10::"))] if lost in RELAYS else []

    def unplug(sequencer):
        sequencer.laboratory.device(lost).inject("disconnect", seconds=1e6)
        stop(sequencer)

    for index, seq in enumerate(moments(tmp_path / "whole", bench)):
        sequencer = broken_at(tmp_path / str(index), seq, unplug, bench)
        assert "may not be safe" in sequencer.failure
        assert lost in sequencer.failure
        sequencer.laboratory.world.clock.sleep(3600 * (lost == "motor"))
        assert_safe(sequencer, but=[lost])


def test_a_pause_makes_the_bench_safe_and_repeats_the_stroke(tmp_path):
    sequencer, checked = ready(tmp_path, [ONE_POINT], EXACT), []

    def go_on(event, _):
        if event.kind == "paused":
            assert_safe(sequencer)
            checked.append(True)
            sequencer.controls.unpause()

    evaluation = sequencer.run([once_at(MEASURING, lambda _: sequencer.controls.pause()), go_on])
    assert (checked, reasons(evaluation)) == ([True], ["the session was paused"])
    assert_finds_truth(evaluation.document(), 0.003)


@pytest.mark.parametrize(("moment", "count", "broken"), [("Filling", 2, 3), (MEASURING, 2, 3), ("Residual drag", 2, 4)])
def test_a_resumed_session_repeats_only_the_broken_step(tmp_path, moment, count, broken):
    first = ready(tmp_path, [TWO_POINTS, ORDINARY], EXACT)
    assert any(
        "provisional" in text
        for text in first.run([once_at(moment, lambda _: stop(first), count)]).document()["warnings"]
    )
    second = resume_session(first.path, Options())
    evaluation = second.run()
    kinds = ["zero", "drag", "stroke", "stroke", "drag"]
    assert [step.kind for step in evaluation.steps] == [*kinds[: broken + 1], *kinds[broken:]]
    assert_finds_truth(evaluation.document(), 0.003)
    assert evaluation.document()["warnings"] == []
    assert replay_session(first.path).document() == evaluation.document()
    assert_safe(second)


@pytest.mark.parametrize(
    ("kind", "step", "after"),
    [
        ("begin", 4, ["stroke", "stroke", "drag"]),
        ("begin", 5, ["stroke", "drag", "stroke", "drag"]),
        ("end", 5, ["stroke", "drag", "stroke", "drag"]),
    ],
    ids=["in the next stroke", "in the last drag", "after the last drag"],
)
def test_a_rejected_stroke_is_measured_again(tmp_path, kind, step, after):
    sequencer = ready(tmp_path, [TWO_POINTS], EXACT)

    def reject(event, _):
        if (event.kind, event.data.get("step")) == (kind, step):
            sequencer.controls.reject(3, "a door slammed")

    document = sequencer.run([reject]).document()
    assert [event.data["kind"] for event in events(sequencer, "begin")][3:] == after
    assert [(point["point"], point["step"]) for point in document["points"]] == [(1, 2 + len(after)), (2, 4)]
    assert len(document["residual_drag"]) == (3 if kind == "end" else 2)
    assert_finds_truth(document, 0.003)
