"""What an SRG calibration shows beside sigma: its points, its charts and its method."""

from daq.evaluation.display import RECENT, Chart, Series, Table
from daq.evaluation.procedure import Step
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_dof, format_estimate, format_number
from daq.procedures.srg.details import PointFound, SrgDocument
from daq.procedures.srg.fit import Fit
from daq.procedures.srg.observations import Observations
from daq.procedures.srg.records import control_part, series


def _point_row(point: PointFound) -> list[str]:
    standard, comparison = point["standard_pressure"], point["comparison"]
    return [
        str(point["point"]),
        standard["text"],
        format_estimate(point["indicated_pressure"], comparison["U"], "Pa"),
        comparison["text"],
        format_dof(comparison["dof"]),
        f"{comparison['k']:.2f}",
        format_estimate(point["sigma"]["value"], point["sigma"]["U"], "1"),
    ]


def _stroke_row(point: PointFound) -> list[str]:
    return [
        str(point["point"]),
        format_number(point["fill_pressure"], "Pa", 6),
        format_number(point["stroke"], "m", 5),
        f"{point['duration']:.3f} s",
        f"{point['chamber_temperature']:.2f} K",
        f"{point['flowmeter_temperature']:.2f} K",
    ]


def highlights(document: SrgDocument) -> list[tuple[str, Quantity]]:
    points = sorted(document["points"], key=lambda point: point["step"])
    return [(f"standard_pressure_{point['point']}", point["standard_pressure"]) for point in points]


def tables(document: SrgDocument) -> list[Table]:
    points, fit = document["points"], document.get("fit")
    note = "The indicated pressure is for σ = 1."
    if fit and fit["u"] is not None:
        note += f" The fit's scatter alone is S(σ) = {format_number(fit['u'], '1', 3)}, with {fit['dof']} dof."
    if fit and fit["slope"] is not None:
        note += f" σ changes by {fit['slope']:.2g} per Pa."
    drags = [
        [
            str(number),
            format_estimate(drag["value"], drag["u"], drag["unit"]),
            format_number(drag["u"], drag["unit"]),
            str(drag["readings"]),
            f"{drag['frequency']:.2f} Hz" if drag["frequency"] else "–",
        ]
        for number, drag in enumerate(document["residual_drag"], 1)
    ]
    found = [
        Table(
            "Points",
            ("point", "standard pressure", "indicated", "indicated − standard", "dof", "k", "σ"),
            [_point_row(point) for point in points],
            note,
        ),
        Table(
            "Strokes",
            ("point", "fill pressure", "Δl", "Δt", "chamber", "flowmeter"),
            [_stroke_row(point) for point in points],
        ),
        Table("Residual drag", ("measurement", "deceleration", "u", "readings", "frequency"), drags),
    ]
    return [table for table in found if table.rows]


def _sigma_chart(document: SrgDocument) -> Chart:
    points, sigma, slope = document["points"], document["results"]["sigma"]["value"], document["fit"]["slope"]
    pressures = [point["standard_pressure"]["value"] for point in points]
    scale, unit = (1e3, "mPa") if max(pressures) < 1 else (1.0, "Pa")
    ends = [min(pressures) if slope is None else 0.0, max(pressures)]
    ratios, errors = [point["sigma"]["value"] for point in points], [point["sigma"]["U"] for point in points]
    drawn = [
        Series("points, with U", [scale * x for x in pressures], ratios, "points", errors),
        Series("fit", [scale * x for x in ends], [sigma + (slope or 0.0) * x for x in ends], "line"),
    ]
    return Chart("σ against pressure", f"standard pressure / {unit}", "σ", drawn)


def _control_chart(step: Step | None) -> Chart | None:
    if step is None or step.kind != "stroke":
        return None
    part = control_part(step.samples)
    settling, gate = (series(step.samples, part, during) for during in ("settle", "gate"))
    if not settling:
        return None
    start, fill = settling[0], series(step.samples, "fill_gauge", "fill")[-1].value
    drawn = [
        Series(
            name,
            [sample.time - start.time for sample in samples[-RECENT:]],
            [(sample.value - start.value) / fill * 1e6 for sample in samples[-RECENT:]],
            "line",
        )
        for name, samples in (("settling", settling), ("measuring", gate))
    ]
    return Chart(
        f"Pressure control, point {step.info['point']}", "time / s", "departure from the set point / ppm", drawn
    )


def charts(document: SrgDocument, current: Step | None, last: Step | None) -> list[Chart]:
    found = [_sigma_chart(document) if document["results"] else None, _control_chart(current) or _control_chart(last)]
    return [chart for chart in found if chart]


def method(seen: Observations, fit: Fit | None) -> str:
    plan, rotor = seen.plan, seen.plan.rotor
    sentences = [
        f"The gauge was compared in {plan.gas} with the pressure above an orifice of known conductance, "
        "fed by a constant-pressure piston flowmeter."
    ]
    if seen.imported:
        sentences.append("The indicated pressures and the flowmeter's readings were taken from a table.")
    else:
        sentences.append(
            "The indicated pressure follows from the rotor's deceleration less its residual drag, at the chamber's "
            "temperature. The flow is corrected for the change of pressure that the control left over each stroke"
            + (", and for leaks and outgassing." if plan.outgassing else ", but not for leaks and outgassing.")
        )
    if plan.transpiration:
        sentences.append("The fill pressure is corrected for thermal transpiration by Šetina's equation.")
    if fit and fit.line.slope is not None:
        sentences.append("σ is where a straight line through each point's indicated/standard meets zero pressure.")
    else:
        sentences.append("σ is the slope of indicated against standard pressure, by least squares through the origin.")
    sentences.append("Its uncertainty holds the influences that all points share, and the scatter of the fit.")
    if rotor:
        sentences.append(
            f"σ is valid only with a rotor diameter of {rotor.diameter * 1e3:g} mm and a density of "
            f"{rotor.density:g} kg/m³."
        )
    return " ".join(sentences)
