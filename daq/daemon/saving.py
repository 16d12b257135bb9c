"""Replaces a file of the laboratory's: whole or not at all, with the version before it kept, and never blindly."""

import glob
import os
import secrets
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path

from daq.daemon.errors import NotNow
from daq.daemon.folder import Folder
from daq.errors import InputError
from daq.textfile import MAX_TEXT_BYTES, read_bytes

VERSIONS = "versions"


def version_of(content: bytes | None) -> str:
    """Empty for a file that does not exist."""
    return "" if content is None else sha256(content).hexdigest()[:16]


def content_of(path: Path) -> bytes | None:
    return read_bytes(path, MAX_TEXT_BYTES) if os.path.lexists(path) else None


def unchanged(path: Path, version: str) -> bytes | None:
    """The file's content, if it is still that version."""
    if version_of(content := content_of(path)) != version:
        raise NotNow(f"{path.name} was changed meanwhile, so nothing was saved; load it again, and repeat your change")
    return content


def _write(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _versions_folder(folder: Folder, path: Path) -> Path:
    return folder.root / VERSIONS / Path(os.path.realpath(path)).parent.relative_to(folder.root)


def earlier_versions(folder: Folder, path: Path) -> list[Path]:
    """The newest first."""
    kept = (
        _versions_folder(folder, path).glob(f"{glob.escape(path.stem)}.*Z{path.suffix}") if folder.holds(path) else ()
    )
    return sorted(
        (found for found in kept if found.stem.rsplit(".", 2)[0] == path.stem and folder.holds(found)), reverse=True
    )


def _keep(folder: Folder, path: Path, content: bytes) -> None:
    place = folder.inside(_versions_folder(folder, path))
    place.mkdir(parents=True, exist_ok=True)
    kept = place / f"{path.stem}.{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}{path.suffix}"
    try:
        _write(kept, content)
    except FileExistsError:
        raise
    except OSError:
        kept.unlink(missing_ok=True)
        raise


def replace(folder: Folder, path: Path, version: str, content: bytes | None) -> None:
    """`version` is the one that the change was made from. No `content` removes the file."""
    path = Path(os.path.realpath(folder.inside(path)))
    draft = path.with_name(f".calbench-{secrets.token_hex(4)}.tmp")
    try:
        if (before := unchanged(path, version)) == content:
            return
        if before is not None and not os.access(path, os.W_OK):
            raise InputError(f"{path.name} is read-only, so nothing was saved")
        if content is not None:
            path.parent.mkdir(parents=True, exist_ok=True)
            _write(draft, content)
        if before is not None:
            _keep(folder, path, before)
            with suppress(OSError):
                shutil.copymode(path, draft)
        unchanged(path, version)  # syncing takes long enough for an editor to save
        if content is None:
            path.unlink()
        else:
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path.name} cannot be written ({error.strerror}); it is as it was") from None
    finally:
        with suppress(OSError):
            draft.unlink()
