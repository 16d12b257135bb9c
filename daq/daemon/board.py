"""The latest status, posted at a limited rate. A reader that falls behind misses postings; nothing queues for it."""

import asyncio
import json
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_log = logging.getLogger(__name__)

_LEAST_INTERVAL = 0.15
_LOOK_ANYWAY = 2.0
_REST_PER_WORK = 4
"""However large a status grows, posting takes at most a fifth of a core."""


class Board:
    def __init__(self, status: Callable[[], dict[str, Any]]) -> None:
        self.text = ""
        """The status as JSON. It is another object only when it has changed."""
        self.closed = False
        self._status = status
        self._stale, self._closing = threading.Event(), threading.Event()
        self._waiters: set[asyncio.Future[None]] = set()
        self._thread = threading.Thread(target=self._work, name="board", daemon=True)

    def open(self) -> None:
        self._post()
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._stale.set()
        self._thread.join()
        self._post()
        self.closed = True
        self._wake()

    def touch(self) -> None:
        """Something has changed. Never waits."""
        if not self._stale.is_set():
            self._stale.set()

    async def changed(self, seen: str, timeout: float) -> None:
        """Returns when there is another text than `seen`, the board is closed, or the time is up."""
        waiter = asyncio.get_running_loop().create_future()
        self._waiters.add(waiter)
        try:
            if self.text is seen and not self.closed:
                await asyncio.wait([waiter], timeout=timeout)
        finally:
            self._waiters.discard(waiter)

    def _work(self) -> None:
        while not self._closing.is_set():
            self._stale.wait(_LOOK_ANYWAY)
            self._stale.clear()
            began = time.thread_time()
            self._post()
            self._closing.wait(max(_LEAST_INTERVAL, _REST_PER_WORK * (time.thread_time() - began)))

    def _post(self) -> None:
        try:
            text = to_json(self._status())
        except Exception:
            _log.exception("The status could not be made")
            return
        if text != self.text:
            self.text = text
            self._wake()

    def _wake(self) -> None:
        for waiter in self._waiters.copy():
            with suppress(RuntimeError):  # its loop has ended
                waiter.get_loop().call_soon_threadsafe(_resolve, waiter)


def _resolve(waiter: asyncio.Future[None]) -> None:
    if not waiter.done():
        waiter.set_result(None)


def to_json(content: Any) -> str:
    """Strict JSON on one line, in ASCII. A chart's number that is not finite becomes null, and so a gap."""
    try:
        return json.dumps(content, separators=(",", ":"), allow_nan=False, default=_plain)
    except ValueError:
        return to_json(json.loads(json.dumps(content, default=_plain), parse_constant=lambda _: None))


def _plain(numbers: Any) -> Any:
    """A procedure's chart may hold any sequence of numbers."""
    return numbers.tolist() if hasattr(numbers, "tolist") else list(numbers)
