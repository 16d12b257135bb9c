"""What is published, against the embedded broker and against Mosquitto."""

import logging
import math
import socket
import subprocess
import sys
import threading
from urllib.parse import urlsplit

import psutil
import pytest

from daq.archive.replaying import replay_session
from daq.mqtt import Publisher, backlog, embedded_broker
from daq.mqtt.client import Client
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session
from daq.session.journal import read_events
from tests.brokers import Subscriber, eventually, mosquitto, retained
from tests.support import ROOT, on_event


@pytest.fixture(params=["embedded", "mosquitto"])
def url(request):
    with embedded_broker() if request.param == "embedded" else mosquitto() as broker:
        yield getattr(broker, "url", broker)


def numbers(path, *kinds):
    return [event.seq for event in read_events(path) if event.kind in kinds]


def test_a_session_is_published_in_full(url, run):
    def operator(controls):
        return on_event("end", lambda _: (controls.note("a draught"), controls.reject(None, "a door slammed")), 2)

    warnings = []
    with Subscriber(url) as heard:
        with Publisher(url, "mass", report=warnings.append) as publisher:
            session = run(publisher, operator)
        heard.wait_for("status", online=False, status="offline")
        document = session.evaluation.document()
        assert heard.wait_for("result") == heard.wait_for("estimate", status="complete") == document
    assert publisher.delivered and not warnings
    readings = [event for event in read_events(session.path) if event.kind == "reading"]
    assert [(m.topic, m.payload["seq"], m.payload["value"], m.payload["utc"]) for m in heard.on("reading")] == [
        (f"calbench/mass/reading/{e.data['instrument']}", e.seq, e.data["value"], e.utc) for e in readings
    ]
    events = heard.payloads("event")
    kinds = ("prompt", "answer", "note", "rejected", "message", "warning", "closed")
    assert [event["seq"] for event in events] == numbers(session.path, *kinds)
    assert heard.wait_for("event", kind="rejected")["reason"] == "a door slammed"
    marks = {(each["session"], each["simulated"], each["replayed"]) for each in events + heard.payloads("reading")}
    assert marks == {(document["session"], True, False)}


def test_quality_of_service_and_retention(broker, run):
    with Subscriber(broker.url) as heard, Publisher(broker.url, "mass", report=print) as publisher:
        document = run(publisher).evaluation.document()
        heard.wait_for("result")
        publisher.set_activity("Watching the room")
        heard.wait_for("status", activity="Watching the room", status="online", session=None)
        kept = retained(broker.url)
    levels = {(message.topic.split("/")[2], message.qos) for message in heard.messages}
    assert levels == {(kind, 1) for kind in ("status", "event", "result")} | {
        (kind, 0) for kind in ("reading", "estimate", "value", "summary")
    }
    assert kept.pop("calbench/mass/summary")["status"] == "complete"
    for value in ("balance/mass", "ambient/pressure", "ambient/temperature", "ambient/humidity"):
        assert kept.pop(f"calbench/mass/value/{value}")["simulated"]
    assert kept.pop("calbench/mass/status")["online"] is True
    assert kept == {"calbench/mass/estimate": document, "calbench/mass/result": document}
    assert retained(broker.url)["calbench/mass/status"]["online"] is False


def test_each_cycle_gives_an_estimate_and_each_prompt_a_status(broker, run):
    def in_step(event, _):
        if event.kind == "end":
            estimates.append(heard.wait_for("estimate", seq=event.seq))
        if event.kind == "prompt":
            heard.wait_for("status", seq=event.seq, state="running", prompt=event.data["text"], simulated=True)

    estimates = []
    with Subscriber(broker.url) as heard, Publisher(broker.url, "mass", report=print) as publisher:
        session = run(publisher, lambda _: in_step)
    assert [estimate["seq"] for estimate in estimates] == numbers(session.path, "end")
    assert estimates[-1]["results"] == session.evaluation.document()["results"]


def test_only_a_session_that_is_over_has_a_result(url, run):
    with Subscriber(url) as heard, Publisher(url, "mass", report=print) as publisher:
        path = run(publisher, one_stage=True).path
        heard.wait_for("event", kind="closed", status="suspended")
        heard.wait_for("estimate", status="suspended")
        resume_session(path, Options()).run([publisher.observe])
        run(publisher, lambda controls: on_event("end", lambda _: controls.stop("aborted", "a leak")), name="next")
        heard.wait_for("result", status="aborted", reason="a leak")
    assert [result["status"] for result in heard.payloads("result")] == ["complete", "aborted"]


@pytest.mark.parametrize("own_process", [True, False])
def test_a_replay_leaves_a_live_bench_alone(broker, run, retained_in_the_end, own_process):
    past = run(None, name="past", seed=2)

    def replay(event):
        seen["before"] = retained_in_the_end(live)
        assert seen["before"]["calbench/mass/estimate"]["seq"] == event.seq
        if own_process:
            with Publisher(broker.url, "mass", report=print, live=False) as replayer:
                replay_session(past.path, observers=[replayer.observe])
        else:
            replay_session(past.path, observers=[live.observe])
        heard.wait_for("result")
        seen.update(after=retained(broker.url), statuses=heard.payloads("status"))

    seen = {}
    with Subscriber(broker.url) as heard, Publisher(broker.url, "mass", report=print) as live:
        session = run(live, lambda _: on_event("end", replay, 2)).evaluation.id
    assert seen["after"] == seen["before"] | {"calbench/mass/result": past.evaluation.document()}
    assert all(status["online"] and status["session"] in (None, session) for status in seen["statuses"])
    marks = {(each["session"], each["replayed"]) for each in heard.payloads("reading") + heard.payloads("event")}
    assert marks == {(session, False), (past.evaluation.id, True)}


def test_a_bench_that_another_process_marks_offline_says_it_is_online(broker):
    with Subscriber(broker.url) as heard, Publisher(broker.url, "mass", report=print) as daemon:
        daemon.set_activity("Watching the room")
        heard.wait_for("status", activity="Watching the room")
        with Publisher(broker.url, "mass", report=print):
            pass
        heard.wait_for("status", online=False)
        eventually(lambda: heard.payloads("status")[-1]["activity"] == "Watching the room")


def test_a_replay_longer_than_the_backlog_loses_nothing(broker, run, monkeypatch):
    session = run(None)
    monkeypatch.setattr(backlog, "MOST_READINGS", 8)
    monkeypatch.setattr(backlog, "MOST_READINGS_IN_OUTAGE", 8)
    with Subscriber(broker.url) as heard:
        with Publisher(broker.url, "mass", report=print, live=False) as publisher:
            replay_session(session.path, observers=[publisher.observe, publisher.keep_pace])
        heard.wait_for("result")
    assert [reading["seq"] for reading in heard.payloads("reading")] == numbers(session.path, "reading")
    assert not heard.on("status")


def test_twenty_benches_share_a_broker(broker, run):
    session = run(None)
    publishers = [Publisher(broker.url, f"bench {number}", report=print) for number in range(20)]

    def publish(publisher):
        with publisher:
            replay_session(session.path, observers=[publisher.observe])

    threads = [threading.Thread(target=publish, args=[publisher]) for publisher in publishers]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    results = {topic: payload for topic, payload in retained(broker.url).items() if topic.endswith("/result")}
    assert results == {f"calbench/bench {number}/result": session.evaluation.document() for number in range(20)}


def test_what_is_not_json_is_reported_and_holds_nothing_back(url):
    warnings = []
    with Subscriber(url) as heard, Publisher(url, "mass", report=warnings.append) as publisher:
        for value in (math.nan, 293.15):
            publisher.publish_reading({"instrument": "ambient", "value": value})
        assert heard.wait_for("reading")["value"] == 293.15
    assert len(warnings) == 1 and "cannot be published" in warnings[0]


def test_small_messages_are_not_held_back(broker, monkeypatch):
    options, subscribe = [], Client.subscribe

    def noting(client, topic):
        options.append(client._client.socket().getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))
        return subscribe(client, topic)

    monkeypatch.setattr(Client, "subscribe", noting)
    with Publisher(broker.url, "mass", report=print):
        pass
    assert options and all(options)


def test_the_embedded_broker_is_on_loopback_and_quiet_and_leaves_nothing(caplog, capfd):
    def listening():
        return {tuple(each.laddr) for each in psutil.Process().net_connections() if each.status == "LISTEN"}

    caplog.set_level(logging.INFO)
    threads, ports = set(threading.enumerate()), listening()
    with embedded_broker() as url:
        assert listening() - ports == {("127.0.0.1", urlsplit(url).port)}
        publisher = Publisher(url, "mass", report=lambda _: None).__enter__()
        eventually(lambda: publisher.state()["connected"])
    publisher.__exit__()
    assert set(threading.enumerate()) <= threads and listening() <= ports
    assert not caplog.records and capfd.readouterr() == ("", "")


def test_the_libraries_are_loaded_only_when_used():
    check = "import sys, daq.mqtt; sys.exit(any(name in sys.modules for name in ('aiomqtt', 'amqtt', 'pydantic')))"
    assert subprocess.run([sys.executable, "-c", check], cwd=ROOT).returncode == 0
