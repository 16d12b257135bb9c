"""The operator's commands, sent from any thread and carried out by the sequencer's."""

import time
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Literal, NamedTuple

from daq.errors import InputError


class Command(NamedTuple):
    name: str
    arguments: tuple[Any, ...]
    outcome: "Future[None]"


class Controls:
    """Each method returns a future that resolves once its effect is in the journal, or fails with an `InputError`."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[Command] = SimpleQueue()
        self._over = False
        self._under_way: Future[None] | None = None
        self._last_empty = time.monotonic()

    def answer(self, prompt: int, text: str) -> "Future[None]":
        """`prompt` is the prompt's sequence number, so that no answer can reach a later prompt."""
        return self._send("answer", prompt, text)

    def pause(self) -> "Future[None]":
        return self._send("pause")

    def unpause(self) -> "Future[None]":
        return self._send("unpause")

    def repeat(self, reason: str) -> "Future[None]":
        """Void the step under way and do it again."""
        return self._send("repeat", reason)

    def reject(self, step: int | None, reason: str) -> "Future[None]":
        """Take a finished cycle, by default the last, out of the result."""
        return self._send("reject", step, reason)

    def correct(self, reading: int | None, text: str, reason: str) -> "Future[None]":
        """Put a typed reading right: that of the event numbered `reading`, or by default the last."""
        return self._send("correct", reading, text, reason)

    def note(self, text: str) -> "Future[None]":
        return self._send("note", text)

    def stop(self, status: Literal["suspended", "aborted"], reason: str) -> "Future[None]":
        """A suspended session can be resumed; an aborted one cannot."""
        return self._send("stop", status, reason)

    def _send(self, name: str, *arguments: Any) -> "Future[None]":
        outcome: Future[None] = Future()
        outcome.set_running_or_notify_cancel()  # a sender that stops waiting does not withdraw the command
        if self._queue.empty():
            self._last_empty = time.monotonic()
        self._queue.put(Command(name, arguments, outcome))
        if self._over:
            self._refuse_waiting()
        return outcome

    def finish_later(self, command: Command) -> None:
        """The command broke into a task. It is done by the time that the next is taken."""
        self._under_way = command.outcome

    def _settle(self) -> None:
        if under_way := self._under_way:
            self._under_way = None
            under_way.set_result(None)

    def take(self, timeout: float) -> Command | None:
        self._settle()
        try:
            return None if not timeout and self._queue.empty() else self._queue.get(timeout > 0, timeout)
        except Empty:
            return None

    def kept_waiting(self) -> float:
        """For how many seconds a command has been waiting."""
        return 0.0 if self._queue.empty() else time.monotonic() - self._last_empty

    def shut(self) -> None:
        self._over = True
        self._settle()
        self._refuse_waiting()

    def _refuse_waiting(self) -> None:
        with suppress(Empty):
            while True:
                self._queue.get_nowait().outcome.set_exception(InputError("the session has ended"))
