import numpy as np
import pytest

from daq.metrology import ratios as fits

WIDE = np.geomspace(0.1, 30, 8)


def test_fit_through_origin_gives_the_papers_figures_from_its_rounded_pressures():
    """Hong et al., table 1 and equations 5 to 9."""
    x = [4.6006e-3, 4.57e-3, 7.34e-3, 7.28e-3, 1.01e-2, 1.002e-2, 1.261e-2, 1.252e-2]
    y = [4.5e-3, 4.46e-3, 7.15e-3, 7.1e-3, 9.86e-3, 9.77e-3, 1.231e-2, 1.221e-2]
    fit = fits.fit_through_origin(x, y)
    assert (f"{fit.sigma:.5f}", f"{fit.scatter:.3e}", fit.dof) == ("0.97562", "2.976e-04", 7)
    assert np.dot(fit.weights, np.divide(y, x)) == pytest.approx(fit.sigma, rel=1e-14)


def test_fit_to_zero_pressure_agrees_with_numpy():
    x, ratios = np.array([0.1, 0.3, 0.6, 0.9, 1.4]), np.array([0.9541, 0.9502, 0.9455, 0.9397, 0.9320])
    (slope, intercept), covariance = np.polyfit(x, ratios, 1, cov=True)
    fit = fits.fit_to_zero_pressure(x.tolist(), (x * ratios).tolist())
    assert (fit.sigma, fit.slope, fit.scatter) == pytest.approx((intercept, slope, covariance[1, 1] ** 0.5), rel=1e-9)
    assert np.dot(fit.weights, ratios) == pytest.approx(intercept, rel=1e-12)


def test_as_many_points_as_parameters_have_no_scatter():
    assert fits.fit_through_origin([2.0], [1.9]).scatter is None
    assert fits.fit_to_zero_pressure([1.0, 2.0], [0.9, 1.7]).scatter is None
    for line in (False, True):
        x = [1.0, 2.0][: 1 + line]
        assert fits.fit_to_the_noise(x, x, [0.0] * len(x), to_zero_pressure=line).scatter is None


def test_at_one_pressure_the_weighted_fit_is_the_mean():
    y = np.array([0.97, 0.98, 0.975, 0.96])
    fit = fits.fit_to_the_noise([1.0] * 4, y, [1e-4] * 4)
    assert (fit.sigma, fit.scatter, *fit.spreads) == pytest.approx((y.mean(), y.std(ddof=1) / 2, *[y.std(ddof=1)] * 4))


@pytest.mark.parametrize("line", [False, True])
@pytest.mark.parametrize(("absolute", "relative"), [(0, 1), (1, 0), (1.5, 1)])
def test_with_many_points_it_is_least_squares_with_the_true_weights(absolute, relative, line):
    x = np.geomspace(0.1, 30, 200)
    true = 1e-3 * np.hypot(absolute / x, relative)
    found = 0.97 + true * np.random.default_rng(1).normal(size=200)
    best, covariance = np.polyfit(x, found, int(line), w=1 / true, cov="unscaled")
    fit, u = fits.fit_to_the_noise(x, x * found, 0 * x, to_zero_pressure=line), covariance[-1, -1] ** 0.5
    assert fit.sigma == pytest.approx(best[-1], abs=u / 2)
    assert fit.scatter == pytest.approx(u, rel=0.3)
    assert np.dot(fit.weights, found) == pytest.approx(fit.sigma, rel=1e-12)


def test_relative_noise_over_two_decades_defeats_the_ordinary_fit_alone():
    covered = np.zeros(2)
    for found in 1 + 0.003 * np.random.default_rng(1).normal(size=(600, 8)):
        both = fits.fit_through_origin(WIDE, WIDE * found), fits.fit_to_the_noise(WIDE, WIDE * found, 0 * WIDE)
        covered += [abs(fit.sigma - 1) <= 2.365 * fit.scatter for fit in both]  # Student's t for 7 dof
    assert covered[0] < 0.45 * 600 < 0.93 * 600 <= covered[1]


def test_a_point_that_is_known_to_be_noisy_gets_little_weight():
    """Three points that agree by luck would otherwise be weighted alike."""
    x = np.array([0.1, 1, 10])
    weights = fits.fit_to_the_noise(x, x * [1.001, 0.999, 1.0], 0.01 / x).weights
    assert np.linalg.norm(weights * (0.01 / x)) < np.linalg.norm(0.01 / x) / 3 / 10  # a tenth of the plain mean's noise
