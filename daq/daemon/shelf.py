"""The folder of sessions, by name. A name is looked up among the folder's files, and never joined to a path."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from daq.archive.listing import SIDE_FILES, Known, Row, Stamp, is_session, list_sessions, stamp
from daq.daemon.errors import Unknown
from daq.daemon.follower import Follower, Snapshot
from daq.errors import InputError
from daq.session.journal import SUFFIX


class SessionRow(Row):
    name: str
    resumable: bool


def session_name(file: str) -> str:
    """For a session that the daemon began, this is its id."""
    return file.removesuffix(SUFFIX)


class Shelf:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.known = Known()
        self._opened: tuple[Path, Stamp, Snapshot] | None = None

    def ready(self) -> Path:
        # Not by `tempfile`, which on Windows takes a denial for a clash of names, and tries for ever.
        trial = self.folder / f".trial-{secrets.token_hex(8)}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            trial.touch(exist_ok=False)
            trial.unlink()
        except OSError as error:
            raise InputError(
                f"{self.folder} cannot hold the sessions ({error.strerror}); choose another folder"
            ) from None
        return self.folder

    def listing(self) -> list[SessionRow]:
        rows = list_sessions(self.folder, known=self.known) if self.folder.is_dir() else []
        return [{"name": session_name(row["file"]), **row, "resumable": False} for row in rows]

    def path(self, name: str) -> Path:
        with suppress(OSError):
            files = set(os.listdir(self.folder))  # noqa: PTH208 - ten thousand paths are slow to make
            file = next((file for file in (name + SUFFIX, name) if file in files), None)
            if file and not file.endswith(SIDE_FILES) and (path := self.folder / file).is_file() and is_session(path):
                return path
        raise Unknown(f"there is no session {name!r}; /api/sessions lists their names")

    def snapshot(self, name: str) -> Snapshot:
        """The last one is kept while its file stays the same, as the page asks for a session part by part."""
        path = self.path(name)
        now, opened = stamp(path), self._opened
        if not (now and opened) or opened[:2] != (path, now) or opened[2].view["name"] != name:
            opened = self._opened = path, now, Follower.stored(name, path)
        return opened[2]
