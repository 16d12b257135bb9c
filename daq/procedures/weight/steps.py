"""The work instruction: each comparison in turn, cycle by cycle."""

from collections.abc import Callable, Iterator
from functools import partial

from daq.balance_cycles.steps import Cycle, Load, review
from daq.evaluation.procedure import Remaining, Run, Task
from daq.metrology.weight_classes import permissible_error
from daq.procedures.weight.goals import cycle_goal, cycles_left
from daq.procedures.weight.observations import Weighing
from daq.procedures.weight.plan import WeightPlan, parts

_PLAINLY_OFF_NOMINAL = 2e-3


def letters(plan: WeightPlan, count: int) -> list[str]:
    if plan.scheme == "AB1..BnA" or count > 26:
        return ["A", *(f"B{number}" for number in range(1, count))]
    return [chr(ord("A") + index) for index in range(count)]


def _cycle(state: Weighing, index: int) -> Cycle:
    plan, comparison = state.plan, state.comparisons[index]
    totals = [sum(state.nominals[name] for name in parts(load)) for load in comparison.loads]
    if comparison.n:
        expected, leeway = [0.0, *comparison.indicated()], state.balance.tolerance
    else:
        classes = [permissible_error(w.nominal, w.oiml_class) or 0.0 for w in plan.weights if w.oiml_class]
        expected = [total - totals[0] for total in totals]
        leeway = max(state.balance.tolerance, _PLAINLY_OFF_NOMINAL * totals[0], 3 * max(classes, default=0.0))
    loads = [
        Load(letter, load, {"load": parts(load)}, apart, plan.position(load))
        for letter, load, apart in zip(letters(plan, len(totals)), comparison.loads, expected, strict=True)
    ]
    before = state.balance.last_reading if index == state.latest else None
    return Cycle(plan, state.bench, loads, plan.order(len(loads), comparison.n), leeway, before, plan.handler)


def next_task(state: Weighing) -> Task | None:
    if state.reviewed:
        return None
    goal, count = cycle_goal(state).cycles, len(state.comparisons)
    for index, comparison in enumerate(state.comparisons):
        if comparison.n < goal:
            title = f"{f'Comparison {index + 1} of {count}, c' if count > 1 else 'C'}ycle {comparison.n + 1} of {goal}"
            return Task(
                "cycle", title, _cycle(state, index).perform, {"comparison": index}, starts_stage=not comparison.n
            )
    return None if state.plan.handler else Task("review", "Review", partial(review, what="All cycles", then="finish"))


def remaining(state: Weighing) -> Iterator[Remaining]:
    readings = len(state.plan.order(len(state.comparisons[state.latest].loads), 0))
    yield Remaining("cycle", cycles_left(state), readings * (state.plan.settle + (25 if state.plan.handler else 70)))
    yield Remaining("review", int(not state.plan.handler and not state.reviewed), 10.0)


def safe_state(state: Weighing) -> Iterator[tuple[str, Callable[[Run], None]]]:
    if handler := state.plan.handler:
        yield "lift the weight off the pan", lambda run: run.driver(handler).unload()
