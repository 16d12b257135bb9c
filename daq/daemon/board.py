"""The latest status, posted at a limited rate. A reader that falls behind misses postings; nothing queues for it."""

import asyncio
import json
import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

_log = logging.getLogger(__name__)

_LEAST_INTERVAL = 0.15
_LOOK_ANYWAY = 2.0
_REST_PER_WORK = 4
"""However large a status grows, posting takes at most a fifth of a core."""

Posting: TypeAlias = Mapping[str, str]
"""Each key of a status, with its value as JSON."""

BLANK: Posting = {}


class Board:
    """Nothing is made while nobody reads."""

    def __init__(self, status: Callable[[], Mapping[str, object]]) -> None:
        self.posting = BLANK
        """It is another object only when it has changed."""
        self.closed = False
        self._status = status
        self._readers: set[object] = set()
        self._stale, self._closing = threading.Event(), threading.Event()
        self._waiters: set[asyncio.Future[None]] = set()
        self._thread = threading.Thread(target=self._work, name="board", daemon=True)

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._stale.set()
        if self._thread.is_alive():
            self._thread.join()
        self._post()
        self.closed = True
        self._wake()

    def touch(self) -> None:
        """Something has changed. Never waits."""
        if not self._stale.is_set():
            self._stale.set()

    @contextmanager
    def reading(self) -> Iterator[None]:
        self._readers.add(reader := object())
        self.touch()
        try:
            yield
        finally:
            self._readers.discard(reader)

    async def changed(self, seen: Posting, timeout: float) -> None:
        """Returns when there is another posting than `seen`, the board is closed, or the time is up."""
        waiter = asyncio.get_running_loop().create_future()
        self._waiters.add(waiter)
        try:
            if self.posting is seen and not self.closed:
                await asyncio.wait([waiter], timeout=timeout)
        finally:
            self._waiters.discard(waiter)

    def _work(self) -> None:
        while not self._closing.is_set():
            self._stale.wait(_LOOK_ANYWAY)
            self._stale.clear()
            began = time.thread_time()
            self._post()
            if self.posting:
                self._closing.wait(max(_LEAST_INTERVAL, _REST_PER_WORK * (time.thread_time() - began)))

    def _post(self) -> None:
        try:
            posting = {key: to_json(value) for key, value in self._status().items()} if self._readers else BLANK
        except Exception:
            _log.exception("The status could not be made")
            return
        if posting != self.posting:
            self.posting = posting
            self._wake()

    def _wake(self) -> None:
        for waiter in self._waiters.copy():
            with suppress(RuntimeError):  # its loop has ended
                waiter.get_loop().call_soon_threadsafe(_resolve, waiter)


def _resolve(waiter: asyncio.Future[None]) -> None:
    if not waiter.done():
        waiter.set_result(None)


def joined(posting: Posting, known: Posting = BLANK) -> str:
    """As one JSON object, without what is `known` already."""
    return "{" + ",".join(f'"{key}":{text}' for key, text in posting.items() if known.get(key) != text) + "}"


def to_json(content: object) -> str:
    """Strict JSON on one line, in ASCII. A chart's number that is not finite becomes null, and so a gap."""
    try:
        return json.dumps(content, separators=(",", ":"), allow_nan=False, default=_plain)
    except ValueError:
        return to_json(json.loads(json.dumps(content, default=_plain), parse_constant=lambda _: None))


def _plain(part: Any) -> object:
    """A table or a chart is a dataclass, and a procedure's chart may hold any sequence of numbers."""
    if hasattr(part, "__dataclass_fields__"):
        return {name: getattr(part, name) for name in part.__dataclass_fields__}
    return part.tolist() if hasattr(part, "tolist") else list(part)
