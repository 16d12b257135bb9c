"""TLS and passwords, against Mosquitto."""

import logging

import pytest

from daq.mqtt import Publisher
from tests.brokers import LOOPBACK, eventually, mosquitto, private_ca, retained
from tests.support import daq, strict_json

PASSWORD = "correct-horse-9f3a"
FILES = "ca=ca.pem&cert=client.pem&key=client.key"


@pytest.fixture(scope="module")
def guarded():
    with mosquitto(tls=True, client_certificates=True, passwords={"mass": PASSWORD}) as broker:
        private_ca(broker.folder / "other")
        (broker.folder / "password").write_text(f"{PASSWORD}\n", encoding="utf-8")
        (broker.folder / "wrong").write_text(f"{PASSWORD}!\n", encoding="utf-8")
        yield broker


def test_a_run_with_a_private_authority_a_certificate_and_a_password(guarded, plan, tmp_path, monkeypatch):
    monkeypatch.setenv("CALBENCH_MQTT_PASSWORD", PASSWORD)
    url, session = f"mqtts://mass@{LOOPBACK}:{guarded.guarded_port}?{FILES}", tmp_path / "session"
    done = daq("run", plan, "--simulate", "--session", session, "--mqtt", url, "--json", cwd=guarded.folder)
    kept = retained(guarded.url)
    assert kept["calbench/mass/result"] == strict_json(done.stdout)
    assert "broker" not in done.stderr
    assert PASSWORD not in done.stdout + done.stderr + session.read_text(encoding="latin-1") + str(kept)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (f"mqtts://mass@{LOOPBACK}:PORT?{FILES}&password_file=password", None),
        (f"mqtts://mass@{LOOPBACK}:PORT?{FILES}&password_file=wrong", "check the user, and the password"),
        (f"mqtts://{LOOPBACK}:PORT?{FILES}", "check the user, and the password"),
        (f"mqtts://mass@{LOOPBACK}:PORT?ca=other/ca.pem&password_file=password", "certificate is not trusted"),
        (f"mqtts://mass@{LOOPBACK}:PORT?password_file=password", "certificate is not trusted"),
        (f"mqtts://mass@localhost:PORT?{FILES}&password_file=password", "not trusted: Hostname mismatch"),
        (f"mqtts://mass@{LOOPBACK}:PORT?ca=ca.pem&password_file=password", "client certificate"),
        (f"mqtt://mass@{LOOPBACK}:PORT?password_file=password", "mqtts://"),
    ],
)
def test_who_gets_in_and_that_no_secret_gets_out(guarded, run, url, cause, monkeypatch, caplog, tmp_path):
    monkeypatch.chdir(guarded.folder)
    caplog.set_level(logging.DEBUG)
    warnings, bench = [], tmp_path.name
    with Publisher(url.replace("PORT", str(guarded.guarded_port)), bench, report=warnings.append) as publisher:
        eventually(lambda: publisher.state()["connected"] or warnings)
        state = publisher.state()
        run(publisher)
    assert state["connected"] == publisher.delivered == (cause is None)
    assert (f"calbench/{bench}/result" in retained(guarded.url)) == (cause is None)
    assert cause in warnings[0] if cause else not warnings
    assert PASSWORD not in f"{warnings} {state} {caplog.text}"
