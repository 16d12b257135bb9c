import math
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from daq.metrology.budget import Linearised
from daq.metrology.design import solve_design
from daq.metrology.drift import fit_circular, levels_without_linear_drift
from daq.metrology.mixture import amount_fractions, masses_to_add
from daq.metrology.model import Estimate
from daq.metrology.stopping import cycles_for_target
from daq.metrology.weight_classes import density_limits, fewest_cycles, permissible_error

GAPS = st.lists(st.floats(5, 900), min_size=12, max_size=12)


@given(st.sampled_from([(0, 1, 1, 0), (0, 1, 0), (0, 1, 2, 3, 0), (0, 3, 2, 1, 0)]), GAPS, st.floats(-1e-6, 1e-6))
def test_linear_drift_cancels_however_uneven_the_timing(loads, gaps, slope):
    masses, times = [7.5416, 7.5367, 7.7059, 7.1], list(accumulate(gaps))[: len(loads)]
    levels = levels_without_linear_drift(
        loads, times, [masses[i] + slope * t for i, t in zip(loads, times, strict=True)]
    )
    assert [level - levels[0] for level in levels] == pytest.approx(
        [m - masses[0] for m in masses[: len(levels)]], abs=1e-13
    )


def test_even_timing_gives_the_textbook_differences():
    a, b = levels_without_linear_drift((0, 1, 1, 0), (0, 1, 2, 3), (1.0, 5.0, 7.5, 2.0))
    assert b - a == pytest.approx((5.0 + 7.5 - 1.0 - 2.0) / 2)
    a, b = levels_without_linear_drift((0, 1, 0), (0, 1, 2), (1.0, 5.0, 2.0))
    assert b - a == pytest.approx(5.0 - 1.5)


@given(st.integers(0, 3), GAPS)
def test_a_circular_fit_removes_a_polynomial_of_its_degree(degree, gaps):
    loads, times = [0, 1, 2] * 4, list(accumulate(gaps))
    readings = [(0, 3e-6, -2e-6)[i] + 1e-5 * (t / times[-1]) ** degree for i, t in zip(loads, times, strict=True)]
    fit = fit_circular(loads, times, readings, degree)
    assert fit.differences == pytest.approx([3e-6, -2e-6], abs=1e-14)
    assert fit.dof == 12 - 3 - degree


def test_the_3_1_design_has_the_handbooks_solution():
    """NIST/SEMATECH e-Handbook 2.3.4.1.1."""
    design = np.array([[1, -1, 0], [1, 0, -1], [0, 1, -1]], float)
    solution = solve_design(design[:, 1:], design[:, :1], np.eye(3))
    assert solution.estimator * 3 == pytest.approx(np.array([[-2, -1, 1], [-1, -2, -1]]))
    assert solution.dof == 1
    assert np.linalg.norm(solution.estimator, axis=1) == pytest.approx([0.8165, 0.8165], abs=5e-5)
    assert np.linalg.norm(solution.estimator.sum(axis=0)) == pytest.approx(1.4142, abs=5e-5)


def test_a_design_that_leaves_a_weight_open_has_no_solution():
    assert solve_design(np.array([[1.0, 1.0]]), np.array([[-1.0]]), np.eye(1)) is None


def test_the_co2_in_n2_mixture(reference):
    example = reference("iso6142_gum5_e4_co2_in_n2")
    given_, expected = example["inputs"], example["expected"]["transcriber_values_reproduced"]
    budget = Linearised()
    r = [budget.one(name, Estimate(*pair)) for name, pair in given_["cylinder_minus_reference_g"].items()]
    weights = {
        element: budget.one(element, Estimate.within((high - low) / 2, value=(high + low) / 2))
        for element, (low, high) in given_["atomic_weight_intervals"].items()
    }
    parents = []
    for parent in given_["parents_umol_per_mol"]:
        others = {
            k: budget.one(f"{k} in {parent['main']}", Estimate(*x)) * 1e-6 for k, x in parent["impurities"].items()
        }
        parents.append({parent["main"]: 1 - sum(others.values()), **others})
    fractions = amount_fractions([r[1] - r[0], r[2] - r[1]], parents, weights)
    assert len(fractions) == 8
    for name, fraction in fractions.items():
        tolerance = 5e-4 if name in ("CO2", "N2") else 5e-6
        assert [fraction.value * 1e6, budget.u(fraction) * 1e6] == pytest.approx(expected[name], abs=tolerance)
    assert budget.correlation(fractions["CO2"], fractions["N2"]) == pytest.approx(expected["r_CO2_N2"], abs=0.005)
    assert budget.correlation(fractions["Ar"], fractions["N2"]) == pytest.approx(expected["r_Ar_N2"], abs=0.005)


def test_the_masses_to_aim_for():
    weights, parents = {"C": 12.0, "O": 16.0, "N": 14.0}, [{"CO2": 1.0}, {"N2": 1.0}]
    # One mole of CO2 in five is 44 g with 4 × 28 g.
    assert masses_to_add(0.156, {"CO2": 0.2}, parents, weights) == pytest.approx([0.044, 0.112])
    assert masses_to_add(0.156, {"CO2": 0.2}, [{"CO2": 0.1, "N2": 0.9}, {"N2": 1.0}], weights) is None


def test_steins_count_is_the_textbook_one():
    wanted = math.ceil((stats.t.ppf(0.975, 4) * 3.6 / 2.0) ** 2)
    assert cycles_for_target(2.0, (3.6, 4), (0.0, math.inf), 0.95, range(5, 101)) == wanted == 25
    assert cycles_for_target(200.0, (3.6, 4), (0.0, math.inf), 0.95, range(5, 101)) == 5
    assert cycles_for_target(0.1, (3.6, 4), (0.0, math.inf), 0.95, range(5, 101)) == 100


def test_permissible_errors_densities_and_cycles():
    assert permissible_error(1.0, "E2") == pytest.approx(1.6e-6)
    assert permissible_error(10.0, "M1") == pytest.approx(500e-6)
    assert permissible_error(5e-6, "M1") == pytest.approx(0.2e-6)
    assert permissible_error(5e-6, "M2") is None
    assert permissible_error(0.3, "F1") is None
    assert density_limits(20.0, "E1") == (7934, 8067)
    assert density_limits(5e-4, "E2") == (4400, math.inf)
    assert density_limits(1e-5, "E1") == density_limits(1.0, "M3") == (0, math.inf)
    assert [fewest_cycles("E1", "ABBA"), fewest_cycles("E2", "ABA"), fewest_cycles("F1", "ABBA")] == [3, 3, 1]
