"""The engine: asks the procedure for its next task until there is none, and always leaves the bench safe."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from daq.errors import InputError, MeasurementError
from daq.evaluation.dates import overdue
from daq.evaluation.fold import Evaluation
from daq.evaluation.procedure import Task, Void
from daq.sequencer.bench_run import BenchRun, Pause, Repeat, Stop
from daq.sequencer.controls import Controls
from daq.sequencer.recorder import Observer, Recorder
from daq.sequencer.rig import InstrumentFault, Rig
from daq.session import payloads
from daq.session.events import Event
from daq.session.journal import StorageError
from drivers.errors import InvalidReading, Restarted
from simulators.laboratory import Laboratory

_log = logging.getLogger(__name__)

MOST_FAILURES = 5
"""A step that fails this often in a row ends the session, which can then be resumed."""
_FIRST_DELAY, _LONGEST_DELAY = 1.0, 30.0


@dataclass(frozen=True)
class Options:
    simulate: bool = False
    seed: int | None = None
    speed: float | None = None
    """Of simulated time; None is as fast as possible."""
    play_operator: bool = True
    """In a simulated session, whether prompts answer themselves."""
    one_stage: bool = False
    addresses: dict[str, str] = field(default_factory=dict)
    """On resuming: the instruments that have moved to another address."""
    tweaks: dict[str, float] = field(default_factory=dict)
    """Changes to the simulated physics, for tests and studies."""
    trouble: Sequence[str] = ()
    """The names of what makes a simulated session's day a bad one. A resumed session keeps its own."""


class Sequencer:
    """One sitting of a session. `start_session` and `resume_session` make one; call `run` exactly once."""

    def __init__(
        self,
        recorder: Recorder,
        rig: Rig,
        laboratory: Laboratory | None,
        options: Options,
        past: list[Event],
        identities: dict[str, payloads.Identity] | None,
    ) -> None:
        self.controls = Controls()
        self.evaluation = recorder.evaluation
        self.past = past
        """The events from before `run`, for an output that keeps an evaluation of its own."""
        self.laboratory = laboratory
        self.failure = ""
        """Why the session failed, and what could not be made safe. The journal may have had no room for it."""
        self._recorder, self._rig, self._options, self._identities = recorder, rig, options, identities
        self._setup = self.evaluation.setup
        self._run = BenchRun(recorder, rig, self.controls, laboratory, options.play_operator)
        self._unsafe: list[str] = []
        self._failures = 0
        self._tasks_done = 0
        self._cleared = False
        self._fault: InstrumentFault | None = None
        self._truth: dict[str, float] = {}

    @property
    def path(self) -> Path:
        return self._recorder.journal.path

    def run(self, observers: Iterable[Observer] = ()) -> Evaluation:
        """Blocks until the session is closed. How it ended is the evaluation's `status`."""
        self._recorder.observers = list(observers)
        status: payloads.Ending
        status, reason = "failed", "an internal error"
        try:
            self._begin()
            self._work()
            status, reason = "complete", ""
        except Stop as stop:
            status, reason = stop.status, stop.reason
        except (MeasurementError, InputError) as error:
            reason = str(error)
        except KeyboardInterrupt:
            status, reason = "suspended", "interrupted"
        except Exception as error:
            _log.exception("The session met an internal error")
            reason = f"an internal error: {error!r}"
        finally:
            self._close(status, reason)
        return self.evaluation

    def _begin(self) -> None:
        if self._identities is not None:
            self._recorder.write("identified", payloads.Identified(instruments=self._identities))
            return
        for name, identity in self.evaluation.identities.items():
            self._rig.hold_to(name, identity["details"])
        self._recorder.write("resumed", payloads.Resumed(addresses=self._options.addresses))
        self._void("the session was interrupted")
        self._make_safe()

    def _confirm_instruments(self, names: Iterable[str]) -> None:
        found = self._rig.identify(names)
        for name, now in found.items():
            before = self.evaluation.identities.get(name, now)
            for label, was, is_now in (
                ("serial number", before["serial"], now["serial"]),
                ("model", before["model"], now["model"]),
            ):
                if was and was not in (
                    is_now,
                    now["details"].get(f"{label} formerly"),
                ):  # a driver may name it better now
                    raise MeasurementError(
                        f"{name} is not the instrument that this session began with: its {label} is {is_now!r}, "
                        f"and was {was!r}; connect the first one, then resume"
                    )
        self._recorder.write("identified", payloads.Identified(instruments=found))

    def _work(self) -> None:
        while True:
            try:
                if self._fault:
                    self._recover(self._fault)
                if not self._cleared:
                    self._clear_to_start()
                self._note_truth()
                self._pass_on_warnings()
                self._run.attend()
                task = self._setup.procedure.next_task(self.evaluation.evaluator)
                if task is None:
                    return
                self._perform(task)
            except Repeat as repeat:
                self._void(str(repeat))
            except Void as void:
                self._void(str(void))
                self._count_failure(str(void))
            except InstrumentFault as fault:
                self._meet(fault)
            except Pause:
                self._pause()

    def _clear_to_start(self) -> None:
        plan, run = self._setup.plan, self._run
        if self._identities is None:
            self._confirm_instruments(plan.instruments(self._setup.bench))
        if plan.on_overdue == "hold" and (late := overdue(self._setup, self.evaluation.last)):
            question = f"On hold: {'; '.join(late)}. Go on regardless? The result will say so."
            if run.ask(question, ("stop", "go on")) == "stop":
                raise MeasurementError(f"held because {'; '.join(late)}")
        if not self.evaluation.steps and (delay := plan.start_after - run.now()) > 0:
            run.wait(delay, f"Delayed start: waiting {delay / 60:.0f} min")
        self._cleared = True

    def _note_truth(self) -> None:
        if self.laboratory and (truth := self.laboratory.truth()) != self._truth:
            self._truth = truth
            self._recorder.write("truth", truth)

    def _pass_on_warnings(self) -> None:
        for warning in self._rig.new_warnings():
            self._run.warn(f"{warning}.")

    def _perform(self, task: Task) -> None:
        if task.starts_stage and self._options.one_stage and self._tasks_done:
            raise Stop("suspended", "closed between stages")
        number = len(self.evaluation.steps) + 1
        self._recorder.write(
            "begin", payloads.Began(step=number, kind=task.kind, title=task.title, info=dict(task.info))
        )
        task.perform(self._run)
        with self.evaluation.ending_step():
            self._recorder.write("end", payloads.Ended(step=number))
        self._recorder.journal.consolidate()
        self._tasks_done += 1
        if task.kind in self.evaluation.evaluator.rejectable:
            self._failures = 0

    def _void(self, reason: str) -> None:
        if step := self.evaluation.current:
            self._recorder.write("void", payloads.SetAside(step=step.number, title=step.title, reason=reason))

    def _count_failure(self, reason: str) -> None:
        self._failures += 1
        if self._failures >= MOST_FAILURES:
            raise MeasurementError(f"{MOST_FAILURES} attempts in a row failed, the last because {reason}")

    def _pause(self) -> None:
        self._make_safe()
        self._void("the session was paused")
        self._recorder.write("paused", {})
        while self.evaluation.status == "paused":
            self._run.stand_by()

    def _report(self, fault: InstrumentFault) -> None:
        if self.evaluation.faults.get(fault.instrument) != str(fault.cause):
            self._recorder.write("fault", payloads.Fault(instrument=fault.instrument, text=str(fault.cause)))
        if isinstance(fault.cause, Restarted):  # what it lost may reach beyond the step that is repeated
            self._run.warn(f"During the session, {fault}.")

    def _meet(self, fault: InstrumentFault) -> None:
        if not isinstance(fault.cause, InvalidReading):
            self._rig.set_up_again(fault.instrument)
        self._fault = fault
        self._make_safe()
        self._report(fault)
        self._void(str(fault))
        self._count_failure(str(fault))

    def _recover(self, fault: InstrumentFault) -> None:
        """Wait, with back-off, until the same instrument answers again."""
        give_up, delay = self._run.now() + self._setup.plan.reconnect_for, _FIRST_DELAY
        while True:
            self._run.wait(delay)
            try:
                if not isinstance(fault.cause, InvalidReading):
                    self._confirm_instruments(self._rig.sharing(fault.instrument))
                break
            except InstrumentFault as again:
                if self._run.now() >= give_up:
                    raise MeasurementError(f"{again}; it did not come back") from None
                self._rig.set_up_again(again.instrument)
                self._report(again)
                if delay == _FIRST_DELAY:
                    self._run.tell(f"Waiting for {again.instrument} to answer again: {again.cause}")
                delay = min(2 * delay, _LONGEST_DELAY)
        self._fault = None
        if self._unsafe:
            self._make_safe()

    def _make_safe(self) -> None:
        """Try every action, and those that fail twice more."""
        pending = list(self._setup.procedure.safe_state(self.evaluation.evaluator))
        self._run.securing = True
        failed: list[str] = []
        try:
            for _ in range(3):
                actions, pending, failed = pending, [], []
                for name, action in actions:
                    try:
                        action(self._run)
                    except Exception as error:
                        pending.append((name, action))
                        failed.append(f"could not {name} ({error})")
            self._unsafe = failed
            if failed:
                self._run.tell(f"THE BENCH MAY NOT BE SAFE: {'; '.join(failed)}")
        finally:
            self._run.securing = False

    def _close(self, status: payloads.Ending, reason: str) -> None:
        try:
            self._make_safe()
            problems = [reason] if status == "failed" else []
            if self._unsafe:
                problems.append(f"the bench may not be safe: {'; '.join(self._unsafe)}")
            self.failure = "; ".join(problems)
            self._void(f"the session was {'stopped' if status == 'failed' else status}: {reason}")
            self._rig.put_back()
            self._pass_on_warnings()
            figures = {}
            with suppress(ArithmeticError, ValueError):  # no failure of the result may keep the session open
                figures = self.evaluation.figures()
            self._recorder.write("closed", payloads.Closed(status=status, reason=reason, results=figures))
        except StorageError as error:
            self.failure = self.failure or str(error)
            self.evaluation.status, self.evaluation.reason = "failed", self.failure
        finally:
            self.controls.shut()
            self._recorder.journal.close()
            self._rig.close()
