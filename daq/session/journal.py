"""The session file: an append-only, hash-chained list of events in SQLite."""

import os
import sqlite3
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any, TypeAlias, cast

from daq.errors import InputError, MeasurementError
from daq.session.events import FORMAT, GENESIS, Event, OpenedEvent, chain_hash, decode, encode, new_event, utc_now
from daq.session.locks import Claim, path_key
from daq.session.payloads import Payload

SUFFIX = ".calbench"
APPLICATION_ID = 0x43414C42  # "CALB"
_SCHEMA = f"""
    BEGIN;
    PRAGMA application_id = {APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    CREATE TABLE events (
        seq INTEGER PRIMARY KEY, utc TEXT NOT NULL, elapsed REAL NOT NULL,
        kind TEXT NOT NULL, data TEXT NOT NULL, hash TEXT NOT NULL
    );
    COMMIT;
"""
# A short log is soon written over in place, which syncs faster than one that grows.
_DURABLE = (
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA wal_autocheckpoint = 100"
)
_COLUMNS = "seq, utc, elapsed, kind, data, hash"
_INSERT = "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)"
_CHECKPOINT_EVERY = 2.0
_NO_DAMAGE = tuple(
    f"SQLITE_{cause}" for cause in ("CANTOPEN", "BUSY", "LOCKED", "READONLY", "PERM", "IOERR", "PROTOCOL")
)

Entry: TypeAlias = tuple[float, str, Payload]
"""An event to be written: elapsed time, kind and data."""


class StorageError(MeasurementError):
    """The journal could not be written. What it held before is intact."""


class DamagedSession(MeasurementError):
    """The file is a session, but not as it was written. `seq` is the first event at fault, where known."""

    def __init__(self, message: str, seq: int | None = None) -> None:
        super().__init__(message)
        self.seq = seq


class NotASession(InputError):
    """`foreign` says that the file is another program's database, and so no damaged session."""

    def __init__(self, message: str, *, foreign: bool) -> None:
        super().__init__(message)
        self.foreign = foreign


def session_path(place: Path, session: str) -> Path:
    """`place` itself, unless it is a folder."""
    return place / f"{session}{SUFFIX}" if place.is_dir() else place


class Journal:
    """The one writer of a session file. An event is synced to disk before `append` returns it."""

    def __init__(self, path: Path, *, new: bool) -> None:
        self.path = path
        self._claim = Claim(
            f"session {path_key(path)}", f"{path} is in use by another calbench process; stop that first"
        )
        try:
            last = self._create() if new else last_event(path)
            self._seq, self._hash = (last.seq, last.hash) if last else (0, GENESIS)
            self._db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        except BaseException:
            self._claim.release()
            raise
        self._checkpoint_due = 0.0
        self._new = new
        self._file = path.stat()
        self._lost = ""
        try:
            self._db.executescript(_DURABLE)
            if new:
                self._db.executescript(_SCHEMA)
        except sqlite3.Error as error:
            self.close()
            raise self._cannot_write(error) from None

    def _create(self) -> Event | None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch(exist_ok=False)
        except OSError as error:
            if self.path.exists():
                raise InputError(
                    f"{self.path} exists, and a session is never overwritten; choose another name"
                ) from None
            raise InputError(f"{self.path}: cannot be created ({error.strerror}); choose another place") from None
        return None

    def _cannot_write(self, error: sqlite3.Error) -> StorageError:
        forbidden = getattr(error, "sqlite_errorname", "").startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN"))
        cure = "make it and its folder writable" if forbidden else "free space on its disk"
        then = "resume" if self._seq else "try again"
        return StorageError(f"{self.path}: the journal cannot be written ({error}); {cure}, then {then}")

    def append(self, entries: Iterable[Entry]) -> list[Event]:
        """Write these events, all or none."""
        if self._lost:
            raise StorageError(self._lost)
        seq, digest, utc = self._seq, self._hash, utc_now()
        rows, events = [], []
        for elapsed, kind, data in entries:
            seq, elapsed, text = seq + 1, elapsed + 0.0, encode(data)
            digest = chain_hash(digest, seq, utc, elapsed, kind, text)
            rows.append((seq, utc, elapsed, kind, text, digest))
            # Parsed back, so that a live run folds exactly what a replay will.
            events.append(new_event(seq, utc, elapsed, kind, decode(text), digest))
        try:
            if len(rows) == 1:
                self._db.execute(_INSERT, rows[0])
            else:
                with self._db:
                    self._db.execute("BEGIN")
                    self._db.executemany(_INSERT, rows)
        except sqlite3.Error as error:
            raise self._cannot_write(error) from None
        self._seq, self._hash = seq, digest
        return events

    def _check_still_there(self) -> None:
        """POSIX lets an open file be deleted, and would go on writing to nowhere."""
        with suppress(OSError):
            if os.path.samestat(self.path.stat(), self._file):
                return
        rescued = Path(tempfile.mkdtemp(prefix="calbench-")) / self.path.name
        with closing(sqlite3.connect(rescued)) as copy:
            self._db.backup(copy)
        self._lost = f"{self.path} was deleted or moved while in use; all of it is saved as {rescued}, to resume"
        self.path = rescued
        raise StorageError(self._lost)

    def consolidate(self) -> None:
        """Move recent events from SQLite's write-ahead log into the file itself, if that is due."""
        self._check_still_there()
        if (now := time.monotonic()) >= self._checkpoint_due:
            self._checkpoint_due = now + _CHECKPOINT_EVERY
            with suppress(sqlite3.Error):  # the log keeps them until next time
                self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def close(self) -> None:
        """Leaves a single file that opens on read-only media, unless a reader or a full disk prevents it.

        A session that never began leaves none.
        """
        with suppress(sqlite3.Error):
            self._db.executescript("PRAGMA busy_timeout = 500; PRAGMA journal_mode = DELETE;")
        self._db.close()
        for ending in ("", "-wal", "-shm", "-journal") if self._new and not self._seq else ():
            with suppress(OSError):
                Path(f"{self.path}{ending}").unlink()
        self._claim.release()


def read_only_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so that of a Windows share goes into the path (sqlite.org/uri.html)."""
    uri = path.as_uri()
    return f"{uri if uri.startswith('file:///') else uri.replace('file://', 'file:////', 1)}?mode=ro"


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection that cannot change the file."""
    # Only SQLite may open the file: on POSIX, closing any other handle would drop this process's locks on it.
    if not path.is_file():
        raise InputError(f"{path}: there is no such file; give the path of a session")
    opened = False
    try:
        with closing(sqlite3.connect(read_only_uri(path.resolve()), uri=True)) as db:
            opened = True
            if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise NotASession(f"{path} is not a calbench session", foreign=True)
            if (version := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
                raise InputError(f"{path} has the newer session format {version}; upgrade calbench to open it")
            yield db
    except (sqlite3.Error, UnicodeDecodeError) as error:
        cause = getattr(error, "sqlite_errorname", "")
        if cause == "SQLITE_NOTADB":
            raise NotASession(
                f"{path} is not a calbench session, or its first bytes are damaged", foreign=False
            ) from None
        if not opened or cause.startswith(_NO_DAMAGE):
            raise InputError(f"{path} cannot be opened ({error}); check its permissions, or try again") from None
        raise DamagedSession(f"{path} is damaged ({error}); restore it from a backup") from None


def read_rows(path: Path, start: int = -(2**63)) -> Iterator[tuple[Any, ...]]:
    """Every event as it is stored, unchecked, with its data still text."""
    while True:
        # A page at a time, so that a slow reader never holds up a writer.
        with _reading(path) as db:
            page = db.execute(
                f"SELECT {_COLUMNS} FROM events WHERE seq >= ? ORDER BY seq LIMIT 5000", (start,)
            ).fetchall()
        yield from page
        if not page or not isinstance(page[-1][0], int) or not start <= page[-1][0] < 2**63 - 1:
            return
        start = page[-1][0] + 1


def read_events(path: Path, after: int = 0) -> Iterator[Event]:
    """Every event in order, each checked against the chain before it is yielded; with `after`, from that seq's hash."""
    rows = read_rows(path, after) if after else read_rows(path)
    expected, digest = after + 1, next(rows, ("",))[-1] if after else GENESIS
    for seq, utc, elapsed, kind, text, recorded in rows:
        if seq != expected:
            raise DamagedSession(f"{path}: event {expected} was removed or renumbered", expected)
        digest = chain_hash(digest, seq, utc, elapsed, kind, text)
        if digest != recorded:
            raise DamagedSession(f"{path}: event {seq} ({kind}) was changed, or is out of its order", seq)
        try:
            data = decode(text)
        except (ValueError, TypeError, RecursionError):
            raise DamagedSession(f"{path}: event {seq} ({kind}) holds no readable data", seq) from None
        yield new_event(seq, utc, elapsed, kind, data, recorded)
        expected += 1
    if expected == 1:
        raise DamagedSession(f"{path} holds no events: the session never began, or they were removed", 1)


def end_events(path: Path) -> tuple[OpenedEvent, Event]:
    """The first and the last, unchecked, for listings."""
    with _reading(path) as db:
        return cast(OpenedEvent, _end_event(path, db, "ASC")), _end_event(path, db, "DESC")


def first_event(path: Path) -> OpenedEvent:
    """Unchecked."""
    with _reading(path) as db:
        return cast(OpenedEvent, _end_event(path, db, "ASC"))


def last_event(path: Path) -> Event:
    """Unchecked."""
    with _reading(path) as db:
        return _end_event(path, db, "DESC")


def _end_event(path: Path, db: sqlite3.Connection, order: str) -> Event:
    row = db.execute(f"SELECT {_COLUMNS} FROM events ORDER BY seq {order} LIMIT 1").fetchone()
    try:
        seq, utc, elapsed, kind, text, digest = row
        return new_event(seq, utc, elapsed, kind, decode(text), digest)
    except (TypeError, ValueError, RecursionError):
        raise DamagedSession(f"{path} holds no readable events: the session never began, or it is damaged") from None
