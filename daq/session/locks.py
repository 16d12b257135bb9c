"""Claims that the operating system drops when their process dies, however it dies."""

import os
import tempfile
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from filelock import FileLock, Timeout

from daq.errors import InputError


class Claim:
    """Exclusive use of whatever `key` names, among the processes of this computer."""

    def __init__(self, key: str, refusal: str) -> None:
        # On Windows the temporary folder is each user's own, and a service runs as another user.
        folder = Path(os.environ.get("PROGRAMDATA") or tempfile.gettempdir()) / "calbench-locks"
        try:
            with suppress(FileExistsError):
                folder.mkdir()
                folder.chmod(0o777)
            name = sha256(os.fsencode(key)).hexdigest()[:32]
            self._lock = FileLock(folder / f"{name}.lock", mode=0o666, thread_local=False)
            self._lock.acquire(blocking=False)
        except Timeout:
            raise InputError(refusal) from None
        except OSError as error:
            raise InputError(f"{folder}: cannot take a lock here ({error.strerror}); make it writable") from None

    def release(self) -> None:
        self._lock.release()


def path_key(path: Path) -> str:
    return os.path.normcase(path.resolve())
