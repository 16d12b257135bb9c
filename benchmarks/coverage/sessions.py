"""Simulated sessions at a cost that allows thousands: nothing is stored, and only the end is evaluated."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, cast

from daq.config.fields import STORED
from daq.evaluation.fold import Evaluation
from daq.evaluation.outcome import Outcome, conclude
from daq.evaluation.procedure import Run, Sample, Step
from daq.evaluation.setup import Setup
from daq.sequencer.clocks import SimulatedClock
from daq.sequencer.engine import Options, Sequencer
from daq.sequencer.recorder import Recorder
from daq.sequencer.rig import Rig
from daq.sequencer.sessions import simulated_bench
from daq.session.events import Event, new_event, utc_now
from daq.session.journal import Entry, Journal
from simulators.laboratory import Laboratory
from simulators.physics.stored import Tweaks


class Session(NamedTuple):
    steps: list[Step]
    truth: dict[str, float]
    outcome: Outcome


class _Memory:
    """In place of a journal."""

    def __init__(self) -> None:
        self._seq, self._utc = 0, utc_now()

    def append(self, entries: Iterable[Entry]) -> list[Event]:
        events = [new_event(seq, self._utc, *entry, "") for seq, entry in enumerate(entries, self._seq + 1)]
        self._seq += len(events)
        return events

    def consolidate(self) -> None: ...

    def close(self) -> None: ...


class _Unwatched(Evaluation):
    @contextmanager
    def ending_step(self) -> Iterator[None]:
        yield


def through_drivers(setup: Setup, seed: int, tweaks: Tweaks) -> Session:
    """With the real sequencer and drivers. Every session counts: one that fails is an error of the study."""
    clock, journal = SimulatedClock(), _Memory()
    laboratory = simulated_bench(setup.bench, setup, seed, clock, tweaks=tweaks)
    rig = Rig(setup.bench, clock, laboratory.connect)
    identities = rig.identify(setup.plan.instruments(setup.bench))
    past = journal.append([(clock.now(), "opened", setup.opening(source="run", simulated=True, seed=seed))])
    recorder = Recorder(cast(Journal, journal), _Unwatched(past[0]), clock)
    evaluation = Sequencer(recorder, rig, laboratory, Options(simulate=True), past, identities).run()
    if evaluation.status != "complete":
        raise RuntimeError(f"{setup.plan_name}, seed {seed}: {evaluation.reason}")
    steps = [step for step in evaluation.steps if step.state == "done"]
    return Session(steps, laboratory.truth(), conclude(setup, evaluation.evaluator))


class _AtThePan:
    """The part of a `Run` that weighing by hand needs. Its operator takes every default, and heeds no warning."""

    repeating = False

    def __init__(self, laboratory: Laboratory, clock: SimulatedClock, step: Step) -> None:
        self._laboratory, self._clock, self.step, self.now = laboratory, clock, step, clock.now

    def wait(self, seconds: float, why: str = "") -> None:
        self._clock.sleep(seconds)

    def ask(self, text: str, choices: Sequence[str] = ("done",), **action: object) -> str:
        self._clock.sleep(self._laboratory.hesitation(action))
        self._laboratory.act(action)
        self.step.answers.append(choices[0])
        return choices[0]

    def ask_watching(self, watch: object, text: str, choices: Sequence[str] = ("done",), **action: object) -> str:
        return self.ask(text, choices, **action)

    def tell(self, text: str, **action: object) -> None: ...

    def warn(self, text: str) -> None: ...

    def failed(self) -> list[object]:
        return []

    def read(self, instrument: str, **tags: object) -> list[Sample]:
        pan = self._laboratory.world.source(instrument)
        self._clock.sleep(pan.stable_in())
        sample = Sample(self.now(), instrument, "mass", round(pan.indication() / pan.step) * pan.step, pan.step, tags)
        self.step.samples.append(sample)
        return [sample]


def at_the_pan(setup: Setup, seed: int, tweaks: Tweaks) -> Session:
    """The procedure's own steps and evaluator, with no sequencer or driver between them and the physics."""
    clock, procedure = SimulatedClock(), setup.procedure
    bench, plan = setup.bench.model_dump(mode="json"), setup.plan.model_dump(mode="json")
    laboratory = Laboratory(procedure.world, bench, plan, seed, clock, tweaks=tweaks)
    evaluator, steps = procedure.evaluator(setup.plan, setup.bench, False), list[Step]()
    while task := procedure.next_task(evaluator):
        steps.append(step := Step(len(steps) + 1, task.kind, task.title, task.info, clock.now()))
        task.perform(cast(Run, _AtThePan(laboratory, clock, step)))
        evaluator.add(step)
    return Session(steps, laboratory.truth(), conclude(setup, evaluator))


def evaluated(setup: Setup, steps: Iterable[Step], *, imported: bool = False) -> Outcome:
    evaluator = setup.procedure.evaluator(setup.plan, setup.bench, imported)
    for step in steps:
        evaluator.add(step)
    return conclude(setup, evaluator)


def as_released(setup: Setup) -> Setup:
    """With the first release's method, which a session that was stored by it keeps."""

    def without_later_keys(section: object) -> object:
        if not hasattr(section, "formerly"):
            return section
        later = {key for base in type(section).__mro__ for key in vars(base).get("formerly", ())}
        return {key: without_later_keys(value) for key, value in vars(section).items() if key not in later}

    plan = type(setup.plan).model_validate(without_later_keys(setup.plan), context=STORED)
    return Setup(setup.procedure, plan, setup.plan_text, setup.plan_name, setup.bench_file)
