import numpy as np
import pytest
from scipy import stats

from daq.config.uncertainty import read_uncertainty
from daq.metrology.sampling import Sampled

TRIALS = 200_000


def drawn(**table):
    stated = read_uncertainty({"half_width": 2.0, **table}, "1")
    return stated.u, np.asarray(Sampled(np.random.SeedSequence(1), TRIALS).one("x", stated.error))


@pytest.mark.parametrize("beta", [0.0, 0.4, 1.0])
def test_a_trapezoid_is_scipy_s(beta):
    peer = stats.trapezoid((1 - beta) / 2, (1 + beta) / 2, -2, 4)
    u, trials = drawn(distribution="trapezoidal", beta=beta)
    assert u == pytest.approx(peer.std())
    assert stats.kstest(trials, peer.cdf).pvalue > 0.001


def test_a_curvilinear_trapezoid_is_a_rectangle_of_uncertain_width():
    random = np.random.default_rng(2)
    peer = random.uniform(-1, 1, TRIALS) * random.uniform(1, 3, TRIALS)
    u, trials = drawn(distribution="curvilinear-trapezoidal", reliability="50 %")
    assert u == pytest.approx(np.sqrt(4**2 / 12 + 1 / 9))  # JCGM 101, 6.4.3.3
    assert stats.ks_2samp(trials, peer).pvalue > 0.001


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"distribution": "trapezoidal"}, "beta"),
        ({"distribution": "trapezoidal", "beta": 1.5}, "from 0"),
        ({"distribution": "rectangular", "beta": 0.5}, "go together"),
        ({"distribution": "curvilinear-trapezoidal"}, "reliability"),
    ],
)
def test_a_trapezoid_needs_its_shape(table, words):
    with pytest.raises(ValueError, match=words):
        drawn(**table)
