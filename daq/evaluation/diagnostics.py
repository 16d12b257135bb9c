"""Puts the tests of the data into words, and says which failures matter beside U. Every procedure uses these."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from daq.evaluation.document import Diagnostic
from daq.metrology.rounding import format_number
from daq.metrology.series import Curve, Examination, Test

NEGLIGIBLE = 1 / 3
"""An effect below this part of u adds at most 5 % to U. It is listed, and not warned of."""
_REACH = 2.0
"""What a short series shows of a fault may be only a part of it, so a verdict must survive this many times as much."""

ADVICE: Mapping[str, str] = {
    "trend": "Something is still settling. Wait until it is steady, and measure again.",
    "outlier": "A disturbance or a slip is likely. It stays in the result: if you know the cause, reject it.",
    "serial correlation": "Something wanders slowly, such as the temperature. Steady it, and measure again.",
    "scatter": "Look for draughts, vibration or a loose part, and measure again.",
    "curved drift": "The instrument is likely still warming up. Let it settle, and measure again.",
}


class Subject(NamedTuple):
    """What is tested, and what rests on it."""

    name: str
    """As a sentence would begin: "Stage 1 (filled)"."""
    unit: str
    u: float
    """The standard uncertainty that an effect is set beside, in the unit of the tested values."""
    results: Sequence[str] = ()
    """The keys of the results that it bears on; none for all."""
    sensitivity: float | None = 1.0
    """Of those results to the tested values. None, where they differ in unit, lets a failure withhold any verdict."""
    advice: Mapping[str, str] = {}
    """The likely cause and the cure in the procedure's own words, in place of those in `ADVICE`."""

    def shown(self, amount: float) -> str:
        return format_number(abs(amount), self.unit)

    def diagnostic(self, name: str, passed: bool | None, finding: str, effect: float = math.inf) -> Diagnostic:
        """`effect` is the error that a failure may leave in the mean; by default nothing bounds it."""
        text, matters = f"{self.name}: {finding}.", passed is False and effect > NEGLIGIBLE * self.u
        reach: float | None = 0.0
        if matters:
            text = f"{text} {self.advice.get(name, ADVICE.get(name, ''))}".rstrip()
            reach = None if self.sensitivity is None or effect == math.inf else _REACH * effect * abs(self.sensitivity)
        elif passed is False:
            text += " That is too small to matter beside U."
        return {
            "name": name,
            "subject": self.name,
            "passed": passed,
            "text": text,
            "matters": matters,
            "results": list(self.results),
            "reach": reach,
        }


def _worded(subject: Subject, name: str, test: Test, good: str, bad: Callable[[], str], effect: float) -> Diagnostic:
    finding = f"the data cannot be tested for {name}" if test.passed is None else good if test.passed else bad()
    return subject.diagnostic(name, test.passed, finding, effect)


def of_series(
    subject: Subject, found: Examination, values: str = "differences", *, widened: bool = True
) -> list[Diagnostic]:
    """Trend, outlier, serial correlation and scatter. `widened` says that the model widens U for dependent values."""
    trend, outlier, n = found.trend, found.outlier, max(found.n, 1)
    as_one = (
        "so they count as one observation, and the error may still exceed U"
        if widened
        else "and U does not allow for that"
    )
    usual = found.known.s if found.known else 0.0
    tests = [
        _worded(
            subject,
            "trend",
            trend,
            f"the {values} show no trend",
            lambda: (
                f"the {values} have a trend: they {'rise' if trend.size > 0 else 'fall'} "
                f"by {subject.shown(trend.size)} from first to last, {as_one}"
            ),
            abs(trend.size),
        ),
        _worded(
            subject,
            "outlier",
            outlier,
            f"none of the {values} is an outlier",
            lambda: (
                f"{found.farthest} is an outlier, {subject.shown(outlier.size)} "
                f"{'above' if outlier.size > 0 else 'below'} the others"
            ),
            abs(outlier.size) / n,
        ),
        _worded(
            subject,
            "serial correlation",
            found.correlation,
            f"the {values} show no serial correlation",
            lambda: f"the {values} are not independent: each is like the one before (serial correlation), {as_one}",
            found.s,
        ),
    ]
    if not found.known:
        return [*tests, subject.diagnostic("scatter", None, "no repeatability is stated to test the scatter against")]
    figures = f"the scatter, s = {subject.shown(found.s)}, is {{}} the known repeatability of {subject.shown(usual)}"
    excess = math.sqrt(max(found.s**2 - usual**2, 0.0) / n)
    good, bad = figures.format("in line with"), lambda: figures.format("beyond")
    return [*tests, _worded(subject, "scatter", found.scatter, good, bad, excess)]


def of_curve(
    subject: Subject, curve: Curve | None, bias: float, *, corrected: bool = False, widened: bool = True
) -> Diagnostic:
    """`bias` is what the curve leaves in the mean. The model has either `corrected` it, or `widened` U, or neither."""
    if curve and corrected:
        finding = f"the mean is corrected by {subject.shown(bias)} for curved drift"
        return subject.diagnostic("curved drift", True, finding)
    return _worded(
        subject,
        "curved drift",
        Test(not curve.significant) if curve else Test(),
        "the drift is straight, as far as the readings show",
        lambda: (
            f"the drift is curved, which makes the mean {subject.shown(bias)} too {'high' if bias > 0 else 'low'}; "
            f"U {'allows' if widened else 'does not allow'} for that"
        ),
        abs(bias),
    )
