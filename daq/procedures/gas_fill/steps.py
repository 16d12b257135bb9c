"""The work instruction: weigh empty, fill, weigh again."""

from collections.abc import Iterator
from functools import partial

from daq.balance_cycles.steps import Cycle, Load, review
from daq.evaluation.procedure import Remaining, Run, Task
from daq.metrology.rounding import format_number
from daq.procedures.gas_fill.aims import cycles_left, expected_difference, next_aim, stage_goal
from daq.procedures.gas_fill.observations import Notebook

ABBA = (0, 1, 1, 0)


def _cycle(notes: Notebook) -> Cycle:
    plan, tare = notes.plan, notes.plan.tares()[notes.stage]
    expected, leeway = expected_difference(notes, notes.stage)
    loads = [
        Load(letter, " + ".join([name, *weights]), {"load": [role, *weights], "fills": notes.aims}, apart)
        for letter, role, name, weights, apart in (
            ("A", "reference", plan.reference.name, tare.reference, 0.0),
            ("B", "sample", plan.sample.name, tare.sample, expected),
        )
    ]
    return Cycle(
        plan, notes.bench, loads, ABBA, leeway, notes.balance.last_reading if notes.stages[notes.stage].n else None
    )


def _fill(run: Run, notes: Notebook, aim: float) -> None:
    plan = notes.plan
    text = f"Add {format_number(aim, 'kg', 5)} of {plan.fills[notes.stage].gas} to {plan.sample.name}"
    again = ", unless that is done already" if run.repeating else ""
    run.ask(f"{text}{again}. Confirm when it is back at room temperature", fills=[*notes.aims, aim])


def next_task(notes: Notebook) -> Task | None:
    stage, last = notes.stage, notes.stage == len(notes.plan.fills)
    name = notes.plan.stage_name(stage).capitalize()
    if not notes.reviewed:
        done, goal = notes.stages[stage].n, stage_goal(notes).cycles
        if done < goal:
            return Task("cycle", f"{name}, cycle {done + 1} of {goal}", _cycle(notes).perform, {"stage": stage})
        ask = partial(review, what=f"{name}: {done} cycles", then="finish" if last else "go on to the fill")
        return Task("review", f"{name}: review", ask)
    if last:
        return None
    aim = next_aim(notes)
    return Task("fill", f"Fill {stage + 1}", partial(_fill, notes=notes, aim=aim), {"aim": aim}, starts_stage=True)


def remaining(notes: Notebook) -> Iterator[Remaining]:
    fills = len(notes.plan.fills) - notes.stage
    yield Remaining("cycle", cycles_left(notes), len(ABBA) * (notes.plan.settle + 70))
    yield Remaining("review", fills + (not notes.reviewed), 10.0)
    yield Remaining("fill", fills, 0.0)
