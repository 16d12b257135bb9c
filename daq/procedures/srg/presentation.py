"""What an SRG calibration shows beside sigma: its points and its charts."""

from daq.evaluation.content import Column, Cycles
from daq.evaluation.display import RECENT, Chart, Series, Table
from daq.evaluation.procedure import Step
from daq.evaluation.words import joined, say
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_dof, format_estimate, format_number
from daq.procedures.srg.details import PointFound, SrgDocument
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
    notes = [say("The indicated pressure is for σ = 1.")]
    if fit and fit["u"] is not None:
        scatter = format_number(fit["u"], "1", 3)
        notes.append(
            say("The fit's scatter alone is S(σ) = {scatter}, with {dof} dof.", scatter=scatter, dof=fit["dof"])
        )
    if fit and fit["slope"] is not None:
        notes.append(say("σ changes by {slope} per Pa.", slope=f"{fit['slope']:.2g}"))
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
            say("Points"),
            (
                say("point"),
                say("standard pressure"),
                say("indicated"),
                say("indicated − standard"),
                say("dof"),
                "k",
                "σ",
            ),
            [_point_row(point) for point in points],
            joined(notes),
        ),
        Table(
            say("Strokes"),
            (say("point"), say("fill pressure"), "Δl", "Δt", say("chamber"), say("flowmeter")),
            [_stroke_row(point) for point in points],
        ),
        Table(
            say("Residual drag"),
            (say("measurement"), say("deceleration"), "u", say("readings"), say("frequency")),
            drags,
        ),
    ]
    return [table for table in found if table.rows]


def _sigma_chart(document: SrgDocument) -> Chart:
    points, sigma, slope = document["points"], document["results"]["sigma"]["value"], document["fit"]["slope"]
    pressures = [point["standard_pressure"]["value"] for point in points]
    scale, unit = (1e3, "mPa") if max(pressures) < 1 else (1.0, "Pa")
    ends = [min(pressures) if slope is None else 0.0, max(pressures)]
    ratios, errors = [point["sigma"]["value"] for point in points], [point["sigma"]["U"] for point in points]
    drawn = [
        Series(say("points, with U"), [scale * x for x in pressures], ratios, "points", errors),
        Series(say("fit"), [scale * x for x in ends], [sigma + (slope or 0.0) * x for x in ends], "line"),
    ]
    return Chart(say("σ against pressure"), say("standard pressure / {unit}", unit=unit), "σ", drawn)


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
        for name, samples in ((say("settling"), settling), (say("measuring"), gate))
    ]
    return Chart(
        say("Pressure control, point {point}", point=step.info["point"]),
        say("time / s"),
        say("departure from the set point / ppm"),
        drawn,
    )


def charts(document: SrgDocument, current: Step | None, last: Step | None) -> list[Chart]:
    found = [_sigma_chart(document) if document["results"] else None, _control_chart(current) or _control_chart(last)]
    return [chart for chart in found if chart]


def cycles(points: list[PointFound]) -> Cycles:
    columns = [
        Column(say("point")),
        Column(say("standard pressure / mPa"), ".6g"),
        Column(say("indicated / mPa"), ".6g"),
        Column("σ", ".5f"),
    ]
    rows = [
        [p["point"], p["standard_pressure"]["value"] * 1e3, p["indicated_pressure"] * 1e3, p["sigma"]["value"]]
        for p in points
    ]
    return Cycles(columns, rows)
