"""When an instrument counts as steady. The steps wait for that, and the document records the figures reached."""

from statistics import linear_regression
from typing import NamedTuple

from typing_extensions import TypedDict

from daq.evaluation.procedure import Sample
from daq.procedures.comparison.keys import Allowance
from daq.procedures.comparison.plan import ComparisonPlan
from daq.procedures.comparison.sensors import Sensor

FEWEST_READINGS = 4


class Criteria(NamedTuple):
    window: float
    give_up_after: float
    slope: Allowance
    range: Allowance


_USUAL = {
    "Pa": Criteria(60.0, 1800.0, Allowance(part=2e-4 / 60, amount=2e-3 / 60), Allowance(part=5e-4, amount=0.01)),
    "K": Criteria(300.0, 10800.0, Allowance(amount=2e-3 / 60), Allowance(amount=0.01)),
}


def criteria(plan: ComparisonPlan, sensor: Sensor) -> Criteria:
    own, stated, usual = sensor.probe.stability, plan.stability, _USUAL[plan.unit]
    return Criteria(
        stated.window or usual.window,
        stated.give_up_after or usual.give_up_after,
        own.slope or stated.slope or usual.slope,
        own.range or stated.range or usual.range,
    )


class Steadiness(TypedDict):
    """Of one instrument over the last window. A slope is per second."""

    instrument: str
    slope: float
    slope_limit: float
    range: float
    range_limit: float
    steady: bool


def steadiness(plan: ComparisonPlan, sensor: Sensor, samples: list[Sample], level: float) -> Steadiness | None:
    """None until its readings span a window. A flicker of the last digit is allowed on top of each limit."""
    limits, own = criteria(plan, sensor), sensor.own(samples)
    starts = [
        index for index, sample in enumerate(own[: 1 - FEWEST_READINGS]) if own[-1].time - sample.time >= limits.window
    ]
    if not starts:
        return None
    window = own[starts[-1] :]
    levels, step = [sensor.level(sample.value) for sample in window], sensor.step(window)
    slope, spread = linear_regression([sample.time for sample in window], levels).slope, max(levels) - min(levels)
    slope_limit, range_limit = limits.slope.at(level) + 1.5 * step / limits.window, limits.range.at(level) + step
    return {
        "instrument": sensor.name,
        "slope": slope,
        "slope_limit": slope_limit,
        "range": spread,
        "range_limit": range_limit,
        "steady": abs(slope) <= slope_limit and spread <= range_limit,
    }
