"""What to expect of a plan, before anything is weighed."""

from collections.abc import Callable

from daq.evaluation.display import Preview, Table, duration_text
from daq.evaluation.document import Results
from daq.evaluation.procedure import Sample, Step
from daq.metrology.rounding import format_number
from daq.procedures.weight.checks import beyond_reach, objections
from daq.procedures.weight.goals import cycle_goal, cycles_left
from daq.procedures.weight.observations import Notebook, Weighing
from daq.procedures.weight.plan import key
from daq.procedures.weight.steps import seconds_of_cycle, seconds_to_prepare

_NOTE = (
    "U is for the bench file's repeatability, in air of the stated density or else 1.2 kg/m³; thinner air adds to it. "
    "Weights that are determined together share their time."
)


def _rehearse(notes: Notebook, weighing: Weighing) -> None:
    """Feeds it the cycles of a perfect day."""
    weighing.rehearsal, plan = True, weighing.plan
    for comparison, goal in list(weighing.lacking(cycle_goal(notes, weighing).cycles)):
        masses = [weighing.design.nominal(load) for load in comparison.loads]
        samples = [
            Sample(0.0, plan.balance, "mass", masses[load], None, {"load": load, "slot": slot})
            for slot, load in enumerate(plan.order(len(masses), 0))
        ]
        for _ in range(goal):
            notes.add(Step(0, "cycle", "", {"weighing": weighing.index, "comparison": comparison.number}, 0.0, samples))


def preview(notes: Notebook, evaluate: Callable[[], Results]) -> Preview:
    seconds = {}
    for weighing in notes.weighings:
        seconds[weighing] = cycles_left(notes, weighing) * seconds_of_cycle(weighing)
        seconds[weighing] += len(weighing.all) * seconds_to_prepare(weighing)
        _rehearse(notes, weighing)
    results, rows, warnings = evaluate(), [], []
    for weighing in notes.weighings:
        design, balance = weighing.design, weighing.plan.balance
        if weighing.adjustment.deviation.source == "none":
            warnings.append(f"the bench file states no repeatability for {balance}, so U will be more than is shown")
        if "range" in weighing.balance.remarks:
            warnings.append(f"{weighing.title} lies outside the calibrated range of {balance}")
        for weight in design.items:
            result, mpe = results[key("conventional_mass", notes.numbers[weight.name])], weight.mpe(notes.bench)
            cycles = sum(found.n for found in weighing.comparisons if weight.name in found.weights)
            beyond = beyond_reach(weight, mpe, max(result["U"], 2 * result["u"]))
            warnings += [*filter(None, [beyond]), *objections(weighing, weight, cycles).values()]
            time = duration_text(seconds[weighing]) if weight is design.items[0] else "–"
            third = format_number(mpe / 3, "kg") + (" NOT MET" if beyond else "") if mpe else "–"
            name = weight.marking if notes.plan.is_set else notes.identities[weight.name]
            rows.append([name, balance, design.reference, str(cycles), format_number(result["U"], "kg"), third, time])
    heads = ("weight", "comparator", "reference", "cycles", "U", "MPE/3", "time")
    return Preview([Table("What to expect", heads, rows, _NOTE)], list(dict.fromkeys(warnings)))
