"""Standards that one of the laboratory's own sessions calibrated, and what a change to that session does to them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias, TypeVar

from pydantic import BaseModel

from daq.config.calibration import Certified
from daq.config.fields import STORED
from daq.errors import InputError
from daq.evaluation.content import BenchTable
from daq.evaluation.fold import Evaluation
from daq.evaluation.setup import Setup

Place: TypeAlias = tuple[str | int, ...]
_Part = TypeVar("_Part")


class Link(NamedTuple):
    """A standard that names the session which it came from."""

    name: str
    in_plan: bool
    place: Place
    standard: Certified


def names_a_session(stored: object) -> bool:
    """Whether a stored plan or bench has such a standard. This needs no procedure to be installed."""
    if isinstance(stored, dict):
        return bool("certificate" in stored and stored.get("session")) or any(map(names_a_session, stored.values()))
    return isinstance(stored, list) and any(map(names_a_session, stored))


def _certified(part: object, place: Place = ()) -> Iterator[tuple[Place, Certified]]:
    if isinstance(part, Certified):
        if part.session:
            yield place, part
    elif isinstance(part, BaseModel | dict | tuple):
        for key, inner in enumerate(part) if isinstance(part, tuple) else dict(part).items():
            yield from _certified(inner, (*place, key))


def links(setup: Setup) -> Iterator[Link]:
    """Those that the plan's results rest on."""
    used = setup.plan.standards(setup.bench)
    for in_plan, model in ((False, setup.bench), (True, setup.plan)):
        for place, standard in _certified(model):
            name = str(place[min(1, len(place) - 1)])
            if in_plan or name in used or place[0] not in ("instruments", "weights"):
                yield Link(name, in_plan, place, standard)


def replaced(whole: _Part, place: Place, part: object) -> _Part:
    """A copy of a model, with `part` at this place."""
    key, rest = place[0], place[1:]
    parts = dict(enumerate(whole)) if isinstance(whole, tuple) else dict(whole)  # type: ignore[call-overload]
    parts[key] = replaced(parts[key], rest, part) if rest else part
    if isinstance(whole, BaseModel):
        return whole.model_copy(update={str(key): parts[key]})
    return tuple(parts.values()) if isinstance(whole, tuple) else parts  # type: ignore[return-value]


def bench_tables(evaluation: Evaluation) -> list[BenchTable]:
    """What `daq report --format calibration` would write."""
    tables = evaluation.setup.procedure.calibration
    return list(tables(evaluation.evaluator, evaluation.document())) if tables else []


def _numbers(stored: object, place: Place = ()) -> Iterator[tuple[Place, float]]:
    if isinstance(stored, dict | list):
        for key, inner in stored.items() if isinstance(stored, dict) else enumerate(stored):
            yield from _numbers(inner, (*place, key))
    elif isinstance(stored, float) and stored:
        yield place, stored


def _likeness(standard: object, table: object) -> float:
    """Each number counts by how many digits it shares with its fellow."""
    own = dict(_numbers(standard))
    apart = (abs(own[place] / number - 1) for place, number in _numbers(table) if place in own)
    return math.fsum(max(-math.log10(each + 1e-12), 0.0) for each in apart)


def _moved(stated: object, old: object, new: object) -> object:
    """What the bench states, with the change from `old` to `new`. A number that was edited moves by as much."""
    if old == new or stated == new:
        return stated
    if stated == old:
        return new
    if isinstance(stated, float) and isinstance(old, float) and isinstance(new, float):
        return stated + (new - old)
    if isinstance(stated, dict) and isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        return {key: _moved(part, old.get(key), new.get(key)) for key, part in stated.items()}
    if isinstance(stated, list) and isinstance(old, list) and isinstance(new, list):
        return [_moved(*parts) for parts in zip(stated, old, new, strict=True)]
    raise ValueError("it has another form")


def followed(link: Link, before: Sequence[BenchTable], after: Sequence[BenchTable]) -> Certified:
    """The standard as it would be, had its session given `after`. A bench may have renamed it, so its numbers say
    which of the session's items it is."""
    kind, stated = type(link.standard), link.standard.model_dump(mode="json")
    candidates = []
    for old, new in zip(before, after, strict=True):
        with suppress(ValueError):
            sides = [kind.model_validate(dict(table.keys)).model_dump(mode="json") for table in (old, new)]
            candidates.append(((_likeness(stated, sides[0]), link.name in old.path), sides))
    try:
        (likeness, _), sides = max(candidates, key=lambda candidate: candidate[0])
        if not likeness:
            raise ValueError("nothing in it is alike")
        return kind.model_validate(_moved(stated, *sides), context=STORED)
    except ValueError:
        raise InputError(
            f"{link.name} names the session {link.standard.session}, whose results change, but is not stated as that "
            "session gave it; correct it by hand, and give its bench file with --with"
        ) from None
