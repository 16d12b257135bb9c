"""A sound chain shows that events are as someone hashed them. This checks that they also make sense."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TypeAlias, TypeVar

from daq.errors import InputError
from daq.session.events import Event
from daq.session.journal import DamagedSession

Shape: TypeAlias = Callable[[object], bool]

_Event = TypeVar("_Event", bound=Event)
_CENTURIES = 1e10

CONFUSION = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, AssertionError, RecursionError)
"""What code raises when it is given data that calbench would never write."""


def _text(found: object) -> bool:
    return type(found) is str


def _number(found: object) -> bool:
    return isinstance(found, float | int) and math.isfinite(found)


def _count(found: object) -> bool:
    return type(found) is int and found > 0


def _time(found: object) -> bool:
    return isinstance(found, str) and bool(datetime.fromisoformat(found))


def _optional(shape: Shape) -> Shape:
    return lambda found: found is None or shape(found)


def _each(shape: Shape) -> Shape:
    return lambda found: isinstance(found, dict) and all(map(shape, found.values()))


def _table(**fields: Shape) -> Shape:
    pairs = tuple(fields.items())

    def fits(found: object) -> bool:
        if type(found) is not dict:
            return False
        for key, shape in pairs:  # noqa: SIM110 - all() over a generator slows a replay measurably
            if not shape(found.get(key)):
                return False
        return True

    return fits


_ANY = _table()
_WORDS = _table(text=_text)
_SET_ASIDE = _table(step=_count, reason=_text)
_FIGURES = _table(value=_number, unit=_text, u=_number, dof=_optional(_number), k=_number, U=_number)
_SHAPES = {
    "opened": _table(
        session=_text,
        software=_text,
        source=_text,
        simulated=lambda found: type(found) is bool,
        measured=_optional(_time),
        plan=_table(procedure=_text, item=_text, operator=_text),
        bench=_table(name=_text),
        plan_text=_text,
        bench_text=_text,
    ),
    "identified": _table(instruments=_each(_table(model=_text, serial=_text))),
    "begin": _table(step=_count, kind=_text, title=_text, info=_ANY),
    "reading": _table(instrument=_text, quantity=_text, value=_number, unit=_text, raw=_text),
    "corrected": _table(reading=_count, value=_number, raw=_text, resolution=_number, reason=_text),
    "watching": _table(text=_text, fraction=_optional(_number)),
    "void": _SET_ASIDE,
    "rejected": _SET_ASIDE,
    "prompt": _table(text=_text, choices=lambda found: type(found) is list),
    "waiting": _table(text=_text, seconds=_number),
    "fault": _table(instrument=_text, text=_text),
    "message": _WORDS,
    "note": _WORDS,
    "warning": _WORDS,
    "truth": _each(_number),
    "closed": _table(status=_text, reason=_text, results=_each(_FIGURES)),
}


def nonsense(path: Path, event: Event | None, error: Exception | None = None) -> DamagedSession:
    what = f"event {event.seq} ({event.kind}) holds" if event else "its events hold"
    cause = f" ({type(error).__name__}: {str(error)[:100]})" if error else ""
    return DamagedSession(
        f"{path}: {what} data that cannot be evaluated{cause}; restore the file from a backup",
        event.seq if event else None,
    )


def sensible(path: Path, event: _Event) -> _Event:
    """The event, if its data have the form of its kind."""
    try:
        shape = _SHAPES.get(event.kind, _ANY)
        if _text(event.kind) and abs(event.elapsed) < _CENTURIES and _time(event.utc) and shape(event.data):
            return event
    except CONFUSION:
        pass
    raise nonsense(path, event)


@contextmanager
def evaluating(path: Path, place: Callable[[], Event | None] = lambda: None) -> Iterator[None]:
    """Reports the failure of a calculation on stored events as damage, at the event that `place` gives."""
    try:
        yield
    except InputError:
        raise
    except CONFUSION as error:
        raise nonsense(path, place(), error) from error
