"""Each device's calibration as a table of a bench file, so that it can serve as a standard."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import fmean

from daq.config.calibration import Calibration
from daq.config.fields import mistakes_in
from daq.errors import InputError
from daq.evaluation.content import BenchTable
from daq.evaluation.document import Results
from daq.procedures.comparison.details import ComparisonDocument, CurveFigures, DeviceFigures, PointFigures
from daq.procedures.comparison.gauges import nominal_temperature
from daq.procedures.comparison.observations import Observations
from daq.procedures.comparison.presentation import shown
from daq.procedures.comparison.sensors import Sensor


def _level(value: float, unit: str) -> str:
    return f"{shown(value, unit):z.6f}".rstrip("0").rstrip(".") + " degC" if unit == "K" else f"{value:.9g} {unit}"


def _uncertainty(along: Iterable[tuple[float, float]], dofs: Iterable[float | None], unit: str) -> dict[str, object]:
    stated: dict[str, object] = {"u": [[_level(level, unit), f"{u:.4g} {unit}"] for level, u in along]}
    fewest = min(dof or math.inf for dof in dofs)
    return stated if fewest > 1000 else {**stated, "dof": max(round(fewest, 1), 1.0)}


def _end(point: PointFigures, unit: str) -> float:
    """The set point, if the reference lay so near it that nothing is extrapolated."""
    near = abs(point["reference"] - point["set_point"]) <= (0.1 if unit == "K" else 0.005 * point["set_point"])
    return point["set_point"] if near else point["reference"]


def interpolation_errors(x: Sequence[float], y: Sequence[float]) -> list[float]:
    """For each interval, how far a curve may lie from its chord, judged from the bend at either end."""
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(zip(x, y, strict=True))]
    bends = [0.0, *(abs(b - a) / (x[i + 2] - x[i]) for i, (a, b) in enumerate(pairwise(slopes))), 0.0]
    return [max(bends[i : i + 2]) * (x[i + 1] - x[i]) ** 2 / 4 for i in range(len(slopes))]


def _as_curve(device: DeviceFigures, results: Results, unit: str, scale: float, from_zero: bool) -> dict[str, object]:
    """`scale` turns a level into the signal."""
    errors = [results[point["result"]] for point in device["points"]]
    x, y, u = ([error[key] * scale for error in errors] for key in ("at", "value", "u"))
    along = list(zip(x, u, strict=True))
    for i, bow in enumerate(interpolation_errors(x, y)):
        for share in (0.25, 0.75):  # straight lines through these two enclose the parabola
            level, own = (ends[i] + share * (ends[i + 1] - ends[i]) for ends in (x, u))
            along.append((level, math.hypot(own, bow / math.sqrt(3))))
    pairs = [(0.0, 0.0)] * from_zero + [(true + error, true) for true, error in zip(x, y, strict=True)]
    return {
        "curve": [[_level(indicated, unit), _level(true, unit)] for indicated, true in pairs],
        "uncertainty": _uncertainty(sorted(along), (error["dof"] for error in errors), unit),
    }


def _as_coefficients(curve: CurveFigures) -> dict[str, object]:
    keys: dict[str, object] = {}
    for name, found in curve["coefficients"].items():
        keys[name] = f"{found['value']:.10g} ohm" if found["unit"] == "ohm" else float(f"{found['value']:.10g}")
    if curve["form"] == "argon-water":
        keys["subrange"] = curve["form"]
    rows = curve["covariance"]
    if all(row[i] > 0 for i, row in enumerate(rows)):
        keys["covariance"] = [
            [float(f"{rows[min(i, j)][max(i, j)]:.10g}") for j in range(len(rows))] for i in range(len(rows))
        ]
    along = [(on["at"], on["u"]) for on in curve["along"]]
    return {
        "cvd" if curve["form"] == "cvd" else "its90": keys,
        "uncertainty": _uncertainty(along, (on["dof"] for on in curve["along"]), "K"),
    }


def _comment(seen: Observations, index: int, item: str) -> str:
    device, parts = seen.plan.devices[index], [item]
    if seen.plan.unit == "Pa":
        parts.append(f"in {seen.plan.gas}" + (", less its zero" if seen.zeros.get(device.instrument) else ""))
    if head := device.heated_head:
        parts.append("correct it for thermal transpiration" if head.corrected else "with its thermal transpiration")
    if rotor := device.rotor:
        parts.append(f"for a rotor of {rotor.diameter * 1e3:g} mm and {rotor.density:g} kg/m^3")
    if device.self_heating or device.high_current:
        parts.append("for no current: subtract its self-heating")
    elif device.current:
        parts.append(f"at {device.current * 1e3:g} mA")
    return f"{'; '.join(parts)}. Add its drift."


def _channel(seen: Observations, sensor: Sensor, device: DeviceFigures, results: Results) -> dict[str, object]:
    unit, scale, points = seen.plan.unit, 1.0, device["points"]
    if len(points) < 2 or (sensor.nominal and "curve" not in device):
        raise InputError(f"{device['item']} has too few points to serve as a standard; calibrate it at more")
    if sensor.probe.rotor:
        gas = fmean(nominal_temperature(seen, visit) for visit in seen.visits if visit.devices)
        unit, scale = "1/s", 1 / sensor.level(1.0, gas)
    if curve := device.get("curve"):
        keys = _as_coefficients(curve)
    else:
        keys = _as_curve(device, results, unit, scale, sensor.zeroed)
    ends = [_level(_end(point, seen.plan.unit) * scale, unit) for point in (points[0], points[-1])]
    return {"deceleration" if sensor.probe.rotor else seen.plan.quantity: {"range": ends, **keys}}


def bench_tables(seen: Observations, document: ComparisonDocument) -> Iterator[BenchTable]:
    for index, (sensor, device) in enumerate(zip(seen.devices, document["devices"], strict=True)):
        keys = _channel(seen, sensor, device, document["results"])
        try:
            Calibration.model_validate(keys)
        except ValueError as error:
            raise InputError(f"{device['item']} cannot serve as a standard: {mistakes_in(error)[0]}") from None
        yield BenchTable(
            ("instruments", sensor.name, "calibration"), keys, comment=_comment(seen, index, device["item"])
        )
