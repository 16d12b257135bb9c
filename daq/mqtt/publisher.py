"""Publishes a bench's sessions. The measurement only ever adds to a backlog, so no broker can slow or stop it."""

import logging
import os
import re
import shlex
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Self
from weakref import WeakKeyDictionary

from daq.errors import InputError, MeasurementError
from daq.evaluation.fold import FINAL, Evaluation
from daq.evaluation.procedure import Sample
from daq.mqtt.address import parse_address
from daq.mqtt.backlog import Backlog
from daq.mqtt.courier import Courier
from daq.mqtt.messages import Origin, idle_reading_payload, idle_status, session_status, summary_payload, value_payload
from daq.mqtt.outbox import Outbox
from daq.session.events import Event
from daq.session.journal import first_event

_log = logging.getLogger(__name__)

_CHANGE_STATUS = frozenset(
    {"identified", "begin", "prompt", "answer", "message", "waiting", "void", "paused", "unpaused", "resumed"}
)
_CHANGE_RESULT = frozenset({"end", "rejected", "corrected", "warning", "closed"})
_CHANGE_SUMMARY = _CHANGE_RESULT | {"identified", "paused", "unpaused", "resumed"}
_EVENTS = (_CHANGE_STATUS | _CHANGE_RESULT | {"fault", "note"}) - {"identified", "begin", "waiting", "end"}


def _argument(text: str) -> str:
    """As it must be typed at this system's command line."""
    if os.name != "nt":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'


class Publisher:
    """`report` is given warnings for the user, from any thread.

    With `outbox`, a folder, the results of tracked sessions outlast the process. With `live=False` the publisher
    only replays: it does not speak for the bench, so it has no status and no last will.
    """

    def __init__(
        self, url: str, bench: str, *, report: Callable[[str], None], outbox: Path | None = None, live: bool = True
    ) -> None:
        self._address, self._bench, self._tell, self._live = parse_address(url), bench, report, live
        self._backlog = Backlog()
        self._outbox = Outbox(outbox, bench, self._report) if outbox else None
        self._courier = Courier(
            self._address, bench, self._backlog, self._outbox, self._report, self._undelivered, live
        )
        self._origins: WeakKeyDictionary[Evaluation, Origin] = WeakKeyDictionary()
        self._journals: dict[str | None, Path] = {}
        self._fault = ""
        self.set_activity("Idle")

    def __enter__(self) -> Self:
        self._courier.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Sends what is left, for as long as the broker keeps taking it."""
        self._courier.close()
        if self._fault:
            self._report(self._fault)
        if missed := self._backlog.dropped + self._backlog.unsent():
            self._report(f"readings and events that did not reach the broker {self._address}: {missed}.")
        for origin in self._backlog.undelivered():
            self._undelivered(origin, f"did not reach the broker {self._address}")

    def _undelivered(self, origin: Origin, what: str) -> None:
        if self._outbox and not origin.replayed and self._outbox.holds(origin.session):
            cure = "It will be published when the daemon next starts."
        else:
            journal = _argument(str(self._journals.get(origin.session, "SESSION")))
            cure = f"Publish it later with: daq replay {journal} --mqtt {_argument(self._address.url)}"
        self._report(f"the result of session {origin.session} {what}. {cure}")

    @property
    def delivered(self) -> bool:
        """After closing: whether the broker was given everything."""
        courier = self._courier
        return courier.finished and not (self._backlog.dropped or courier.unpublishable or self._fault)

    def track(self, path: Path) -> None:
        """Call it when a session starts or resumes, before it runs. The marker is on disk when this returns."""
        try:
            session = first_event(path).data["session"]
        except (InputError, MeasurementError) as error:
            self._report(f"the session's result cannot be kept for the broker: {error}")
            return
        waiting = {origin.session for origin in self._backlog.undelivered()}
        self._journals = {known: at for known, at in self._journals.items() if known in waiting} | {session: path}
        if self._outbox:
            self._outbox.mark(session, path)

    def observe(self, event: Event, evaluation: Evaluation) -> None:
        """An observer. A session that it sees from `opened` on is a replay: a sequencer's observers begin later."""
        try:
            if (origin := self._origins.get(evaluation)) is None:
                replayed = event.kind == "opened" or not self._live
                origin = self._origins[evaluation] = Origin(evaluation.id, evaluation.simulated, replayed)
            if event.kind == "reading":
                self._backlog.add("reading", event, origin, event.data["instrument"])
                if evaluation.sample and not origin.replayed:
                    self.publish_value(evaluation.sample, event.utc, origin.simulated)
            else:
                self._announce(event, evaluation, origin)
        except Exception as error:
            self._fault = f"event {event.seq} of session {evaluation.id} could not be published: {error}"

    def _announce(self, event: Event, evaluation: Evaluation, origin: Origin) -> None:
        kind, add = event.kind, self._backlog.add
        if kind in _EVENTS:
            add("event", event, origin)
        if kind in _CHANGE_STATUS and not origin.replayed:
            add("status", session_status(self._bench, evaluation))
        if kind == "closed" and not origin.replayed:
            self.set_activity(self._idle)
        if kind in _CHANGE_RESULT:
            add("estimate", evaluation.document(), origin)
        if kind in _CHANGE_SUMMARY:
            add("summary", summary_payload(evaluation, origin), origin)
        if kind == "closed" and evaluation.status in FINAL:
            # Only the first in line stays in memory; those behind it are read from their journals.
            on_disk = self._outbox and not origin.replayed and self._backlog.undelivered()
            journal = self._journals.get(origin.session) if on_disk else None
            add("result", journal or evaluation.document(), origin)

    def keep_pace(self, *_: object) -> None:
        """An observer for replays alone: it waits while a working broker is behind, so that nothing is dropped."""
        while self._backlog.crowded() and not self._courier.error and self._courier.thread.is_alive():
            time.sleep(0.02)

    def publish_reading(self, data: Mapping[str, object]) -> None:
        """A reading outside any session: the data of a `reading` event, with `utc` and `simulated`."""
        self._backlog.add("reading", idle_reading_payload(data), None, str(data["instrument"]))

    def publish_value(self, sample: Sample, utc: str, simulated: bool) -> None:
        self._backlog.add("value", value_payload(sample, utc, simulated), None, sample.instrument, sample.quantity)

    def set_activity(self, text: str) -> None:
        """No session is under way, and this is what the bench does between them."""
        self._idle = text
        if self._live:
            self._backlog.add("status", idle_status(self._bench, text))

    def state(self) -> dict[str, object]:
        return {
            "connected": self._courier.connected,
            "broker": str(self._address),
            "undelivered": len(self._backlog.undelivered()),
            "dropped": self._backlog.dropped,
            "error": self._courier.error or self._fault or None,
        }

    def _report(self, text: str) -> None:
        try:
            self._tell(text)
        except Exception:  # a closed terminal must not end the publishing
            _log.debug("A warning could not be shown: %s", text)
