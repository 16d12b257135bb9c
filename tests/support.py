"""What many tests share: the example configs, simulated sessions, and the command as a user runs it."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from daq.procedures.setup import load_plan
from daq.sequencer.engine import Options
from daq.sequencer.sessions import start_session

ROOT = Path(__file__).resolve().parents[1]
CONFIGS = ROOT / "configs"
DAQ = [sys.executable, "-m", "daq"]


def edited(folder, file, *changes):
    """The example `file` in a copy of the configs under `folder`, with each (old, new) text replaced."""
    if not (folder / "configs").exists():
        shutil.copytree(CONFIGS, folder / "configs")
    path = folder / "configs" / file
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text, f"{file} has no {old!r}"
        text = text.replace(old, new, 1)
    path.write_text(text, encoding="utf-8")
    return path


def simulated(plan, session, seed=1, **options):
    """A sequencer, ready to run. `plan` is a path, or the name of an example."""
    setup = load_plan(plan if isinstance(plan, Path) else CONFIGS / "plans" / f"{plan}.toml")
    return start_session(setup, session, Options(simulate=True, seed=seed, **options))


def daq(*arguments, cwd, stdin="", status=0):
    """Runs the command in a process of its own, and checks its exit status."""
    done = subprocess.run(
        [*DAQ, *map(str, arguments)], cwd=cwd, input=stdin, capture_output=True, encoding="utf-8", timeout=150
    )
    assert done.returncode == status, done.stderr[-3000:]
    assert "Traceback" not in done.stderr
    return done


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def daq_json(*arguments, **keywords):
    return strict_json(daq(*arguments, "--json", **keywords).stdout)
