"""The measurement equation of a calibration of weights, over the cycles so far."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from daq.balance_cycles.evaluator import Deviation, Goal, WeighingEvaluator, mark_incomplete
from daq.balance_cycles.standards import standard_inputs
from daq.config.bench import Bench
from daq.evaluation.display import Chart, Table
from daq.evaluation.procedure import Step
from daq.metrology.air import true_mass
from daq.metrology.budget import Linearised
from daq.metrology.design import Array, Solution, solve_design
from daq.metrology.model import Inputs, Number, Output, joint_from_covariance
from daq.procedures.weight import presentation
from daq.procedures.weight.adjustment import Residuals, among_references, block_diagonal, pooled_within
from daq.procedures.weight.comparison import Comparison, excess_air, excess_volume
from daq.procedures.weight.plan import WeightPlan, parts


class Adjustment(NamedTuple):
    comparisons: Sequence[Comparison]
    solution: Solution | None
    deviation: Deviation
    covariance: Array
    """Type A, of the mean differences."""
    tests: dict[str, dict[str, Any]]
    """Of the `residuals`, and of several `references` against each other, where the design allows."""


class WeightEvaluator(WeighingEvaluator):
    plan: WeightPlan

    def __init__(self, plan: WeightPlan, bench: Bench, imported: bool) -> None:
        super().__init__(plan, bench, imported)
        self.references, self.unknowns = parts(plan.reference), plan.unknowns()
        self.nominals = plan.nominals(bench)
        self.densities = {name: bench.weights[name].density for name in self.nominals if name in bench.weights}
        self.densities |= {weight.name: weight.density for weight in plan.weights}
        self._names = self.unknowns + self.references
        volumes = [excess_volume(self.nominals[name], self.densities[name].value) for name in self._names]
        self._rows = {loads: plan.rows(loads, self._names) for loads in plan.loads()}
        self.comparisons = [Comparison(plan, loads, (self._rows[loads] @ volumes).tolist()) for loads in plan.loads()]
        self.latest = 0
        """The comparison that the last cycle belonged to."""
        self.reviewed = False

    def add(self, step: Step) -> None:
        if step.kind == "review":
            self.reviewed = True
            return
        if step.info["comparison"] != self.latest:
            self.start_series()
        self.latest = step.info["comparison"]
        comparison, density = self.comparisons[self.latest], self.air.add(step.samples)
        readings = self.readings(step, by_order=self.plan.drift_against == "order")
        self.watch_for_blunder(step, comparison.add(*readings, excess_air(density) if self.plan.buoyancy else 0.0))
        ratio = readings[2][0] / sum(self.nominals[name] for name in parts(comparison.loads[0]))
        if self.imported and any(math.isclose(ratio, slip, rel_tol=2e-3) for slip in (1e-6, 1e-3, 1e3, 1e6)):
            self.remarks["blunder"] = f"The readings are {ratio:.2g} times the nominal mass. Is the table's unit right?"
        if self.wants_pilot(comparison.n) and (scatter := comparison.scatter()):
            comparison.pilot = (scatter[0]._replace(source="pilot"), scatter[1])
        self.__dict__.pop("adjustment", None)

    def why_not_reject(self, step: Step) -> str:
        return "the session is finishing" if self.reviewed else ""

    def _design(self, comparisons: Sequence[Comparison]) -> tuple[Array, Array]:
        rows = np.vstack([self._rows[comparison.loads] for comparison in comparisons])
        return rows[:, : len(self.unknowns)], rows[:, len(self.unknowns) :]

    def _certified(self) -> list[float]:
        return [self.bench.weights[name].conventional_mass.value for name in self.references]

    @cached_property
    def adjustment(self) -> Adjustment:
        """One comparison rests on its own covariance. Several share a pooled deviation, and have residuals."""
        weighed = [comparison for comparison in self.comparisons if comparison.n]
        first, unknown, known = weighed[0], *self._design(weighed)
        cofactors = block_diagonal([comparison.shape / comparison.n for comparison in weighed])
        solution = solve_design(unknown, known, cofactors)
        within, cofactor = pooled_within(weighed), float(first.cofactors[0, 0])
        net = _corrected(weighed) - known @ self._certified() - unknown @ [self.nominals[n] for n in self.unknowns]
        residuals, tests = None, {}
        if solution and solution.dof:
            residuals = Residuals.of(solution, net, self._balance_covariance(weighed))
        own = within or (residuals.deviation if residuals else None)
        deviation = self.deviation(own, first.pilot[0] if first.pilot else None, cofactor)
        if residuals:
            tests["residuals"] = residuals.test(self.deviation(within, None, cofactor))
            deviation = residuals.deviation if tests["residuals"]["passed"] is False else deviation
        if solution and len(self.references) > 1 and (apart := among_references(solution, unknown, cofactors)):
            certified = (known * [self.bench.weights[name].u ** 2 for name in self.references]) @ known.T
            tests["references"] = Residuals.of(apart, net, self._balance_covariance(weighed) + certified).test(
                deviation
            )
        covariance = cofactors * deviation.s**2
        if len(weighed) == 1 and deviation.source in ("run", "pilot") and not residuals:
            found = first.pilot if deviation.source == "pilot" else first.scatter()
            covariance = found[1] / first.n if found else covariance
        return Adjustment(weighed, solution, deviation, covariance, tests)

    def _indications(
        self, inputs: Inputs, comparisons: Sequence[Comparison], differences: Sequence[Number]
    ) -> list[Number]:
        """The differences with the balance's type B terms."""
        found, given = [], iter(differences)
        for number, comparison in enumerate(comparisons):
            errors = [self._loading(inputs, load) for load in comparison.loads]
            repeat = f" ({number + 1})" if len(self.comparisons) > 1 else ""
            for name, error in zip(comparison.names, errors[1:], strict=True):
                found.append(self.indicated(inputs, next(given), name + repeat) + error - errors[0])
        return found

    def _loading(self, inputs: Inputs, load: str) -> Number:
        names = sorted(parts(load))
        error = self.loading_error(sum(self.nominals[name] for name in names))
        if error is None:
            return 0.0
        return inputs.one(f"balance loading, {' + '.join(names)}", error._replace(u=error.u / math.sqrt(2)), "kg")

    def _balance_covariance(self, comparisons: Sequence[Comparison]) -> Array:
        budget = Linearised()
        errors = self._indications(budget, comparisons, [0.0] * sum(len(c.names) for c in comparisons))
        return np.array([[budget.covariance(a, b) for b in errors] for a in errors])

    def _masses(
        self, inputs: Inputs, comparisons: Sequence[Comparison], solution: Solution, differences: Sequence[Number]
    ) -> tuple[list[Number], dict[str, Number]]:
        """The conventional mass of each unknown, and every weight's density.

        Each difference obeys Σ ±m = indication + (ρ_air − 1.2)·Σ ±m·(1/(ρ − 1.2) − 1/(8000 − 1.2)).
        """
        indications = self._indications(inputs, comparisons, differences)
        standards = standard_inputs(inputs, self.references, self.bench.weights)
        densities = {
            name: inputs.one(f"{name}: density", self.densities[name].estimate, "kg/m^3") for name in self._names
        }
        unknown, known = self._design(comparisons)
        estimator, rows = solution.estimator, np.hstack([unknown, known])
        rough = [*(estimator @ (_corrected(comparisons) - known @ self._certified())).tolist(), *self._certified()]
        volumes = [excess_volume(mass, densities[name]) for mass, name in zip(rough, self._names, strict=True)]
        airs = np.array([comparison.air for comparison in comparisons for _ in comparison.names])
        air_error = self.air.error(inputs) if self.plan.buoyancy else 0.0
        masses = []
        for weights in estimator:
            mass = _combine(weights, indications) - _combine(
                weights @ known, [standards[n][0] for n in self.references]
            )
            if self.plan.buoyancy:
                mass = mass + _combine((weights * airs) @ rows, volumes)
                mass = mass + inputs.product("air density", air_error, _combine(weights @ rows, volumes))
            masses.append(mass)
        return masses, densities

    def model(self, inputs: Inputs) -> dict[str, Output]:
        if not any(comparison.n for comparison in self.comparisons):
            return {}
        comparisons, solution, deviation, covariance, _ = self.adjustment
        several = len(self.comparisons) > 1
        names = [
            f"weighing{f' {i}' if several else ''}: {name}" for i, c in enumerate(comparisons, 1) for name in c.names
        ]
        shown = [value for comparison in comparisons for value in comparison.indicated()]
        differences = joint_from_covariance(inputs, names, shown, covariance.tolist(), deviation.dof, "kg")
        if solution is None:
            latest = self._indications(inputs, comparisons, differences)[-1]
            return {"difference": Output(latest, "kg", comparisons[-1].names[-1])}
        masses, densities = self._masses(inputs, comparisons, solution, differences)
        outputs = {}
        for number, (weight, mass) in enumerate(zip(self.plan.weights, masses, strict=False), 1):
            outputs[presentation.key("conventional_mass", number)] = Output(
                mass, "kg", f"Conventional mass of {weight.name}"
            )
            if self.plan.buoyancy:
                true = true_mass(mass, densities[weight.name])
                outputs[presentation.key("true_mass", number)] = Output(true, "kg", f"True mass of {weight.name}")
        if self.plan.check_standard:
            outputs["check_standard"] = Output(
                masses[-1], "kg", f"Conventional mass of {self.plan.check_standard} (check)"
            )
        return outputs

    def cycle_goal(self) -> Goal:
        """For each comparison."""
        if self.plan.cycles:
            return Goal(self.plan.cycles)
        comparison = self.comparisons[0]
        settled = comparison.n and (comparison.pilot or self.plan.pooled)
        deviation = self.adjustment.deviation if settled else self.deviation(None, None)
        covariance = self.adjustment.covariance * comparison.n if settled else comparison.shape * deviation.s**2
        solution = solve_design(*self._design([comparison]), comparison.shape)
        assert solution
        budget = Linearised()
        masses, _ = self._masses(budget, [comparison], solution, comparison.indicated())
        needs = [
            (math.sqrt(max(weights @ covariance @ weights, 0.0)), budget.u_and_dof(mass))
            for weights, mass, _ in zip(solution.estimator, masses, self.plan.weights, strict=False)
        ]
        return self.goal(deviation, needs)

    def cycles_left(self) -> int:
        goal = self.cycle_goal().cycles
        return 0 if self.reviewed else sum(max(goal - comparison.n, 0) for comparison in self.comparisons)

    def details(self, budget: Linearised, outputs: Mapping[str, Output], results: dict[str, Any]) -> dict[str, Any]:
        found = presentation.details(self, results)
        found["correlations"] = budget.correlations({k: v for k, v in outputs.items() if k.startswith("conventional")})
        if results and self.adjustment.deviation.source == "none":
            mark_incomplete(results)
        if self.plan.target_U and not self.imported:
            found["target"] = self.target_report(self.cycle_goal(), self.comparisons[0].n, self.cycles_left())
        return found

    def warnings(self, details: Mapping[str, Any]) -> list[str]:
        found = [*self.remarks.values(), *self.air.warnings(), *presentation.doubts(details)]
        if cycles := max(comparison.n for comparison in self.comparisons):
            if details.get("residuals", {}).get("passed") is not False:
                found += self.deviation_warnings(self.adjustment.deviation, "Weighing", cycles)
            if not self.plan.buoyancy:
                found.append("Buoyancy is neither corrected nor in the budget, as the plan asks.")
            elif not self.air.known:
                found.append(self.air.statement())
        if self.plan.target_U and not self.imported:
            found += self.target_warnings(self.cycle_goal(), cycles)
        return found

    def tables(self, document: Mapping[str, Any]) -> list[Table]:
        return presentation.tables(document)

    def charts(self, document: Mapping[str, Any], current: Step | None) -> list[Chart]:
        return presentation.charts(self, current)


def _corrected(comparisons: Sequence[Comparison]) -> Array:
    return np.array([c.corrected.mean(i) for c in comparisons for i in range(len(c.names))])


def _combine(factors: Array, numbers: Sequence[Number]) -> Number:
    return sum(factor * number for factor, number in zip(factors.tolist(), numbers, strict=True) if factor)
