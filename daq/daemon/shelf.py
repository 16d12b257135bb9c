"""The folder of sessions, by name. A name is looked up among the folder's files, and never joined to a path."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from daq.archive.listing import SIDE_FILES, Known, is_session, list_sessions
from daq.daemon.errors import Unknown
from daq.errors import InputError
from daq.session.journal import SUFFIX


def session_name(file: str) -> str:
    """For a session that the daemon began, this is its id."""
    return file.removesuffix(SUFFIX)


class Shelf:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._known: Known = {}
        self.ready()

    def ready(self) -> Path:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise InputError(
                f"{self.folder} cannot hold the sessions ({error.strerror}); choose another folder"
            ) from None
        return self.folder

    def listing(self) -> list[dict[str, Any]]:
        rows = list_sessions(self.folder, known=self._known) if self.folder.is_dir() else []
        return [{"name": session_name(row["file"]), **row} for row in rows]

    def path(self, name: str) -> Path:
        with suppress(OSError):
            files = {path.name: path for path in self.folder.iterdir() if not path.name.endswith(SIDE_FILES)}
            path = files.get(name + SUFFIX) or files.get(name)
            if path and path.is_file() and is_session(path):
                return path
        raise Unknown(f"there is no session {name!r}; /api/sessions lists their names")
