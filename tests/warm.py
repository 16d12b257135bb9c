"""Forks each command from a process that has loaded the libraries, since loading them is most of a command's time.

The command's own modules are imported afresh. This is for Linux; other systems start a new interpreter.
"""

import ctypes
import gc
import json
import os
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path

_SET_CHILD_SUBREAPER = 36
_LOADED = (
    *("typer", "rich.console", "rich.table", "daq.api.running", "daq.api.records", "daq.analysis"),
    *("daq.mqtt.publisher", "daq.web.server", "daq.reports.issuing", "daq.reports.signing"),
)


@contextmanager
def warm():
    """Gives a `Popen` for `python -m daq`. Its processes are orphans that this one adopts, so it can wait for them."""
    assert ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0

    @cache
    def server():
        line, other_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with other_end:
            command = [sys.executable, "-m", __name__]
            stack.enter_context(subprocess.Popen(command, cwd=Path(__file__).parents[1], stdin=other_end, env=usual))
        return stack.enter_context(line)

    class Forked(subprocess.Popen):
        def _execute_child(self, arguments, *rest):
            (cwd, environment), pipes, line = rest[4:6], rest[9:15], server()
            streams = [number if given == -1 else given for number, given in enumerate((pipes[0], pipes[3], pipes[5]))]
            request = [arguments[3:], str(cwd or Path.cwd()), dict(environment or os.environ)]
            socket.send_fds(line, [json.dumps(request).encode()], streams)
            self.pid, self._child_created = int(line.recv(20)), True
            line.recv(20)
            self._close_pipe_fds(*pipes)

    usual = dict(os.environ)
    with ExitStack() as stack:
        yield Forked


def _load():
    from daq.evaluation.registry import find_procedure, procedure_names
    from daq.units import registry

    gc.set_threshold(20_000)
    registry()
    for name in procedure_names():
        find_procedure(name)
    for name in _LOADED:
        import_module(name)
    gc.freeze()


def _become(arguments, cwd, environment, streams):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin, sys.stdout = os.fdopen(0, closefd=False), os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir, sys.argv = None, ["daq", *arguments]
    import_module("daq.__main__").main()
    sys.exit(0)


def _serve(line):
    while True:
        request, streams, *_ = socket.recv_fds(line, 1 << 18, 3)
        if not request:
            return
        if not (parent := os.fork()):
            if not (command := os.fork()):
                line.close()
                _become(*json.loads(request), streams)
            line.send(str(command).encode())
            os._exit(0)
        for stream in streams:
            os.close(stream)
        os.waitpid(parent, 0)
        line.send(b"adopted")


if __name__ == "__main__":
    _load()
    _serve(socket.socket(fileno=os.dup(0)))
