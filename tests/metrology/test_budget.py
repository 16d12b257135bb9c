"""The first-order core (model, uncertain and budget), against GTC."""

import math

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import InputError
from daq.metrology import model
from daq.metrology.budget import Linearised, coverage_factor
from daq.metrology.model import Estimate, Output, joint_from_covariance

EQUATIONS = [
    lambda m, a, b, c: a + b - c + (2 - a) + (b - 1) + (+c) * 3,
    lambda m, a, b, c: a * b / c + 2 / a - c / 4,
    lambda m, a, b, c: a**b + 2**c + c**-1.5,
    lambda m, a, b, c: m.sqrt(a) * m.exp(-b) + m.log(c * a),
]
dofs = st.sampled_from([2, 7, 12.5, math.inf])
estimates = st.builds(Estimate, st.floats(0.5, 3), st.floats(1e-3, 0.1), dofs, st.just("normal"))


def assert_agrees(inputs, ours, theirs):
    u, dof = inputs.u_and_dof(ours)
    assert (ours.value, u) == pytest.approx((theirs.x, theirs.u), rel=1e-10)
    assert 1 / dof == pytest.approx(1 / theirs.df, rel=1e-9, abs=1e-12)


@given(st.tuples(estimates, estimates, estimates), st.sampled_from(EQUATIONS))
def test_independent_inputs(three, equation):
    inputs = Linearised()
    ours = equation(model, *(inputs.one(name, e) for name, e in zip("abc", three, strict=True)))
    assert_agrees(inputs, ours, equation(GTC, *(GTC.ureal(e.value, e.u, e.dof) for e in three)))


@given(st.tuples(estimates, estimates, estimates), st.floats(-0.95, 0.95))
def test_two_inputs_from_one_sample_beside_a_third(three, r):
    a, b, c = three
    inputs = Linearised()
    ours = [*inputs.joint("ab", [a, b._replace(dof=a.dof)], ["", ""], [[1, r], [r, 1]]), inputs.one("c", c)]
    theirs = [*GTC.multiple_ureal([a.value, b.value], [a.u, b.u], a.dof), GTC.ureal(c.value, c.u, c.dof)]
    GTC.set_correlation(r, *theirs[:2])
    results = [(equation(model, *ours), equation(GTC, *theirs)) for equation in EQUATIONS]
    for pair in results:
        assert_agrees(inputs, *pair)
    (our_x, their_x), (our_y, their_y) = results[:2]
    assert inputs.correlation(our_x, our_y) == pytest.approx(GTC.get_correlation(their_x, their_y), abs=1e-10)


def test_a_weak_correlation_hardly_changes_the_dof():
    def dof(r):
        inputs = Linearised()
        a, b = inputs.joint("ab", [Estimate(0, 1, 4), Estimate(0, 3)], ["", ""], [[1, r], [r, 1]])
        return inputs.u_and_dof(a + b)[1]

    assert dof(0) == pytest.approx(400)
    assert dof(1e-4) == pytest.approx(400, rel=1e-3)


def test_unequal_dof_match_the_scatter_of_the_estimated_variance():
    u_a = np.sqrt(np.random.default_rng(1).chisquare(200, 400_000) / 200)
    variance = u_a**2 + 4 + 2 * 0.6 * u_a * 2
    inputs = Linearised()
    a, b = inputs.joint("ab", [Estimate(0, 1, 200), Estimate(0, 2)], ["", ""], [[1, 0.6], [0.6, 1]])
    assert inputs.u_and_dof(a + b)[1] == pytest.approx(2 * variance.mean() ** 2 / variance.var(), rel=0.02)


@pytest.mark.parametrize(("a", "b"), [(0, 0), (0, 2), (3, 2)])
def test_product_keeps_the_second_order_term(a, b):
    inputs = Linearised()
    ours = inputs.product("a", inputs.one("a", Estimate(a, 0.5)), inputs.one("b", Estimate(b, 0.2)))
    theirs = GTC.function.mul2(GTC.ureal(a, 0.5), GTC.ureal(b, 0.2), estimated=False)
    assert (ours.value, inputs.u(ours)) == pytest.approx((theirs.x, theirs.u))


def test_product_with_correlated_inputs_in_one_factor():
    inputs = Linearised()
    b, c = joint_from_covariance(inputs, "bc", [1, 1], [[4, 3], [3, 9]], math.inf, "")
    assert inputs.u(inputs.product("a", inputs.one("a", Estimate(0, 0.5)), b - c)) == pytest.approx(0.5 * math.sqrt(7))


def test_products_that_share_their_factors_cancel():
    inputs = Linearised()
    a, b = inputs.one("a", Estimate(0, 0.5)), inputs.one("b", Estimate(0, 0.2))
    assert inputs.u(inputs.product("a", a, b) - inputs.product("a", a, b)) == 0


@pytest.mark.parametrize("dof", [1, 8, 15.7, math.inf])
def test_coverage_factor(dof):
    assert coverage_factor(dof, 0.95) == pytest.approx(GTC.reporting.k_factor(dof, 95))


def test_a_quantity_states_its_budget():
    inputs = Linearised()
    mass = 0.2 - np.float64(2) * inputs.one("tare", Estimate.within(3e-6, value=0.01), "kg")
    quantity = inputs.quantity(Output(mass, "kg"), 0.95)
    assert (quantity["text"], quantity["dof"]) == ("(180.0000 ± 0.0068) g", None)
    assert quantity["budget"][0]["sensitivity"] == -2
    assert quantity["budget"][0]["contribution"] == pytest.approx(6e-6 / math.sqrt(3))


def test_misuse_is_refused():
    inputs = Linearised()
    inputs.one("a", Estimate(1, 1))
    with pytest.raises(InputError, match="finite value"):
        inputs.one("b", Estimate(math.nan, 1))
    with pytest.raises(ValueError, match="both named"):
        inputs.one("a", Estimate(2, 1))
    with pytest.raises(ValueError, match="already asked"):
        inputs.joint("ab", [Estimate(1, 1)] * 2, ["", ""], [[1, 0.5], [0.5, 1]])
