"""Puts a report on disk whole or not at all, and never in the place of a session of raw data, or of an
issued or signed certificate.
"""

import os
import re
import secrets
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from daq.archive.listing import SIDE_FILES, is_session
from daq.errors import InputError
from daq.reports.register import holds
from daq.reports.seals import is_issued_or_signed
from daq.session.journal import SUFFIX

_LARGEST_CERTIFICATE = 200_000_000


def _is_earlier_report(path: Path) -> bool:
    """A table may be somebody's raw readings, so it must show that it is ours."""
    if path.suffix.lower() in (".pdf", ".xml", ".png", ".svg"):
        return True
    with suppress(BadZipFile, KeyError), ZipFile(path) as workbook:
        return b">calbench</dc:creator>" in workbook.read("docProps/core.xml")
    with path.open("rb") as file:
        return bool(re.match(rb"%PDF|<\?xml|\xef\xbb\xbfSession.*\nfield,value\r?\n", file.read(1000)))


def save(path: Path, content: bytes) -> None:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is a folder or a device; name a file")
    if target.name.endswith((SUFFIX, *SIDE_FILES)) or (target.exists() and is_session(target)):
        raise InputError(f"{path} is a session's file, and a session is never overwritten; choose another name")
    if holds(target):
        raise InputError(f"{path} is part of a register, which only daq issue writes; choose another place")
    earlier = target.read_bytes() if target.exists() and target.stat().st_size < _LARGEST_CERTIFICATE else b""
    if is_issued_or_signed(earlier):
        raise InputError(f"{path} is an issued or signed file, and is never overwritten; choose another name")
    if target.exists() and target.stat().st_size and earlier != content and not _is_earlier_report(target):
        raise InputError(f"{path} exists, and is not a report of calbench's; choose another name with --output")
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
