"""A session as lines on a terminal or in a log. It folds the events itself, so it can never hold up a run."""

from collections.abc import Iterable
from pathlib import Path

from daq.cli.output import (
    SIMULATED,
    monte_carlo_view,
    print_warnings,
    quantity_view,
    result_line,
    say,
    show,
    table_view,
)
from daq.evaluation.display import duration_text
from daq.evaluation.fold import Evaluation
from daq.metrology.rounding import format_estimate, format_number
from daq.session.events import Event
from daq.session.payloads import Began

_BAR = 20


def describe(evaluation: Evaluation) -> str:
    setup = evaluation.setup
    return f"{setup.procedure.title}{f': {setup.plan.item}' if setup.plan.item else ''}, on bench {setup.bench.name}"


class Narrator:
    """`attended` says that a person answers the prompts."""

    def __init__(self, past: Iterable[Event], *, attended: bool) -> None:
        self.evaluation = Evaluation.of(past)
        self._attended = attended
        self._warned: set[str] = set()
        say(describe(self.evaluation), "bold")
        if self.evaluation.simulated:
            say(SIMULATED, "bold magenta")
        self._warn()

    def tell(self, event: Event) -> None:
        self.evaluation.feed(event)
        match event.kind:
            case "identified":
                for name, found in event.data["instruments"].items():
                    say(f"{name}: {' '.join(filter(None, (found['model'], found['serial']))) or 'connected'}", "dim")
            case "begin":
                self._begin(event.data)
            case "prompt" if self._attended:
                first, *others = event.data["choices"] or [""]
                keys = f"  [{' / '.join([f'Enter: {first}', *others])}]" if first else ""
                say(f"> {event.data['text']}{keys}", "bold yellow")
            case "prompt" | "message" | "waiting":
                wait = f" ({duration_text(event.data['seconds'])})" if event.kind == "waiting" else ""
                say(f"  {event.data['text']}{wait}", "dim" if wait else "")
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

    def _begin(self, step: Began) -> None:
        done, total, seconds = self.evaluation.progress()
        filled = _BAR * done // max(total, 1)
        bar = f"[{'#' * filled}{'.' * (_BAR - filled)}] {done}/{total}"
        left = "" if self.evaluation.imported else f", about {duration_text(seconds)} left"
        say(f"\nStep {step['step']}: {step['title']}  {bar}{left}", "bold")
        if step["kind"] == "review" and self._attended:
            for number, value in self.evaluation.evaluator.step_values().items():
                say(f"  #{number}  {value}")

    def _estimate(self) -> None:
        document, evaluator = self.evaluation.document(), self.evaluation.evaluator
        leading = [(key, document["results"][key]) for key in [evaluator.focus(document["results"])] if key]
        for name, quantity in [*evaluator.highlights(document)[-1:], *leading]:
            say(quantity_view(name, quantity))
        if (target := document.get("target")) and target["reachable"]:
            count = f"{'' if target['settled'] else 'at least '}{target['remaining']}"
            say(f"  Target U = {format_number(target['U'], 'kg', 3)}: {count} more cycle(s)")
        self._warn()

    def _warn(self) -> None:
        for warning in self.evaluation.document()["warnings"]:
            if warning not in self._warned:
                self._warned.add(warning)
                say(f"Warning: {warning}", "yellow")


def print_result(evaluation: Evaluation, document: dict[str, object], path: Path | None) -> None:
    """The end of a run, a replay or an import. `document` is the evaluation's, perhaps with more beside it."""
    found = evaluation.document()
    show(f"\n{describe(evaluation)}: {evaluation.status}" + (f" ({evaluation.reason})" if evaluation.reason else ""))
    if evaluation.simulated:
        show(SIMULATED)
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
    for table in evaluation.tables():
        show(table_view(table.title, table.columns, table.rows, table.note))
    if "monte_carlo" in document:
        show(monte_carlo_view(document))
    print_warnings(document)
    if path:
        say(f"\nSession: {path}\nDigest: {found['digest']}", "dim")
