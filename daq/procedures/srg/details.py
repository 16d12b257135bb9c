"""What the result document holds beside sigma: each point's pressures, the fit and the conditions."""

from typing import NotRequired

from typing_extensions import TypedDict

from daq.evaluation.capability import least_expanded, raise_to
from daq.evaluation.document import Details, Document
from daq.evaluation.words import say
from daq.metrology.budget import Linearised, finite_or_none
from daq.metrology.model import HELD, Output
from daq.metrology.quantity import Quantity
from daq.procedures.srg.equation import fill_pressure, indicated_pressure, standard_pressure
from daq.procedures.srg.fit import Fit, scatter_at
from daq.procedures.srg.observations import Observations

_AMBIENT = {"chamber_thermometer": "temperature", "flowmeter_thermometer": "flowmeter_temperature"}


class PointSigma(TypedDict):
    value: float
    u: float
    U: float


class PointFound(TypedDict):
    point: int
    step: int
    standard_pressure: Quantity
    comparison: Quantity
    """Indicated less standard pressure."""
    indicated_pressure: float
    """For sigma = 1."""
    sigma: PointSigma
    weight: float
    """Its share in sigma."""
    fill_pressure: float
    stroke: float
    duration: float
    chamber_temperature: float
    flowmeter_temperature: float


class Noise(TypedDict):
    u: float
    dof: float | None


class FitFound(TypedDict):
    u: float | None
    """S(sigma); null with too few points."""
    dof: int
    noise: Noise
    """What the noise within the strokes predicts for it."""
    slope: float | None


class Drag(TypedDict):
    value: float
    u: float
    unit: str
    readings: int
    frequency: float | None


class Ball(TypedDict):
    diameter: float
    density: float


class Temperatures(TypedDict):
    mean: float
    min: float
    max: float
    unit: str


class SrgDetails(Details):
    gas: str
    rotor: Ball | None
    base_pressure: float | None
    base_pressure_below: bool
    """The gauge was under range, so `base_pressure` is only an upper bound."""
    residual_drag: list[Drag]
    points: list[PointFound]
    ambient: dict[str, Temperatures]
    fit: NotRequired[FitFound]


class SrgDocument(Document, SrgDetails):
    pass


def _of_point(seen: Observations, fit: Fit, index: int) -> PointFound:
    (number, step, stroke), budget, coverage = seen.points[index], Linearised(), seen.plan.coverage
    pressure = standard_pressure(seen, number, stroke, budget, budget)
    standard = budget.quantity(
        Output(pressure, "Pa", say("Standard pressure, point {point}", point=number)), coverage, seen.plan.k
    )
    key = f"standard_pressure_{number}"
    raise_to(standard, least_expanded(seen.bench, seen.plan.procedure, key, "Pa", standard["value"]))
    indicated = indicated_pressure(seen, number, stroke, budget, budget)
    error, own = indicated - pressure, indicated / pressure
    if scatter := scatter_at(fit, index):
        beyond = budget.one("scatter of the fit", scatter, "1")
        error, own = error + beyond * standard["value"], own + beyond if fit.line.spreads else own
    ratio = budget.quantity(Output(own), coverage, seen.plan.k)
    return {
        "point": number,
        "step": step,
        "standard_pressure": standard,
        "comparison": budget.quantity(
            Output(error, "Pa", say("Indicated − standard pressure, point {point}", point=number)),
            coverage,
            seen.plan.k,
        ),
        "indicated_pressure": indicated.value,
        "sigma": {"value": ratio["value"], "u": ratio["u"], "U": ratio["U"]},
        "weight": fit.line.weights[index],
        "fill_pressure": fill_pressure(seen, number, stroke, HELD, HELD),
        "stroke": stroke.pulses.value * seen.apparatus.piston.travel_per_pulse.value,
        "duration": stroke.duration,
        "chamber_temperature": stroke.chamber_temperature,
        "flowmeter_temperature": stroke.flowmeter_temperature,
    }


def describe(seen: Observations, fit: Fit | None) -> SrgDetails:
    plan, order = seen.plan, sorted(range(len(seen.points)), key=lambda index: seen.points[index].number)
    found: SrgDetails = {
        "gas": plan.gas,
        "rotor": {"diameter": plan.rotor.diameter, "density": plan.rotor.density} if plan.rotor else None,
        "base_pressure": seen.base_pressure,
        "base_pressure_below": seen.base_pressure_is_bound,
        "residual_drag": [
            {
                "value": drag.deceleration.mean,
                "u": drag.deceleration.estimate(seen.repeats).u,
                "unit": "1/s",
                "readings": drag.deceleration.n,
                "frequency": drag.frequency,
            }
            for drag in seen.drags
        ],
        "points": [_of_point(seen, fit, index) for index in order] if fit else [],
        "ambient": {
            _AMBIENT[part]: {"mean": seen.temperatures[part].mean(), "min": low, "max": high, "unit": "K"}
            for part, (low, high) in seen.extremes.items()
        },
    }
    if fit:
        found["fit"] = {
            "u": fit.line.scatter,
            "dof": fit.line.dof,
            "noise": {"u": fit.noise.u, "dof": finite_or_none(fit.noise.dof)},
            "slope": fit.line.slope,
        }
    return found
