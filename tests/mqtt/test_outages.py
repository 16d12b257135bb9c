"""A broker that is absent, hangs or restarts, and a process that dies."""

import json
import shlex
import socket
import subprocess

import psutil
import pytest

from daq.mqtt import Publisher, courier
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session
from daq.session.journal import read_events
from tests.brokers import LOOPBACK, Subscriber, eventually, free_port, mosquitto, retained
from tests.support import background, daq, daq_json, on_event, strict_json


@pytest.fixture
def dead_url():
    return f"mqtt://{LOOPBACK}:{free_port()}"


def test_a_restart_in_mid_run_changes_no_result(broker, run, retained_in_the_end):
    def restart(event):
        seen.append(retained_in_the_end(publisher))
        assert seen[0]["calbench/mass/estimate"]["seq"] == seen[0]["calbench/mass/summary"]["seq"] == event.seq
        broker.restart()
        eventually(lambda: retained(broker.url) == seen[0])
        seen.append(retained(broker.url))

    seen, warnings = [], []
    with Publisher(broker.url, "mass", report=warnings.append) as publisher:
        undisturbed = run(publisher, name="first").evaluation.document()
        document = run(publisher, lambda _: on_event("end", restart, 3)).evaluation.document()
    assert seen[0] == seen[1] and seen[1]["calbench/mass/result"] == undisturbed
    assert document["results"] == undisturbed["results"]
    assert retained(broker.url)["calbench/mass/result"] == document
    assert "the connection was lost" in warnings[0] and "is back" in warnings[-1]


def test_results_wait_for_a_broker_that_was_down_at_the_start(run, tmp_path):
    outbox, warnings = tmp_path / "outbox", []
    with (
        mosquitto(started=False) as broker,
        Publisher(broker.url, "mass", report=warnings.append, outbox=outbox) as publisher,
    ):
        eventually(lambda: warnings)
        documents = [run(publisher, name=name).evaluation.document() for name in "ab"]
        state = publisher.state()
        assert (state["connected"], state["undelivered"]) == (False, 2)
        assert state["broker"] == f"{LOOPBACK}:{broker.port}" and "refused" in state["error"]
        assert len(list(outbox.iterdir())) == 2
        broker.start()
        eventually(lambda: not publisher.state()["undelivered"])
        assert retained(broker.url)["calbench/mass/result"] == documents[1]
        assert not list(outbox.iterdir()) and publisher.state()["error"] is None
    assert len(warnings) == 2


def test_results_outlast_the_process(broker, dead_url, run, tmp_path):
    outbox, warnings = tmp_path / "outbox", []
    with Publisher(dead_url, "mass", report=warnings.append, outbox=outbox) as publisher:
        documents = [run(publisher, name=name).evaluation.document() for name in "cab"]
        unfinished = run(publisher, name="unfinished", one_stage=True).path
    assert sum("when the daemon next starts" in warning for warning in warnings) == 3
    with Subscriber(broker.url) as heard:
        with Publisher(broker.url, "another bench", report=print, outbox=outbox):
            pass
        with Publisher(broker.url, "mass", report=print, outbox=outbox):
            pass
        assert len(list(outbox.iterdir())) == 1
        documents.append(resume_session(unfinished, Options()).run().document())
        with Publisher(broker.url, "mass", report=print, outbox=outbox):
            pass
        heard.settle()
    assert [(m.topic, m.payload) for m in heard.on("result")] == [("calbench/mass/result", d) for d in documents]
    assert not list(outbox.iterdir())


def test_the_marker_is_on_disk_before_the_session_runs(broker, run, tmp_path):
    """A publisher that never runs nor closes leaves what `kill -9` would."""
    session = run(Publisher(broker.url, "mass", report=print, outbox=tmp_path / "outbox"))
    with Publisher(broker.url, "mass", report=print, outbox=tmp_path / "outbox"):
        pass
    assert retained(broker.url)["calbench/mass/result"] == session.evaluation.document()


def test_a_lost_or_altered_session_does_not_hold_back_the_others(broker, run, tmp_path):
    outbox, warnings = tmp_path / "outbox", []
    earlier = Publisher(broker.url, "mass", report=print, outbox=outbox)
    lost, altered, sound = (run(earlier, name=name) for name in ("lost", "altered", "sound"))
    lost.path.unlink()
    altered.path.write_bytes(altered.path.read_bytes().replace(b'"value":7.5', b'"value":7.6'))
    (outbox / "junk.json").write_text(json.dumps([1]), encoding="utf-8")
    with Subscriber(broker.url) as heard:
        with Publisher(broker.url, "mass", report=warnings.append, outbox=outbox):
            pass
        heard.settle()
    assert heard.payloads("result") == [sound.evaluation.document()]
    assert len(warnings) == len(list(outbox.iterdir())) == 3
    assert all(name in " ".join(warnings) for name in ("lost.calbench", "altered.calbench", "junk.json"))


def test_an_outbox_that_cannot_be_written_is_only_a_warning(broker, run, tmp_path):
    (tmp_path / "file").touch()
    warnings = []
    with Publisher(broker.url, "mass", report=warnings.append, outbox=tmp_path / "file" / "outbox") as publisher:
        document = run(publisher).evaluation.document()
    assert retained(broker.url)["calbench/mass/result"] == document
    assert "make the folder writable" in warnings[0]


def test_a_result_that_a_hung_broker_never_acknowledged_is_sent_again(broker, run, monkeypatch):
    monkeypatch.setattr(courier, "TIMEOUT", 1.0)
    with Publisher(broker.url, "mass", report=print) as publisher:
        eventually(lambda: publisher.state()["connected"])
        psutil.Process(broker.process.pid).suspend()
        document = run(publisher).evaluation.document()
        assert eventually(lambda: publisher.state()["error"]) == "it does not answer"
        assert publisher.state()["undelivered"] == 1
        broker.restart()
    assert retained(broker.url)["calbench/mass/result"] == document


def test_a_silent_broker_is_given_up_at_exit(run, monkeypatch):
    monkeypatch.setattr(courier, "PATIENCE_AT_EXIT", 0.2)
    warnings = []
    with socket.create_server((LOOPBACK, 0)) as silent:
        with Publisher(f"mqtt://{LOOPBACK}:{silent.getsockname()[1]}", "mass", report=warnings.append) as publisher:
            assert run(publisher).evaluation.status == "complete"
        assert not [each for each in psutil.Process().net_connections() if each.raddr == silent.getsockname()]
    assert not publisher.delivered
    assert "it does not answer" in warnings[0] and "daq replay" in warnings[-1]


def test_the_last_will_follows_a_kill(broker, plan, tmp_path):
    command = ["run", plan, "--simulate", "--speed", "200", "--session", "killed", "--mqtt", broker.url]
    with Subscriber(broker.url) as heard:
        with background(*command, cwd=tmp_path, stderr=subprocess.DEVNULL):
            heard.wait_for("reading", instrument="balance")
        heard.wait_for("status", online=False, status="offline", activity="Connection lost")
    assert retained(broker.url)["calbench/mass/status"]["online"] is False
    recorded = {event.seq for event in read_events(tmp_path / "killed")}
    assert {reading["seq"] for reading in heard.payloads("reading")} <= recorded


def test_a_run_without_its_broker_says_how_to_publish_later(plan, tmp_path):
    with mosquitto(started=False) as broker:
        done = daq("run", plan, "--simulate", "--session", "my fill", "--mqtt", broker.url, "--json", cwd=tmp_path)
        cure = done.stderr.partition("Publish it later with: daq ")[2].splitlines()[0]
        assert shlex.split(cure) == ["replay", "my fill", "--mqtt", broker.url]
        assert "not published in full" in daq(*shlex.split(cure), cwd=tmp_path, status=1).stderr
        broker.start()
        document = daq_json(*shlex.split(cure), cwd=tmp_path)
        assert document == strict_json(done.stdout)
        assert retained(broker.url) == {"calbench/mass/estimate": document, "calbench/mass/result": document}


def test_a_bad_url_is_refused_before_a_session_is_made(plan, tmp_path):
    done = daq("run", plan, "--simulate", "--mqtt", "mqtt://me:hunter2@localhost", cwd=tmp_path, status=2)
    assert "password_file=FILE" in done.stderr and "hunter2" not in done.stderr
    assert not list(tmp_path.rglob("*.calbench"))
