import json
import math

import numpy as np
import pytest
import scipy.stats

from daq.analysis import stats
from daq.errors import InputError


@pytest.mark.parametrize("name", ["mavro", "michelso", "numacc1", "numacc2", "numacc3"])
def test_nist_certified_values(reference, name):
    case = reference(f"strd_{name}")
    found, expected = stats(case["inputs"]["y"]), case["expected"]
    assert (found["n"], found["results"]["mean"]["value"], found["s"], found["autocorrelation"]) == pytest.approx(
        (expected["n"], expected["mean"], expected["s"], expected["r1"]), rel=1e-9, abs=0
    )
    assert any("too small" in warning for warning in found["warnings"]) == (expected["r1"] > 0)


def test_the_statistics_agree_with_scipy():
    grams = np.round(np.random.default_rng(1).gamma(9, 0.004, 200) + 100, 3)
    found, kg = stats(grams, unit="g", coverage=0.99), grams / 1000
    mean = found["results"]["mean"]
    assert (mean["unit"], mean["dof"]) == ("kg", 199)
    assert mean["U"] == pytest.approx(scipy.stats.sem(kg) * scipy.stats.t.ppf(0.995, 199), rel=1e-9, abs=0)
    assert found["median"] == pytest.approx(np.median(kg), rel=1e-12)
    assert np.sum(np.abs(kg - found["mode"]) < 1e-12) == scipy.stats.mode(kg).count
    assert found["skewness"] == pytest.approx(scipy.stats.skew(kg))
    assert found["kurtosis"] == pytest.approx(scipy.stats.kurtosis(kg, fisher=False))
    assert found["drift"] == pytest.approx(scipy.stats.linregress(range(200), kg).slope, rel=1e-6, abs=0)
    assert sum(found["histogram"]["counts"]) == 200


def test_classes_hold_equally_many_steps_of_the_instrument():
    assert set(stats([round(7.7 + 2e-6 * i, 6) for i in range(18)] * 3)["histogram"]["counts"]) == {9}


def test_outliers_are_flagged_and_kept():
    readings = [10.1, 9.9, 10.0, 10.2, 9.8] * 4 + [15.0, 15.1]
    found = stats(readings)
    assert found["outliers"] == [{"row": 21, "value": 15.0}, {"row": 22, "value": 15.1}]
    assert found["results"]["mean"]["value"] == pytest.approx(sum(readings) / 22)
    assert stats([10.1] * 9 + [10.2])["outliers"] == []
    assert stats([10.1] * 9 + [101.0])["outliers"] == [{"row": 10, "value": 101.0}]


def test_false_alarms_are_as_rare_as_stated():
    found = [stats(row) for row in np.random.default_rng(2).normal(size=(600, 15))]
    assert 0.025 < np.mean([bool(one["outliers"]) for one in found]) < 0.075
    assert np.mean([any("too small" in warning for warning in one["warnings"]) for one in found]) < 0.035


def test_drift_is_a_warning():
    readings = np.random.default_rng(3).normal(size=20) + 0.3 * np.arange(20)
    assert "drift" in stats(readings)["warnings"][0]


@pytest.mark.parametrize(("readings", "words", "u"), [([0.1], "one reading", None), ([0.1] * 3, "identical", 0)])
def test_readings_without_scatter_claim_no_uncertainty(readings, words, u):
    found = json.loads(json.dumps(stats(readings, unit="kg"), allow_nan=False))
    mean = found["results"]["mean"]
    assert (mean["value"], mean["u"], found["skewness"]) == (0.1, u, None)
    assert words in mean["text"] and words in found["warnings"][0] and "exact" not in mean["text"]


@pytest.mark.parametrize("unit", ["divisions", "dB", "a"])
def test_an_unknown_unit_stays_a_label(unit):
    found = stats([1, 2], unit=unit)
    assert (found["results"]["mean"]["value"], found["results"]["mean"]["unit"]) == (1.5, unit)
    assert unit in found["warnings"][0]


@pytest.mark.parametrize("readings", [[], [1, math.nan], [1, None], ["1,5"], [[1, 2]], [1e300, 1], [1j], 5])
def test_bad_readings_are_refused(readings):
    with pytest.raises(InputError, match="readings"):
        stats(readings)
