"""The command as a process: its signals, its streams and its disk."""

import io
import os
import signal
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from pathlib import PurePosixPath, PureWindowsPath

import pytest

import daq
from daq.cli import stderr
from daq.session import journal
from tests.brokers import eventually
from tests.support import CONFIGS, DAQ

WEIGHT = CONFIGS / "plans/weight.toml"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
TYPED_BENCH = """
name = "typed"
[instruments.balance]
driver = "manual"
unit = "g"
calibration.mass = { resolution = "0.1 mg", sensitivity = { u = "10 ppm" } }
[weights.R]
nominal = "1 kg"
conventional_mass = { value = "1 kg", u = "0.1 mg" }
density = { value = "8000 kg/m^3", u = "10 kg/m^3" }
"""
TYPED_PLAN = """
bench = "bench.toml"
procedure = "weight"
balance = "balance"
reference = "R"
cycles = 2
settle = "0 s"
weights = [{ name = "X", nominal = "1 kg", density = { value = "8000 kg/m^3", u = "10 kg/m^3" } }]
"""


def answers(path):
    try:
        return sum(event.kind == "answer" for event in journal.read_events(path))
    except (daq.InputError, daq.MeasurementError):  # it is still being made
        return 0


@posix
@pytest.mark.parametrize("module", ["typing", "typer", "numpy"])
def test_ctrl_c_during_the_imports_gives_no_traceback(module, tmp_path):
    code = f"""
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.modules.pop("typing", None)
sys.addaudithook(lambda kind, about: kind == "import" and about[0] == {module!r} and signal.raise_signal(signal.SIGINT))
runpy.run_module("daq", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", code, "check", WEIGHT], capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (130, False)


@posix
def test_a_log_that_nobody_reads_holds_up_neither_the_prompts_nor_the_stop(tmp_path):
    unread, full = os.pipe()
    os.set_blocking(full, False)
    with pytest.raises(BlockingIOError):
        while True:
            os.write(full, b"x" * 4096)
    os.set_blocking(full, True)
    (tmp_path / "bench.toml").write_text(TYPED_BENCH, encoding="utf-8")
    (tmp_path / "plan.toml").write_text(TYPED_PLAN, encoding="utf-8")
    command = [*DAQ, "run", "plan.toml", "--session", "s"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": full}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        try:
            process.stdin.write(b"\n1000.0001\n")
            process.stdin.flush()
            eventually(lambda: answers(tmp_path / "s") == 2, "two answers")
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 1
        finally:
            process.kill()
            os.close(unread)
            os.close(full)
    assert daq.replay(tmp_path / "s")["status"] == "suspended"


def test_dropped_lines_are_counted(monkeypatch):
    monkeypatch.setattr(stderr, "_MOST_BYTES", 20)
    reading = threading.Event()

    class Held(io.BytesIO):
        def write(self, data):
            reading.wait()
            return super().write(data)

    log = stderr._Unheld(target := Held())
    for number in range(10):
        log.write(b"line %d\n" % number)
    reading.set()
    log.drain()
    assert target.getvalue() == b"line 0\n(7 lines were dropped, as nobody read them)\nline 8\nline 9\n"


@posix
def test_a_session_that_never_began_leaves_no_file(tmp_path):
    import resource

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))

    command = [*DAQ, "run", WEIGHT, "--simulate", "--session", "a.calbench"]
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=limit, env=env)
    assert "free space on its disk, then try again" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_share_s_host_goes_into_the_path_of_the_uri():
    assert journal.read_only_uri(PureWindowsPath(r"\\server\share\a b.s")) == "file:////server/share/a%20b.s?mode=ro"
    assert journal.read_only_uri(PureWindowsPath(r"C:\a?.s")) == "file:///C:/a%3F.s?mode=ro"
    assert journal.read_only_uri(PurePosixPath("/a#.s")) == "file:///a%23.s?mode=ro"


def test_a_clock_that_steps_back_is_a_warning(tmp_path, monkeypatch):
    behind = [timedelta()]
    monkeypatch.setattr(journal, "utc_now", lambda: (datetime.now(UTC) - behind[0]).isoformat())

    def step_back(event):
        if event["kind"] == "end":
            behind[0] = timedelta(days=2)

    document = daq.run(WEIGHT, simulate=True, seed=1, session=tmp_path / "s", on_event=step_back)
    assert [text for text in document["warnings"] if "clock went back by 48 h 00 min" in text]
