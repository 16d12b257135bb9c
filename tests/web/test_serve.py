"""`daq serve` in a process of its own."""

import os
import random
import socket
import sys

import pytest

from daq.session.journal import read_events
from tests.brokers import Subscriber, mosquitto
from tests.support import daq, holds_truth
from tests.web.support import TOKEN, launched, own_bench, two_point_srg

SERVE = ("serve", "--simulate", "--port", 0)


@pytest.mark.parametrize(
    ("bench", "plan", "key"),
    [(own_bench, "gas-fill", "added_mass"), (two_point_srg, "srg", "sigma")],
    ids=["gas-fill", "srg"],
)
def test_after_a_kill_nothing_shown_is_lost_and_the_session_is_resumed_and_delivered(tmp_path, bench, plan, key):
    kill_at = random.Random(plan).randrange(60, 250)
    with mosquitto() as broker, Subscriber(broker.url) as heard:
        command = (*SERVE, bench(tmp_path), "--mqtt", broker.url)
        with launched(*command, cwd=tmp_path) as api:
            name = api.post("start", plan=plan, seed=3, speed=2000)["session"]
            shown = api.until(lambda status: status["result"]["seq"] >= kill_at)["result"]
            api.process.kill()
        heard.wait_for("status", online=False)
        path = tmp_path / "sessions" / f"{name}.calbench"
        journal = list(read_events(path))
        assert journal[shown["seq"] - 1].hash == shown["digest"]
        published = [reading for reading in heard.payloads("reading") if reading["session"]]
        assert published and all(journal[found["seq"] - 1].data["value"] == found["value"] for found in published)

        with launched(*command, cwd=tmp_path) as api:
            status = api.until(lambda status: status["mqtt"]["connected"])
            assert heard.wait_for("reading", session=None)["simulated"] is True
            assert (status["state"], [row["name"] for row in status["unfinished"]]) == ("idle", [name])
            assert list(read_events(path)) == journal
            api.post(f"sessions/{name}/resume")
            result = api.idle()["result"]
            assert result["status"] == "complete" and holds_truth(result, key)
            assert heard.wait_for("result", session=name)["results"] == result["results"]
        assert list(read_events(path))[: len(journal)] == journal


def test_a_result_made_while_the_broker_was_down_is_delivered_after_a_restart(tmp_path):
    with mosquitto(started=False) as broker:
        command = (*SERVE, own_bench(tmp_path), "--mqtt", broker.url)
        with launched(*command, cwd=tmp_path) as api:
            result = api.run("weight")
            assert api.get("status")["mqtt"]["undelivered"] == 1
            api.process.kill()
        broker.start()
        with Subscriber(broker.url) as heard, launched(*command, cwd=tmp_path):
            assert heard.wait_for("result", session=result["session"])["digest"] == result["digest"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM")
def test_one_daemon_holds_the_bench_until_sigterm_suspends_its_session(tmp_path):
    bench = own_bench(tmp_path)
    with launched(*SERVE, bench, cwd=tmp_path, token=TOKEN, env=os.environ | {"CALBENCH_TOKEN": TOKEN}) as api:
        assert api.http.get("status", headers={"Authorization": "Bearer wrong"}).status_code == 401
        name = api.attend("gas-fill")
        api.prompt()
        assert "in use by another calbench process" in daq(*SERVE, bench, cwd=tmp_path, status=2).stderr
        path = tmp_path / "sessions" / f"{name}.calbench"
        assert "in use by another calbench process" in daq("resume", path, cwd=tmp_path, status=2).stderr
        with api.stream("stream") as messages:
            next(messages)
            api.process.terminate()
            last = [message["data"] for message in messages if message["event"] == "status"][-1]
        log = "".join(api.process.communicate(timeout=30))
    assert (api.process.returncode, last["result"]["status"]) == (0, "suspended")
    assert list(read_events(path))[-1].data["reason"] == "stopped by SIGTERM"
    assert "Traceback" not in log and TOKEN not in log and TOKEN.encode() not in path.read_bytes()


def test_a_taken_port_and_a_weak_token_are_clear_errors(tmp_path):
    bench = own_bench(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert (
            f"port {port} is in use" in daq("serve", bench, "--simulate", "--port", port, cwd=tmp_path, status=2).stderr
        )
    (tmp_path / "token").write_text("\n", encoding="utf-8")
    assert "the token must be" in daq(*SERVE, bench, "--token-file", "token", cwd=tmp_path, status=2).stderr
    assert not (tmp_path / "sessions").exists()
