"""The `Run` that tasks are given. Between their actions it attends to the operator's commands."""

from collections.abc import Callable, Sequence
from typing import Any

from daq.errors import InputError, MeasurementError
from daq.evaluation.document import Diagnostic
from daq.evaluation.procedure import Sample, Step
from daq.evaluation.samples import calibrated
from daq.sequencer.controls import Controls
from daq.sequencer.prompts import GLANCE_EVERY, Answered, Prompts
from daq.sequencer.recorder import Recorder
from daq.sequencer.rig import InstrumentFault, Rig, Role
from daq.session import payloads
from daq.session.events import reading_data
from daq.session.journal import StorageError
from drivers.errors import InvalidReading
from drivers.roles import Reading
from simulators.laboratory import Laboratory

_PATIENCE = 0.5
"""Seconds that a command waits for an instrument's reply before it breaks into the exchange."""


class Interruption(BaseException):
    """Not an Exception, so that no driver or procedure swallows it."""


class Pause(Interruption):
    pass


class Repeat(Interruption):
    """The operator gave up the step under way; the argument is the reason."""


class Stop(Interruption):
    def __init__(self, status: payloads.Ending, reason: str) -> None:
        self.status: payloads.Ending = status
        self.reason = reason


def _stated(text: str, what: str) -> str:
    if not text.strip():
        raise InputError(f"give {what}: it goes into the record")
    return text.strip()


class BenchRun(Prompts):
    def __init__(
        self, recorder: Recorder, rig: Rig, controls: Controls, laboratory: Laboratory | None, play_operator: bool
    ) -> None:
        super().__init__(recorder, rig, laboratory, play_operator)
        self._controls = controls
        self.securing = False
        """While the bench is being made safe, nothing interrupts and a full disk is no obstacle."""
        rig.interrupt = self._attend_if_overdue

    @property
    def repeating(self) -> bool:
        steps = self._evaluation.steps
        return len(steps) > 1 and steps[-2].state == "void" and steps[-2].kind == steps[-1].kind

    @property
    def step(self) -> Step:
        return self._evaluation.steps[-1]

    def wait(self, seconds: float, why: str = "", unless: Callable[[], bool] | None = None) -> None:
        end = self.now() + seconds
        if why:
            self._write("waiting", payloads.Waiting(text=why, seconds=seconds))
        if unless is None:
            self._pass(seconds)
        while unless and self.now() < end and not unless():
            self._pass(GLANCE_EVERY)

    def tell(self, text: str, **action: Any) -> None:
        if self._laboratory and action:
            self._laboratory.act(action)
        self._write("message", payloads.Words(text=text))

    def warn(self, text: str) -> None:
        self._write("warning", payloads.Words(text=text))

    def failed(self) -> list[Diagnostic]:
        return [found for found in self._evaluation.document()["diagnostics"] if found["matters"]]

    def reject(self, steps: Sequence[int], reason: str) -> None:
        for step in (self._evaluation.steps[number - 1] for number in steps):
            if step.state == "done":
                self._recorder.write("rejected", payloads.SetAside(step=step.number, title=step.title, reason=reason))

    def _write(self, kind: str, data: payloads.Payload) -> None:
        try:
            self._recorder.write(kind, data)
        except StorageError:
            if not self.securing:
                raise

    def read(self, instrument: str, **tags: Any) -> list[Sample]:
        self.attend()
        return self.record(instrument, self._rig.call(instrument, "read"), **tags)

    def record(self, instrument: str, readings: Sequence[Reading], **tags: Any) -> list[Sample]:
        if not readings:
            return []
        now = self.now()
        entries = [(now, "reading", reading_data(instrument, reading, tags)) for reading in readings]
        try:  # a reading that cannot be calibrated would make the journal unreadable
            samples = [calibrated(self._rig.bench, now, data) for _, _, data in entries]
        except MeasurementError as error:
            raise InstrumentFault(instrument, InvalidReading(str(error).removeprefix(f"{instrument}: "))) from None
        self._recorder.write_all(entries)
        return samples

    def driver(self, instrument: str) -> Any:
        return Role(self._rig, instrument)

    def _attend_if_overdue(self) -> None:
        if not self.securing and self._controls.kept_waiting() > _PATIENCE:
            self.attend()
            if self._watching and not self._evaluation.prompt:
                raise Answered

    def attend(self, timeout: float = 0.0) -> None:
        if self.securing:
            return
        while command := self._controls.take(timeout):
            timeout = 0.0
            try:
                getattr(self, f"_on_{command.name}")(*command.arguments)
            except InputError as refusal:
                command.outcome.set_exception(refusal)
            except Exception as failure:
                command.outcome.set_exception(failure)
                raise
            except Interruption:
                self._controls.finish_later(command)
                raise
            else:
                command.outcome.set_result(None)

    def _on_correct(self, seq: int | None, text: str, reason: str) -> None:
        evaluation = self._evaluation
        typed = evaluation.entries.to_correct(seq, evaluation.steps)
        reading = self._understood(typed.sample.instrument, text).reading
        if (reading.value, reading.resolution) == (typed.data["value"], typed.data.get("resolution")):
            raise InputError(f"reading #{typed.seq} is {typed.text} already")
        correction = payloads.Corrected(
            reading=typed.seq,
            value=reading.value,
            raw=reading.raw.decode("latin-1"),
            resolution=reading.resolution or 0.0,
            reason=_stated(reason, "a reason"),
        )
        evaluation.try_correction(correction)
        self._recorder.write("corrected", correction)
        step = evaluation.current
        if step and not step.samples and step.kind not in evaluation.evaluator.rejectable:
            raise Repeat(f"reading #{typed.seq} was corrected")  # what it asks may rest on the old value

    def _on_pause(self) -> None:
        if self._evaluation.status == "paused":
            raise InputError("the session is paused already")
        raise Pause

    def _on_unpause(self) -> None:
        if self._evaluation.status != "paused":
            raise InputError("the session is not paused")
        self._recorder.write("unpaused", {})

    def _on_repeat(self, reason: str) -> None:
        if self._evaluation.current is None:
            raise InputError("no step is under way")
        raise Repeat(_stated(reason, "a reason"))

    def _on_reject(self, number: int | None, reason: str) -> None:
        evaluation = self._evaluation
        step = evaluation.step_to_reject(number)
        self._recorder.write(
            "rejected", payloads.SetAside(step=step.number, title=step.title, reason=_stated(reason, "a reason"))
        )
        task = evaluation.setup.procedure.next_task(evaluation.evaluator)
        now = evaluation.current
        if now and (task is None or task.kind != now.kind or (now.kind == "review" and task.info != now.info)):
            raise Repeat(f"step {step.number} was rejected, and is repeated first")

    def _on_note(self, text: str) -> None:
        self._recorder.write("note", payloads.Words(text=_stated(text, "the note's text")))

    def _on_stop(self, status: payloads.Ending, reason: str) -> None:
        raise Stop(status, reason)
