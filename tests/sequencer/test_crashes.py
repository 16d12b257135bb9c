"""kill -9 at seeded random points, in the real command."""

import random
import subprocess
from collections import Counter

import pytest

from daq.archive.replaying import replay_session
from daq.session.journal import read_events
from tests.brokers import Subscriber, eventually, mosquitto
from tests.support import background, daq_json, edited, holds_truth

KILLS = 3
# The plan, a change that shortens it, its main result, a speed, and how many readings a sitting may publish.
SESSIONS = {
    "gas-fill": (("cycles = 9", "cycles = 6"), "added_mass", 4000, 25),
    "srg": (('"4.6 mPa", "7.3 mPa", "7.3 mPa", "10 mPa", "10 mPa", "12.6 mPa", ', ""), "sigma", 1000, 300),
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", SESSIONS)
def test_nothing_published_is_lost_and_only_the_broken_step_is_repeated(tmp_path, name, seed):
    change, result, speed, most = SESSIONS[name]
    plan, points = edited(tmp_path, f"plans/{name}.toml", change), random.Random(seed)
    command = ("run", plan, "--simulate", "--seed", seed, "--session", "s")
    with mosquitto() as broker, Subscriber(broker.url, "calbench/+/reading/+") as subscriber:
        for _ in range(KILLS):
            enough = len(subscriber.messages) + points.randint(1, most)
            with background(*command, "--speed", speed, "--mqtt", broker.url, cwd=tmp_path, stderr=subprocess.DEVNULL):
                eventually(lambda enough=enough: len(subscriber.messages) >= enough, "readings")
            subscriber.settle()
            recorded = {
                event.seq: event.data["value"] for event in read_events(tmp_path / "s") if event.kind == "reading"
            }
            published = subscriber.payloads("reading")
            assert all(recorded[reading["seq"]] == reading["value"] for reading in published)
            assert len({reading["seq"] for reading in published}) == len(published)
            assert replay_session(tmp_path / "s").status == "incomplete"
            command = ("resume", "s")
    document = daq_json(*command, cwd=tmp_path)
    assert document["status"] == "complete"
    assert holds_truth(document, result)
    evaluation = replay_session(tmp_path / "s")
    assert evaluation.document() == document
    assert sum(step.state == "void" for step in evaluation.steps) <= KILLS
    counted = Counter(
        step.title for step in evaluation.steps if step.state == "done" and step.kind in evaluation.evaluator.rejectable
    )
    assert set(counted.values()) == {1}
