"""The run moves on by what the balance shows, whatever the operator's habits."""

import math

import pytest

from daq.archive.replaying import replay_session
from daq.evaluation.setup import load_plan
from daq.sequencer.clocks import SimulatedClock
from daq.sequencer.rig import Rig
from daq.sequencer.sessions import simulated_bench
from daq.session.journal import read_events
from tests.support import edited, holds_truth, simulated

SHORT = ("cycles = 6 ", "hands_free = true\ncycles = 2 "), ('"30 s"', '"10 s"')


def usual(lift, load, before):
    return [(3, lift), (6, load)]


def slow(lift, load, before):
    return [(40, lift), (40, load)]


def too_quick_for_a_stable_empty_pan(lift, load, before):
    return [(1, lift), (1, load)]


def puts_the_same_load_back_first(lift, load, before):
    return [(3, lift), (5, before), (16, lift), (5, load)] if before["load"] != load["load"] else [(3, lift), (6, load)]


def takes_another_weight_first(lift, load, before):
    return [(3, lift), (5, {**load, "load": ["500 g tare"]}), (16, lift), (5, load)]


def centres_it_again_while_it_settles(lift, load, before):
    return [(3, lift), (5, load), (13, lift), (2, load)]


def run(tmp_path, habit, excess=3e-7, driver="mt-sics"):
    """How many loads had to be confirmed, and what the balance said."""
    edited(tmp_path, "benches/mass.toml", ('"mt-sics"\naddress = "COM4"', f'"{driver}"\naddress = "COM9"'))
    sequencer = simulated(edited(tmp_path, "plans/weight.toml", *SHORT), tmp_path / "s")
    room, asked, repeats, placed, rests = sequencer.laboratory, [], [], [], []
    bodies, truth = room.world.bodies, room.world.truth()
    test, reference = bodies["1 kg weight no. 4711"], bodies["1 kg reference"]
    shift = reference.force(1.2, 20) + excess - test.force(1.2, 20)
    bodies["1 kg weight no. 4711"] = test._replace(mass=test.mass + shift)
    truth["conventional_mass"] += shift

    def moves(action):
        asked.append(action)
        again = len(asked) > len(rests) + 1 + len(repeats)
        repeats.extend([action] * again)
        return [(2, action)] if again else habit({**action, "load": []}, action, asked[max(len(asked) - 2, 0)])

    room.moves, load = moves, room.world.load
    room.world.load = lambda *arguments: (placed.append(room.world.clock.now()), load(*arguments))

    def watch(event, _):
        if event.kind == "reading" and event.data["quantity"] == "mass":
            rests.append(event.elapsed - placed[-1])

    document = sequencer.run([watch]).document()
    events = list(read_events(tmp_path / "s"))
    assert (document["status"], document["rejected"], len(rests)) == ("complete", [], 8) and min(rests) >= 10
    assert holds_truth(document, "conventional_mass") and replay_session(tmp_path / "s").document() == document
    confirmed = sum(event.kind == "answer" and "by" not in event.data for event in events) - 1  # the review
    return confirmed, " ".join(event.data["text"] for event in events if event.kind == "watching")


@pytest.mark.parametrize(
    ("habit", "words"),
    [
        (slow, "Watching the balance"),
        (too_quick_for_a_stable_empty_pan, "Watching the balance"),
        (puts_the_same_load_back_first, "That is A, and not B"),
        (takes_another_weight_first, "The pan holds 500 g less than B should"),
        (centres_it_again_while_it_settles, "Watching the balance"),
    ],
)
def test_no_load_needs_a_key_and_none_is_mistaken(tmp_path, habit, words):
    confirmed, said = run(tmp_path, habit)
    assert confirmed == 0 and words in said


def test_loads_that_are_too_alike_are_said_to_be_and_wait_for_a_key(tmp_path):
    confirmed, said = run(tmp_path, puts_the_same_load_back_first, excess=1e-8)
    assert confirmed == 7 and "too alike for the balance to tell apart" in said


@pytest.mark.parametrize("driver", ["and-standard", "mettler-legacy", "radwag", "sartorius-sbi"])
def test_any_connected_balance_serves(tmp_path, driver):
    assert run(tmp_path, usual, driver=driver)[0] == 0


@pytest.mark.parametrize("driver", ["mt-sics", "and-standard", "mettler-legacy", "radwag", "sartorius-sbi"])
def test_a_glance_gives_a_moving_value_and_spoils_no_reading(tmp_path, driver):
    edited(tmp_path, "benches/mass.toml", ('"mt-sics"', f'"{driver}"'))
    setup, clock = load_plan(edited(tmp_path, "plans/gas-fill.toml")), SimulatedClock()
    room = simulated_bench(setup.bench, setup, 1, clock)
    rig = Rig(setup.bench, clock, room.connect)
    assert rig.glance("balance") == (pytest.approx(0, abs=1e-4), True)
    room.world.load(["sample"])
    assert rig.glance("balance") == (pytest.approx(7.53, abs=0.05), False)
    assert rig.call("balance", "read")[0].value == pytest.approx(7.527, abs=1e-3)
    room.world.load(["sample", "reference", "1 kg check"])
    clock.sleep(30)
    assert rig.glance("balance").value == math.inf
