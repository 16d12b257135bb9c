"""The work instruction: weigh empty, fill, weigh again."""

from collections.abc import Iterator
from functools import partial

from daq.balance_cycles.loads import Load
from daq.balance_cycles.steps import Cycle, review
from daq.evaluation.procedure import Remaining, Run, Task, Void
from daq.metrology.rounding import format_number
from daq.procedures.gas_fill.aims import cycles_left, expected_difference, next_aim, stage_goal
from daq.procedures.gas_fill.checks import stage_subject
from daq.procedures.gas_fill.filling import FillWatch, reading_to_reach
from daq.procedures.gas_fill.observations import Notebook, typed_fraction

_SKIP, _ZERO = "skip", "zero"
_MOST_TRIES = 3


def _cycle(notes: Notebook) -> Cycle:
    plan, tare = notes.plan, notes.plan.tares()[notes.stage]
    expected, leeway = expected_difference(notes, notes.stage)
    rough = plan.reference.mass
    level = rough and rough + sum(notes.bench.weights[name].nominal for name in tare.reference)
    loads = [
        Load(letter, " + ".join([name, *weights]), {"load": [role, *weights], "fills": notes.aims}, apart, None, mass)
        for letter, role, name, weights, apart, mass in (
            ("A", "reference", plan.reference.name, tare.reference, 0.0, level),
            ("B", "sample", plan.sample.name, tare.sample, expected, level and level + (expected or 0.0)),
        )
    ]
    return Cycle(
        plan,
        notes.bench,
        loads,
        plan.abba(notes.stages[notes.stage].n),
        leeway,
        notes.balance.last_reading if notes.stages[notes.stage].n else None,
    )


def _fill(run: Run, notes: Notebook, aim: float) -> None:
    plan = notes.plan
    text = f"Add {format_number(aim, 'kg', 5)} of {plan.fills[notes.stage].gas} to {plan.sample.name}"
    again = ", unless that is done already" if run.repeating else ""
    then, fills = "Confirm when it is back at room temperature", [*notes.aims, aim]
    if notes.bench.instruments[plan.balance].typed:
        run.ask(f"{text}{again}: it should then read {reading_to_reach(notes, aim)}. {then}", fills=fills)
        return
    watch = FillWatch(notes, aim)
    while run.ask_watching(watch, f"{text}{again}. {then}", ("done", _ZERO), fills=fills) == _ZERO:
        watch.start_here()


def _analysis(run: Run, notes: Notebook, component: str) -> None:
    question = f'Analyse the mixture, and type its fraction of {component}, such as "20.03 %"; or type {_SKIP}'
    for attempt in range(_MOST_TRIES):
        answer = run.ask(
            f"That is no amount fraction. {question}" if attempt else question, (), analyse=component, fills=notes.aims
        )
        if answer.strip().lower() == _SKIP or typed_fraction(answer) is not None:
            return
    raise Void(f"no fraction of {component} was given")


def _analyses_left(notes: Notebook) -> list[str]:
    return [name for name in notes.plan.mixture.verification if name not in notes.asked]


def _weighing(notes: Notebook) -> Task:
    plan, stage = notes.plan, notes.stage
    name, done, goal = plan.stage_name(stage).capitalize(), notes.stages[stage].n, stage_goal(notes).cycles
    if plan.prepares and not (done or notes.prepared):
        return Task("prepare", f"{name}: getting ready", _cycle(notes).prepare)
    if done < goal:
        return Task("cycle", f"{name}, cycle {done + 1} of {goal}", _cycle(notes).perform, {"stage": stage})
    ask = partial(
        review,
        what=f"{name}: {done} cycle{'s' * (done != 1)}",
        then="go on to the fill" if stage < len(plan.fills) else "go on" if _analyses_left(notes) else "finish",
        cycles=[cycle.step for cycle in notes.stages[stage].series.cycles],
        subjects=stage_subject(plan, stage),
    )
    return Task("review", f"{name}: review", ask)


def next_task(notes: Notebook) -> Task | None:
    if not notes.reviewed:
        return _weighing(notes)
    if notes.stage < len(notes.plan.fills):
        aim, title = next_aim(notes), f"Fill {notes.stage + 1}"
        return Task("fill", title, partial(_fill, notes=notes, aim=aim), {"aim": aim}, starts_stage=True)
    if left := _analyses_left(notes):
        ask, first = (
            partial(_analysis, notes=notes, component=left[0]),
            notes.asked == notes.plan.mixture.analysed.keys(),
        )
        return Task("analysis", f"Verification of {left[0]}", ask, {"component": left[0]}, starts_stage=first)
    return None


def remaining(notes: Notebook) -> Iterator[Remaining]:
    plan = notes.plan
    fills, cycle = len(plan.fills) - notes.stage, len(plan.abba(0)) * (plan.settle + 70)
    yield Remaining("cycle", cycles_left(notes), cycle)
    yield Remaining("review", fills + (not notes.reviewed), 10.0)
    yield Remaining("fill", fills, 0.0)
    if plan.prepares:
        due = not (notes.prepared or notes.stages[notes.stage].n)
        yield Remaining("prepare", fills + due, plan.warm_up * cycle + (plan.steady.over if plan.steady else 0.0))
    yield Remaining("analysis", len(_analyses_left(notes)), 0.0)
