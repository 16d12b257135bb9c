"""Asking the operator: a choice, a typed reading, or something that an instrument watches being done."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from daq.errors import InputError, MeasurementError
from daq.evaluation.procedure import Seen, Typed, Watch
from daq.evaluation.samples import calibrated
from daq.sequencer.recorder import Recorder
from daq.sequencer.rig import InstrumentFault, Rig
from daq.session import payloads
from daq.session.events import reading_data
from drivers.errors import BadReply
from drivers.roles import Glance
from simulators.laboratory import Laboratory

GLANCE_EVERY = 0.4


class Answered(BaseException):
    """Breaks into a glance that is no longer needed."""


class Prompts(ABC):
    """In a simulated session the `laboratory` does what is confirmed; with `play_operator` it answers too."""

    def __init__(self, recorder: Recorder, rig: Rig, laboratory: Laboratory | None, play_operator: bool) -> None:
        self._recorder, self._rig, self._laboratory = recorder, rig, laboratory
        self._evaluation, self._clock = recorder.evaluation, recorder.clock
        self._operator = laboratory if play_operator else None
        self._answer = ""
        self._watching = False
        rig.ask = self._ask_for_reading
        rig.instruct = self._ask_to_set

    @abstractmethod
    def attend(self, timeout: float = 0.0) -> None:
        """Carry out the commands that have come, waiting up to `timeout` real seconds for the first."""

    def now(self) -> float:
        return self._clock.now()

    def _pass(self, seconds: float) -> None:
        self.attend()
        self._clock.wait(seconds, self.attend)

    def stand_by(self) -> None:
        self._recorder.journal.consolidate()
        self._clock.stand_by(self.attend)

    def ask(self, text: str, choices: Sequence[str] = ("done",), **action: Any) -> str:
        prompt = self._put(payloads.Prompt(text=text, choices=list(choices)))
        if self._operator:
            self._pass(self._operator.hesitation(action))
            if self._evaluation.prompt:
                self._on_answer(prompt, choices[0] if choices else self._operator.found(action))
        self._await_answer()
        return self._acted_on(choices, action)

    def _acted_on(self, choices: Sequence[str], action: Mapping[str, object]) -> str:
        if self._laboratory and action and choices and self._answer == choices[0]:
            self._laboratory.act(action)
        return self._answer

    def ask_watching(self, watch: Watch, text: str, choices: Sequence[str] = ("done",), **action: Any) -> str:
        if self._operator and "load" not in action:  # it would only draw on the balance's random numbers
            return self.ask(text, choices, **action)
        prompt, shown = self._put(payloads.Prompt(text=text, choices=list(choices))), Seen()
        gives_up = self._operator.begin_loading(action) if self._operator else None
        while self._evaluation.prompt:
            if gives_up is None:
                self.stand_by()
            elif self.now() < gives_up:
                self._pass(GLANCE_EVERY)
            else:
                self._on_answer(prompt, choices[0])
                return choices[0]
            seen = self._look(watch) if self._evaluation.prompt else shown
            if not self._evaluation.prompt:  # it may also have been answered during the glance
                break
            if seen.done:
                self._recorder.write("answer", payloads.Answer(prompt=prompt, text=choices[0], by=watch.instrument))
                return choices[0]
            if seen != shown:
                shown = seen
                self._recorder.write("watching", payloads.Watching(text=seen.text, fraction=seen.fraction))
        return self._acted_on(choices, action)

    def _look(self, watch: Watch) -> Seen:
        """No fault voids a step here: the next reading will meet it."""
        self._watching = True
        try:
            with suppress(Answered):
                return watch(self.glance(watch.instrument), self.now())
        except InstrumentFault as fault:
            return Seen(f"{fault.instrument} cannot be watched: {fault.cause}")
        finally:
            self._watching = False
        return Seen()

    def glance(self, instrument: str) -> Glance:
        if self._operator:
            self._operator.go_on_loading()
        try:
            value, stable = self._rig.glance(instrument)
        except InstrumentFault as fault:
            if isinstance(fault.cause, BadReply):
                return Glance(None)
            raise
        if value is not None and abs(value) < float("inf"):
            value = self._rig.bench.instruments[instrument].calibration.apply("mass", value)[1]
        return Glance(value, stable)

    def enter(
        self,
        instrument: str,
        text: str = "",
        offers: Sequence[str] = (),
        also: Sequence[str] = (),
        settle: float = 0.0,
        **action: Any,
    ) -> Typed | str:
        question, refusal = f"{text} {self._rig.call(instrument, 'question')}", ""
        while True:
            prompt = payloads.Prompt(text=refusal + question, choices=[], offers=list(offers))
            began, answer = self.now(), self._type(instrument, prompt, action, settle)
            if (word := answer.strip().lower()) in (*offers, *also):
                return word
            if self._laboratory:  # a person does not wait for a simulated balance
                self._pass(began + settle - self.now())
            try:
                return self._understood(instrument, answer)
            except InputError as error:
                refusal, action, settle = f"Not taken: {error}. ", {}, 0.0

    def _understood(self, instrument: str, text: str) -> Typed:
        try:
            reading = self._rig.call(instrument, "understand", text)
            return Typed(reading, calibrated(self._rig.bench, self.now(), reading_data(instrument, reading, {})))
        except MeasurementError as error:
            raise InputError(str(error).removeprefix(f"{instrument}: ")) from None

    def _ask_for_reading(self, instrument: str, question: str) -> str:
        return self._type(instrument, payloads.Prompt(text=f"{instrument}: {question}", choices=[]), {})

    def _ask_to_set(self, instrument: str, text: str, value: float) -> str:
        return self.ask(f"{instrument}: {text}", controller=instrument, set_point=value)

    def _type(self, instrument: str, prompt: payloads.Prompt, action: Mapping[str, object], settle: float = 0.0) -> str:
        seq = self._put(prompt)
        if self._operator:
            self._pass(self._operator.hesitation(action))
        else:
            self._await_answer()
        if self._laboratory and action:
            self._laboratory.act(action)
        if self._operator:
            self._pass(settle)
            if self._evaluation.prompt:
                self._on_answer(seq, self._operator.typed(instrument))
        return self._answer

    def _put(self, prompt: payloads.Prompt) -> int:
        self.attend()
        return self._recorder.write("prompt", prompt).seq

    def _await_answer(self) -> None:
        while self._evaluation.prompt:
            self.stand_by()

    def _on_answer(self, prompt: int, text: str) -> None:
        waiting = self._evaluation.prompt
        if waiting is None or waiting.seq != prompt:
            raise InputError("that prompt is no longer waiting for an answer")
        if choices := waiting.data["choices"]:
            text = text.strip().lower() or choices[0]
            if text not in choices:
                raise InputError(f"answer with: {', '.join(choices)}")
        self._recorder.write("answer", payloads.Answer(prompt=prompt, text=text))
        self._answer = text
