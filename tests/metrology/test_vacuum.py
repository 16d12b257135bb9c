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
