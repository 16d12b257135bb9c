"""A laboratory's bench, left running: the ambient channels while it is idle, and one session at a time."""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Self

from daq.daemon.board import Board
from daq.daemon.errors import NotNow, Unknown
from daq.daemon.folder import Folder
from daq.daemon.follower import Follower, Snapshot
from daq.daemon.plans import Plans
from daq.daemon.replay import Player
from daq.daemon.shelf import SessionRow, Shelf, session_name
from daq.daemon.shown import Activity, DaemonStatus, Outline
from daq.daemon.station import InUse, Station
from daq.daemon.stock import Stock
from daq.evaluation.fold import Evaluation
from daq.evaluation.setup import Setup, load_bench
from daq.reports import FORMATS
from daq.sequencer.engine import Options, Sequencer
from daq.sequencer.recorder import Observer
from daq.sequencer.sessions import resume_session, start_session
from daq.session.events import Event
from daq.version import __version__

if TYPE_CHECKING:
    from daq.mqtt import Publisher

_log = logging.getLogger(__name__)

LOOK_AT_THE_FILE = 1.0
"""Seconds between two looks at the bench file."""


@dataclass
class Sitting:
    """The session that is running."""

    sequencer: Sequencer
    follower: Follower
    over: threading.Event = field(default_factory=threading.Event)
    """Set once the bench is free again."""


class Daemon:
    """`speed` is that of a simulated session whose request names none. `report` is given lines for the log."""

    def __init__(
        self,
        folder: Folder,
        shelf: Shelf,
        *,
        simulate: bool,
        speed: float | None = None,
        exclusive: bool = False,
        signing_key: Path | None = None,
        connect: "Callable[[str], Publisher] | None" = None,
        report: Callable[[str], None] = lambda line: None,
    ) -> None:
        self.folder, self.shelf, self.speed, self._report = folder, shelf, speed, report
        self.signing_key = signing_key
        self.board, self.page_board = Board(self.status), Board(self.page_status)
        self.station = Station(simulate=simulate, exclusive=exclusive, connect=connect, changed=self.touch)
        self.player, self._stock = Player(shelf, self.touch), Stock(shelf, self.station)
        self.sitting: Sitting | None = None
        self.closing = threading.Event()
        self._last: Snapshot | None = None
        self._revision = 0
        self._starting = self._lent = False
        self._handover = threading.RLock()
        """Held while the instruments change hands."""

    def __enter__(self) -> Self:
        if self.folder.only:
            load_bench(self.folder.only)  # a file that was asked for by name must be sound
        refusal = None
        for path in self.folder.benches_to_try():
            try:
                self.station.take(path)
                break
            except InUse as error:
                refusal = refusal or error
        if refusal and not self.station.path:
            raise refusal
        self.sessions()
        self.board.open()
        self.page_board.open()
        threading.Thread(target=self._watch_the_file, name="bench file", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close("the daemon was stopped")

    def close(self, reason: str) -> None:
        """Suspends a running session, which makes the bench safe, and ends every stream."""
        with self._handover:
            closed, sitting = self.closing.is_set(), self.sitting
            self.closing.set()
        if closed:
            return
        if sitting:
            sitting.sequencer.controls.stop("suspended", reason)
            while not sitting.over.wait(0.2):
                pass
        self.station.release()
        self.player.stop()
        self.board.close()
        self.page_board.close()
        self.station.leave()

    def touch(self) -> None:
        self.board.touch()
        self.page_board.touch()

    def _watch_the_file(self) -> None:
        while not self.closing.wait(LOOK_AT_THE_FILE):
            try:
                self.refresh()
            except Exception:
                _log.exception("The bench file could not be taken again")

    def refresh(self, *, edited: bool = False) -> None:
        """Takes a changed bench file, unless the instruments are in use. `edited` tells the pages in any case."""
        with self._handover:
            before = self.station.file, self.station.problem
            if not (self.sitting or self._lent or self.closing.is_set()) and self.station.refresh():
                edited |= before != (self.station.file, self.station.problem)
            if edited:
                self._revision += 1
                self.sessions()
                self.touch()

    def use(self, name: str) -> None:
        """Go over to another bench of the folder."""
        path = self.folder.bench(name)
        with self._handover:
            self._refuse_if_busy()
            if path != self.station.path:
                self.station.take(path)
                self.folder.remember(path)
                self._last = None
            self.refresh(edited=True)

    def plans(self) -> Plans:
        self.refresh()
        return Plans(self.folder, self.station.sound())

    def _outline(self) -> tuple[Outline, Snapshot | None]:
        sitting, station = self.sitting, self.station
        snapshot = sitting.follower.snapshot() if sitting else self._last
        file, monitor, publisher = station.file, station.monitor, station.publisher
        state: Activity = "starting" if self._starting else "idle"
        if sitting and snapshot:
            state, instruments = (
                "paused" if snapshot.view["status"] == "paused" else "running",
                snapshot.view["instruments"],
            )
        else:
            instruments = monitor.view() if monitor else []
        return {
            "software": __version__,
            "bench": file.bench.name if file else None,
            "file": station.path.stem if station.path else None,
            "problem": station.problem,
            "revision": self._revision,
            "simulated": station.simulated,
            "simulation": {"speed": self.speed} if station.simulate else None,
            "state": state,
            "session": snapshot.view["name"] if snapshot else None,
            "prompt": snapshot.view["prompt"] if snapshot else None,
            "instruments": instruments,
            "unfinished": [] if sitting else self._stock.unfinished,
            "mqtt": publisher.state() if publisher else None,
            "formats": {name: found.suffix for name, found in FORMATS.items()},
        }, snapshot

    def status(self) -> DaemonStatus:
        (outline, snapshot), replay = self._outline(), self.player.snapshot()
        view, document, _ = snapshot or (None, None, None)
        return {**outline, "result": document, "view": view, "replay": replay.view if replay else None}

    def page_status(self) -> Mapping[str, object]:
        """Without the result document, and with each key of a view apart, so that only what changed need be sent."""
        (outline, snapshot), replay = self._outline(), self.player.snapshot()
        parts: dict[str, object] = dict(outline)
        for name, found in (("view", snapshot), ("replay", replay)):
            parts[name] = found is not None
            parts |= {f"{name}.{key}": value for key, value in found.view.items()} if found else {}
        return parts

    def snapshot(self, name: str, *, replayed: bool = False) -> Snapshot:
        """Of the session that runs, the one that is replayed, or any stored one."""
        if replayed:
            if found := self.player.snapshot():
                return found
            raise Unknown("nothing is being replayed")
        sitting = self.sitting
        if sitting and sitting.sequencer.path == self.shelf.path(name):
            return sitting.follower.snapshot()
        return self.shelf.snapshot(name)

    def sessions(self) -> list[SessionRow]:
        """The stored sessions, the newest first, and for each whether this daemon could resume it."""
        sitting = self.sitting
        return self._stock.take(sitting.follower.name if sitting else None)

    def start(
        self,
        prepare: Callable[[Plans], tuple[Setup, Options]],
        observers: Sequence[Observer] = (),
        place: Path | None = None,
    ) -> Sitting:
        """Returns once the instruments have answered and the session's file exists.

        `prepare` is called when the bench can no longer change.
        """
        with self._instruments():
            setup, options = prepare(Plans(self.folder, self.station.sound()))
            self.station.release()
            return self._launch(start_session(setup, place or self.shelf.ready(), options), options, observers)

    def resume(self, name: str, prepare: Callable[[], Options]) -> Sitting:
        path = self.shelf.path(name)
        with self._instruments():
            options = prepare()
            self._stock.admit(name, options)
            self.station.release()
            return self._launch(resume_session(path, options), options, ())

    def _refuse_if_busy(self) -> None:
        if self.closing.is_set():
            raise NotNow("the daemon is stopping")
        if self.sitting:
            raise NotNow(f"the session {self.sitting.follower.name} is running; let it finish, or close it first")
        if self._lent:
            raise NotNow("an instrument is being probed or tried; wait until that is over")

    @contextmanager
    def _instruments(self) -> Iterator[None]:
        """For a launch. If that fails, the room is watched again."""
        if (sitting := self.sitting) and sitting.sequencer.evaluation.last.kind == "closed":
            sitting.over.wait(10)
        with self._handover:
            self._refuse_if_busy()
            self.refresh()
            self._starting = True
            self.touch()
            try:
                yield
            except BaseException:
                self.station.watch()
                raise
            finally:
                self._starting = False
                self.touch()

    @contextmanager
    def lending(self) -> Iterator[None]:
        """The ports are free for a trial, and no session can start."""
        with self._handover:
            self._refuse_if_busy()
            self.station.release()
            self._lent = True
        try:
            yield
        finally:
            with self._handover:
                self._lent = False
                if not self.closing.is_set():
                    self.station.watch()

    def _launch(self, sequencer: Sequencer, options: Options, observers: Sequence[Observer]) -> Sitting:
        follower = Follower(
            session_name(sequencer.path.name),
            sequencer.past,
            options.speed if options.simulate else 1.0,
            played=options.simulate and options.play_operator,
        )

        def queue(event: Event, _: Evaluation) -> None:
            follower.put(event)
            self.touch()

        outputs = [queue, *observers]
        if publisher := self.station.publisher:
            publisher.track(sequencer.path)
            outputs.insert(0, publisher.observe)
        self._report(f"Session {follower.name}: {'resumed' if len(sequencer.past) > 1 else 'started'}")
        self.sitting = sitting = Sitting(sequencer, follower)
        self._last = None
        threading.Thread(target=self._work, args=(sitting, outputs), name="sequencer").start()
        return sitting

    def _work(self, sitting: Sitting, observers: list[Observer]) -> None:
        sequencer = sitting.sequencer
        try:
            sequencer.run(observers)
        finally:
            try:
                self._hand_back(sitting)
            finally:
                sitting.over.set()
                self.touch()
        why = sequencer.failure or sequencer.evaluation.reason
        self._report(f"Session {sitting.follower.name}: {sequencer.evaluation.status}{f' ({why})' if why else ''}")

    def _hand_back(self, sitting: Sitting) -> None:
        with self._handover:
            try:
                self._last = sitting.follower.finish(sitting.sequencer.evaluation, sitting.sequencer.failure)
                self._stock.take(None)
            finally:
                self.sitting = None
                if not self.closing.is_set():
                    self.station.watch()

    def is_running(self, path: Path) -> bool:
        sitting = self.sitting
        return sitting is not None and sitting.sequencer.path == path

    def running(self, session: str | None = None) -> Sitting:
        """With `session`, only if it is that one: a page that was left behind must not command a later session."""
        sitting = self.sitting
        if sitting is None:
            raise NotNow("no session is running")
        if session not in (None, sitting.follower.name):
            raise NotNow(f"the session that is running is {sitting.follower.name}, and not {session}")
        return sitting
