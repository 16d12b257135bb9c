"""Imports a log of readings for any scheme."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from daq.balance_cycles.table import Log, Pattern
from daq.config.bench import Bench
from daq.errors import InputError
from daq.evaluation.procedure import ImportedStep
from daq.procedures.weight.plan import WeightPlan
from daq.procedures.weight.steps import letters

if TYPE_CHECKING:
    from daq.tables import Table


def import_table(plan: WeightPlan, bench: Bench, table: "Table") -> Iterator[ImportedStep]:
    comparisons = plan.loads()
    patterns = [
        Pattern(i, loads, plan.order(len(loads), cycle)) for i, loads in enumerate(comparisons) for cycle in (0, 1)
    ]
    if plan.scheme in ("ABBA", "ABA"):  # also with the roles swapped, as B-A-A-B
        patterns += [pattern._replace(order=[1 - load for load in pattern.order]) for pattern in patterns]
    aliases = (
        dict(zip(letters(plan, len(comparisons[0])), comparisons[0], strict=True)) if len(comparisons) == 1 else {}
    )
    counts: Counter[int] = Counter()
    for index, readings in Log(plan, bench, table).cycles(range(len(table.rows)), patterns, aliases):
        counts[index] += 1
        yield ImportedStep("cycle", f"Comparison {index + 1}, cycle {counts[index]}", {"comparison": index}, readings)
    for index, loads in enumerate(comparisons):
        if not counts[index]:
            raise InputError(
                f"{table.name} has no cycle of {' against '.join(loads)}; add it, or take it out of the plan"
            )
