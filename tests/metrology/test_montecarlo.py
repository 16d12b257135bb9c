import math

import numpy as np
import pytest
from scipy import stats

from daq.errors import InputError
from daq.metrology import montecarlo
from daq.metrology.model import Estimate, Output, sqrt
from daq.metrology.montecarlo import monte_carlo
from daq.metrology.sampling import Sampled

SHAPES = {
    "normal": (Estimate(0, 1), stats.norm()),
    "t": (Estimate(0, 1, 6.5), stats.t(6.5)),
    "other t": (Estimate(0, 1, 12), stats.t(12)),
    "rectangular": (Estimate.within(1), stats.uniform(-1, 2)),
    "triangular": (Estimate.within(1, "triangular"), stats.triang(0.5, -1, 2)),
    "arcsine": (Estimate.within(1, "arcsine"), stats.arcsine(-1, 2)),
}


def sampled(size=200_000):
    return Sampled(np.random.SeedSequence(1), size)


def of_one(estimate, function=lambda x: x):
    return lambda inputs: {"y": Output(function(inputs.one("x", estimate)))}


@pytest.mark.parametrize("shape", SHAPES)
def test_an_input_has_its_distribution(shape):
    estimate, distribution = SHAPES[shape]
    assert stats.kstest(np.asarray(sampled().one("x", estimate)), distribution.cdf).pvalue > 0.001


@pytest.mark.parametrize("r", [-0.8, 0.5])
@pytest.mark.parametrize(
    "pair", [("rectangular", "rectangular"), ("arcsine", "normal"), ("t", "triangular"), ("t", "t"), ("t", "other t")]
)
def test_correlated_inputs_keep_their_distributions_and_r(pair, r):
    drawn = np.array(sampled().joint("ab", [SHAPES[shape][0] for shape in pair], ["", ""], [[1, r], [r, 1]]))
    assert np.corrcoef(drawn)[0, 1] == pytest.approx(r, abs=0.006)
    for x, shape in zip(drawn, pair, strict=True):
        assert stats.kstest(x[:50_000], SHAPES[shape][1].cdf).pvalue > 0.001


def test_a_correlation_that_the_distributions_cannot_have_is_refused():
    with pytest.raises(InputError, match=r"'a' and 'b' with r = 1 .*0\.977"):  # √(3/π)
        sampled().joint("ab", [Estimate(0, 1), Estimate.within(1)], ["", ""], [[1, 1], [1, 1]])


def test_one_sample_gives_a_multivariate_t_even_with_a_singular_matrix():
    def model(inputs):
        a, b, c = inputs.joint("abc", [Estimate(1, 1, 4)] * 3, [""] * 3, [[1, 1, 0], [1, 1, 0], [0, 0, 1]])
        return {"sum": Output(a + b + c), "difference": Output(a - b), "constant": Output(2.0)}

    result = monte_carlo(model, 1_000_000, 1, 0.95)
    assert result["sum"]["interval"] == pytest.approx(stats.t(4, 3, math.sqrt(5)).interval(0.95), abs=0.04)
    assert result["difference"]["u"] < 1e-14
    assert result["difference"]["first_order_holds"]
    assert [result["constant"][key] for key in ("u", "interval", "first_order_holds")] == [0, [2, 2], True]


@pytest.mark.parametrize(("trials", "coverage"), [(200, 0.95), (100_001, 0.95), (70_000, 0.5), (70_000, 0.999)])
@pytest.mark.parametrize("ties", [False, True])
def test_the_tails_give_what_a_full_sort_gives(trials, coverage, ties):
    seen = []

    def skewed(x):
        if isinstance(x, np.ndarray):
            seen.append(np.round(x * x) if ties else x * x)
            return seen[-1]
        return x * x

    result = monte_carlo(of_one(Estimate(1, 1), skewed), trials, 3, coverage)["y"]
    y = np.sort(np.asarray(np.concatenate(seen)))
    q = int(coverage * trials + 0.5)
    r = (trials - q + 1) // 2 - 1
    shortest = np.argmin(y[q:] - y[:-q])
    assert len(y) == trials
    assert (result["interval"], result["shortest_interval"]) == ([y[r], y[r + q]], [y[shortest], y[shortest + q]])
    assert (result["value"], result["u"]) == pytest.approx((y.mean(), y.std(ddof=1)), rel=1e-12)


def test_the_seed_alone_fixes_the_result(monkeypatch):
    model = of_one(Estimate(1, 1, 5))
    first = monte_carlo(model, 200_000, None, 0.95)
    monkeypatch.setattr(montecarlo, "_THREADS", 1)
    assert monte_carlo(model, 200_000, first["y"]["seed"], 0.95) == first
    assert monte_carlo(model, 200_000, first["y"]["seed"] + 1, 0.95)["y"]["u"] != first["y"]["u"]


def test_adding_in_place_leaves_the_input_alone():
    def model(inputs):
        total = x = inputs.one("x", Estimate(0, 1))
        total += x
        return {"y": Output(total - inputs.one("x", Estimate(0, 1)))}

    assert monte_carlo(model, 10_000, 1, 0.95)["y"]["u"] == pytest.approx(1, rel=0.03)


def test_trials_that_are_not_finite_are_an_error():
    with pytest.raises(InputError, match=r"y is not finite in \d+ of .*sqrt.* x = -"):
        monte_carlo(of_one(Estimate(1, 0.5), sqrt), 10_000, 1, 0.95)


def test_it_says_what_the_trials_cannot_show():
    assert "meaningless" in monte_carlo(of_one(Estimate(0, 1, 2)), 10_000, 1, 0.95)["y"]["warnings"][0]
    assert "noise" in monte_carlo(of_one(Estimate(0, 0.9)), 10_000, 1, 0.95)["y"]["warnings"][0]
    assert monte_carlo(of_one(Estimate(0, 1.1)), 500_000, 1, 0.95)["y"]["warnings"] == []


@pytest.mark.parametrize("trials", [-1, 0, 199, 10**9])
def test_the_number_of_trials_is_limited(trials):
    with pytest.raises(InputError, match="from 200 to 100000000"):
        monte_carlo(of_one(Estimate(0, 1)), trials, 1, 0.95)
