import statistics
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.metrology.running import Running

steps = st.integers(-1000, 1000)


@given(st.lists(st.tuples(steps, steps), min_size=2, max_size=40), st.sampled_from([0, 7.7, 1e9]))
def test_it_agrees_with_exact_arithmetic_whatever_the_offset(pairs, offset):
    rows = [(offset + a / 1000, b / 1000 - offset) for a, b in pairs]
    running = Running(2)
    for row in rows:
        running.add(*row)
    x, y = ([Fraction(row[i]) for row in rows] for i in (0, 1))
    mean_x, mean_y, n = statistics.mean(x), statistics.mean(y), len(rows)
    products = sum((a - mean_x) * (b - mean_y) for a, b in zip(x, y, strict=True))
    assert running.mean(1) == pytest.approx(float(mean_y), rel=1e-15, abs=1e-15)
    assert running.s(0) == pytest.approx(statistics.stdev(x), rel=1e-12, abs=0)
    assert running.covariance_of_means()[0][1] == pytest.approx(float(products / n / (n - 1)), rel=1e-11, abs=1e-15)


def test_correlation():
    running = Running(3)
    for row in [(1, 2, 5), (2, 1, 5), (3, 5, 5)]:
        running.add(*row)
    assert running.correlation(0, 1) == pytest.approx(statistics.correlation([1, 2, 3], [2, 1, 5]))
    assert running.correlation(0, 2) is None
