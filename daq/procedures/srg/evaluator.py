"""Sigma, and each point's pressures, from the steps so far."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from daq.config.bench import Bench
from daq.evaluation.display import Chart, Table
from daq.evaluation.procedure import Evaluator, Step
from daq.metrology.budget import Linearised, finite_or_none
from daq.metrology.model import Estimate, Inputs, Number, Output
from daq.metrology.quantity import Quantity
from daq.metrology.running import Running
from daq.metrology.vacuum import SigmaFit, fit_through_origin, fit_to_zero_pressure
from daq.procedures.srg import cautions, presentation
from daq.procedures.srg.equation import HELD, Equation
from daq.procedures.srg.plan import LEAST_SPAN, SrgPlan
from daq.procedures.srg.records import Repeats, Spin, Stroke, series, values

_THERMOMETERS = {"chamber_thermometer": "temperature", "flowmeter_thermometer": "flowmeter_temperature"}


class Point(NamedTuple):
    number: int
    step: int
    stroke: Stroke
    standard: Quantity
    """No later step changes it, so its budget is worked out once."""


class Fit(NamedTuple):
    line: SigmaFit
    noise: Estimate
    """The error of sigma that the noise within the strokes predicts."""


class SrgEvaluator(Evaluator):
    rejectable = frozenset({"stroke"})
    plan: SrgPlan

    def __init__(self, plan: SrgPlan, bench: Bench, imported: bool) -> None:
        super().__init__(plan, bench, imported)
        self.equation = Equation(plan, bench)
        self.apparatus = self.equation.apparatus
        self.points: list[Point] = []
        """In the order of measuring."""
        self.last_stroke: Step | None = None
        self.drag_is_due = True
        """Whether the residual drag has yet to be measured since the last stroke."""
        self.base_pressure: float | None = None
        self.leak = self.apparatus.gases[plan.gas].leak
        """The leak's conductance, as the last stroke found it."""
        self.extremes: dict[str, tuple[float, float]] = {}
        self._temperatures = {part: Running() for part in _THERMOMETERS}
        self._fit: Fit | None = None

    def add(self, step: Step) -> None:
        self._fit = None
        if base := series(step.samples, "base_gauge"):
            self.base_pressure = max(base[-1].value, self.base_pressure or 0.0)
        if step.kind == "zero":
            self.equation.zero = Repeats.of(series(step.samples, "fill_gauge", "zero")).estimate()
        elif step.kind == "drag":
            self.equation.drags.append(spin := Spin.of(step.samples))
            self.equation.repeats.append(spin.deceleration)
            self.drag_is_due = False
        else:
            self._add_stroke(step)

    def _add_stroke(self, step: Step) -> None:
        number = step.info["point"]
        if self.imported:
            stroke = Stroke.tabled(step.samples, step.info["stroke"], step.info["conductance"], self.apparatus)
        else:
            stroke, self.last_stroke = Stroke.measured(step.samples, self.apparatus), step
        if stroke.spin:
            self.equation.repeats.append(stroke.spin.deceleration)
        budget = Linearised()
        pressure = self.equation.standard_pressure(number, stroke, budget, budget)
        standard = budget.quantity(Output(pressure, "Pa", f"Standard pressure, point {number}"), self.plan.coverage)
        self.points.append(Point(number, step.number, stroke, standard))
        self.drag_is_due = not self.imported
        self.leak = self.equation.leak(stroke)
        for part, running in self._temperatures.items():
            found = values(series(step.samples, part, "gate"))
            running.add(math.fsum(found) / len(found))
            found += self.extremes.get(part, ())
            self.extremes[part] = (min(found), max(found))

    def points_left(self) -> list[int]:
        done = {point.number for point in self.points}
        return [number for number in range(1, len(self.plan.points) + 1) if number not in done]

    def _ratio(self, point: Point, shared: Inputs, own: Inputs) -> Number:
        arguments = (point.number, point.stroke, shared, own)
        standard = self.equation.standard_pressure(*arguments)
        return self.equation.indicated_pressure(*arguments) / standard

    def _sigma(self, line: SigmaFit, shared: Inputs, own: Inputs) -> Number:
        return sum(self._ratio(p, shared, own) * weight for p, weight in zip(self.points, line.weights, strict=True))

    @property
    def fit(self) -> Fit:
        """Needs a point."""
        if self._fit is None:
            x = [point.standard["value"] for point in self.points]
            y = [self.equation.indicated_pressure(p.number, p.stroke, HELD, HELD) for p in self.points]
            spans = self.plan.extrapolate and max(x) >= LEAST_SPAN * min(x)
            line, budget = (fit_to_zero_pressure if spans else fit_through_origin)(x, y), Linearised()
            self._fit = Fit(line, Estimate(0.0, *budget.u_and_dof(self._sigma(line, HELD, budget))))
        return self._fit

    def _scatter(self) -> Estimate:
        """The points' noise is in their scatter, so it counts once; but a scatter that is small by luck earns nothing.

        Only what the noise does not explain rests on the fit's few degrees of freedom.
        """
        line, noise = self.fit
        if line.scatter is None or line.scatter <= noise.u:
            return noise
        explained = 0.0 if self.imported else (noise.u / line.scatter) ** 2
        return Estimate(0.0, line.scatter, 1 / (explained**2 / noise.dof + (1 - explained) ** 2 / line.dof))

    def model(self, inputs: Inputs) -> dict[str, Output]:
        if not self.points:
            return {}
        line = self.fit.line
        sigma = self._sigma(line, inputs, HELD) + inputs.one("scatter of the fit", self._scatter(), "1")
        where = "" if line.slope is None else " at zero pressure"
        return {"sigma": Output(sigma, "1", f"Accommodation coefficient σ for {self.plan.gas}{where}")}

    def _describe(self, point: Point) -> dict[str, Any]:
        number, step, stroke, standard = point
        budget, line, x = Linearised(), self.fit.line, standard["value"]
        pressure = self.equation.standard_pressure(number, stroke, budget, budget)
        indicated = self.equation.indicated_pressure(number, stroke, budget, budget)
        error = indicated - pressure
        if line.scatter is not None:
            error = error + budget.one("scatter of the fit", Estimate(0.0, line.scatter, line.dof), "1") * x
        ratio = budget.quantity(Output(indicated / pressure), self.plan.coverage)
        comparison = Output(error, "Pa", f"Indicated − standard pressure, point {number}")
        return {
            "point": number,
            "step": step,
            "standard_pressure": standard,
            "comparison": budget.quantity(comparison, self.plan.coverage),
            "indicated_pressure": indicated.value,
            "sigma": {key: ratio[key] for key in ("value", "u", "U")},
            "fill_pressure": self.equation.fill_pressure(number, stroke, HELD, HELD),
            "stroke": stroke.pulses.value * self.apparatus.piston.travel_per_pulse.value,
            "duration": stroke.duration,
            "chamber_temperature": stroke.chamber_temperature,
            "flowmeter_temperature": stroke.flowmeter_temperature,
        }

    @property
    def lacks_repeatability(self) -> bool:
        repeated = any(repeats.n > 1 for repeats in self.equation.repeats)
        return bool(self.points) and self.fit.line.scatter is None and not repeated

    def details(self, budget: Linearised, outputs: Mapping[str, Output], results: dict[str, Any]) -> dict[str, Any]:
        plan, equation = self.plan, self.equation
        found: dict[str, Any] = {
            "gas": plan.gas,
            "rotor": {"diameter": plan.rotor.diameter, "density": plan.rotor.density} if plan.rotor else None,
            "base_pressure": self.base_pressure,
            "residual_drag": [
                {
                    "value": drag.deceleration.mean,
                    "u": drag.deceleration.estimate(equation.repeats).u,
                    "unit": "1/s",
                    "readings": drag.deceleration.n,
                    "frequency": drag.frequency,
                }
                for drag in equation.drags
            ],
            "points": [self._describe(point) for point in sorted(self.points, key=lambda point: point.number)],
            "ambient": {
                _THERMOMETERS[part]: {"mean": self._temperatures[part].mean(), "min": low, "max": high, "unit": "K"}
                for part, (low, high) in self.extremes.items()
            },
        }
        if self.points:
            line, noise = self.fit
            found["fit"] = {
                "u": line.scatter,
                "dof": line.dof,
                "noise": {"u": noise.u, "dof": finite_or_none(noise.dof)},
                "slope": line.slope,
            }
        if self.lacks_repeatability:
            results["sigma"]["text"] += " without repeatability"
        return found

    def warnings(self, details: Mapping[str, Any]) -> list[str]:
        return cautions.warnings(self, details)

    def highlights(self, document: Mapping[str, Any]) -> list[tuple[str, Quantity]]:
        points = sorted(document["points"], key=lambda point: point["step"])
        return [(f"standard_pressure_{point['point']}", point["standard_pressure"]) for point in points]

    def tables(self, document: Mapping[str, Any]) -> list[Table]:
        return presentation.tables(document)

    def charts(self, document: Mapping[str, Any], current: Step | None) -> list[Chart]:
        return presentation.charts(document, current, self.last_stroke)
