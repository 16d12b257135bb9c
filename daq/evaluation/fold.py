"""The fold from a session's events to its state and its result document.

A live run, a replay, a resume and an import all pass through here, so they cannot disagree.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, cast

from daq.errors import InputError, MeasurementError
from daq.evaluation.dates import ClockWatch, overdue
from daq.evaluation.display import Chart, Table, trend_chart
from daq.evaluation.document import Document, LeftOut, Status
from daq.evaluation.entries import Entries, TypedReading
from daq.evaluation.outcome import Outcome, common_tables, conclude, whole_model
from daq.evaluation.procedure import AnyEvaluator, Sample, Step, Void
from daq.evaluation.samples import calibrated
from daq.evaluation.setup import BenchFile, Setup
from daq.evaluation.standards import RangeWatch, simulated_text
from daq.metrology.model import Model
from daq.metrology.running import Running
from daq.session import payloads
from daq.session.events import FORMAT, Event, OpenedEvent, PromptEvent, Record, TextEvent

FINAL = ("complete", "aborted")
"""A session with any other status can be resumed."""


class Progress(NamedTuple):
    done: int
    total: int
    seconds_left: float


class Evaluation:
    """With `bench`, the readings are evaluated under that bench's calibrations in place of the stored ones."""

    def __init__(self, opened: Event, bench: BenchFile | None = None, *, trace: bool = False) -> None:
        if opened.kind != "opened":
            raise MeasurementError("the session does not begin with an 'opened' event")
        self.opened: OpenedEvent = opened
        self.last: Event = opened
        self.id: str = opened.data["session"]
        self.simulated: bool = opened.data["simulated"]
        self.imported = opened.data["source"] == "import"
        self.setup = Setup.stored(opened.data).corrected(bench) if bench else Setup.stored(opened.data)
        standards = {} if self.simulated else self.setup.plan.standards(self.setup.bench)
        self.simulated_standards = [name for name, found in standards.items() if found.is_simulated()]
        """Of a measured session: the standards whose calibrations were only simulated."""
        self.evaluator = self._new_evaluator()
        self.status: Status = "running"
        self.reason = ""
        """Why the session was closed, unless it is complete."""
        self.activity = "Starting"
        self.steps: list[Step] = []
        self.current: Step | None = None
        self.prompt: PromptEvent | None = None
        self.watching: payloads.Watching | None = None
        """What an instrument shows while the prompt waits."""
        self.entries = Entries(self.setup.bench, self.imported)
        self.identities: dict[str, payloads.Identity] = {}
        self.latest: dict[tuple[str, str], Sample] = {}
        self.sample: Sample | None = None
        """Of the last reading."""
        self.faults: dict[str, str] = {}
        """For each instrument that is at fault now, the cause."""
        self.notes: list[TextEvent] = []
        self.sittings = 1
        self.path: Path | None = None
        """The file that it was replayed from."""
        self.trend: list[tuple[str, int, float]] = []
        """With `trace`: after each cycle, the main result's key, the cycle's number and U."""
        self._trace = trace
        self._truth: dict[str, float] | None = None
        self._warnings: dict[str, None] = {}
        self._set_aside: list[LeftOut] = []
        self._durations: dict[str, Running] = {}
        self._cycles = 0
        self._tried: Step | None = None
        self._outcome: Outcome | None = None
        self._clock = ClockWatch(opened)
        self._ranges = RangeWatch(self.setup, self.evaluator)
        if self.simulated_standards:
            self._warnings[simulated_text(self.simulated_standards)] = None
        self._flag_overdue(opened)

    @classmethod
    def of(cls, events: Iterable[Event], bench: BenchFile | None = None, *, trace: bool = False) -> "Evaluation":
        stream = iter(events)
        evaluation = cls(next(stream), bench, trace=trace)
        for event in stream:
            evaluation.feed(event)
        return evaluation

    def _new_evaluator(self) -> AnyEvaluator:
        return self.setup.procedure.evaluator(self.setup.plan, self.setup.bench, self.imported)

    def feed(self, event: Event) -> None:
        self.last = event
        if handler := _HANDLERS.get(event.kind):
            handler(self, event)

    def _on_reading(self, event: Record[str, payloads.Read]) -> None:
        sample = self.sample = calibrated(self.setup.bench, event.elapsed, event.data)
        self.latest[sample.instrument, sample.quantity] = sample
        if self.faults:
            self.faults.pop(sample.instrument, None)
        if self.current:
            self.current.samples.append(sample)
            if sample.instrument in self.entries.instruments:
                self.entries.readings[event.seq] = TypedReading(event.seq, self.current, event.data, sample)

    def _on_corrected(self, event: Record[str, payloads.Corrected]) -> None:
        reading = self.entries.readings[event.data["reading"]]
        old = reading.sample
        self.entries.correct(event.data, self.steps)
        self.latest = {key: reading.sample if sample == old else sample for key, sample in self.latest.items()}
        self._fold_again()

    def try_correction(self, correction: payloads.Corrected) -> None:
        """Raises InputError for one that cannot be evaluated, and so would spoil the journal."""
        reading = self.entries.readings[correction["reading"]]
        before = reading.data
        try:
            self.entries.put(reading, reading.after(correction), self.steps)
            if reason := self.setup.procedure.why_not_take(self.evaluator, reading.sample):
                raise InputError(reason)
            self._fold_again()
            self._evaluate()
        except InputError:
            raise
        except (ArithmeticError, ValueError, MeasurementError) as error:
            raise InputError(f"the result cannot be evaluated with that value ({error})") from None
        finally:
            self.entries.put(reading, before, self.steps)
            self._fold_again()

    def _on_begin(self, event: Record[str, payloads.Began]) -> None:
        data = event.data
        self.current = Step(data["step"], data["kind"], data["title"], data["info"], event.elapsed)
        self.current.standing = self.entries.standing
        self.steps.append(self.current)
        self.activity = data["title"]

    def _close_step(self) -> Step:
        step, self.current, self.prompt = self.steps[-1], None, None
        return step

    def _fold(self, step: Step) -> None:
        self._outcome = None
        self.evaluator.add(step)
        self._ranges.add(step)

    def _fold_again(self) -> None:
        self.evaluator, self._outcome, self._tried = self._new_evaluator(), None, None
        self._ranges.warnings.clear()
        for step in self.steps:
            if step.state == "done":
                self._fold(step)

    @contextmanager
    def ending_step(self) -> Iterator[None]:
        """Evaluates the step under way before its end is recorded: one that cannot be would spoil the journal."""
        self._tried = self.steps[-1]
        try:
            try:
                self._fold(self._tried)
                self._evaluate()
            except (ArithmeticError, ValueError) as error:
                raise Void(f"its readings cannot be evaluated ({error})") from None
            yield
        except BaseException:
            self._fold_again()
            raise

    def _on_end(self, event: Record[str, payloads.Ended]) -> None:
        step = self._close_step()
        step.state = "done"
        self.entries.accept(step)
        self._watch_clock(event)
        if step is not self._tried:
            self._fold(step)
        if step.kind not in self._durations:
            self._durations[step.kind] = Running()
        self._durations[step.kind].add(event.elapsed - step.started)
        if self._trace and step.kind in self.evaluator.rejectable:
            self._cycles += 1
            results = self._evaluate().results
            if key := self.focus():
                self.trend.append((key, self._cycles, results[key]["U"]))

    def _leave_out(self, step: Step, reason: str) -> None:
        step.reason = reason
        if step.samples:
            entry: LeftOut = {"step": step.number, "title": step.title, "state": step.state, "reason": reason}
            self._set_aside = [*self._set_aside, entry]

    def _on_void(self, event: Record[str, payloads.SetAside]) -> None:
        step = self._close_step()
        step.state = "void"
        self._leave_out(step, event.data["reason"])

    def _on_rejected(self, event: Record[str, payloads.SetAside]) -> None:
        """Like a correction, its work grows with the session: the result is folded again without the step."""
        step = self.steps[event.data["step"] - 1]
        step.state = "rejected"
        self.entries.withdraw(step)
        self._leave_out(step, event.data["reason"])
        self._fold_again()

    def _on_prompt(self, event: PromptEvent) -> None:
        self.prompt, self.watching = event, None
        if self.current:
            self.activity = self.current.title

    def _on_answer(self, event: Record[str, payloads.Answer]) -> None:
        if self.current and not (self.prompt and "offers" in self.prompt.data):
            self.current.answers.append(event.data["text"])
        self.prompt = None

    def _on_watching(self, event: Record[str, payloads.Watching]) -> None:
        self.watching = event.data

    def _on_message(self, event: Record[str, payloads.Words]) -> None:
        self.activity = event.data["text"]

    _on_waiting = _on_message

    def _forget_actuators(self) -> None:
        """The bench was made safe: valves and motors were commanded, and their new state is not recorded."""
        self.latest = {key: sample for key, sample in self.latest.items() if key[1] not in ("state", "position")}

    def _on_warning(self, event: Record[str, payloads.Words]) -> None:
        self._warnings[event.data["text"]] = None

    def _on_note(self, event: TextEvent) -> None:
        self.notes.append(event)

    def _on_truth(self, event: Record[str, payloads.Truth]) -> None:
        self._truth = (self._truth or {}) | event.data

    def _on_identified(self, event: Record[str, payloads.Identified]) -> None:
        for name, identity in event.data["instruments"].items():
            self.identities.setdefault(name, identity)
            self.faults.pop(name, None)

    def _on_fault(self, event: Record[str, payloads.Fault]) -> None:
        self.faults[event.data["instrument"]] = event.data["text"]
        self._forget_actuators()

    def _on_paused(self, event: Event) -> None:
        self._forget_actuators()
        self.status, self.activity, self.prompt = "paused", "Paused", None

    def _on_unpaused(self, event: Event) -> None:
        self.status = "running"

    def _on_resumed(self, event: Event) -> None:
        self.status, self.reason, self.prompt = "running", "", None
        self.sittings += 1
        self.entries.standing = {}
        self._watch_clock(event)
        self._forget_actuators()
        self._flag_overdue(event)

    def _on_closed(self, event: Record[str, payloads.Closed]) -> None:
        self.status, self.reason, self.prompt = event.data["status"], event.data["reason"], None
        self.activity = self.status.capitalize()
        self._watch_clock(event)
        self._forget_actuators()

    def _watch_clock(self, event: Record[str, object]) -> None:
        if warning := self._clock.jump(event):
            self._warnings[warning] = None

    def _flag_overdue(self, event: Event) -> None:
        self._warnings.update(dict.fromkeys(f"Overdue: {text}." for text in overdue(self.setup, event)))

    def step_to_reject(self, number: int | None) -> Step:
        """Step `number`, or the last that can be rejected. Raises InputError if it cannot be."""
        kinds = self.evaluator.rejectable
        if number is None:
            number = next((s.number for s in reversed(self.steps) if s.state == "done" and s.kind in kinds), 0)
        if not 1 <= number <= len(self.steps):
            raise InputError(f"there is no step {number}" if number else "there is no finished cycle to reject")
        step = self.steps[number - 1]
        if step.state != "done" or step.kind not in kinds:
            raise InputError(f"step {number} ({step.title}) is not a finished cycle that counts in the result")
        if reason := self.evaluator.why_not_reject(step):
            raise InputError(f"step {number} cannot be rejected: {reason}")
        return step

    @property
    def model(self) -> Model:
        """The measurement equation for the data so far, with the plan's corrections."""
        return whole_model(self.setup, self.evaluator)

    def _evaluate(self) -> Outcome:
        if self._outcome is None:
            self._outcome = conclude(self.setup, self.evaluator)
        return self._outcome

    def document(self) -> Document:
        """The result document so far. Later events never alter one that was handed out; nor may its reader."""
        outcome, plan = self._evaluate(), self.setup.plan
        document: Document = {
            "format": FORMAT,
            "session": self.id,
            "seq": self.last.seq,
            "digest": self.last.hash,
            "status": self.status,
            "simulated": self.simulated,
            "procedure": plan.procedure,
            "bench": self.setup.bench.name,
            "item": plan.item,
            "operator": plan.operator,
            "started": self.opened.utc,
            "warnings": [*self._warnings, *self._ranges.warnings.values(), *outcome.warnings],
            "results": outcome.results,
            "diagnostics": outcome.diagnostics,
            "verdicts": outcome.verdicts,
            "rejected": self._set_aside,
        }
        document.update(cast(Document, outcome.details))
        if self.entries.corrections:
            document["corrected"] = self.entries.corrections
        if self.reason:
            document["reason"] = self.reason
        if self._truth is not None:
            document["truth"] = self._truth
        return document

    def figures(self) -> dict[str, payloads.Figures]:
        """The results without their budgets, as a `closed` event records them."""
        return {
            name: {"value": q["value"], "unit": q["unit"], "u": q["u"], "dof": q["dof"], "k": q["k"], "U": q["U"]}
            for name, q in self._evaluate().results.items()
        }

    def progress(self) -> Progress:
        done = sum(timed.n for timed in self._durations.values())
        done -= sum(entry["state"] == "rejected" for entry in self._set_aside)
        total, seconds = done, 0.0
        for kind, steps, guess in (
            () if self.status in FINAL or self.imported else self.setup.procedure.remaining(self.evaluator)
        ):
            total += steps
            seconds += steps * (self._durations[kind].mean() if kind in self._durations else guess)
        spent = self.last.elapsed - self.current.started if self.current else 0.0
        return Progress(done, total, max(seconds - min(spent, seconds / max(total - done, 1)), 0.0))

    def focus(self) -> str:
        return self.setup.procedure.focus(self.evaluator, self._evaluate().results)

    def tables(self) -> list[Table]:
        document = self.document()
        return [*self.evaluator.tables(document), *common_tables(document)]

    def charts(self) -> list[Chart]:
        """The procedure's charts and, with `trace`, U against cycle number."""
        document = self.document()
        charts = self.evaluator.charts(document, self.current)
        if self.trend and document["results"]:
            labels = {key: found["label"] for key, found in document["results"].items()}
            charts.append(trend_chart(self.trend, labels, next(iter(document["results"].values()))["unit"]))
        return charts


_HANDLERS = {name.removeprefix("_on_"): method for name, method in vars(Evaluation).items() if name.startswith("_on_")}
