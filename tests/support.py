"""What many tests share: the example configs, simulated sessions, and the command as a user runs it."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from daq.archive.importing import import_table
from daq.evaluation.setup import load_plan
from daq.sequencer.engine import Options
from daq.sequencer.sessions import start_session
from daq.tables import TableOptions

ROOT = Path(__file__).resolve().parents[1]
CONFIGS = ROOT / "configs"
DAQ = [sys.executable, "-m", "daq"]
TIMEOUT = 150
Command = subprocess.Popen
"""Under pytest on Linux, that of `tests.warm`."""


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
    with background(*arguments, cwd=cwd) as process:
        output = process.communicate(stdin, TIMEOUT)
    done = subprocess.CompletedProcess(arguments, process.returncode, *output)
    assert done.returncode == status, done.stderr[-3000:]
    assert "Traceback" not in done.stderr
    return done


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def daq_json(*arguments, **keywords):
    return strict_json(daq(*arguments, "--json", **keywords).stdout)


def imported(plan, table, session):
    """The result document of an import."""
    return import_table(load_plan(plan), table, session, TableOptions())[1].document()


def on_event(kind, react, nth=1):
    """An observer that calls `react(event)` at the nth event of this kind."""
    seen = count(1)
    return lambda event, _: react(event) if event.kind == kind and next(seen) == nth else None


def holds_truth(document, name, times_U=1.7):
    """1.7 U is beyond 3 u, so that a fixed seed passes on its merits and not by luck."""
    result = document["results"][name]
    return abs(result["value"] - document["truth"][name]) <= times_U * result["U"]


@contextmanager
def background(*arguments, cwd, **pipes):
    """The command in a process of its own, which is ended on leaving."""
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | pipes
    with Command([*DAQ, *map(str, arguments)], cwd=cwd, encoding="utf-8", **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(stream, words):
    """The lines up to and including the first that holds these words."""
    lines = []
    for line in stream:
        lines.append(line)
        if words in line:
            return lines
    raise AssertionError(f"{words!r} never came:\n{''.join(lines)}")
