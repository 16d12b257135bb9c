"""The assumptions behind each U, the tolerances, and what else a reader must know."""

import math
from collections.abc import Iterator, Sequence
from statistics import correlation, fmean

from scipy.special import fdtri, ndtri

from daq.evaluation.diagnostics import Subject, of_curve, of_series
from daq.evaluation.document import Diagnostic, Results
from daq.evaluation.verdicts import Requirement
from daq.evaluation.words import caution, say
from daq.metrology.conformity import Limits
from daq.metrology.prt import ZERO_CELSIUS, class_tolerance
from daq.metrology.rounding import format_number
from daq.procedures.comparison.details import ComparisonDetails, DeviceFigures
from daq.procedures.comparison.equation import Point, curvature, repeatability
from daq.procedures.comparison.observations import Observations, Visit
from daq.procedures.comparison.plan import result_key
from daq.procedures.comparison.stability import criteria

_ADVICE = {
    "trend": "The device lags behind the reference. Lengthen the window or tighten the slope, and measure again.",
    "outlier": "A disturbance or a slip is likely. It stays in the result: if you know the cause, reject the point.",
    "serial correlation": "Something wanders slowly, such as a gradient or a zero. Steady it, and measure again.",
    "scatter": "Look for a leak, a loose lead or poor stirring, and measure again.",
    "curved drift": "The controller may be hunting. Steady it, and measure again.",
    "settling": "Lengthen the window or tighten the slope, and measure again.",
    "repeated series": "U allows for that. Look for a device that drifts, or that is not fixed in its place.",
    "stability": "The run went on without it. Widen the limits or allow more time, and measure it again.",
    "steadiness": "Wait longer, or steady the controller, and measure again.",
    "set point": "Check the controller, or what was typed; then reject the point.",
    "agreement": "Check the channel, the unit, the gas and the nominal resistance.",
    "fit": "U along the curve allows for that. A point may be wrong, or the probe unstable: the residuals are charted "
    "on the page, and by daq report --format record.",
    "zero": "Its offset stays in the errors. Measure again with zeros.",
    "zero drift": "U allows for that. Let the gauge warm up for longer, or read zeros more often.",
}
_CHANCE = 0.005


def _unsettled(seen: Observations, visit: Visit) -> str:
    unit, waited = seen.plan.unit, criteria(seen.plan, seen.reference).give_up_after
    causes = [
        f"{found['instrument']} had a slope of {format_number(found['slope'] * 60, unit)}/min "
        f"and a range of {format_number(found['range'], unit)}"
        for found in visit.steadiness
        if not found["steady"]
    ]
    if visit.last_level is not None:
        causes.insert(0, f"the reference read {seen.plan.words(visit.last_level)}")
    return f"it did not settle within {waited / 60:.3g} min" + (f" ({'; '.join(causes)})" if causes else "")


def _of_visits(seen: Observations, results: Results) -> Iterator[Diagnostic]:
    plan = seen.plan
    for visit in seen.visits:
        point, course = visit.stop.point, visit.course
        keys = [result_key(device, point) for device in range(1, len(seen.devices) + 1)] if point else []
        u = min((results[key]["u"] for key in keys if key in results), default=0.0)
        subject = Subject(visit.title, plan.unit, u, keys, advice=_ADVICE)
        if not seen.imported:
            yield subject.diagnostic("stability", bool(course), "it settled" if course else _unsettled(seen, visit))
        if not (course and point) or seen.imported:
            continue
        level, zeros = plan.levels[point - 1], seen.zeros.get(seen.reference.name)
        off = course.level - (seen.reference.level(zeros[0].signal) if zeros else 0.0) - level
        finding = f"the reference lay {subject.shown(off)} from the set point"
        yield subject.diagnostic("set point", abs(off) <= 2 * plan.near(level), finding)
        limit = 2 * (criteria(plan, seen.reference).range.at(level) + course.step)
        finding = f"the reference moved by {subject.shown(course.range)} while it was read"
        yield subject.diagnostic("steadiness", course.range <= limit, finding, course.range)


def _of_point(seen: Observations, point: Point, subject: Subject, level: float, error: float) -> Iterator[Diagnostic]:
    weights = {visit.step: weight for visit, weight in point.weighted}
    for visit, found in point.examined:
        weight = weights.get(visit.step, 1.0)
        own = subject._replace(name=f"{subject.name}, step {visit.step}", u=subject.u / weight, sensitivity=weight)
        yield from of_series(own, found)
        yield of_curve(own, visit.course.curve if visit.course else None, curvature(point.device, visit))
    if (between := point.between) and (within := point.within):
        step = max(visit.devices[point.device.name].step for visit, _ in point.weighted)
        expected, among = within.u**2 / point.leverage + step**2 / 12, len(seen.plan.points) * len(seen.devices)
        agree = between.s**2 <= expected * float(fdtri(between.dof, within.dof, 1 - _CHANCE / among))
        finding = f"the series differ by s = {subject.shown(between.s)}"
        finding += "" if agree else ", more than the scatter of their cycles explains"
        yield subject.diagnostic("repeated series", agree, finding, between.s * math.sqrt(point.leverage))
    likely = level / 5 < level + error < 5 * level
    if seen.plan.unit == "K":
        likely = abs(error) < 5 + 0.05 * abs(level - ZERO_CELSIUS)
    yield subject.diagnostic("agreement", likely, f"it differs from the reference by {subject.shown(error)}")


def _settling(seen: Observations, points: Sequence[Point], subject: Subject) -> Diagnostic:
    """A device that lags creeps in the direction of travel at every point, which one point's few cycles cannot show.

    For independent cycles, each visit's correlation with time has the variance 1/(n − 1).
    """
    total = variance = 0.0
    creep = []
    for point in points:
        for visit, found in point.examined:
            compared, sign = visit.devices[point.device.name], visit.travel
            if found.n >= 3 and len(set(compared.differences)) > 1 and not seen.imported:
                total += sign * correlation(list(range(found.n)), compared.differences)
                variance += 1 / (found.n - 1)
                rate = found.trend.size / (compared.cycles[-1].time - compared.cycles[0].time or math.inf)
                creep.append(sign * rate / seen.scale(point.number))
    if len(creep) < 4:
        return subject.diagnostic("settling", None, "the data cannot be tested for settling")
    if total <= -float(ndtri(_CHANCE / len(seen.devices))) * math.sqrt(variance):
        return subject.diagnostic("settling", True, "it had caught up with the reference at each point")
    left = abs(fmean(creep)) * criteria(seen.plan, points[0].device).window * seen.scale(points[-1].number)
    finding = f"it was still catching up with the reference as it was read, by {subject.shown(left)} in a window"
    return subject.diagnostic("settling", False, finding, left)


def _of_fit(figures: DeviceFigures, subject: Subject) -> Diagnostic:
    if not ((curve := figures.get("curve")) and curve["dof"]):
        return subject.diagnostic("fit", None, "there are too few points to test the fitted curve")
    squares, dof = math.fsum(residual**2 for residual in curve["residuals"]), curve["dof"]
    fits = squares <= curve["expected_squares"] * float(fdtri(1, 10, 1 - _CHANCE))
    finding = f"the points lie s = {subject.shown(s := math.sqrt(squares / dof))} about the curve"
    if not fits:
        off, worst = max(zip(curve["residuals"], figures["points"], strict=True), key=lambda pair: abs(pair[0]))
        where = (
            f"{worst['reference'] - ZERO_CELSIUS:z.1f} °C, {subject.shown(off)} {'above' if off > 0 else 'below'} it"
        )
        finding += f", more than their uncertainties explain; the farthest is that at {where}"
    return subject.diagnostic("fit", fits, finding, s)


def _of_zeros(seen: Observations, results: Results) -> Iterator[Diagnostic]:
    for gauge in seen.zeroed if results else ():
        zeros = seen.zeros[gauge.name]
        own = {
            key: r
            for key, r in results.items()
            if any(line["name"].startswith(f"{gauge.title}: drift after") for line in r["budget"])
        }
        subject = Subject(gauge.name, "Pa", 0.0, list(own), advice=_ADVICE)
        if not zeros:
            passed = None if seen.imported and not gauge.probe.rotor else False
            yield subject.diagnostic("zero", passed, "no zero was read, so none is subtracted")
        elif len(zeros) < 2:
            yield subject.diagnostic("zero drift", None, "one zero cannot show a drift")
        else:
            chief = [max(result["budget"], key=lambda line: line["contribution"]) for result in own.values()]
            leading = [line["contribution"] for line in chief if line["name"].startswith(f"{gauge.title}: drift after")]
            finding = f"its zero moved by {subject.shown(gauge.level(zeros[-1].signal - zeros[0].signal))}"
            finding += ", which is the largest part of a U" if leading else ""
            yield subject.diagnostic("zero drift", not leading, finding, max(leading, default=0.0))


def _gathered(name: str, found: Sequence[Diagnostic]) -> Iterator[Diagnostic]:
    """Each failure by itself, and one entry for each test that never failed."""
    for test in dict.fromkeys(each["name"] for each in found):
        outcomes = [each for each in found if each["name"] == test]
        if failed := [each for each in outcomes if each["passed"] is False]:
            yield from failed
        elif len(outcomes) == 1 and outcomes[0]["subject"] == name:
            yield outcomes[0]
        else:
            passed = sum(bool(each["passed"]) for each in outcomes)
            finding = f"{passed} of {len(outcomes)} tests of {test} could be made" + (", and passed" if passed else "")
            yield Subject(name, "", 0.0).diagnostic(test, bool(passed) or None, finding)


def diagnostics(
    seen: Observations, points: Sequence[Sequence[Point]], results: Results, details: ComparisonDetails
) -> Iterator[Diagnostic]:
    plan = seen.plan
    yield from _gathered("The set points", list(_of_visits(seen, results)))
    for own, figures in zip(points, details["devices"], strict=True):
        keys, found = [point["result"] for point in figures["points"]], list[Diagnostic]()
        for point, key in zip(own, keys, strict=True):
            result, name = results[key], f"{figures['item']} at {plan.words(plan.levels[point.number - 1])}"
            subject = Subject(name, plan.unit, result["u"], [key], advice=_ADVICE)
            found += _of_point(seen, point, subject, result["at"], result["value"])
        if keys:
            whole = Subject(figures["item"], plan.unit, results[keys[-1]]["u"], keys, advice=_ADVICE)
            found.append(_settling(seen, own, whole))
            if own[0].device.nominal:
                found.append(_of_fit(figures, whole))
        yield from _gathered(figures["item"], found)
    yield from _of_zeros(seen, results)


def requirements(seen: Observations, results: Results) -> Iterator[Requirement]:
    for number, device in enumerate(seen.plan.devices, 1):
        for point in range(1, len(seen.plan.points) + 1):
            if result := results.get(key := result_key(number, point)):
                if device.tolerance_class:
                    limit = class_tolerance(device.tolerance_class, result["at"])
                    name = say("{source}, class {name}", source="IEC 60751", name=device.tolerance_class)
                    yield Requirement(key, Limits(-limit, limit), 0.0, name)
                elif device.tolerance:
                    limit = device.tolerance.at(result["at"])
                    yield Requirement(key, Limits(-limit, limit), 0.0, device.tolerance.text(*seen.plan.customer_unit))


def lacks_repeatability(points: Sequence[Point]) -> bool:
    """A stated uncertainty of the readout may hold it."""
    return any(repeatability(point) is None and not point.device.probe.readout for point in points)


def warnings(seen: Observations, points: Sequence[Sequence[Point]], details: ComparisonDetails) -> Iterator[str]:
    plan, finished = seen.plan, seen.imported or not seen.stops_left()
    for own, device, figures in zip(points, seen.devices, details["devices"], strict=True):
        item, measured = figures["item"], {point.number for point in own}
        missing = [plan.words(level) for number, level in enumerate(plan.levels, 1) if number not in measured]
        if finished and missing:
            yield caution(say("{item} has no result at {levels}.", item=item, levels=", ".join(missing)))
        if finished and lacks_repeatability(own):
            yield caution(say("{item} was read only once at a point, so its U holds no repeatability.", item=item))
        if finished and device.nominal and "curve" not in figures:
            yield f"{item} has too few points for its coefficients."
