"""What a comparison shows while it runs, and in its record: tables, charts and budgets."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from daq.errors import InputError
from daq.evaluation.content import Column, Cycles
from daq.evaluation.display import RECENT, Chart, Series, Table, duration_text
from daq.evaluation.document import Results
from daq.evaluation.procedure import Step
from daq.evaluation.words import joined, say
from daq.metrology.prt import ZERO_CELSIUS
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_estimate, format_number, format_pair
from daq.metrology.statement import typeset
from daq.procedures.comparison.details import ComparisonDocument, CurveFigures, DeviceFigures, PointFigures
from daq.procedures.comparison.observations import Observations

NONE = "–"
_TYPESET = {"1/K": "K⁻¹", "1/K^2": "K⁻²", "1/K^4": "K⁻⁴"}


def shown(level: float, unit: str) -> float:
    """A temperature in °C."""
    return level - ZERO_CELSIUS if unit == "K" else level


def level_unit(unit: str) -> str:
    return "°C" if unit == "K" else unit


def small(amount: float, unit: str) -> str:
    """A difference of temperature in mK."""
    return format_number(amount * 1e3, "mK") if unit == "K" else format_number(amount, unit)


def factor_of(point: PointFigures) -> str:
    factor = point.get("correction_factor")
    return " ± ".join(format_pair(factor["value"], factor["U"])) if factor else NONE


def resistance_of(point: PointFigures, error: Quantity) -> str:
    """In ohms, to the digit of its temperature's U."""
    return format_pair(point["resistance"], error["U"] * point["resistance"] / 280)[0]


def _points_table(device: DeviceFigures, results: Results) -> Table:
    rows, points = [], device["points"]
    unit = results[points[0]["result"]]["unit"]
    for point in points:
        error, rising, falling = results[point["result"]], point["rising"], point["falling"]
        levels = [format_pair(shown(point[key], unit), error["U"])[0] for key in ("reference", "indication")]
        loop = NONE if rising is None or falling is None else small(falling - rising, unit)
        if unit == "Pa":
            more = [factor_of(point)]
        else:
            more = [resistance_of(point, error)] if "resistance" in point else []
            more += [small(point["self_heating"], "K")] if "self_heating" in point else []
        rows.append([*levels, error["text"], f"{error['k']:.2f}", *more, loop])
    heads = [say("correction factor")] if unit == "Pa" else []
    heads += [say("resistance / Ω")] * ("resistance" in points[0]) + [say("self-heating")] * (
        "self_heating" in points[0]
    )
    columns = (
        say("reference / {unit}", unit=level_unit(unit)),
        say("indication / {unit}", unit=level_unit(unit)),
        *(say("error"), "k", *heads, say("falling − rising")),
    )
    note = ""
    if "sigma" in device:
        note = f"{device['sigma']['label']}: {device['sigma']['text']}"
    elif best := device.get("best_class"):
        note = say("Every error, with its U, lies within class {name} of IEC 60751.", name=best)
    elif "best_class" in device:
        note = say("No class of IEC 60751 holds every error with its U.")
    return Table(device["item"], columns, rows, note)


def coefficients_table(item: str, curve: CurveFigures) -> Table:
    """With digits enough that rounding adds nothing, although the coefficients are strongly correlated."""
    names, covariance = list(curve["coefficients"]), curve["covariance"]
    u = [covariance[i][i] ** 0.5 for i in range(len(names))]
    rows = [
        [
            name,
            format_estimate(found["value"], found["u"] / 100, _TYPESET.get(found["unit"], found["unit"])),
            format_number(found["u"], _TYPESET.get(found["unit"], found["unit"]), 4),
            *(
                f"{c / (u[i] * other):z.5f}" if u[i] * other else NONE
                for c, other in zip(covariance[i], u, strict=True)
            ),
        ]
        for i, (name, found) in enumerate(curve["coefficients"].items())
    ]
    if curve["form"] == "cvd":
        below = " + C·(t − 100 °C)·t³" if "C" in names else ""
        equation = f"R = R0·[1 + A·t + B·t²{below}]"
    else:
        terms = "b·(W − 1)·ln W" if curve["form"] == "argon-water" else "b·(W − 1)²" + " + c·(W − 1)³" * ("c" in names)
        equation = f"W − Wr = a·(W − 1) + {terms}, W = R/R_tpw"
    note = joined(
        [
            say("{equation}. u is the standard uncertainty, and r the correlation coefficient.", equation=equation),
            say("C counts only below 0 °C.") if "C" in names else "",
        ]
    )
    columns = (say("Coefficient"), say("Value"), "u", *(f"r({name})" for name in names))
    return Table(say("Coefficients of {item}", item=item), columns, rows, note)


def along_table(device: DeviceFigures, curve: CurveFigures) -> Table:
    levels = [f"{shown(on['at'], 'K'):z.6g}" for on in curve["along"]]
    row = [format_pair(0.0, on["U"], -3)[1] for on in curve["along"]]
    note = say(
        "U is that of the temperature which the coefficients give. The largest residual is {residual}.",
        residual=small(max(map(abs, curve["residuals"])), "K") if curve["dof"] else NONE,
    )
    return Table(
        say("Uncertainty along the curve of {item}", item=device["item"]), ("t / °C", *levels), [["U / mK", *row]], note
    )


def _stability_table(document: ComparisonDocument, unit: str) -> Table:
    rows = []
    for visit in document["visits"]:
        figures, slope, spread = visit["steadiness"], NONE, NONE
        if figures:
            steepest = max(figures, key=lambda found: abs(found["slope"]) / found["slope_limit"])
            widest = max(figures, key=lambda found: found["range"] / found["range_limit"])
            slope = f"{typeset(small(steepest['slope'] * 60, unit))}/min ({steepest['instrument']})"
            spread = f"{small(widest['range'], unit)} ({widest['instrument']})"
        waited = duration_text(visit["waited"]) if visit["settled"] else say("NOT SETTLED")
        rows.append([str(visit["step"]), visit["title"], waited, slope, spread])
    columns = (say("step"), say("set point"), say("steady after"), say("slope"), say("range"))
    return Table(say("Stability"), columns, rows, say("Of the instrument that came nearest to its limit."))


def tables(seen: Observations, document: ComparisonDocument) -> Iterator[Table]:
    for device in document["devices"]:
        if device["points"]:
            yield _points_table(device, document["results"])
        if curve := device.get("curve"):
            yield coefficients_table(device["item"], curve)
            yield along_table(device, curve)
    zeros = [
        [name, ", ".join(typeset(format_number(z, "Pa", 3)) for z in found)]
        for name, found in document["zeros"].items()
        if found
    ]
    if zeros:
        yield Table(say("Zeros"), (say("gauge"), say("zeros, in their order")), zeros)
    if document["visits"] and not seen.imported:
        yield _stability_table(document, seen.plan.unit)


def highlights(seen: Observations, document: ComparisonDocument) -> Iterator[tuple[str, Quantity]]:
    """Each device's correction at the point that was measured last; the first device's comes last."""
    latest = seen.latest_point()
    for device in reversed(document["devices"]):
        for point in device["points"]:
            if point["point"] == latest and (found := point.get("correction_factor") or point.get("correction")):
                kind = "correction_factor" if "correction_factor" in point else "correction"
                yield point["result"].replace("error", kind), found


def error_chart(devices: list[DeviceFigures], results: Results, unit: str, size: float = 1.0) -> Chart:
    drawn = []
    for device in devices:
        errors = [results[point["result"]] for point in device["points"]]
        scales = [1e3 if unit == "K" else 100 / error["at"] for error in errors]
        y, bars = ([error[key] * scale for error, scale in zip(errors, scales, strict=True)] for key in ("value", "U"))
        drawn.append(Series(device["item"], [shown(error["at"], unit) / size for error in errors], y, "points", bars))
    if unit == "K":
        return Chart(say("Error of indication"), say("temperature / °C"), say("error / mK"), drawn)
    return Chart(
        say("Error of indication"), say("pressure / {unit}", unit=unit), say("relative error / %"), drawn, log_x=True
    )


def _residual_chart(device: DeviceFigures, curve: CurveFigures) -> Chart:
    x, bound = [shown(on["at"], "K") for on in curve["along"]], [1e3 * on["U"] for on in curve["along"]]
    at, residuals = [shown(point["reference"], "K") for point in device["points"]], curve["residuals"]
    drawn = [
        Series(say("residuals"), at, [1e3 * residual for residual in residuals]),
        Series("+U", x, bound, "line"),
        Series("−U", x, [-each for each in bound], "line"),
    ]
    title = say("Residuals of {item}", item=device["item"])
    return Chart(title, say("temperature / °C"), say("point − curve / mK"), drawn)


def _settling_chart(seen: Observations, step: Step) -> Chart:
    drawn, unit = [], seen.plan.unit
    for sensor in (seen.reference, *seen.devices):
        if own := sensor.own(step.samples)[-RECENT:]:
            with suppress(InputError):  # the step reports a resistance that is no temperature
                levels = [shown(sensor.level(sample.value), unit) for sample in own]
                drawn.append(Series(sensor.name, [(sample.time - step.started) / 60 for sample in own], levels, "line"))
    return Chart(step.title, "time / min", f"indication / {level_unit(unit)}", drawn)


def charts(seen: Observations, document: ComparisonDocument, current: Step | None) -> Iterator[Chart]:
    for device in document["devices"]:
        if device["points"]:
            chart = error_chart([device], document["results"], seen.plan.unit)
            yield replace(chart, title=say("Error of {item}", item=device["item"]))
        if curve := device.get("curve"):
            yield _residual_chart(device, curve)
    if current and (chart := _settling_chart(seen, current)).series:
        yield chart


def cycles(seen: Observations) -> Cycles:
    unit = seen.plan.unit
    columns = [
        *(Column("step", ".0f"), Column("set point"), Column("device"), Column("cycle", ".0f")),
        Column(f"reference / {level_unit(unit)}", ".7g"),
        Column(f"difference, with any zeros / {unit}", ".5g"),
    ]
    rows: list[list[str | float | None]] = [
        [visit.step, visit.title, name, number, shown(seen.reference.level(cycle.reference), unit), difference]
        for visit in seen.visits
        for name, compared in visit.devices.items()
        for number, (cycle, difference) in enumerate(zip(compared.cycles, compared.differences, strict=True), 1)
    ]
    return Cycles(columns, rows)
