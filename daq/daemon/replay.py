"""Plays a stored session for the page. It touches no instrument and publishes nothing."""

import threading
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from daq.archive.replaying import fold_session, paced
from daq.daemon.follower import Follower, Snapshot
from daq.daemon.shelf import Shelf
from daq.errors import InputError, MeasurementError
from daq.session.journal import read_events


class Replay:
    def __init__(self, name: str, path: Path, speed: float | None, changed: Callable[[], None]) -> None:
        count = fold_session(path).last.seq  # nothing is shown from a damaged file
        self._events = islice(read_events(path), count)
        self._follower = Follower(name, [next(self._events)], speed)
        self._follower.play()
        self._speed, self._changed = speed, changed
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name="replay", daemon=True)
        self._thread.start()

    def snapshot(self) -> Snapshot:
        return self._follower.snapshot()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _work(self) -> None:
        failure = ""
        try:
            for event in paced(self._events, self._speed, self._stopping.wait):
                if self._stopping.is_set():
                    return
                self._follower.put(event)
                self._follower.catch_up()
                self._changed()
        except (InputError, MeasurementError) as error:
            failure = str(error)
        self._follower.finish(failure=failure)
        self._changed()


class Player:
    """Holds at most one replay."""

    def __init__(self, shelf: Shelf, changed: Callable[[], None]) -> None:
        self._shelf, self._changed = shelf, changed
        self._replay: Replay | None = None
        self._lock = threading.Lock()

    def snapshot(self) -> Snapshot | None:
        return replay.snapshot() if (replay := self._replay) else None

    def play(self, name: str, speed: float | None) -> None:
        self._replace(Replay(name, self._shelf.path(name), speed, self._changed))

    def stop(self) -> None:
        self._replace(None)

    def _replace(self, replay: Replay | None) -> None:
        with self._lock:
            before, self._replay = self._replay, replay
        if before:
            before.stop()
        self._changed()
