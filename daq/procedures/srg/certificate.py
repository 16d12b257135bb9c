"""What the customer's certificate says, and the result as a bench file states it."""

from collections.abc import Iterator

from daq.evaluation.content import BenchTable, Content, ResultTable, Standard, Stated
from daq.evaluation.display import Table
from daq.evaluation.words import joined, say
from daq.metrology.rounding import format_estimate, format_number
from daq.procedures.srg.details import SrgDocument
from daq.procedures.srg.fit import Fit
from daq.procedures.srg.observations import Observations

_REACH = 100.0
"""In 1/s: beyond any deceleration, so that the curve is a plain factor."""


def method(seen: Observations, fit: Fit | None) -> str:
    plan, rotor = seen.plan, seen.plan.rotor
    sentences = [
        say(
            "The gauge was compared in {gas} with the pressure above an orifice of known conductance, "
            "fed by a constant-pressure piston flowmeter.",
            gas=plan.gas,
        )
    ]
    if seen.imported:
        sentences.append(say("The indicated pressures and the flowmeter's readings were taken from a table."))
    else:
        sentences += [
            say(
                "The indicated pressure follows from the rotor's deceleration less its residual drag, at the "
                "chamber's temperature. The flow is corrected for the change of pressure that the control left over "
                "each stroke."
            ),
            say("It is corrected for leaks and outgassing.")
            if plan.outgassing
            else say("It is not corrected for leaks and outgassing."),
        ]
    if plan.transpiration:
        sentences.append(say("The fill pressure is corrected for thermal transpiration by Šetina's equation."))
    if fit and fit.line.slope is not None:
        sentences.append(say("σ is where a straight line through each point's indicated/standard meets zero pressure."))
    else:
        sentences.append(
            say("σ is the slope of indicated against standard pressure, by least squares through the origin.")
        )
    if plan.fit == "weighted":
        sentences.append(say("Each point is weighted by the noise found at its pressure."))
    sentences.append(
        say("The uncertainty of σ holds the influences that all points share, and the scatter of the fit.")
    )
    if rotor:
        sentences.append(
            say(
                "σ is valid only with a rotor diameter of {diameter} mm and a density of {density} kg/m³.",
                diameter=f"{rotor.diameter * 1e3:g}",
                density=f"{rotor.density:g}",
            )
        )
    return joined(sentences)


def _span(document: SrgDocument) -> tuple[float, float]:
    pressures = [point["standard_pressure"]["value"] for point in document["points"]]
    return min(pressures), max(pressures)


def _pressures(document: SrgDocument) -> list[Stated]:
    return [
        Stated(f"standard_pressure_{point['point']}", "vacuum_standardPressure", 0, point["standard_pressure"])
        for point in document["points"]
    ]


def _tables(seen: Observations, document: SrgDocument) -> list[Table]:
    sigma, (lowest, highest) = document["results"]["sigma"], _span(document)
    span = say("{lowest} to {highest}", lowest=format_number(lowest, "Pa", 3), highest=format_number(highest, "Pa", 3))
    where = span if document["fit"]["slope"] is None else say("zero, from {span}", span=span)
    row = [
        seen.plan.gas,
        where,
        format_estimate(sigma["value"], sigma["U"], "1"),
        format_estimate(sigma["U"], sigma["U"], "1"),
    ]
    points = [
        [
            str(point["point"]),
            format_estimate(point["indicated_pressure"], point["comparison"]["U"], "Pa"),
            format_estimate(point["sigma"]["value"], point["sigma"]["U"], "1"),
            point["standard_pressure"]["text"].partition(" (")[0],
        ]
        for point in document["points"]
    ]
    return [
        ResultTable(
            say("Accommodation coefficient"),
            (say("Gas"), say("Pressure"), "σ", "U"),
            [row],
            say("The pressure is what the gauge indicates for σ = 1, divided by σ."),
            results=["sigma"],
        ),
        ResultTable(
            say("Points"),
            (say("Point"), say("Indicated for σ = 1"), say("Ratio"), say("Standard pressure")),
            points,
            results=[each.key for each in _pressures(document)],
        ),
    ]


def _standards(seen: Observations) -> list[Standard]:
    orifice, piston = seen.apparatus.orifice, seen.apparatus.piston
    described = (
        ("orifice", orifice, say("diameter {size}", size=f"{orifice.diameter * 1e3:g} mm")),
        ("piston", piston, say("area {size}", size=f"{piston.area.value * 1e4:g} cm²")),
    )
    names = {"orifice": say("orifice"), "piston": say("piston")}
    return [Standard(names[key], what, "", part.certificate, str(part.due or "")) for key, part, what in described]


def _conditions(seen: Observations, document: SrgDocument) -> Iterator[tuple[str, str]]:
    yield say("Gas"), seen.plan.gas
    if (base := document["base_pressure"]) is not None:
        yield say("Base pressure"), ("< " if document["base_pressure_below"] else "") + format_number(base, "Pa")
    if drags := document["residual_drag"]:
        yield say("Residual drag"), ", ".join(format_estimate(drag["value"], drag["u"], drag["unit"]) for drag in drags)


def content(seen: Observations, document: SrgDocument) -> Content:
    apparatus, rotor, done = seen.apparatus, seen.plan.rotor, bool(document["results"])
    description = []
    if rotor:
        description = [
            (say("Rotor diameter"), f"{rotor.diameter * 1e3:g} mm"),
            (say("Rotor density"), f"{rotor.density:g} kg/m³"),
        ]
    valves = [valve.instrument for valve in apparatus.valves.present().values()]
    return Content(
        tables=_tables(seen, document) if done else (),
        stated=[Stated("sigma", "vacuum_accommodationCoefficient"), *_pressures(document)] if done else (),
        description=description,
        standards=_standards(seen),
        internal=[apparatus.motor, *valves],
        conditions=list(_conditions(seen, document)),
    )


def calibration(seen: Observations, document: SrgDocument) -> list[BenchTable]:
    """The gauge's deceleration as a rotor with sigma = 1 would have it, so that it can serve as a reference."""
    sigma, (lowest, highest) = document["results"]["sigma"], _span(document)
    stated: dict[str, object] = {"u": float(f"{sigma['u'] / sigma['value']:.6g}"), "relative": True}
    if sigma["dof"] and sigma["dof"] < 1e4:
        stated["dof"] = max(round(sigma["dof"], 1), 1.0)
    curve = [["0 1/s", "0 1/s"], [f"{sigma['value'] * _REACH:.10g} 1/s", f"{_REACH:g} 1/s"]]
    ball = (
        f", with a rotor of {rotor.diameter * 1e3:g} mm and {rotor.density:g} kg/m^3"
        if (rotor := seen.plan.rotor)
        else ""
    )
    comment = (
        f"sigma = {sigma['text']} for {seen.plan.gas}, found from {format_number(lowest, 'Pa', 3)} to "
        f"{format_number(highest, 'Pa', 3)}{ball}. Remove this table before the rotor is calibrated again."
    )
    path = ("instruments", seen.apparatus.rotor_gauge, "calibration")
    return [BenchTable(path, {"deceleration": {"curve": curve, "uncertainty": stated}}, comment=comment)]
