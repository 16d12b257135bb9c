"""The work instruction: weigh empty, fill, weigh again."""

from collections.abc import Iterator
from functools import partial

from daq.balance_cycles.cycle import Cycle, Load, review
from daq.evaluation.procedure import Remaining, Run, Task
from daq.metrology.rounding import format_number
from daq.procedures.gas_fill.evaluator import GasFillEvaluator

ABBA = (0, 1, 1, 0)


def _cycle(state: GasFillEvaluator) -> Cycle:
    plan, tare = state.plan, state.plan.tares()[state.stage]
    expected, leeway = state.expected_difference(state.stage)
    loads = [
        Load(letter, " + ".join([name, *weights]), {"load": [role, *weights], "fills": state.aims}, apart)
        for letter, role, name, weights, apart in (
            ("A", "reference", plan.reference.name, tare.reference, 0.0),
            ("B", "sample", plan.sample.name, tare.sample, expected),
        )
    ]
    return Cycle(plan, state.bench, loads, ABBA, leeway, state.last_reading if state.stages[state.stage].n else None)


def _fill(run: Run, state: GasFillEvaluator, aim: float) -> None:
    plan = state.plan
    text = f"Add {format_number(aim, 'kg', 5)} of {plan.fills[state.stage].gas} to {plan.sample.name}"
    again = ", unless that is done already" if run.repeating else ""
    run.ask(f"{text}{again}. Confirm when it is back at room temperature", fills=[*state.aims, aim])


def next_task(state: GasFillEvaluator) -> Task | None:
    stage, last = state.stage, state.stage == len(state.plan.fills)
    name = state.plan.stage_name(stage).capitalize()
    if not state.reviewed:
        done, goal = state.stages[stage].n, state.stage_goal().cycles
        if done < goal:
            return Task("cycle", f"{name}, cycle {done + 1} of {goal}", _cycle(state).perform, {"stage": stage})
        ask = partial(review, what=f"{name}: {done} cycles", then="finish" if last else "go on to the fill")
        return Task("review", f"{name}: review", ask)
    if last:
        return None
    aim = state.next_aim()
    return Task("fill", f"Fill {stage + 1}", partial(_fill, state=state, aim=aim), {"aim": aim}, starts_stage=True)


def remaining(state: GasFillEvaluator) -> Iterator[Remaining]:
    fills = len(state.plan.fills) - state.stage
    yield Remaining("cycle", state.cycles_left(), len(ABBA) * (state.plan.settle + 70))
    yield Remaining("review", fills + (not state.reviewed), 10.0)
    yield Remaining("fill", fills, 0.0)
