"""Imports a log of readings for any scheme."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from daq.balance_cycles.table import Log, Pattern, load_key
from daq.config.bench import Bench
from daq.errors import InputError
from daq.evaluation.procedure import ImportedStep
from daq.procedures.weight.plan import WeightPlan
from daq.procedures.weight.steps import letters

if TYPE_CHECKING:
    from daq.tables import Table


def import_table(plan: WeightPlan, bench: Bench, table: "Table") -> Iterator[ImportedStep]:
    """A comparison that several weighings of a set have goes to that of the cycle before it, or to the next."""
    designs = plan.designs(bench)
    comparisons = [
        (index, number, loads)
        for index, design in enumerate(designs)
        for number, loads in enumerate((*design.loads, *filter(None, [design.sensitivity_loads])))
    ]
    orders = (
        (i, loads, plan.order(len(loads), cycle)) for i, (*_, loads) in enumerate(comparisons) for cycle in (0, 1)
    )
    patterns = [Pattern(*order) for order in orders]
    if plan.scheme in ("ABBA", "ABA"):  # also with the roles swapped, as B-A-A-B
        patterns += [pattern._replace(order=[1 - load for load in pattern.order]) for pattern in patterns]
    aliases = {plan.identity(weight.name): weight.name for weight in plan.weights}
    if len(designs) == 1 == len(designs[0].loads):
        aliases |= zip(letters(plan, len(comparisons[0][2])), comparisons[0][2], strict=True)
    spelt = [tuple(map(load_key, loads)) for *_, loads in comparisons]
    counts: Counter[int] = Counter()
    index = 0
    for found, readings in Log(plan, bench, table).cycles(range(len(table.rows)), patterns, aliases):
        alike = [i for i, loads in enumerate(spelt) if loads == spelt[found]]
        found = next((i for i in alike if comparisons[i][0] >= index), found)
        (index, number, _), counts[found] = comparisons[found], counts[found] + 1
        balance = designs[index].group.balance or ""
        readings = [each._replace(instrument=balance) if each.reading.quantity == "mass" else each for each in readings]
        info = {"weighing": index, "comparison": number} if plan.is_set else {"comparison": number}
        yield ImportedStep("cycle", f"Comparison {found + 1}, cycle {counts[found]}", info, readings)
    for found, (*_, loads) in enumerate(comparisons):
        if not counts[found]:
            raise InputError(
                f"{table.name} has no cycle of {' against '.join(loads)}; add it, or take it out of the plan"
            )
