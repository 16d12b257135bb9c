"""The work instruction: choose a weight, weigh each of its comparisons cycle by cycle, and review them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from daq.balance_cycles.loads import NEAR_NOMINAL, Load
from daq.balance_cycles.observations import AGAIN
from daq.balance_cycles.steps import Cycle, review
from daq.evaluation.document import Diagnostic
from daq.evaluation.procedure import Remaining, Run, Task
from daq.procedures.weight.comparison import Comparison
from daq.procedures.weight.goals import cycle_goal, cycles_left, progress_of, states
from daq.procedures.weight.items import parts
from daq.procedures.weight.observations import ABSENCES, OTHER, TREATMENTS, WEIGH, Notebook, Weighing
from daq.procedures.weight.plan import WeightPlan


def letters(plan: WeightPlan, count: int) -> list[str]:
    if plan.scheme == "AB1..BnA" or count > 26:
        return ["A", *(f"B{number}" for number in range(1, count))]
    return [chr(ord("A") + index) for index in range(count)]


def _spoken(notes: Notebook, load: str) -> str:
    return " + ".join(notes.identities.get(name, name) for name in parts(load))


def _flows(notes: Notebook, weighing: Weighing) -> bool:
    """Where a set is typed, no prompt announces the next weight: its first entry offers another."""
    return notes.plan.is_set and notes.bench.instruments[weighing.plan.balance].typed and not notes.plan.prepares


def _cycle(notes: Notebook, weighing: Weighing, comparison: Comparison) -> Cycle:
    plan, balance, design = weighing.plan, weighing.balance, weighing.design
    if comparison.n:
        expected, leeway = [0.0, *comparison.indicated()], balance.tolerance
    else:
        errors = [weight.mpe(notes.bench) or 0.0 for weight in design.items if weight.name in comparison.weights]
        expected = [design.nominal(load) - comparison.load for load in comparison.loads]
        leeway = max(balance.tolerance, NEAR_NOMINAL * comparison.load, 3 * max(errors, default=0.0))
    world = {"balance": plan.balance, "treated": list(notes.treatments)}
    loads = [
        Load(
            letter,
            _spoken(notes, load),
            {"load": parts(load), **world},
            apart,
            plan.position(load),
            design.nominal(load),
        )
        for letter, load, apart in zip(letters(plan, len(expected)), comparison.loads, expected, strict=True)
    ]
    before = balance.last_reading if comparison is weighing.latest else None
    instead = (OTHER,) if _flows(notes, weighing) and not weighing.steps else ()
    order = plan.order(len(loads), comparison.n)
    return Cycle(plan, notes.bench, loads, order, leeway, before, plan.handler, instead)


def _treat(run: Run, notes: Notebook, name: str, treatment: str) -> None:
    run.ask(
        f"Its value as found is kept. Confirm when {notes.identities[name]} is {treatment}, dry and at room temperature"
    )


def _review(run: Run, notes: Notebook, weighing: Weighing, last: bool) -> None:
    """The `last` of a set is also the leave to finish it."""
    first, *others = weighing.design.group.weights
    what, then = (f"{weighing.title}: all cycles", "go on") if notes.plan.is_set else ("All cycles", "finish")
    more: list[str] = [] if others else [*TREATMENTS]
    if last:
        earlier = [found for found in run.failed() if not found["subject"].startswith(weighing.name)]
        what, then, more = f"{_none_left(earlier)} {what}", "finish", [*more, OTHER]
    answer = review(run, what, then, weighing.steps, weighing.name, more)
    if answer in TREATMENTS:
        _treat(run, notes, first, answer)


def _weighing_task(notes: Notebook, weighing: Weighing) -> Task | None:
    plan, count = weighing.plan, len(weighing.comparisons)
    place = [weighing.title] if plan.is_set else []
    place += ["as left"] if any(old.index == weighing.index for old in notes.retired) else []
    info = {"weighing": weighing.index} if plan.is_set else {}
    for comparison, goal in weighing.lacking(cycle_goal(notes, weighing).cycles):
        if comparison is weighing.sensitivity:
            place.append("sensitivity")
        elif count > 1:
            place.append(f"comparison {comparison.number + 1} of {count}")
        cycle, info = _cycle(notes, weighing, comparison), {**info, "comparison": comparison.number}
        starts = not (comparison.n or comparison.prepared or plan.is_set)
        if plan.prepares and not (comparison.n or comparison.prepared):
            return Task("prepare", _title(*place, "getting ready"), cycle.prepare, info, starts)
        return Task("cycle", _title(*place, f"cycle {comparison.n + 1} of {goal}"), cycle.perform, info, starts)
    if plan.handler:
        return None
    last = plan.is_set and "waiting" not in states(notes).values()
    perform = partial(_review, notes=notes, weighing=weighing, last=last)
    return Task("review", _title(*place, "review"), perform, {**info, "last": True} if last else info)


def _title(*words: str) -> str:
    text = ", ".join(words)
    return text[0].upper() + text[1:]


def _choose(run: Run, notes: Notebook, name: str) -> None:
    weighing, item, state = notes.weighing_of(name), notes.identities[name], states(notes)[name]
    treatments = TREATMENTS if notes.before_treatment(name) and (state == "done" or not weighing.steps) else ()
    if state == "done":
        question = f"{item} is done. Keep it, weigh it again, or keep it as found and have it adjusted or cleaned"
        answer = run.ask(question, ("keep", AGAIN, *treatments, "damaged"))
    elif state == "undetermined":
        answer = run.ask(f"{item} cannot be determined without {', '.join(notes.absent)}", ("back", *ABSENCES))
    else:
        among = f", with the rest of {weighing.title}," if len(weighing.design.items) > 1 else ""
        reference = _spoken(notes, weighing.design.reference)
        marked = f" It is marked as {state}." if state in ABSENCES else ""
        question = f"Next: {item}{among} on {weighing.plan.balance} against {reference}.{marked}"
        if _flows(notes, weighing) and not notes.picked:
            run.tell(question)
            return
        answer = run.ask(f"{question} Weigh it, or take another", (WEIGH, OTHER, *ABSENCES, *treatments))
    if answer == AGAIN:
        run.reject(weighing.steps, "weighed again")
    elif answer in TREATMENTS:
        _treat(run, notes, name, answer)


def _pick(run: Run, notes: Notebook) -> None:
    markings = [weight.marking.lower() for weight in notes.plan.weights]
    run.ask("Which weight?", markings if len(set(markings)) == len(markings) else [n.lower() for n in notes.numbers])


def _none_left(failed: Sequence[Diagnostic]) -> str:
    return " ".join(["No weight is left.", *(["FAILED:"] if failed else []), *(found["text"] for found in failed)])


def _finish(run: Run) -> None:
    run.ask(f"{_none_left(run.failed())} Confirm to finish, or take one up again", ("done", OTHER))


def next_task(notes: Notebook) -> Task | None:
    if notes.finished:
        return None
    if notes.active:
        return _weighing_task(notes, notes.active)
    if notes.picking:
        return Task("pick", "Another weight", partial(_pick, notes=notes))
    if name := notes.picked or next((name for name, state in states(notes).items() if state == "waiting"), ""):
        return Task("choose", notes.identities[name], partial(_choose, notes=notes, name=name), {"weight": name}, True)
    return Task("finish", "The whole set", _finish)


def seconds_of_cycle(weighing: Weighing) -> float:
    plan = weighing.plan
    return len(plan.order(len(weighing.latest.loads), 0)) * (plan.settle + (25 if plan.handler else 70))


def seconds_to_prepare(weighing: Weighing) -> float:
    plan = weighing.plan
    return plan.warm_up * seconds_of_cycle(weighing) + (plan.steady.over + plan.settle + 70 if plan.steady else 0.0)


def remaining(notes: Notebook) -> Iterator[Remaining]:
    plan, open_ones = notes.plan, [w for w in notes.weighings if progress_of(notes, w) in ("waiting", "under way")]
    for weighing in open_ones:
        yield Remaining("cycle", cycles_left(notes, weighing), seconds_of_cycle(weighing))
        if plan.prepares:
            fresh = sum(not found.prepared for found, _ in weighing.lacking(1) if not found.n)
            yield Remaining("prepare", fresh, seconds_to_prepare(weighing))
    yield Remaining("review", 0 if plan.handler else len(open_ones), 10.0)
    if plan.is_set:
        yield Remaining("choose", sum(weighing is not notes.active for weighing in open_ones), 10.0)
        yield Remaining("finish", int(not notes.finished and bool(plan.handler or not open_ones)), 10.0)


def safe_state(notes: Notebook) -> Iterator[tuple[str, Callable[[Run], None]]]:
    if handler := notes.plan.handler:
        yield "lift the weight off the pan", lambda run: run.driver(handler).unload()
