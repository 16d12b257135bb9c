"""Sets up one sitting of a session: the claim on the bench, the broker, and the sequencer."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple, TypeAlias

from daq.api.arguments import File, path_of, session_place
from daq.errors import InputError, MeasurementError
from daq.evaluation.setup import Setup, load_bench, load_plan
from daq.sequencer.engine import Options, Sequencer
from daq.sequencer.recorder import Observer
from daq.sequencer.rig import claim_bench
from daq.sequencer.sessions import readdressed, resumable, resume_session, start_session

Warn: TypeAlias = Callable[[str], None]


class Sitting(NamedTuple):
    sequencer: Sequencer
    outputs: list[Observer]
    attended: bool
    """Whether a person must answer the prompts."""


def prepared(plan: File, bench: File | None = None, **details: str | None) -> Setup:
    other = None if bench is None else load_bench(path_of(bench, "bench"))
    return load_plan(path_of(plan, "plan"), other).amended(**details)


@contextmanager
def publishing(
    url: str | None, bench: str, warn: Warn, *, live: bool = True
) -> Iterator[Callable[[Path], list[Observer]]]:
    """Gives a function from a session's path to its observers. Only a replay fails for want of a broker."""
    if url is None:
        yield lambda _: []
        return
    from daq.mqtt import Publisher

    def outputs(session: Path) -> list[Observer]:
        publisher.track(session)
        return [publisher.observe] if live else [publisher.observe, publisher.keep_pace]

    with Publisher(url, bench, report=warn, live=live) as publisher:
        yield outputs
    if not live and not publisher.delivered:
        raise MeasurementError("the session was not published in full; see to the broker, then replay it again")


@contextmanager
def new_sitting(
    setup: Setup, options: Options, session: File | None, mqtt: str | None, warn: Warn
) -> Iterator[Sitting]:
    for note in setup.notes:
        warn(note)
    with ExitStack() as stack:
        if not options.simulate:
            stack.enter_context(claim_bench(setup.bench, setup.bench_file.path))
        outputs = stack.enter_context(publishing(mqtt, setup.bench.name, warn))
        sequencer = start_session(setup, session_place(session), options)
        yield Sitting(sequencer, outputs(sequencer.path), not (options.simulate and options.play_operator))


@contextmanager
def later_sitting(session: Path, options: Options, mqtt: str | None, warn: Warn) -> Iterator[Sitting]:
    stored = resumable(session)
    real = stored.opened.data["seed"] is None
    if real and options.speed is not None:
        raise InputError("--speed applies only to a session that was begun with --simulate; leave it out")
    with ExitStack() as stack:
        if real:
            stack.enter_context(claim_bench(readdressed(stored.setup.bench, options.addresses), None))
        outputs = stack.enter_context(publishing(mqtt, stored.setup.bench.name, warn))
        sequencer = resume_session(session, options)
        yield Sitting(sequencer, outputs(sequencer.path), real)
