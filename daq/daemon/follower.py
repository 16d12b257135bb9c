"""Follows a session in an evaluation of its own, so that showing it can never hold up the sequencer."""

import logging
import threading
import time
from queue import SimpleQueue
from typing import Any, NamedTuple

from daq.archive.replaying import settle_status
from daq.daemon import view
from daq.evaluation.document import Document
from daq.evaluation.fold import Evaluation
from daq.session.events import Event

_log = logging.getLogger(__name__)

_DURING_A_WAIT = ("note", "rejected", "reading", "warning")
_NO_FIGURES: dict[str, Any] = {"results": [], "highlights": [], "target": "", "tables": []}


class Snapshot(NamedTuple):
    view: dict[str, Any]
    document: Document | None


class Follower:
    """`evaluation` is for it alone. `speed` is that of the session's time; None is as fast as possible."""

    def __init__(self, name: str, evaluation: Evaluation, speed: float | None = None, *, played: bool = False) -> None:
        self.name = name
        self._evaluation = evaluation
        self._about = {"name": name, "speed": speed, "played": played, "failure": ""}
        self._queue: SimpleQueue[Event] = SimpleQueue()
        self._lock = threading.Lock()
        self._wait: dict[str, Any] | None = None
        self._figures = _NO_FIGURES
        self._figures_of: tuple[Any, Any] = (None, None)
        self._snapshot: Snapshot | None = None
        self._complained = False

    def put(self, event: Event) -> None:
        """Never waits."""
        self._queue.put(event)

    def catch_up(self) -> None:
        with self._lock:
            for _ in range(self._queue.qsize()):
                self._fold(self._queue.get())

    def _fold(self, event: Event) -> None:
        self._snapshot = None
        try:
            self._evaluation.feed(event)
        except Exception:
            self._complain()
        if event.kind == "waiting":
            self._wait = {**event.data, "began": time.time(), "ends": event.elapsed + event.data["seconds"]}
        elif self._wait and (event.kind not in _DURING_A_WAIT or event.elapsed >= self._wait["ends"]):
            self._wait = None

    def _complain(self) -> None:
        if not self._complained:
            self._complained = True
            _log.exception("The page cannot show all of the session %s; the measurement goes on", self.name)

    def finish(self, ended: Evaluation | None = None, failure: str = "") -> Snapshot:
        """No more events come. The sequencer's own evaluation knows of an end that the journal had no room for."""
        self.catch_up()
        with self._lock:
            evaluation = settle_status(self._evaluation)
            if ended:
                evaluation.status, evaluation.reason = ended.status, ended.reason
            evaluation.prompt = self._wait = self._snapshot = None
            self._about["failure"] = failure
        return self.snapshot()

    def snapshot(self) -> Snapshot:
        self.catch_up()
        with self._lock:
            if self._snapshot is None:
                self._snapshot = self._build()
            return self._snapshot

    def _build(self) -> Snapshot:
        evaluation = self._evaluation
        shown = {**self._about, **view.state_view(evaluation), "wait": self._wait}
        document = None
        try:
            document = evaluation.document()
            results, truth = document["results"], document.get("truth")
            if results is not self._figures_of[0] or truth is not self._figures_of[1]:
                self._figures, self._figures_of = view.figures_view(evaluation, document), (results, truth)
            shown |= self._figures | {
                "progress": view.progress_view(evaluation),
                "charts": view.charts_view(evaluation),
                "warnings": document["warnings"],
            }
        except Exception as error:  # the prompt and the controls must still reach the operator
            self._complain()
            warning = f"The figures cannot be shown at present: {error}"
            shown |= _NO_FIGURES | {"progress": None, "charts": [], "warnings": [warning]}
        return Snapshot(shown, document)
