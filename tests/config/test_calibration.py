import math

import numpy as np
import pytest
from pydantic import ValidationError

from daq.config.calibration import Calibration, PressureChannel, TemperatureChannel
from daq.config.fields import STORED
from daq.metrology.budget import Linearised
from daq.metrology.prt import Characteristic
from daq.metrology.sampling import Sampled

ALONG = {"U": [["100 Pa", "0.2 Pa"], ["1100 Pa", "1.2 Pa"]], "k": 2}


def test_an_uncertainty_that_varies_is_one_input_at_every_level():
    written = PressureChannel.model_validate({"uncertainty": ALONG})
    channel, budget = PressureChannel.model_validate(written.model_dump(mode="json"), context=STORED), Linearised()
    found = [channel.with_error(budget, "gauge", level) for level in (10.0, 100.0, 600.0, 2000.0)]
    assert [budget.u(number) for number in found] == pytest.approx([0.1, 0.1, 0.35, 0.6])
    assert budget.correlation(found[1], found[2]) == pytest.approx(1)
    assert channel.uncertainty.about(600.0).u == pytest.approx(0.35)
    trials = channel.with_error(Sampled(np.random.SeedSequence(1), 20_000), "gauge", np.full(20_000, 600.0))
    assert trials.std() == pytest.approx(0.35, rel=0.02)


def test_drift_is_an_input_of_its_own():
    channel = PressureChannel.model_validate({"uncertainty": {"u": "0.3 %"}, "drift": {"u": "4 Pa"}})
    budget = Linearised()
    assert budget.u(channel.with_error(budget, "gauge", 1000.0)) == pytest.approx(5)


def test_a_curve_holds_for_the_reading_less_its_zero():
    channel = PressureChannel.model_validate({"curve": [["100 Pa", "99 Pa"], ["200 Pa", "197 Pa"]]})
    assert channel.above_zero(channel.corrected(155.0), channel.corrected(5.0)) == pytest.approx(148)


def test_the_covariance_shares_out_the_stated_uncertainty():
    cvd = {"R0": "100 ohm", "A": 0.004, "B": 0.0, "covariance": [[1.6e-5, 0.0], [0.0, 1.6e-13]]}
    channel, budget = TemperatureChannel.model_validate({"cvd": cvd, "uncertainty": {"u": "20 mK"}}), Linearised()
    cold, hot = (channel.with_error(budget, "prt", kelvin) for kelvin in (273.15, 373.15))
    assert (budget.u(cold), budget.u(hot)) == pytest.approx((0.02, 0.02))
    # R0 gives 10 mK and 14 mK, and A gives nothing and 10 mK.
    rest = math.sqrt(400 - 100) * math.sqrt(400 - 196 - 100)
    assert budget.covariance(cold, hot) == pytest.approx((10 * 14 + rest) * 1e-6, rel=1e-5)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"pressure": {"uncertainty": {"u": ["1 Pa", "2 Pa"]}}}, "pairs"),
        ({"pressure": {"uncertainty": {"u": [["2 Pa", "1 Pa"], ["1 Pa", "1 Pa"]]}}}, "must rise"),
        ({"pressure": {"uncertainty": {"u": [["1 Pa", "1 %"], ["2 Pa", "1 Pa"]]}}}, "every amount in %"),
        ({"temperature": {"cvd": {"R0": "100 ohm", "covariance": [[1e-6]]}}}, "state the whole"),
        ({"temperature": {"cvd": {"R0": "100 ohm", "covariance": [[1, 2], [2, 1]]}}}, "no coefficients can"),
        ({"temperature": {"cvd": {"R0": "100 ohm", "covariance": [[1, 0]]}}}, "square matrix"),
        ({"mass": {"drift": {"u": "1 mg"}}}, "cancels"),
    ],
)
def test_refusals(table, words):
    with pytest.raises(ValidationError, match=words):
        Calibration.model_validate(table)


@pytest.mark.parametrize("form", ["cvd", "mercury-aluminium", "argon-water"])
def test_a_characteristic_inverts_and_has_the_gradient_of_its_own_differences(form):
    coefficients = (100.0, 3.9e-3, -6e-7, -4e-12) if form == "cvd" else (100.0, -0.019, -3e-4, 1e-5)
    curve, kelvin = Characteristic(form, coefficients), 240.0
    assert curve.temperature(curve.resistance(kelvin)) == pytest.approx(kelvin, abs=1e-8)
    for index, slope in enumerate(curve.gradient(kelvin)):
        moved = list(coefficients)
        moved[index] += (step := coefficients[index] * 1e-3)
        change = Characteristic(form, tuple(moved)).resistance(kelvin) - curve.resistance(kelvin)
        assert slope == pytest.approx(change / step, rel=1e-3)
