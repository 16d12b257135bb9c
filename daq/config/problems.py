"""Turns a failed validation into one message with the file, the line, the key, the cause and the cure."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pydantic import ValidationError

from daq.config.fields import Mistake
from daq.errors import InputError

_PLAIN_WORDS = {
    "missing": "this key is missing; add it",
    "model_type": "expected a table",
    "dict_type": "expected a table",
    "tuple_type": "expected a list in square brackets",
    "string_type": "expected text in quotes",
    "int_type": "expected a whole number, without quotes",
}


def first_mistake(error: ValidationError | Mistake) -> Mistake:
    if isinstance(error, Mistake):
        return error
    details = error.errors()[0]
    place = [key for key in details["loc"] if key != "[key]"]
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, Exception):
        return Mistake(str(cause), *place, *getattr(cause, "place", ()))
    message = _PLAIN_WORDS.get(details["type"]) or re.sub(r"^\w+ should", "must", details["msg"])
    if details["type"].startswith("date_"):
        message = "expected a date, written as 2031-12-31"
    return Mistake(message, *place)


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


@contextmanager
def located(file: str, text: str) -> Iterator[None]:
    """Reports a mistake raised inside as an `InputError` at its place in this file."""
    try:
        yield
    except (ValidationError, Mistake) as error:
        mistake = first_mistake(error)
        line = _line_of(text, mistake.place)
        keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in mistake.place).lstrip(".")
        where = ", ".join(part for part in (file, f"line {line}" if line else "", keys) if part)
        raise InputError(f"{where}: {mistake}") from None
