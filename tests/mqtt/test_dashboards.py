from functools import partial

import pytest

import daq
from daq.daemon.follower import Follower
from daq.mqtt import Publisher
from simulators.gauges.pfeiffer_tpg import PfeifferTpg
from tests.brokers import Subscriber, eventually, retained
from tests.daemon.support import running
from tests.procedures.srg.benches import ready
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


def gauge(instruments):
    return next(found for found in instruments if found["name"] == "ion gauge")


def test_an_idle_daemon_publishes_the_room_with_a_prts_temperature_and_a_bound_as_a_bound(
    broker, tmp_path, monkeypatch
):
    monkeypatch.setattr(PfeifferTpg, "fitted", "TPR")  # a Pirani, whose range ends at 50 mPa
    bench = edited(tmp_path, "benches/vacuum.toml")
    topics = [f"calbench/vacuum/value/{name}" for name in ("chamber prt/temperature", "ion gauge/pressure")]
    with running(bench.parent.parent, connect=partial(Publisher, broker.url, report=pytest.fail)) as daemon:
        daemon.use("vacuum")
        prt, bound = eventually(lambda: all(found := list(map(retained(broker.url).get, topics))) and found)
        shown = gauge(daemon.status()["instruments"])
    assert 290 < prt["value"] < 300 and (prt["unit"], prt["simulated"]) == ("K", True)
    assert (bound["value"], bound["below"], bound["unit"]) == (None, pytest.approx(0.05), "Pa")
    assert shown["health"] == "good" and shown["readings"][0]["value"] is None
    assert shown["readings"][0]["text"].startswith("< 50")


def test_a_sessions_bound_is_no_plain_value_either(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(PfeifferTpg, "fitted", "TPR")
    sequencer = ready(tmp_path, base_pressure=1e-8)
    with Publisher(broker.url, "vacuum", report=pytest.fail) as publisher:
        sequencer.run([publisher.observe])
    bound = retained(broker.url)["calbench/vacuum/value/ion gauge/pressure"]
    assert (bound["value"], bound["below"]) == (None, pytest.approx(0.05))
    assert gauge(Follower.stored("s", sequencer.path).view["instruments"])["readings"][0]["text"].startswith("< 50")
