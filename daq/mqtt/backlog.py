"""What waits for the broker. Any thread adds to it; the publisher's thread takes from it, oldest first."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from daq.mqtt.messages import Origin

MOST_READINGS = 100_000
MOST_READINGS_IN_OUTAGE = 10_000
MOST_EVENTS = 50_000
LEAST_INTERVAL = 0.05
"""Seconds between two messages on a topic of `_PACED`. Only the latest counts, so a burst is not worth sending."""
_PACED = ("status", "value")

Slot: TypeAlias = tuple[tuple[str, ...], bool]


class Item(NamedTuple):
    ticket: int
    """The place in the order of sending. A negative one goes ahead of all that waits."""
    kind: str
    """The topic, below the bench's."""
    content: Any
    """An Event, a payload, or the Path of the journal from which a result is to be rebuilt."""
    origin: Origin | None
    levels: tuple[str, ...] = ()
    """Of the topic, below its kind."""

    @property
    def slot(self) -> Slot:
        """The topic, and whether this is replayed: a replay's estimate never supersedes a live one."""
        return (self.kind, *self.levels), bool(self.origin and self.origin.replayed)


class Backlog:
    def __init__(self) -> None:
        self.dropped = 0
        """Readings and events that made room for newer ones."""
        self._lock = threading.Lock()
        self._tickets = count(1)
        self._queues: dict[str, deque[Item]] = {
            "reading": deque(maxlen=MOST_READINGS),
            "event": deque(maxlen=MOST_EVENTS),
            "result": deque(),
        }
        self._latest: dict[Slot, Item] = {}
        """The retained state, such as the status, of which only the newest is worth sending."""
        self._due: dict[Slot, float] = {}
        self._retained: dict[tuple[str, ...], Item] = {}
        self._under_way: dict[int, Item] = {}
        self._wake: Callable[[], object] | None = None

    def add(self, kind: str, content: Any, origin: Origin | None = None, *levels: str) -> None:
        with self._lock:
            item = Item(next(self._tickets), kind, content, origin, levels)
            if (queue := self._queues.get(kind)) is None:
                if older := self._latest.get(item.slot):
                    # It takes the older one's place in the order, or a stream of readings could put it off for ever.
                    self._latest[item.slot] = Item(older.ticket, kind, content, origin, levels)
                    return
                self._latest[item.slot] = item
            elif kind != "result" or all((other.origin, other.content) != (origin, content) for other in queue):
                self.dropped += len(queue) == queue.maxlen
                queue.append(item)
            wake, self._wake = self._wake, None
        if wake:
            wake()

    def add_earlier_results(self, journals: Sequence[tuple[Origin, Path]]) -> None:
        """Before all else, so that the newest result is the one that the broker retains."""
        with self._lock:
            results = self._queues["result"]
            known = {item.origin for item in results}
            for origin, path in reversed(journals):
                if origin not in known:
                    results.appendleft(Item(-next(self._tickets), "result", path, origin))

    def take(self, wake: Callable[[], object]) -> Item | None:
        """The next item that is due, under way until `done`. If there is none, `wake` is called when another comes."""
        with self._lock:
            now, ending = time.monotonic(), bool(self._queues["result"])  # a result overtakes nothing
            heads = [queue[0] for queue in self._queues.values() if queue]
            heads += [item for slot, item in self._latest.items() if ending or self._due.get(slot, now) <= now]
            if not heads:
                self._wake = wake
                return None
            item = min(heads)
            if item.kind in self._queues:
                self._queues[item.kind].popleft()
            else:
                del self._latest[item.slot]
                if item.kind in _PACED:
                    self._due[item.slot] = now + LEAST_INTERVAL
            self._under_way[item.ticket] = item
            return item

    def due_in(self) -> float | None:
        """Seconds until retained state that waits may be sent; None if none waits."""
        with self._lock:
            now = time.monotonic()
            return min((self._due.get(slot, now) - now for slot in self._latest), default=None)

    def done(self, item: Item) -> None:
        with self._lock:
            del self._under_way[item.ticket]

    def note_retained(self, item: Item) -> None:
        with self._lock:
            self._retained[item.slot[0]] = item

    def give_up(self, item: Item) -> None:
        with self._lock:
            self._under_way.pop(item.ticket, None)
            self._retained.pop(item.slot[0], None)

    def repeat(self, *kinds: str) -> None:
        """Send again what the broker should be retaining, unless something newer waits."""
        with self._lock:
            for kind, item in ((kind, item) for kind in kinds for item in self._retained.values()):
                if item.kind == kind:
                    again = item._replace(ticket=-next(self._tickets))
                    if kind != "result":
                        self._latest.setdefault(item.slot, again)
                    elif not self._queues[kind]:
                        self._queues[kind].append(again._replace(origin=None))

    def connected(self) -> None:
        with self._lock:
            self._limit_readings(MOST_READINGS)
        self.repeat("value", "estimate", "result", "summary", "status")

    def disconnected(self) -> None:
        """What was under way goes back to the front; if it did arrive, it will arrive twice."""
        with self._lock:
            for item in sorted(self._under_way.values(), reverse=True):
                queue = self._queues.get(item.kind)
                if queue is None or (item.kind == "result" and item.origin is None):
                    continue  # repeated with the retained state
                if len(queue) == queue.maxlen:
                    self.dropped += 1
                else:
                    queue.appendleft(item)
            self._under_way.clear()
            self._wake = None
            self._limit_readings(MOST_READINGS_IN_OUTAGE)

    def _limit_readings(self, most: int) -> None:
        readings = self._queues["reading"]
        if readings.maxlen != most:
            self.dropped += max(len(readings) - most, 0)
            self._queues["reading"] = deque(readings, most)

    def crowded(self) -> bool:
        return len(self._queues["reading"]) + len(self._queues["event"]) > MOST_READINGS_IN_OUTAGE // 2

    def unsent(self) -> int:
        """How many readings and events wait."""
        with self._lock:
            under_way = sum(item.kind in ("reading", "event") for item in self._under_way.values())
            return len(self._queues["reading"]) + len(self._queues["event"]) + under_way

    def undelivered(self) -> list[Origin]:
        """The sessions whose results the broker has yet to acknowledge."""
        with self._lock:
            items = [*self._under_way.values(), *self._queues["result"]]
        return [item.origin for item in items if item.kind == "result" and item.origin]
