"""What differs between installations: Windows' ways, other users, and libraries that do not load.

`.ci/test_under_wine.py` tries the same on Windows' Python.
"""

import os
import sqlite3
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest

from daq import cli
from daq.errors import BrokenLibrary, InputError
from daq.reports.signing import signature_of
from daq.sequencer.signals import on_console_event, on_stop_signals
from daq.session.journal import read_events
from daq.session.locks import Claim
from tests.support import CONFIGS, DAQ, ROOT, daq_json

CTRL_C, CLOSE = 0, 2


def test_windows_wildcards_are_not_expanded(monkeypatch):
    asked = {}
    monkeypatch.setattr(cli, "app", asked.update)
    monkeypatch.setattr(sys, "stdout", None)  # so that pytest's streams are not reconfigured
    monkeypatch.setattr(sys, "stderr", None)
    cli.main()
    assert asked["windows_expand_args"] is False


def test_a_session_that_cannot_be_opened_is_not_called_damaged(tmp_path, monkeypatch):
    (tmp_path / "s").touch()
    monkeypatch.setattr("daq.session.journal.read_only_uri", lambda _: "file://server/share/s?mode=ro")
    with pytest.raises(InputError, match=r"cannot be opened \(invalid uri authority"):
        list(read_events(tmp_path / "s"))
    sqlite3.connect(f"file:///{tmp_path.as_posix()}/s?mode=ro", uri=True).close()  # the form that a share is given


def test_a_closed_window_is_held_until_the_bench_is_safe():
    asked, order = threading.Event(), []
    windows = threading.Thread(target=lambda: on_console_event(CLOSE) and order.append("ended"))
    with on_stop_signals(lambda _: asked.set()):
        assert not on_console_event(CTRL_C)  # which is left to become a signal
        windows.start()
        assert asked.wait(30)
        windows.join(0.1)
        order.append("safe")
    windows.join()
    assert order == ["safe", "ended"]
    assert not on_console_event(CLOSE)


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can become a second user")
def test_a_lock_is_shared_with_other_users_and_free_once_its_holder_is_killed():
    code = """
import os, sys
from daq.session.locks import Claim
Claim("the imports that another user could not read", "").release()
os.umask(0o077)
os.setuid(int(sys.argv[1]))
try:
    held = Claim("bench", "refused")
except ValueError as error:
    sys.exit(print(error))
print("taken", flush=True)
input()
"""

    def claim(user):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": os.environ | {"TMPDIR": folder}}
        return subprocess.Popen([sys.executable, "-c", code, str(user)], cwd=ROOT, text=True, **pipes)

    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o1777)
        with claim(60001) as first:
            assert first.stdout.readline() == "taken\n"
            with claim(60002) as second:
                assert second.communicate("\n")[0] == "refused\n"
            first.kill()
        with claim(60002) as second:
            assert second.communicate("\n")[0] == "taken\n"


def test_a_claim_that_is_released_twice_does_not_free_the_next(tmp_path):
    first = Claim(str(tmp_path), "held")
    first.release()
    second = Claim(str(tmp_path), "held")
    first.release()
    with pytest.raises(InputError, match="held"):
        Claim(str(tmp_path), "held")
    second.release()


@pytest.mark.parametrize(
    ("library", "failure"), [("typer", "TypeError"), ("numpy", "ImportError"), ("pydantic", "OSError")]
)
def test_a_library_that_does_not_load_is_named(library, failure, tmp_path):
    (tmp_path / f"{library}.py").write_text(f"raise {failure}('too old')", encoding="utf-8")
    command, env = [*DAQ, "check", CONFIGS / "plans/weight.toml"], os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith(f"daq: the library {library} cannot be loaded ({failure}: too old)")


@pytest.mark.parametrize(("module", "content"), [("pyhanko.pdf_utils.reader", b"%PDF"), ("signxml.xades.xades", b"<")])
def test_a_missing_library_is_not_a_bad_signature(module, content, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(BrokenLibrary, match=f"library {module.partition('.')[0]} cannot be loaded"):
        signature_of(content)


def test_a_motor_is_simulated_on_a_bench_without_its_apparatus(tmp_path):
    bench = 'name = "m"\n[instruments.motor]\ndriver = "tmcl"\naddress = "COM3"\n'
    (tmp_path / "b.toml").write_text(bench, encoding="utf-8")
    assert daq_json("check", "b.toml", "--simulate", cwd=tmp_path)["instruments"]["motor"]["model"].startswith("TMCM")
