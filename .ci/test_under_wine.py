"""The installed wheel on Windows' Python, under Wine, as a user runs it. `.ci/wine` sets that up and runs this file."""

import os
import re
import subprocess
from contextlib import contextmanager

import pytest
from pypdf import PdfReader

import daq
from daq.session.journal import read_events
from tests import support
from tests.brokers import Subscriber, mosquitto
from tests.reports import keys
from tests.support import holds_truth, read_until, strict_json
from tests.web.support import Api

PYTHON = os.environ["WINDOWS_PYTHON"]
DAQ = ("-m", "daq")
ITEM = "분동 1 kg"
CONSOLE = """
import ctypes, os, sys, threading
from daq.__main__ import main

def deliver():  # as Windows does: in a new thread, and after a closed window the process is ended at once
    event = int(os.read(0, 1))
    ctypes.WinDLL("kernelbase").CtrlRoutine(event)
    if event == 2:
        ctypes.WinDLL("kernel32").TerminateProcess(ctypes.c_void_p(-1), 99)

threading.Thread(target=deliver, daemon=True).start()
main()
"""


@contextmanager
def python(*arguments, cwd):
    """A process that is killed on leaving. Under Wine its streams must be pipes."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(["wine", PYTHON, *map(str, arguments)], cwd=cwd, encoding="utf-8", **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def command(*arguments, cwd, status=0, stdin=""):
    with python(*DAQ, *arguments, cwd=cwd) as process:
        out, errors = process.communicate(stdin)
    assert (process.returncode, "Traceback" in errors) == (status, False), errors[-3000:]
    return errors if status else out


def document(*arguments, **keywords):
    return strict_json(command(*arguments, "--json", **keywords))


def windows(path):
    return "Z:" + str(path).replace("/", "\\")


def assert_same_on_linux(session, made):
    support.daq("verify", session, "--digest", made["digest"], cwd=session.parent)
    here = daq.replay(session)
    assert here["digest"] == made["digest"]
    for name, result in made["results"].items():
        found = here["results"][name]
        assert (found["value"], found["U"]) == pytest.approx((result["value"], result["U"]), rel=1e-9, abs=0)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    above = tmp_path_factory.mktemp("lab")
    command("init", "교정 실험실", cwd=above)
    return above / "교정 실험실"


def test_the_published_examples_agree(lab):
    found = document("selftest", "--output", "검증 결과.pdf", cwd=lab)
    assert found["passed"] and found["system"].startswith("Windows")
    assert found["system"] in PdfReader(lab / "검증 결과.pdf").pages[0].extract_text()


@pytest.mark.parametrize(
    ("plan", "main"),
    [
        ("gas-fill", "added_mass"),
        ("srg", "sigma"),
        ("gauge-comparison", "error_1"),
        ("prt-comparison", "error_1"),
    ],
)
def test_a_procedure_runs_and_its_session_verifies_on_linux(lab, plan, main):
    made = document("run", rf"plans\{plan}.toml", "--simulate", "--seed", 1, "--session", f"기록 {plan}\\", cwd=lab)
    assert made["status"] == "complete" and holds_truth(made, main)
    (session,) = (lab / f"기록 {plan}").iterdir()
    assert_same_on_linux(session, made)


def test_a_killed_weighing_is_resumed_issued_and_verified(lab):
    session, register = lab / "분동 교정 #1.calbench", lab / "성적서 대장"
    start = ("run", "plans/weight.toml", "--simulate", "--seed", 1, "--speed", 20, "--item", ITEM)
    with python(*DAQ, *start, "--session", windows(session), cwd=lab) as process:
        read_until(process.stderr, "ycle 1")
        assert "in use by another calbench process" in command("resume", session.name, cwd=lab, status=2)
    made = document("resume", session.name, "--speed", "max", cwd=lab)
    assert (made["status"], made["item"]) == ("complete", ITEM) and holds_truth(made, "conventional_mass")
    assert "resumed" in [event.kind for event in read_events(session)]
    assert_same_on_linux(session, made)

    key = keys.pem(lab / "서명 키.pem", *keys.pair("Approver"))
    options = ("--register", register.name, "--approver", "김 철수", "--sign", key.name, "--accept", "a trial")
    issued = document("issue", session.name, *options, cwd=lab)
    assert len(issued["files"]) == 2
    for file in (*issued["files"], register.name):
        command("verify", file, cwd=lab)
    support.daq("verify", register, cwd=lab)
    (pdf,) = register.rglob("*.pdf")
    assert "철수" in "".join(page.extract_text() for page in PdfReader(pdf).pages)


def test_the_daemon_serves_its_page_and_publishes(lab):
    with mosquitto() as broker, Subscriber(broker.url) as heard:
        serve = ("serve", r"benches\mass.toml", "--simulate", "--port", 0, "--mqtt", broker.url)
        with python(*DAQ, *serve, cwd=lab) as process:
            api = Api(re.search(r"http://\S+", read_until(process.stderr, "http://")[-1])[0])
            with api.http:
                assert "javascript" in api.http.get(f"{api.url}static/main.js").headers["content-type"]
                result = api.run("weight", seed=1, item=ITEM)
            assert heard.wait_for("result", session=result["session"])["results"] == result["results"]
        heard.wait_for("status", online=False)
    assert result["status"] == "complete"


def test_a_driver_reads_over_tcp(lab):
    with support.background("simulate", "benches/mass.toml", "--seed", 1, cwd=lab) as simulators:
        (driver, address) = read_until(simulators.stdout, " balance ")[-1].split()[1:]
        found = document("read", "--driver", driver, "--address", address, cwd=lab)
    assert [(reading["quantity"], reading["unit"]) for reading in found["readings"]] == [("mass", "kg")]


def test_arguments_arrive_as_typed(lab):
    (lab / "2026-notes.txt").touch()
    table = (r"published\cdg-comparison.toml", r"published\cdg-comparison.csv")
    made = document("import", *table, "--item", "20*", "--customer", "%TEMP%", "--operator", "~", cwd=lab)
    assert (made["item"], made["customer"], made["operator"]) == ("20*", "%TEMP%", "~")


@pytest.mark.parametrize(("event", "cause", "status"), [(0, "SIGINT", 1), (2, "the closing of its window", None)])
def test_the_console_s_events_leave_the_bench_safe(lab, event, cause, status):
    session = lab / f"event {event}.calbench"
    run = ("run", "plans/srg.toml", "--simulate", "--seed", 1, "--speed", 200, "--session", session.name)
    with python("-c", CONSOLE, *run, cwd=lab) as process:
        read_until(process.stderr, "Point 1")
        _, errors = process.communicate(str(event))
    assert "Traceback" not in errors and status in (None, process.returncode)
    closed = list(read_events(session))[-1]  # written only after the safe state
    assert (closed.kind, closed.data["status"], closed.data["reason"]) == ("closed", "suspended", f"stopped by {cause}")
