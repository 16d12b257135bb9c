import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.metrology import vacuum
from daq.metrology.vacuum import GASES

ROOM, HEAD = 296.15, 318.15
N2 = GASES["N2"]


@pytest.mark.parametrize(("gas", "speed"), [("N2", 473.108), ("Ar", 396.183), ("He", 1251.618)])
def test_mean_speed(gas, speed):
    assert vacuum.mean_speed(GASES[gas], ROOM) == pytest.approx(speed, abs=1e-3)


@pytest.mark.parametrize(("diameter", "density", "constant"), [(4.762e-3, 7715, 2730.27), (4.5e-3, 7700, 2575.04)])
def test_rotor_constant(diameter, density, constant):
    assert vacuum.rotor_constant(N2, ROOM, diameter, density) == pytest.approx(constant, abs=0.005)


@pytest.mark.parametrize(("length_over_radius", "clausing"), [(0, 1), (0.02, 0.9901), (0.1, 0.9524), (0.2, 0.9091)])
def test_hole_conductance(length_over_radius, clausing):
    """A square centimetre passes 11.828 L/s of nitrogen. The factors are from a Monte Carlo run with diffuse walls."""
    radius = (1e-4 / np.pi) ** 0.5
    found = vacuum.hole_conductance(N2, ROOM, 2 * radius, length_over_radius * radius)
    assert found == pytest.approx(11.828e-3 * clausing, rel=1e-4)


def test_mean_free_path():
    expected = np.sqrt(np.pi) * 17.77e-6 / 2 * np.sqrt(2 * 8.314462618 * ROOM / 0.0280134)
    assert vacuum.mean_free_path(N2, ROOM, 1.0) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("pressure", "ratio"), [(0, 1.03648), (0.1, 1.03354), (1, 1.0262), (10, 1.00917), (100, 1.00042)]
)
def test_transpiration(pressure, ratio):
    assert vacuum.transpiration_ratio(N2, pressure, ROOM, HEAD, 4.6e-3) == pytest.approx(ratio, abs=5e-6)


@given(st.sampled_from(list(GASES.values())), st.floats(1e-3, 1e5))
def test_transpiration_is_undone(gas, pressure):
    read = pressure * vacuum.transpiration_ratio(gas, pressure, ROOM, HEAD, 4.6e-3)
    assert vacuum.without_transpiration(gas, read, ROOM, HEAD, 4.6e-3) == pytest.approx(pressure, rel=1e-10)


def test_fit_through_origin_gives_the_papers_figures_from_its_rounded_pressures():
    """Hong et al., table 1 and equations 5 to 9."""
    x = [4.6006e-3, 4.57e-3, 7.34e-3, 7.28e-3, 1.01e-2, 1.002e-2, 1.261e-2, 1.252e-2]
    y = [4.5e-3, 4.46e-3, 7.15e-3, 7.1e-3, 9.86e-3, 9.77e-3, 1.231e-2, 1.221e-2]
    fit = vacuum.fit_through_origin(x, y)
    assert (f"{fit.sigma:.5f}", f"{fit.scatter:.3e}", fit.dof) == ("0.97562", "2.976e-04", 7)
    assert np.dot(fit.weights, np.divide(y, x)) == pytest.approx(fit.sigma, rel=1e-14)


def test_fit_to_zero_pressure_agrees_with_numpy():
    x, ratios = np.array([0.1, 0.3, 0.6, 0.9, 1.4]), np.array([0.9541, 0.9502, 0.9455, 0.9397, 0.9320])
    (slope, intercept), covariance = np.polyfit(x, ratios, 1, cov=True)
    fit = vacuum.fit_to_zero_pressure(x.tolist(), (x * ratios).tolist())
    assert (fit.sigma, fit.slope, fit.scatter) == pytest.approx((intercept, slope, covariance[1, 1] ** 0.5), rel=1e-9)
    assert np.dot(fit.weights, ratios) == pytest.approx(intercept, rel=1e-12)


def test_as_many_points_as_parameters_have_no_scatter():
    assert vacuum.fit_through_origin([2.0], [1.9]).scatter is None
    assert vacuum.fit_to_zero_pressure([1.0, 2.0], [0.9, 1.7]).scatter is None
