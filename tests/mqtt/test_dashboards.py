import pytest

import daq
from daq.mqtt import Publisher
from tests.brokers import Subscriber, retained
from tests.support import edited, simulated


def test_a_dashboard_finds_calibrated_values_and_a_small_summary(broker, tmp_path):
    plan = edited(tmp_path, "plans/srg.toml", ("item = ", f'item = "{"🧪" * 500}" # '))
    with Publisher(broker.url, "vacuum", report=pytest.fail) as publisher:
        sequencer = simulated(plan, tmp_path / "s")

        def stop(event, evaluation):
            if event.kind == "end" and evaluation.document()["results"]:
                sequencer.controls.stop("aborted", "enough")

        evaluation = sequencer.run([publisher.observe, stop])
    found, document = retained(broker.url), daq.replay(tmp_path / "s")
    for (instrument, quantity), sample in evaluation.latest.items():
        assert found[f"calbench/vacuum/value/{instrument}/{quantity}"]["value"] == sample.value
    temperatures = [payload for topic, payload in found.items() if topic.endswith("/temperature")]
    assert temperatures and all(290 < t["value"] < 300 and t["unit"] == "K" and t["simulated"] for t in temperatures)
    assert not [topic for topic in found if topic.endswith("/resistance")]
    summary, sigma = found["calbench/vacuum/summary"], document["results"]["sigma"]
    assert [summary[key] for key in ("value", "U", "unit", "text")] == [
        sigma[k] for k in ("value", "U", "unit", "text")
    ]
    assert (summary["status"], summary["warnings"]) == ("aborted", len(document["warnings"]))
    with Subscriber(broker.url, "calbench/+/summary") as heard:
        assert len(heard.messages[0].text) < 2000
