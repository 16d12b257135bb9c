"""A session as lines on a terminal or in a log. It folds the events itself, so it can never hold up a run."""

import re
from collections.abc import Iterable
from pathlib import Path

from rich.text import Text

from daq.cli.output import (
    SIMULATED,
    columns_view,
    fits_one_line,
    is_screen,
    monte_carlo_view,
    print_warnings,
    quantity_view,
    result_line,
    say,
    say_again,
    show,
    table_view,
    text,
)
from daq.daemon.view import headline
from daq.evaluation.display import duration_text
from daq.evaluation.document import Document
from daq.evaluation.fold import Evaluation
from daq.metrology.rounding import format_estimate, format_number
from daq.session.events import Event
from daq.session.payloads import Began, Watching

_BAR = 20
_FIGURE = re.compile(r"[0-9]+\.[0-9]+")
_SIGNS = {"done": "[x]", "current": "[>]", "waiting": "[ ]", "left out": "[-]"}
_VERDICT_STYLES = {"pass": "bold green", "doubt": "bold yellow", "fail": "bold red"}


def _bar(fraction: float) -> str:
    filled = int(_BAR * min(max(fraction, 0.0), 1.0))
    return f"[{'#' * filled}{'.' * (_BAR - filled)}]"


def describe(evaluation: Evaluation) -> str:
    setup = evaluation.setup
    return f"{setup.procedure.title}{f': {setup.plan.item}' if setup.plan.item else ''}, on bench {setup.bench.name}"


class Narrator:
    """`attended` says that a person answers the prompts."""

    def __init__(self, past: Iterable[Event], *, attended: bool) -> None:
        self.evaluation = Evaluation.of(past)
        self._attended = attended
        self._warned: set[object] = set()
        self._listed: object = None
        self.on_live_line = False
        """Whether the line above the cursor is a balance's live one, and may be written over."""
        say(describe(self.evaluation), "bold")
        if self.evaluation.simulated:
            say(SIMULATED, "bold magenta")
        self._warn()

    def tell(self, event: Event) -> None:
        self.evaluation.feed(event)
        over, self.on_live_line = self.on_live_line, False
        match event.kind:
            case "watching":
                self._watch(event.data, over)
            case "identified":
                for name, found in event.data["instruments"].items():
                    say(f"{name}: {' '.join(filter(None, (found['model'], found['serial']))) or 'connected'}", "dim")
            case "begin":
                self._begin(event.data)
            case "prompt" if self._attended:
                first, *others = event.data["choices"] or [""]
                keys = (
                    [f"Enter: {first}", *others] if first else [f"or {word}" for word in event.data.get("offers", ())]
                )
                say(f"> {event.data['text']}" + (f"  [{' / '.join(keys)}]" if keys else ""), "bold yellow")
            case "prompt" | "message" | "waiting":
                wait = f" ({duration_text(event.data['seconds'])})" if event.kind == "waiting" else ""
                say(f"  {event.data['text']}{wait}", "dim" if wait else "")
            case "reading" if typed := self.evaluation.entries.readings.get(event.seq):
                say(f"  Reading #{typed.seq}, {typed.name}: {typed.text}")
            case "corrected":
                made = self.evaluation.entries.corrections[-1]
                change = " to ".join(made["typed"])
                say(f"  Reading #{made['reading']} is corrected from {change}: {made['reason']}", "yellow")
                if self.evaluation.steps[made["step"] - 1].state != "open":
                    self._estimate()
            case "reading" if event.data["quantity"] == "mass":
                shown = format_estimate(event.data["value"], event.data.get("resolution", 1e-9) * 10, "kg")
                say(f"  {event.data['instrument']}: {shown}")
            case "fault":
                say(f"  Fault at {event.data['instrument']}: {event.data['text']}", "red")
            case "void":
                say(f"  Step {event.data['step']} is void: {event.data['reason']}", "yellow")
            case "rejected":
                say(
                    f"  Step {event.data['step']} ({event.data['title']}) is rejected: {event.data['reason']}", "yellow"
                )
                self._estimate()
            case "end" if self.evaluation.steps[-1].kind in self.evaluation.evaluator.rejectable:
                self._estimate()
            case "note":
                say(f"  Note: {event.data['text']}")
            case "paused":
                say("Paused. Press Enter to go on." if self._attended else "Paused.", "bold yellow")
            case "warning" | "resumed":
                self._warn()

    def _watch(self, shown: Watching, over: bool) -> None:
        bar = "" if shown["fraction"] is None else f"{_bar(shown['fraction'])} "
        (say_again if over else say)(f"  {bar}{shown['text']}", "cyan")
        self.on_live_line = fits_one_line(f"  {bar}{shown['text']}")

    def _begin(self, step: Began) -> None:
        done, total, seconds = self.evaluation.progress()
        left = "" if self.evaluation.imported else f", about {duration_text(seconds)} left"
        self._checklist()
        say(f"\nStep {step['step']}: {step['title']}  {_bar(done / max(total, 1))} {done}/{total}{left}", "bold")
        if step["kind"] == "review" and self._attended:
            self._review()

    def _checklist(self) -> None:
        """Each time that a part is settled, and not when one is only begun."""
        entries = self.evaluation.setup.procedure.checklist(self.evaluation.evaluator)
        settled = [entry for entry in entries if entry.state in ("done", "left out")]
        if len(entries) > 1 and settled != self._listed:
            self._listed = settled
            say(f"\n{sum(entry.state == 'done' for entry in entries)} of {len(entries)} done", "bold")
            words = (f"{_SIGNS[e.state]} {e.name}{f' ({e.text})' if e.text else ''}" for e in entries)
            say(columns_view(words))

    def _review(self) -> None:
        """The failures that matter are in the prompt."""
        evaluation = self.evaluation
        procedure = evaluation.setup.procedure
        for number, value in (values := procedure.step_values(evaluation.evaluator)).items():
            say(f"  #{number}  {evaluation.steps[number - 1].title}: {value}")
        if values and (note := procedure.step_note(evaluation.evaluator)):
            say(f"  {note}")
        diagnostics = evaluation.document()["diagnostics"]
        failed = {found["name"] for found in diagnostics if found["passed"] is False}
        passed = {found["name"] for found in diagnostics if found["passed"]} - failed
        for found in diagnostics:
            if found["passed"] is False and not found["matters"]:
                say(f"  Failed, but negligible: {found['text']}")
        for label, style, names in (
            (
                "FAILED",
                "bold red",
                {f"{found['name']} in {found['subject']}" for found in diagnostics if found["matters"]},
            ),
            ("Passed", "green", passed),
            ("Too few data to test", "dim", {found["name"] for found in diagnostics} - failed - passed),
        ):
            if names:
                say(f"  {label}: {', '.join(sorted(names))}", style)

    def _estimate(self) -> None:
        document, evaluator = self.evaluation.document(), self.evaluation.evaluator
        leading = [(key, document["results"][key]) for key in [self.evaluation.focus()] if key]
        for name, quantity in [*evaluator.highlights(document)[-1:], *leading]:
            say(quantity_view(name, quantity))
        if (target := document.get("target")) and target["reachable"]:
            count = f"{'' if target['settled'] else 'at least '}{target['remaining']}"
            say(f"  Target U = {format_number(target['U'], 'kg', 3)}: {count} more cycle(s)")
        self._warn()

    def _warn(self) -> None:
        """A warning whose figures move with each cycle is still the same warning."""
        document = self.evaluation.document()
        tests = {found["text"]: (found["name"], found["subject"]) for found in document["diagnostics"]}
        for warning in document["warnings"]:
            if (key := tests.get(warning) or _FIGURE.sub("", warning)) not in self._warned:
                self._warned.add(key)
                say(f"Warning: {warning}", "yellow")


def _verdict(document: Document) -> Text | None:
    if document["status"] != "complete" or not (found := headline(document["verdicts"])):
        return None
    return Text.assemble(text(found["text"].upper(), _VERDICT_STYLES[found["verdict"]]), text(f". {found['detail']}"))


def print_result(evaluation: Evaluation, document: Document, path: Path | None) -> None:
    """The end of a run, a replay or an import. `document` is the evaluation's, perhaps with more beside it."""
    found = evaluation.document()
    show(f"\n{describe(evaluation)}: {evaluation.status}" + (f" ({evaluation.reason})" if evaluation.reason else ""))
    if evaluation.simulated:
        show(SIMULATED)
    if verdict := _verdict(found):
        show(verdict)
    for index, (name, quantity) in enumerate(found["results"].items()):
        show(result_line(name, quantity) if index else quantity_view(name, quantity))
        if name in found.get("truth", ()):
            truth = format_estimate(found["truth"][name], quantity["U"], quantity["unit"])
            show(f"  the simulator's hidden truth: {truth}")
    if not found["results"]:
        show("There is no result yet.")
    if found["rejected"]:
        rows = [[str(entry["step"]), entry["title"], entry["state"], entry["reason"]] for entry in found["rejected"]]
        show(table_view("In the record, but not in the result", ("step", "title", "state", "reason"), rows))
    if corrected := found.get("corrected"):
        rows = [[f"#{e['reading']}", str(e["step"]), e["name"], *e["typed"], e["reason"]] for e in corrected]
        show(table_view("Corrected readings", ("reading", "step", "of", "first typed", "now", "reason"), rows))
    for table in evaluation.tables():
        show(table_view(table.title, table.columns, table.rows, table.note))
    if "monte_carlo" in document:
        show(monte_carlo_view(document["monte_carlo"]))
    print_warnings(document["warnings"])
    if path:
        say(f"\nSession: {path}\nDigest: {found['digest']}", "dim")
    if verdict and is_screen():  # the first has scrolled away by now
        say(Text.assemble("\n", verdict))
