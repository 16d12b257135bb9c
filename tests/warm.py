"""Forks each command from a process that has loaded the libraries, since loading them is most of a command's time.

The command's own modules are imported afresh. `background`, and any system without fork, start a new interpreter.
"""

import gc
import json
import os
import signal
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

TIMEOUT = 150
_STREAMS = ("stdin", "stdout", "stderr")


class Warm:
    def __init__(self):
        self._process = None

    def run(self, arguments, cwd, stdin):
        """As `subprocess.run` of `python -m daq`."""
        if self._process is None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            command = [sys.executable, "-m", __name__]
            self._process = subprocess.Popen(command, cwd=Path(__file__).parents[1], text=True, **pipes)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "stdin").write_text(stdin, encoding="utf-8")
            print(json.dumps([arguments, str(cwd), dict(os.environ), folder]), file=self._process.stdin, flush=True)
            status = int(self._process.stdout.readline())
            output = (Path(folder, name).read_text(encoding="utf-8") for name in _STREAMS[1:])
            return subprocess.CompletedProcess(arguments, status, *output)

    def close(self):
        if self._process:
            self._process.communicate()


def _load():
    from daq.evaluation.registry import find_procedure, procedure_names
    from daq.units import registry

    registry()
    for name in procedure_names():
        find_procedure(name)
    for name in ("typer", "rich.console", "rich.table", "daq.api.running", "daq.api.records", "daq.analysis"):
        import_module(name)
    gc.freeze()
    gc.set_threshold(20_000)


def _become(arguments, cwd, environment, folder):
    for number, name in enumerate(_STREAMS):
        os.dup2(os.open(Path(folder, name), os.O_WRONLY | os.O_CREAT if number else os.O_RDONLY), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["daq", *arguments]
    signal.alarm(TIMEOUT)
    import_module("daq.__main__").main()
    sys.exit(0)


if __name__ == "__main__":
    _load()
    requests, statuses = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    for request in requests:
        if not (child := os.fork()):
            requests.close()
            statuses.close()
            _become(*json.loads(request))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), file=statuses, flush=True)
