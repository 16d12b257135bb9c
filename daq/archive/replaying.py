"""Evaluates a stored session again, from its file alone."""

import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from daq.procedures.evaluation import Evaluation
from daq.procedures.setup import BenchFile
from daq.session.events import Event
from daq.session.journal import read_events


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
    if watching:
        for _ in read_events(path):  # nothing is shown or published from a broken chain
            pass
    events = read_events(path)
    evaluation = Evaluation(next(events), bench, trace=trace)
    for observe in watching:
        observe(evaluation.opened, evaluation)
    for event in paced(events, speed) if speed else events:
        evaluation.feed(event)
        for observe in watching:
            observe(event, evaluation)
    return settle_status(evaluation)
