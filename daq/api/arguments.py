"""Checks of what a script passes, so that a slip is an `InputError` that names the argument."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from daq.errors import InputError

File: TypeAlias = str | os.PathLike[str]


def expect(holds: bool, name: str, given: object, wanted: str) -> None:
    if not holds:
        raise InputError(f"{name} must be {wanted}, and is {given!r:.60}")


def path_of(given: object, name: str) -> Path:
    text = os.fspath(given) if isinstance(given, os.PathLike) else given
    expect(isinstance(text, str) and bool(text) and "\0" not in text, name, given, "the path of a file")
    return Path(str(text))


def place_of(given: File, name: str) -> Path:
    """A file to write, or a folder to name one in. A trailing separator means a folder, which is made."""
    path = path_of(given, name)
    if os.fspath(given).endswith(("/", os.sep)):
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{given}: this folder cannot be made ({error.strerror}); choose another place") from None
    return path


def session_place(given: File | None) -> Path:
    return place_of("sessions/" if given is None else given, "session")


def texts(**given: str | None) -> Mapping[str, str | None]:
    for name, text in given.items():
        expect(text is None or isinstance(text, str), name, text, "text")
    return given
