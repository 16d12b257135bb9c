"""Puts a report on disk whole or not at all, and never in the place of a session."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from daq.archive.listing import SIDE_FILES, is_session
from daq.errors import InputError
from daq.session.journal import SUFFIX


def save(path: Path, content: bytes) -> None:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is a folder or a device; name a file")
    if target.name.endswith((SUFFIX, *SIDE_FILES)) or (target.exists() and is_session(target)):
        raise InputError(f"{path} is a session's file, and a session is never overwritten; choose another name")
    draft = target.with_name(f".calbench-{secrets.token_hex(4)}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); close any program that holds it, or choose another place"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
