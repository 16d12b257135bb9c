"""The one way that an event comes about: to disk first, then into the result, then to the outputs."""

import logging
from collections.abc import Callable, Iterable
from typing import TypeAlias

from daq.evaluation.fold import Evaluation
from daq.sequencer.clocks import WallClock
from daq.session.events import Event
from daq.session.journal import Entry, Journal
from daq.session.payloads import Payload

Observer: TypeAlias = Callable[[Event, Evaluation], None]
"""Called in the sequencer's thread, so it hands its work to a thread of its own and never blocks."""

_log = logging.getLogger(__name__)


class Recorder:
    def __init__(self, journal: Journal, evaluation: Evaluation, clock: WallClock) -> None:
        self.journal, self.evaluation, self.clock = journal, evaluation, clock
        self.observers: list[Observer] = []

    def write(self, kind: str, data: Payload) -> Event:
        return self.write_all([(self.clock.now(), kind, data)])[0]

    def write_all(self, entries: Iterable[Entry]) -> list[Event]:
        events = self.journal.append(entries)
        for event in events:
            self.evaluation.feed(event)
            for observer in self.observers:
                try:
                    observer(event, self.evaluation)
                except Exception:
                    _log.exception("An output failed and was disconnected; the measurement goes on")
                    self.observers = [other for other in self.observers if other is not observer]
        return events
