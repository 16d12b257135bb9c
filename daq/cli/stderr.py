"""A standard error that never holds up a measurement, even when nobody reads it."""

import atexit
import io
import sys
import threading
from collections import deque
from contextlib import suppress
from typing import IO, Any

_PATIENCE = 0.25
"""Seconds that a line waits to be written, which keeps it in order with standard output."""
_MOST_BYTES = 1_000_000


class _Unheld(io.RawIOBase):
    """A thread does the writing. While that is stuck, lines queue without waiting, and the oldest are dropped."""

    def __init__(self, target: IO[bytes]) -> None:
        self._target = target
        self._change = threading.Condition()
        self._waiting: deque[bytes] = deque()
        self._size = self._dropped = 0
        self._writing = self._stuck = False
        threading.Thread(target=self._work, name="standard error", daemon=True).start()

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._target.isatty()

    def fileno(self) -> int:
        return self._target.fileno()

    def write(self, data: Any) -> int:
        with self._change:
            self._waiting.append(bytes(data))
            self._size += len(data)
            while self._size > _MOST_BYTES:
                oldest = self._waiting.popleft()
                self._size -= len(oldest)
                self._dropped += oldest.count(b"\n")
            self._change.notify_all()
            if not self._stuck:
                self._stuck = not self._change.wait_for(self._idle, _PATIENCE)
        return len(data)

    def _idle(self) -> bool:
        return not (self._waiting or self._writing)

    def _next(self) -> bytes:
        with self._change:
            self._writing, self._stuck = False, self._stuck and bool(self._waiting)
            self._change.notify_all()
            self._change.wait_for(lambda: self._waiting)
            data, dropped, self._dropped, self._writing = self._waiting.popleft(), self._dropped, 0, True
            self._size -= len(data)
        return (b"(%d lines were dropped, as nobody read them)\n" % dropped if dropped else b"") + data

    def _work(self) -> None:
        while True:
            data = self._next()
            with suppress(OSError, ValueError):  # the screen is gone
                while data:
                    data = data[self._target.write(data) or 0 :]

    def drain(self) -> None:
        """Waits for as long as a reader keeps taking lines."""
        with self._change:
            while not self._idle() and self._change.wait(4 * _PATIENCE):
                pass


def never_wait_for_a_reader() -> None:
    before = sys.stderr
    if isinstance(before, io.TextIOWrapper) and before is sys.__stderr__:
        # Unbuffered: a thread that is stuck in a buffered write would hold its lock when Python exits.
        raw: Any = getattr(before.buffer, "raw", before.buffer)
        unheld: Any = _Unheld(raw)
        sys.stderr = io.TextIOWrapper(unheld, before.encoding, "replace", write_through=True)
        atexit.register(unheld.drain)
