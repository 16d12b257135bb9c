"""Claims that the operating system drops when their process dies, however it dies."""

import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from daq.errors import InputError

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateMutexW.argtypes = (wintypes.LPVOID, wintypes.BOOL, wintypes.LPCWSTR)
    _kernel.CreateMutexW.restype = wintypes.HANDLE
    _kernel.CloseHandle.argtypes = (wintypes.HANDLE,)
    _ACCESS_DENIED, _ALREADY_EXISTS = 5, 183

    def _take(name: str) -> Callable[[], object] | None:
        """A name that all users share, and that lasts only while a handle to it is open.

        A lock file would outlive a killed service, and its permissions would then keep other users out.
        """
        ctypes.set_last_error(0)
        handle = _kernel.CreateMutexW(None, False, f"Global\\calbench-{name}")
        cause = ctypes.get_last_error()
        if not handle and cause != _ACCESS_DENIED:  # which means that another user holds it
            raise InputError(f"cannot take a lock ({ctypes.FormatError(cause)}); restart this computer")
        if handle and cause == _ALREADY_EXISTS:
            _kernel.CloseHandle(handle)
            return None
        return (lambda: _kernel.CloseHandle(handle)) if handle else None

else:
    from filelock import FileLock, Timeout

    def _take(name: str) -> Callable[[], object] | None:
        folder = Path(tempfile.gettempdir()) / "calbench-locks"
        try:
            with suppress(FileExistsError):
                folder.mkdir()
                folder.chmod(0o777)
            lock = FileLock(folder / f"{name}.lock", mode=0o666, thread_local=False)
            lock.acquire(blocking=False)
        except Timeout:
            return None
        except OSError as error:
            raise InputError(f"{folder}: cannot take a lock here ({error.strerror}); make it writable") from None
        return lock.release


class Claim:
    """Exclusive use of whatever `key` names, among the processes of this computer, whoever their user."""

    def __init__(self, key: str, refusal: str) -> None:
        self._give_up = _take(sha256(os.fsencode(key)).hexdigest()[:32])
        if self._give_up is None:
            raise InputError(refusal)

    def release(self) -> None:
        give_up, self._give_up = self._give_up, None
        if give_up:
            give_up()


def path_key(path: Path) -> str:
    return os.path.normcase(path.resolve())
