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
from tests.brokers import Subscriber, eventually, mosquitto
from tests.cli.test_process import TYPED_BENCH, TYPED_PLAN
from tests.reports import keys
from tests.support import holds_truth, read_until, strict_json
from tests.web.support import Api

PYTHON = os.environ["WINDOWS_PYTHON"]
DAQ = ("-m", "daq")
ITEM = "분동 1 kg"
CONSOLE = """
import ctypes, os, sys, threading, time
from daq.__main__ import main

def deliver(event):  # as Windows does: in a new thread, and after a closed window the process is ended at once
    while not os.path.exists(f"send {event}"):
        time.sleep(0.05)
    ctypes.WinDLL("kernelbase").CtrlRoutine(event)
    if event == 2:
        ctypes.WinDLL("kernel32").TerminateProcess(ctypes.c_void_p(-1), 99)

threading.Thread(target=deliver, args=[int(sys.argv.pop(1))], daemon=True).start()
main()
"""
CLAIM = """
from daq.session.locks import Claim
try:
    Claim("bench", "refused")
    print("taken", flush=True)
except ValueError as error:
    print(error, flush=True)
input()
"""
# Holds the same claim with permissions that shut everybody out, as a service's shut out another user.
STRANGER = r"""
import ctypes, hashlib, struct
descriptor = ctypes.c_void_p()
assert ctypes.windll.advapi32.ConvertStringSecurityDescriptorToSecurityDescriptorW(
    "D:(D;;0x1F0001;;;WD)", 1, ctypes.byref(descriptor), None
)
name = "Global\\calbench-" + hashlib.sha256(b"bench").hexdigest()[:32]
assert ctypes.windll.kernel32.CreateMutexW(struct.pack("LPi0P", 24, descriptor.value, 0), False, name)
assert not ctypes.windll.kernel32.CreateMutexW(None, False, name)
print("taken", flush=True)
input()
"""

pytestmark = pytest.mark.timeout(420)


@contextmanager
def python(*arguments, cwd):
    """A process that is killed on leaving. Under Wine its streams must be pipes."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(["wine", PYTHON, *map(str, arguments)], cwd=cwd, encoding="utf-8", **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def command(*arguments, cwd):
    with python(*DAQ, *arguments, cwd=cwd) as process:
        out, errors = process.communicate("")
    assert (process.returncode, "Traceback" in errors) == (0, False), errors[-3000:]
    return out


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
        read_until(process.stderr, "Step 2")
    made = document("resume", session.name, "--speed", "max", cwd=lab)
    assert (made["status"], made["item"]) == ("complete", ITEM) and holds_truth(made, "conventional_mass")
    assert "resumed" in [event.kind for event in read_events(session)]
    assert_same_on_linux(session, made)

    key = keys.pem(lab / "서명 키.pem", *keys.pair("Approver"))
    options = ("--register", register.name, "--approver", "김 철수", "--sign", key.name, "--accept", "a trial")
    issued = document("issue", session.name, *options, cwd=lab)
    assert len(issued["files"]) == 2
    command("verify", issued["files"][0], "--register", register.name, cwd=lab)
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
    made = document("import", *table, "--item", "20*", "--operator", "~ %TEMP%", cwd=lab)
    assert (made["item"], made["operator"]) == ("20*", "~ %TEMP%")


def stopped_by(event, *run, at, cwd):
    """The exit status, and the reason of the last event, which is written only after the safe state."""
    session = cwd / f"event {event}.calbench"
    with python("-c", CONSOLE, event, "run", *run, "--session", session.name, cwd=cwd) as process:
        read_until(process.stderr, at)
        (cwd / f"send {event}").touch()
        assert "Traceback" not in process.stderr.read()
        status = process.wait()
    closed = list(read_events(session))[-1]
    assert (closed.kind, closed.data["status"]) == ("closed", "suspended")
    return status, closed.data["reason"]


def test_ctrl_c_at_a_prompt_closes_the_session(tmp_path):
    (tmp_path / "bench.toml").write_text(TYPED_BENCH, encoding="utf-8")
    (tmp_path / "plan.toml").write_text(TYPED_PLAN, encoding="utf-8")
    assert stopped_by(0, "plan.toml", at="Step 1", cwd=tmp_path) == (1, "stopped by SIGINT")


def test_a_window_that_is_closed_during_a_stroke_waits_for_the_safe_state(lab):
    run = ("plans/srg.toml", "--simulate", "--seed", 1, "--speed", 100)
    assert stopped_by(2, *run, at="Measuring the stroke", cwd=lab)[1] == "stopped by the closing of its window"


@pytest.mark.parametrize("holder", [CLAIM, STRANGER], ids=["own", "another user's"])
def test_a_held_lock_is_refused_and_is_free_once_its_holder_is_killed(holder, tmp_path):
    def claim():
        with python("-c", CLAIM, cwd=tmp_path) as process:
            return process.communicate("\n")[0].strip()

    with python("-c", holder, cwd=tmp_path) as process:
        assert process.stdout.readline().strip() == "taken", process.communicate()[1]
        assert claim() == "refused"
    eventually(lambda: claim() == "taken", "the lock")
