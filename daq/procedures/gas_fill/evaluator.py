"""The measurement equation of a gas fill, over the cycles so far."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from daq.balance_cycles.evaluator import Deviation, Goal, WeighingEvaluator, mark_incomplete
from daq.balance_cycles.standards import standard_inputs
from daq.config.bench import Bench
from daq.evaluation.display import Chart, Table
from daq.evaluation.procedure import Step
from daq.metrology.air import CONVENTIONAL_AIR, CONVENTIONAL_DENSITY, true_mass
from daq.metrology.budget import Linearised
from daq.metrology.drift import levels_without_linear_drift
from daq.metrology.mixture import amount_fractions, atoms
from daq.metrology.model import Inputs, Number, Output
from daq.metrology.rounding import format_number
from daq.procedures.gas_fill import presentation
from daq.procedures.gas_fill.plan import GasFillPlan
from daq.procedures.gas_fill.stages import ADDED, Pairing, Stage, per_stage

_MISSED_AIM = 0.2


class GasFillEvaluator(WeighingEvaluator):
    plan: GasFillPlan

    def __init__(self, plan: GasFillPlan, bench: Bench, imported: bool) -> None:
        super().__init__(plan, bench, imported)
        self.stages = [Stage() for _ in range(len(plan.fills) + 1)]
        self.pairing = Pairing(*self.stages[-2:])
        self.stage = 0
        """The one being weighed."""
        self.reviewed = False
        self.scheme = "ABBA"
        """An imported table may hold shorter cycles, whose scatter is not to be pooled with these."""
        self.aims: list[float] = []
        self._planned = plan.planned_masses() or []
        self._tares = [
            [*((name, -1) for name in tare.sample), *((name, 1) for name in tare.reference)] for tare in plan.tares()
        ]
        volumes = [plan.volume_difference, *(fill.swelling for fill in plan.fills)]
        self._volumes = [
            sum(found.value for found in volumes[: stage + 1] if found)
            - sum(sign * bench.weights[name].nominal / bench.weights[name].density.value for name, sign in tare)
            for stage, tare in enumerate(self._tares)
        ]

    @property
    def corrects_buoyancy(self) -> bool:
        """A table that says nothing of the air is taken as its authors took it."""
        return self.plan.buoyancy and (self.air.known or not self.imported)

    def add(self, step: Step) -> None:
        if step.kind == "review":
            self.reviewed = True
        elif step.kind == "fill":
            self.stage, self.reviewed = self.stage + 1, False
            self.aims.append(step.info["aim"])
        else:
            stage = self.stages[self.stage]
            if not stage.n:
                self.start_series()
            loads, times, readings = self.readings(step)
            self.scheme = "".join("AB"[load != loads[0]] for load in loads)
            reference, sample = levels_without_linear_drift(loads, times, readings)
            self.watch_for_blunder(step, sample - reference - stage.difference if stage.n else 0.0)
            density = self.air.add(step.samples)
            displacement = self._volumes[self.stage] - (sample - reference) / CONVENTIONAL_DENSITY
            stage.add(sample, reference, density, displacement if self.corrects_buoyancy else 0.0)
            self.pairing.catch_up()
            if self.wants_pilot(stage.n) and (own := stage.own_deviation()):
                stage.pilot = own._replace(source="pilot")

    def why_not_reject(self, step: Step) -> str:
        stage = step.info["stage"]
        if self.stages[stage].n == 1 and (stage < self.stage or self.reviewed):
            return "it is the only cycle left of a stage that cannot be weighed again"
        return ""

    def weighed(self) -> list[Stage]:
        return [stage for stage in self.stages if stage.n]

    def stage_deviation(self, stage: Stage) -> Deviation:
        return self.deviation(stage.own_deviation(), stage.pilot, sum(1 / self.scheme.count(load) for load in "AB"))

    @property
    def treatment(self) -> str:
        return self.plan.type_a if self.pairing.allows(self.plan.type_a) else "per_stage"

    @property
    def has_type_b(self) -> bool:
        """Even a plan that leaves type B out gets it where type A alone would be nothing."""
        if self.plan.type_b or not self.pairing.allows("per_stage"):
            return True
        budget = Linearised()
        before, after = self.pairing.differences(budget, self.treatment)
        paired_alike = self.treatment == "correlated" and self.pairing.rows.s(ADDED) < 1e-6 * self.resolution
        return paired_alike or budget.u(after - before) < 1e-6 * self.resolution

    def _indication(self, inputs: Inputs, stage: int, difference: Number) -> Number:
        name = self.plan.stage_name(stage)
        difference = self.indicated(inputs, difference, name)
        if error := self.loading_error(self.plan.reference.mass or 0.0):
            difference = difference + inputs.one(f"balance loading, {name}", error, "kg")
        return difference

    def _excesses(self, inputs: Inputs, differences: Sequence[Number]) -> list[Number]:
        """The mass of the sample cylinder less that of the reference, at each stage."""
        plan = self.plan
        indications = [self._indication(inputs, stage, difference) for stage, difference in enumerate(differences)]
        weights: dict[str, tuple[Number, Number]] = {}
        for tare in plan.tares()[: len(differences)]:
            for side in (tare.sample, tare.reference):  # only weights that arrive together have like signs
                weights |= standard_inputs(inputs, [name for name in side if name not in weights], self.bench.weights)
        if not self.corrects_buoyancy:
            return [
                d + sum(sign * weights[name][0] for name, sign in tare)
                for d, tare in zip(indications, self._tares, strict=False)
            ]
        shared_error = self.air.error(inputs) if self.air.measured else None
        volume = (
            inputs.one("volume difference", plan.volume_difference.estimate, "m^3") if plan.volume_difference else 0.0
        )
        excesses = []
        for stage, indication in enumerate(indications):
            if stage and (swelling := plan.fills[stage - 1].swelling):
                volume = volume + inputs.one(f"swelling, fill {stage}", swelling.estimate, "m^3")
            mean = self.stages[stage].density or self.stages[0].density or self.air.usual_density
            if shared_error is None:  # the air may differ between the stages, by as much as it is unknown
                error = self.air.error(inputs, plan.stage_name(stage))
                lift = mean * volume + inputs.product(f"air density, {plan.stage_name(stage)}", error, volume)
            else:
                error, lift = shared_error, (mean + shared_error) * volume
            air = mean + error
            excess = indication * (1 - air / CONVENTIONAL_DENSITY) + lift
            for name, sign in self._tares[stage]:
                mass, density = weights[name]
                excess = excess + sign * true_mass(mass, density) * (1 - air / density)
            excesses.append(excess)
        return excesses

    def model(self, inputs: Inputs) -> dict[str, Output]:
        plan, stages = self.plan, self.weighed()
        if not stages:
            return {}
        names = [plan.stage_name(stage) for stage in range(len(stages))]
        if self.treatment == "per_stage":
            differences = per_stage(inputs, names, stages, [self.stage_deviation(stage) for stage in stages])
        else:
            differences = self.pairing.differences(inputs, self.treatment)
        if len(stages) == 1:
            return {
                "difference": Output(self._indication(inputs, 0, differences[0]), "kg", "Sample − reference, empty")
            }
        type_b = self.has_type_b
        caveat = " (without buoyancy)" if plan.buoyancy and not self.corrects_buoyancy else ""
        excesses = self._excesses(inputs, differences) if type_b else differences
        masses = [excesses[fill] - excesses[fill - 1] for fill in range(1, len(stages))]
        outputs = {
            "added_mass" if fill == len(plan.fills) else f"added_mass_{fill}": Output(
                mass, "kg", f"Mass of {plan.fills[fill - 1].gas} added" + (caveat if type_b else " (type A only)")
            )
            for fill, mass in reversed(list(enumerate(masses, 1)))
        }
        if plan.parents and len(masses) == len(plan.fills):
            for name, fraction in self._fractions(inputs, masses).items():
                outputs[f"fraction_{name}"] = Output(fraction, "mol/mol", f"Amount fraction of {name}")
        return outputs

    def _fractions(self, inputs: Inputs, masses: Sequence[Number]) -> dict[str, Number]:
        parents = []
        for fill in self.plan.fills:
            parent = self.plan.parents[fill.gas]
            others = {
                k: inputs.one(f"{k} in parent {fill.gas}", x.estimate, "mol/mol") for k, x in parent.impurities.items()
            }
            parents.append({parent.main: 1 - sum(others.values()), **others})
        elements = dict.fromkeys(element for parent in parents for name in parent for element, _ in atoms(name))
        weights = {e: inputs.one(f"atomic weight of {e}", self.plan.atomic_weights[e].estimate, "1") for e in elements}
        return amount_fractions(masses, parents, weights)

    def _tare_mass(self, stage: int) -> float:
        return sum(sign * self.bench.weights[name].conventional_mass.value for name, sign in self._tares[stage])

    def next_aim(self) -> float:
        """With an aim for the mixture, later fills make up for what the earlier ones missed."""
        planned = self._planned[self.stage]
        if self.plan.aim is None or not self.stage:
            return planned
        budget = Linearised()
        excesses = self._excesses(budget, [stage.difference for stage in self.weighed()])
        ratios = [(excesses[i + 1] - excesses[i]).value / self._planned[i] for i in range(self.stage)]
        return float(planned * sum(ratios) / len(ratios))

    def expected_difference(self, stage: int) -> tuple[float | None, float]:
        """What the balance should show for sample less reference, and how far off it may be."""
        plan = self.plan
        if self.stages[stage].n:
            return self.stages[stage].difference, self.tolerance
        if not stage:
            known = plan.sample.mass and plan.reference.mass
            apart = (plan.sample.mass or 0.0) - (plan.reference.mass or 0.0) - self._tare_mass(0)
            return apart if known else None, plan.mass_tolerance
        aim = self.aims[stage - 1] if stage <= len(self.aims) else self._planned[stage - 1]
        before = self.expected_difference(stage - 1)[0] or 0.0
        return before + aim + self._tare_mass(stage - 1) - self._tare_mass(stage), max(
            aim * _MISSED_AIM, self.tolerance
        )

    def stage_goal(self) -> Goal:
        """Under a target, each of a fill's two stages may use half of the type A variance."""
        if self.plan.cycles:
            return Goal(self.plan.cycles)
        budget, stages = Linearised(), range(len(self.stages))
        excesses = self._excesses(budget, [self.expected_difference(stage)[0] or 0.0 for stage in stages])
        stage = self.stages[self.stage]
        deviation = self.deviation(stage.own_deviation() if stage.pilot or self.plan.pooled else None, stage.pilot)
        fills = [fill for fill in (self.stage, self.stage + 1) if fill in stages[1:]]
        return self.goal(
            deviation, [(deviation.s * math.sqrt(2), budget.u_and_dof(excesses[f] - excesses[f - 1])) for f in fills]
        )

    def cycles_left(self) -> int:
        """Later stages are expected to need as many as this one."""
        goal = self.stage_goal().cycles
        here = 0 if self.reviewed else max(goal - self.stages[self.stage].n, 0)
        return here + goal * (len(self.plan.fills) - self.stage)

    def details(self, budget: Linearised, outputs: Mapping[str, Output], results: dict[str, Any]) -> dict[str, Any]:
        if any(self.stage_deviation(stage).source == "none" for stage in self.weighed()):
            mark_incomplete(results)
        found = presentation.details(self)
        found["correlations"] += budget.correlations({k: v for k, v in outputs.items() if k.startswith("fraction_")})
        found["correlations"] += budget.correlations({k: v for k, v in outputs.items() if k.startswith("added_mass")})
        if self.plan.target_U and not self.imported:
            found["target"] = self.target_report(self.stage_goal(), self.stages[self.stage].n, self.cycles_left())
        return found

    def warnings(self, details: Mapping[str, Any]) -> list[str]:
        plan, stages = self.plan, self.weighed()
        found = [*self.remarks.values(), *self.air.warnings()]
        for index, stage in enumerate(stages):
            found += self.deviation_warnings(self.stage_deviation(stage), f"Stage {plan.stage_name(index)!r}", stage.n)
        if len(stages) == len(self.stages) and self.treatment != plan.type_a:
            found.append(f"The treatment {plan.type_a} needs equal counts of two or more cycles; per_stage is used.")
        if self.treatment == "independent":
            found.append(
                "The treatment 'independent' counts drift as noise, so its U is too large when readings drift."
            )
        if not plan.type_b and len(stages) > 1 and self.has_type_b:
            found.append("Type A alone would give no uncertainty here, so the balance's terms are included after all.")
        levels = [stage.difference + self._tare_mass(index) for index, stage in enumerate(stages)]
        if len(stages) > 1 and plan.buoyancy and not self.corrects_buoyancy:
            swelling = plan.fills[len(stages) - 2].swelling
            volume = (swelling.value if swelling else 0.0) - (levels[-1] - levels[-2]) / CONVENTIONAL_DENSITY
            shift = f"{format_number(abs(CONVENTIONAL_AIR * volume), 'kg')} {'more' if volume > 0 else 'less'}"
            found.append(
                f"The table says nothing of the air, so buoyancy is not corrected. In steady air of 1.2 kg/m³ the last "
                f"fill's true mass is {shift}. State air_density in the plan to correct it."
            )
        for (before, after), aim in zip(pairwise(levels), self.aims, strict=False):
            if after <= before or (aim and abs(after - before - aim) > max(aim * _MISSED_AIM, self.tolerance)):
                added = f"A fill added {format_number(after - before, 'kg', 3)}"
                found.append(f"{added}, far from its aim. Were the cylinders, the stages or the units mixed up?")
        if plan.target_U and not self.imported:
            found += self.target_warnings(self.stage_goal(), self.stages[self.stage].n)
        return found

    def tables(self, document: Mapping[str, Any]) -> list[Table]:
        return presentation.tables(self.plan, document)

    def charts(self, document: Mapping[str, Any], current: Step | None) -> list[Chart]:
        return presentation.charts(self, current)
