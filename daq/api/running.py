"""`daq.run`: the sequencer in a thread of its own, and the script's callbacks in the script's."""

import inspect
import logging
import signal
import threading
from collections.abc import Callable, Sequence
from copy import deepcopy
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias

from daq.api.arguments import File, expect, texts
from daq.api.sittings import Sitting, new_sitting, prepared
from daq.errors import InputError, MeasurementError
from daq.sequencer.engine import Options
from daq.sequencer.signals import on_stop_signals
from daq.session.events import Event, PromptEvent

OnEvent: TypeAlias = Callable[[dict[str, Any]], object]
OnPrompt: TypeAlias = Callable[[str, list[str]], str | None]

_log = logging.getLogger("daq")
_WAKE = 0.2
"""Seconds between looks up from a wait, as Windows delivers Ctrl-C only then."""


def _ask_at_the_keyboard(text: str, choices: list[str]) -> str:
    while True:
        try:
            answer = input(f"{text} [{' / '.join(choices)}] " if choices else f"{text} ").strip()
        except (EOFError, OSError, RuntimeError):
            raise MeasurementError("a prompt needs an operator, and there is no keyboard; give on_prompt") from None
        if not choices or answer.lower() in ("", *choices):
            return answer


class _Attendant:
    """Simulated time costs nothing, so there the bench waits for `on_event`. A real bench never does."""

    def __init__(self, sitting: Sitting, on_event: OnEvent | None, on_prompt: OnPrompt) -> None:
        self._sitting, self._on_event, self._on_prompt = sitting, on_event, on_prompt
        self._controls = sitting.sequencer.controls
        self._inbox: SimpleQueue[Event | None] = SimpleQueue()
        self._seen = threading.Semaphore(0)
        self._in_step = bool(on_event and sitting.sequencer.laboratory)
        self._stopping = False

    def _observe(self, event: Event, _: object) -> None:
        self._inbox.put(event)
        if self._in_step:
            self._seen.acquire()

    def _work(self) -> None:
        try:
            self._sitting.sequencer.run([self._observe, *self._sitting.outputs])
        finally:
            self._inbox.put(None)

    def _on_signal(self, name: str) -> None:
        """Breaks into a callback, but only once: nothing breaks into making the bench safe."""
        if not self._stopping:
            self._stopping = True
            self._controls.stop("suspended", f"stopped by {name}")
            if threading.current_thread() is threading.main_thread():
                raise KeyboardInterrupt if name == "SIGINT" else SystemExit(128 + getattr(signal, name, 0))

    def _tell(self, event: Event) -> None:
        try:
            if self._on_event:
                self._on_event(deepcopy(event._asdict()))
        except Exception:
            _log.exception("on_event failed and is called no more; the measurement goes on")
            self._on_event = None

    def _answer(self, prompt: PromptEvent) -> None:
        text, choices = prompt.data["text"], prompt.data["choices"]
        answer = self._on_prompt(text, list(choices))
        expect(isinstance(answer, str | None), "on_prompt's answer", answer, "text, or None for the first choice")
        if choices and (answer or "").strip().lower() not in ("", *choices):
            raise InputError(f"on_prompt answered {answer!r} to {text!r}; answer with: {', '.join(choices)}")
        self._controls.answer(prompt.seq, answer or "")

    def _converse(self) -> None:
        while True:
            try:
                event = self._inbox.get(timeout=_WAKE)
            except Empty:
                continue
            if event is None:
                return
            self._tell(event)
            self._seen.release()
            if event.kind == "prompt" and self._sitting.attended:
                self._answer(event)

    def attend(self) -> None:
        worker = threading.Thread(target=self._work, name="sequencer")
        self._tell(self._sitting.sequencer.past[0])
        with on_stop_signals(self._on_signal):
            try:
                worker.start()
                self._converse()
            except BaseException as error:
                self._stopping = True
                self._controls.stop("suspended", f"stopped by {type(error).__name__}")
                error.add_note(f"The session is kept. Carry on with: daq resume {self._sitting.sequencer.path}")
                raise
            finally:
                self._stopping, self._in_step = True, False
                self._seen.release()
                while worker.is_alive():
                    worker.join(_WAKE)
                if self._sitting.sequencer.failure:
                    _log.error("%s", self._sitting.sequencer.failure)


def run(
    plan: File,
    *,
    simulate: bool = False,
    seed: int | None = None,
    session: File | None = None,
    trouble: Sequence[str] = (),
    bench: File | None = None,
    item: str | None = None,
    operator: str | None = None,
    customer: str | None = None,
    mqtt: str | None = None,
    on_event: OnEvent | None = None,
    on_prompt: OnPrompt | None = None,
) -> dict[str, Any]:
    """Run a session to its end, as `daq run` does, and give its result document.

    `on_event(event)` is given each event once it is on disk. `on_prompt(text, choices)` gives the operator's answer:
    one of the choices, None for the first, or a typed reading where there are none. Both are called in this thread.
    Whatever ends the call early makes the bench safe first, and leaves a session that can be resumed.
    """
    expect(isinstance(simulate, bool), "simulate", simulate, "True or False")
    expect(seed is None or (type(seed) is int and seed >= 0), "seed", seed, "a whole number, zero or more")
    troubles = [trouble] if isinstance(trouble, str) else trouble
    is_list = isinstance(troubles, list | tuple) and all(isinstance(name, str) for name in troubles)
    expect(is_list, "trouble", trouble, "a list of names")
    for name, callback in (("on_event", on_event), ("on_prompt", on_prompt)):
        expect(callback is None or callable(callback), name, callback, "a function")
        if any(
            inspect.iscoroutinefunction(f) or inspect.isasyncgenfunction(f) for f in (callback, type(callback).__call__)
        ):
            raise InputError(f"{name} is an async function, which would never be awaited; give a plain def")
    if not simulate and (seed is not None or troubles):
        raise InputError("seed and trouble apply only to simulators; add simulate=True, or leave them out")
    texts(mqtt=mqtt)
    setup = prepared(plan, bench, **texts(item=item, operator=operator, customer=customer))
    options = Options(simulate, seed, play_operator=on_prompt is None, trouble=tuple(troubles))
    with new_sitting(setup, options, session, mqtt, _log.warning) as sitting:
        _Attendant(sitting, on_event, on_prompt or _ask_at_the_keyboard).attend()
    evaluation = sitting.sequencer.evaluation
    if failure := sitting.sequencer.failure or evaluation.reason:
        raise MeasurementError(f"{failure}; the session is kept as {sitting.sequencer.path}")
    return dict(evaluation.document())
