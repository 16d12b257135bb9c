"""Attends a session from the command line: the sequencer in a thread, the keyboard and the screen in this one."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue

from daq.api.sittings import Sitting
from daq.cli.output import ring, say
from daq.cli.terminal import Narrator
from daq.evaluation.fold import Evaluation
from daq.sequencer.controls import Controls
from daq.sequencer.signals import on_stop_signals
from daq.session.events import Event
from drivers.errors import SettingsError
from drivers.units import check_unit

HELP = """Enter confirms. At any time you can type:
  correct [#READING] VALUE REASON  put a typed reading (by default the last) right
  repeat REASON                    give up this cycle and do it again
  reject [#STEP] REASON            take a finished cycle (by default the last) out of the result
  note TEXT | pause | close (to resume later) | abort REASON"""

CLOSED_ON_PURPOSE = ("closed by the operator", "closed between stages")
END_OF_INPUT = "\x04"
_AT_HAND = 4.0
"""Seconds after a line is typed, for which the operator needs no calling."""
_LISTED = 24


def read_lines(deliver: Callable[[str], object]) -> None:
    """Hands over each line of standard input from a thread, and then `END_OF_INPUT`."""

    def work() -> None:
        # Unbuffered: a thread that waits in a buffered read would hold its lock when Python exits.
        with suppress(OSError, ValueError, AttributeError):
            raw = sys.stdin.buffer.raw  # type: ignore[union-attr]
            while line := raw.readline():
                deliver(line.decode("utf-8-sig", "replace").strip())
        deliver(END_OF_INPUT)

    threading.Thread(target=work, name="keyboard", daemon=True).start()


def _correct(words: list[str], evaluation: Evaluation, controls: Controls) -> Future[None] | None:
    """The word after the value is its unit if it can be."""
    entries, seq = evaluation.entries, None
    if words and words[0].startswith("#") and words[0][1:].isdecimal():
        seq = int(words.pop(0)[1:])
    if not words:
        for typed in entries.recent(evaluation.steps, _LISTED):
            say(f"  #{typed.seq}  {typed.step.title}, {typed.name}: {typed.text}")
        say("  Write: correct [#READING] VALUE REASON", "dim")
        return None
    length, meant = 1, entries.readings.get(next(reversed(entries.readings), 0) if seq is None else seq)
    if meant and len(words) > 1:
        with suppress(SettingsError):
            check_unit(words[1], meant.data["quantity"])
            length = 2
        if length == 1 and words[1][0].isdigit():
            say("  Not done: write # before the reading's number, and begin the reason with a word", "red")
            return None
    return controls.correct(seq, " ".join(words[:length]), " ".join(words[length:]))


def _command(line: str, evaluation: Evaluation, controls: Controls) -> Future[None] | None:
    prompt, paused = evaluation.prompt, evaluation.status == "paused"
    word, _, rest = line.partition(" ")
    if prompt and line.lower() in (*prompt.data["choices"], *prompt.data.get("offers", ())):
        return controls.answer(prompt.seq, line)
    match word.lower():
        case "correct":
            return _correct(rest.split(), evaluation, controls)
        case "repeat":
            return controls.repeat(rest)
        case "reject":
            number, _, reason = rest.strip().partition(" ")
            if number.isdecimal():
                say(f"  Not done: write #{number} for a step, or begin the reason with a word", "red")
                return None
            named = number.startswith("#") and number[1:].isdecimal()
            return controls.reject(int(number[1:]), reason) if named else controls.reject(None, rest)
        case "note":
            return controls.note(rest)
        case "pause":
            return controls.pause()
        case "close":
            return controls.stop("suspended", CLOSED_ON_PURPOSE[0])
        case "abort":
            return controls.stop("aborted", rest.strip() or "aborted by the operator")
    if paused and not line:
        return controls.unpause()
    if prompt and word not in ("help", "?"):
        return controls.answer(prompt.seq, line)
    if line:
        say(HELP, "dim")
    return None


def attend(sitting: Sitting) -> None:
    """Runs the session to its close. From a pipe, each line of input waits for a prompt; from a keyboard it cannot."""
    inbox: SimpleQueue[Event | str | Future[None] | None] = SimpleQueue()
    sequencer, observers, attended = sitting
    controls = sequencer.controls

    def work() -> None:
        try:
            sequencer.run([lambda event, _: inbox.put(event), *observers])
        finally:
            inbox.put(None)

    worker = threading.Thread(target=work, name="sequencer")
    with on_stop_signals(lambda name: controls.stop("suspended", f"stopped by {name}")):
        worker.start()
        try:
            _converse(inbox, Narrator(sequencer.past, attended=attended), controls, attended)
        except OSError:  # the screen is gone; the measurement goes on unless it needs an operator
            if attended:
                controls.stop("suspended", "the terminal was closed")
        except BaseException:
            controls.stop("suspended", "the terminal failed")
            raise
        finally:
            while worker.is_alive():
                worker.join(0.2)


def _converse(
    inbox: "SimpleQueue[Event | str | Future[None] | None]", narrator: Narrator, controls: Controls, attended: bool
) -> None:
    keyboard = bool(sys.stdin and sys.stdin.isatty())
    if attended:
        say(HELP, "dim")
        read_lines(inbox.put)
    lines: deque[str] = deque()
    pending: Future[None] | None = None
    typed_at = time.monotonic()
    while True:
        try:
            item = inbox.get(timeout=0.2)  # Windows delivers Ctrl-C only between waits
        except Empty:
            continue
        if item is None:
            return
        if isinstance(item, tuple):
            narrator.tell(item)
            if attended and item.kind in ("prompt", "closed") and time.monotonic() - typed_at > _AT_HAND:
                ring()
        elif isinstance(item, str):
            lines.append(item)
            typed_at, narrator.on_live_line = time.monotonic(), False
        else:
            pending = None
            if refusal := item.exception():
                say(f"  Not done: {refusal}", "red")
        prompt, paused = narrator.evaluation.prompt, narrator.evaluation.status == "paused"
        while lines and not pending and (prompt or paused or (keyboard and lines[0] != END_OF_INPUT)):
            line = lines.popleft()
            if line == END_OF_INPUT:
                controls.stop("suspended", "standard input ended, and a prompt needs an operator")
            elif pending := _command(line, narrator.evaluation, controls):
                pending.add_done_callback(inbox.put)
