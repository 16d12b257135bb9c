"""Turns a failed validation into a message that gives each mistake's file, line, key, cause and cure."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from pydantic import ValidationError

from daq.config.fields import Mistake, mistakes_in
from daq.errors import InputError

_MOST_LISTED = 50


class FileMistakes(InputError):
    """All that is wrong in one file or several, a line for each."""

    def __init__(self, lines: Sequence[str], mistakes: Mapping[str, Sequence[Mistake]]) -> None:
        more = [f"and {len(lines) - _MOST_LISTED} more"] if len(lines) > _MOST_LISTED else []
        super().__init__("\n".join([*lines[:_MOST_LISTED], *more]))
        self.lines, self.mistakes = lines, mistakes


def together(*errors: InputError) -> FileMistakes:
    lines = [line for error in errors for line in getattr(error, "lines", [str(error)])]
    return FileMistakes(
        lines, {file: found for error in errors for file, found in getattr(error, "mistakes", {}).items()}
    )


def _line_of(text: str, place: Sequence[str | int]) -> int | None:
    """The line of the deepest key of `place` that the text spells out, found by following the keys in order."""
    position, found = 0, False
    previous = None
    for key in place:
        if isinstance(key, int):
            headers = list(re.finditer(rf"^\s*\[\[[^\]\n]*{re.escape(str(previous))}\s*\]\]", text, re.MULTILINE))
            position = headers[key].end() if key < len(headers) else position
            continue
        previous = key
        pattern = re.compile(
            rf"""(?:^[ \t]*|[\[.{{,][ \t]*)["']?({re.escape(key)})["']?[ \t]*(?=[=.\]])""", re.MULTILINE
        )
        for match in pattern.finditer(text, position):
            if not text[text.rfind("\n", 0, match.start(1)) + 1 :].lstrip().startswith("#"):
                position, found = match.end(1), True
                break
    return text.count("\n", 0, position) + 1 if found else None


def _worded(file: str, text: str, mistake: Mistake) -> str:
    line = _line_of(text, mistake.place)
    keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in mistake.place).lstrip(".")
    where = ", ".join(part for part in (file, f"line {line}" if line else "", keys) if part)
    return f"{where}: {mistake}"


@contextmanager
def located(file: str, text: str) -> Iterator[None]:
    """Reports the mistakes raised inside as one `InputError`, each at its place in this file."""
    try:
        yield
    except (ValidationError, Mistake) as error:
        found = list({(mistake.place, str(mistake)): mistake for mistake in mistakes_in(error)}.values())
        lines = [_worded(file, text if index < _MOST_LISTED else "", each) for index, each in enumerate(found)]
        raise FileMistakes(lines, {file: found}) from None
