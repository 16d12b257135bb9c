"""Evaluates a stored session again, from its file alone."""

import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import cast

from daq.archive.sense import evaluating, sensible
from daq.config.plan import Plan
from daq.evaluation.fold import Evaluation
from daq.evaluation.setup import BenchFile
from daq.session.events import Event
from daq.session.journal import DamagedSession, read_events
from daq.session.payloads import StoredPlan


def paced(
    events: Iterable[Event], speed: float | None, sleep: Callable[[float], object] = time.sleep
) -> Iterator[Event]:
    """The events at `speed` times the pace at which they happened; None is at once."""
    began = time.monotonic()
    for event in events:
        if speed and (early := began + event.elapsed / speed - time.monotonic()) > 0:
            sleep(early)
        yield event


def settle_status(evaluation: Evaluation) -> Evaluation:
    """For a session read to its end: with no `closed` event last, it is not known to be running."""
    if evaluation.last.kind != "closed":
        evaluation.status = "incomplete"
    return evaluation


def fold_session(
    path: Path,
    bench: BenchFile | None = None,
    *,
    plan: Plan | None = None,
    trace: bool = False,
    inspect: Callable[[Event, Evaluation], None] | None = None,
) -> Evaluation:
    """The stored events folded. Raises DamagedSession if their chain is broken or they make no sense.

    `bench` and `plan` stand in for the stored ones.
    """
    events = read_events(path)
    event = sensible(path, next(events))
    if event.kind != "opened":
        raise DamagedSession(f"{path} does not begin with an 'opened' event; restore it from a backup", 1)
    if plan:
        event = event._replace(data={**event.data, "plan": cast(StoredPlan, plan.model_dump(mode="json"))})
    with evaluating(path, lambda: event):
        evaluation = Evaluation(event, bench, trace=trace)
        for event in events:
            evaluation.feed(sensible(path, event))
            if inspect:
                inspect(event, evaluation)
    with evaluating(path):
        evaluation.tables()
    evaluation.path = path
    return evaluation


def replay_session(
    path: Path,
    *,
    bench: BenchFile | None = None,
    speed: float | None = None,
    observers: Iterable[Callable[[Event, Evaluation], None]] = (),
    trace: bool = False,
) -> Evaluation:
    """With `bench`, under that bench's calibration data in place of the stored ones."""
    watching = list(observers)
    evaluation = fold_session(path, bench, trace=trace)  # first: nothing is shown or published from a damaged file
    if not watching and not speed:
        return settle_status(evaluation)
    events = read_events(path)
    evaluation = Evaluation(next(events), bench, trace=trace)
    evaluation.path = path
    for observe in watching:
        observe(evaluation.opened, evaluation)
    for event in paced(events, speed) if speed else events:
        evaluation.feed(event)
        for observe in watching:
            observe(event, evaluation)
    return settle_status(evaluation)
