"""Follows a session in an evaluation of its own, so that showing it can never hold up the sequencer."""

import logging
import threading
import time
from collections.abc import Mapping
from datetime import datetime
from operator import is_
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple

from daq.archive.replaying import fold_session, settle_status
from daq.daemon import view
from daq.daemon.errors import Unknown
from daq.daemon.shown import About, BudgetView, Evaluated, Figures, View
from daq.evaluation.document import Document
from daq.evaluation.fold import Evaluation
from daq.metrology.quantity import Quantity
from daq.session.events import Event

_log = logging.getLogger(__name__)

_DURING_A_WAIT = ("note", "rejected", "corrected", "reading", "warning")
_NO_FIGURES: Figures = {
    "results": [],
    "highlights": [],
    "budget": None,
    "headline": None,
    "target": "",
    "tables": [],
    "cycles": [],
    "cycles_note": "",
    "diagnostics": [],
    "checklist": [],
}


class Snapshot(NamedTuple):
    view: View
    document: Document | None
    budgeted: Mapping[str, Quantity]

    def budget(self, key: str) -> BudgetView:
        if self.document is None or key not in self.budgeted:
            raise Unknown(f"the session has no result {key!r}")
        return view.budget_view(key, self.budgeted[key], self.document)


class Follower:
    """`speed` is that of the session's time; None is as fast as possible."""

    def __init__(self, name: str, past: list[Event], speed: float | None = None, *, played: bool = False) -> None:
        self.name = name
        self._evaluation = Evaluation(past[0], trace=True)
        self._about = About(name=name, speed=speed, played=played, failure="", wait=None, playing=False)
        self._queue: SimpleQueue[Event] = SimpleQueue()
        self._lock = threading.Lock()
        self._read_at: dict[tuple[str, str], str] = {}
        self._figures = _NO_FIGURES
        self._budgeted: Mapping[str, Quantity] = {}
        self._figures_of: tuple[object, ...] = (None,)
        self._snapshot: Snapshot | None = None
        self._complained = False
        for event in past[1:]:
            self.put(event)

    @classmethod
    def stored(cls, name: str, path: Path) -> Snapshot:
        """A session that is not running. Raises if its file is damaged."""
        read_at: dict[tuple[str, str], str] = {}
        evaluation = fold_session(path, trace=True, inspect=lambda event, _: _note_time(read_at, event))
        follower = cls(name, [evaluation.opened])
        follower._evaluation, follower._read_at = settle_status(evaluation), read_at
        return follower.snapshot()

    def put(self, event: Event) -> None:
        """Never waits."""
        self._queue.put(event)

    def catch_up(self) -> None:
        with self._lock:
            for _ in range(self._queue.qsize()):
                self._fold(self._queue.get())

    def _fold(self, event: Event) -> None:
        self._snapshot, wait = None, self._about["wait"]
        try:
            self._evaluation.feed(event)
        except Exception:
            self._complain()
        _note_time(self._read_at, event)
        if event.kind == "waiting":
            began = time.time() if self._about["playing"] else _seconds(event.utc)
            self._about["wait"] = {**event.data, "began": began, "ends": event.elapsed + event.data["seconds"]}
        elif wait and (event.kind not in _DURING_A_WAIT or event.elapsed >= wait["ends"]):
            self._about["wait"] = None

    def _complain(self) -> None:
        if not self._complained:
            self._complained = True
            _log.exception("The page cannot show all of the session %s; the measurement goes on", self.name)

    def play(self) -> None:
        """The events to come are a recording, until `finish`."""
        self._about["playing"] = True

    def finish(self, ended: Evaluation | None = None, failure: str = "") -> Snapshot:
        """No more events come. The sequencer's own evaluation knows of an end that the journal had no room for."""
        self.catch_up()
        with self._lock:
            evaluation = settle_status(self._evaluation)
            if ended:
                evaluation.status, evaluation.reason = ended.status, ended.reason
            evaluation.prompt = self._snapshot = None
            self._about.update({"failure": failure, "wait": None, "playing": False})
        return self.snapshot()

    def snapshot(self) -> Snapshot:
        self.catch_up()
        with self._lock:
            if self._snapshot is None:
                self._snapshot = self._build()
            return self._snapshot

    def _build(self) -> Snapshot:
        evaluation, document = self._evaluation, None
        state = view.state_view(evaluation, {key: _seconds(utc) for key, utc in self._read_at.items()})
        try:
            document = evaluation.document()
            basis = document["results"], document.get("truth"), document["status"] == "complete"
            if not all(map(is_, basis, self._figures_of)):
                self._budgeted = view.quantities(evaluation, document)
                self._figures = view.figures_view(evaluation, document, self._budgeted)
                self._figures_of = basis
            evaluated: Evaluated = {
                **self._figures,
                "progress": view.progress_view(evaluation),
                "charts": evaluation.charts(),
                "warnings": document["warnings"],
            }
        except Exception as error:  # the prompt and the controls must still reach the operator
            self._complain()
            warning = f"The figures cannot be shown at present: {error}"
            evaluated = {**_NO_FIGURES, "progress": None, "charts": [], "warnings": [warning]}
        return Snapshot({**self._about, **state, **evaluated}, document, self._budgeted)


def _seconds(utc: str) -> float:
    return datetime.fromisoformat(utc).timestamp()


def _note_time(read_at: dict[tuple[str, str], str], event: Event) -> None:
    if event.kind == "reading":
        name, quantity = event.data["instrument"], event.data["quantity"]
        read_at[name, quantity] = event.utc
        if quantity == "resistance":  # it is shown as what its calibration makes of it
            read_at[name, "temperature"] = event.utc
