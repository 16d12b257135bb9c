from random import Random

import numpy as np
import pytest
from scipy import stats

from daq.metrology.series import Levels, Scatter, Series, _least_ratio


def series(values):
    found = Series()
    for value in values:
        found.add(float(value))
    return found


def alarmed(found):
    return any(test.passed is False for test in (found.trend, found.outlier, found.correlation, found.scatter))


@pytest.mark.parametrize("n", [4, 10, 30])
@pytest.mark.parametrize("dof", [None, 40])
def test_white_noise_raises_an_alarm_about_once_in_twenty(n, dof):
    random = np.random.default_rng(n)
    runs = 2000
    known = [dof and Scatter(np.sqrt(random.chisquare(dof) / dof), dof) for _ in range(runs)]
    alarms = sum(alarmed(series(random.normal(1e3, 1, n)).examine(each)) for each in known)
    assert 0.035 < alarms / runs < 0.07


def test_the_trend_is_students_test_of_the_slope():
    random = np.random.default_rng(1)
    for _ in range(200):
        values = random.normal(0, 1, 8) + 0.4 * np.arange(8)
        fit, found = stats.linregress(range(8), values), series(values).examine()
        settling = stats.linregress(np.log(range(1, 9)), values)
        assert found.trend.passed == (min(fit.pvalue, settling.pvalue) >= 0.015)
        assert found.trend.size == pytest.approx(7 * fit.slope)


def test_the_outlier_is_grubbs_s():
    """The example of the NIST/SEMATECH e-Handbook, 1.3.5.17.1."""
    found = series([199.31, 199.53, 245.57, 200.19, 200.82, 201.92, 201.95, 202.18]).examine()
    assert (found.outlier.passed, found.farthest) == (False, "cycle 3")
    assert found.outlier.size * 7 / 8 / found.s == pytest.approx(2.4687, abs=1e-4)


@pytest.mark.parametrize("n", [10, 20])
def test_von_neumann_s_quantile_agrees_with_sampling(n):
    """The beta distribution is an approximation: at five values its 2 % are 2.7 %."""
    x = np.random.default_rng(n).normal(size=(100_000, n))
    ratios = (np.diff(x) ** 2).sum(1) / (n * x.var(1))
    assert (ratios < _least_ratio(n, 0.02)).mean() == pytest.approx(0.02, abs=0.003)


def test_the_last_digit_of_a_quiet_instrument_is_no_alarm():
    values = [5, 5, 5, 5, 5, 5, 5, 5, 5.5, 5]
    assert alarmed(series(values).examine())
    assert not alarmed(series(values).examine(step=1.0))
    assert not alarmed(series([0.3] * 6).examine())


def test_only_a_short_series_that_agrees_pools_the_known_scatter():
    known = Scatter(25.0, 40)
    assert series([0, 2.5]).examine(known).pooled == pytest.approx((np.sqrt((40 * 625 + 3.125) / 41), 41))
    assert series([0, 250]).examine(known).pooled is None
    assert series([0, 9, -7, 4, 1]).examine(known).pooled is None
    assert series([0]).examine(known).pooled == known


def test_the_curve_is_that_of_a_fitted_parabola():
    times = 1e5 + 200.0 * np.arange(9)
    readings = 1 + 3e-9 * (times - 1e5) + 2e-13 * (times - 1e5) ** 2 + np.random.default_rng(1).normal(0, 1e-8, 9)
    levels = Levels()
    for time, reading in zip(times, readings, strict=True):
        levels.add(time, reading)
    coefficients, covariance = np.polyfit(times - 1e5, readings - 1, 2, cov=True)
    assert levels.curve() == pytest.approx((coefficients[0], np.sqrt(covariance[0, 0]), 6, True), rel=1e-5, abs=0)


def test_a_repeatability_that_is_far_too_small_invents_no_trend_and_no_outlier():
    random, found = Random(1), []
    for _ in range(400):
        series = Series()
        for _ in range(6):
            series.add(random.gauss())
        found.append(series.examine(Scatter(0.05, 40)))
    assert all(each.scatter.passed is False for each in found)
    assert sum(each.trend.passed is False or each.outlier.passed is False for each in found) <= 0.05 * len(found)
