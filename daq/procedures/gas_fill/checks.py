"""What an assessor would ask of a gas fill."""

from collections.abc import Iterator
from itertools import pairwise

from daq.balance_cycles.checks import deviation_warnings, target_warnings
from daq.metrology.air import CONVENTIONAL_AIR, CONVENTIONAL_DENSITY
from daq.metrology.rounding import format_number
from daq.procedures.gas_fill.aims import aim_leeway, stage_goal
from daq.procedures.gas_fill.model import has_type_b
from daq.procedures.gas_fill.observations import Notebook


def _of_treatment(notes: Notebook) -> Iterator[str]:
    plan, weighed = notes.plan, len(notes.weighed())
    if weighed == len(notes.stages) and notes.treatment != plan.type_a:
        yield f"The treatment {plan.type_a} needs equal counts of two or more cycles; per_stage is used."
    if notes.treatment == "independent":
        yield "The treatment 'independent' counts drift as noise, so its U is too large when readings drift."
    if not plan.type_b and weighed > 1 and has_type_b(notes):
        yield "Type A alone would give no uncertainty here, so the balance's terms are included after all."


def _of_fills(notes: Notebook) -> Iterator[str]:
    levels = [stage.difference + notes.tare_mass(index) for index, stage in enumerate(notes.weighed())]
    if len(levels) > 1 and notes.plan.buoyancy and not notes.corrects_buoyancy:
        swelling = notes.plan.fills[len(levels) - 2].swelling
        volume = (swelling.value if swelling else 0.0) - (levels[-1] - levels[-2]) / CONVENTIONAL_DENSITY
        shift = f"{format_number(abs(CONVENTIONAL_AIR * volume), 'kg')} {'more' if volume > 0 else 'less'}"
        yield (
            f"The table says nothing of the air, so buoyancy is not corrected. In steady air of 1.2 kg/m³ the last "
            f"fill's true mass is {shift}. State air_density in the plan to correct it."
        )
    for (before, after), aim in zip(pairwise(levels), notes.aims, strict=False):
        if after <= before or (aim and abs(after - before - aim) > aim_leeway(notes, aim)):
            added = f"A fill added {format_number(after - before, 'kg', 3)}"
            yield f"{added}, far from its aim. Were the cylinders, the stages or the units mixed up?"


def warnings(notes: Notebook) -> list[str]:
    plan, balance = notes.plan, notes.balance
    found = [*balance.remarks.values(), *notes.air.warnings()]
    for index, stage in enumerate(notes.weighed()):
        found += deviation_warnings(balance, notes.deviation(stage), f"Stage {plan.stage_name(index)!r}", stage.n)
    found += [*_of_treatment(notes), *_of_fills(notes)]
    if balance.has_target:
        found += target_warnings(plan, stage_goal(notes), notes.stages[notes.stage].n)
    return found
