"""Invented tables, with the results worked out beside them."""

import math

import numpy as np
import pytest
from pytest import approx

from daq.errors import InputError
from tests.procedures.comparison.benches import (
    FIVE,
    ONE_GAUGE,
    ONE_PRT,
    SIX,
    UP,
    contributions,
    failed,
    from_table,
    gauge_plan,
    prt_plan,
)

HEAD = "reference (Pa),cdg (Pa)"
TWO = (SIX, 'points = ["100 Pa", "1 kPa"]')
LEVEL = ('height = "0.15 m"', "")
ROOT_12 = math.sqrt(12)


def gauges(folder, *rows, plan=(), bench=()):
    return from_table(folder, gauge_plan(folder, [ONE_GAUGE, TWO, LEVEL, *plan], bench), *rows)


def test_the_directions_count_equally_and_their_difference_is_a_full_width(tmp_path):
    rows = ["100,100.10,1", "1000,1001,1", "1000,1001,2", "100,100.40,2", "100,100.30,3", "1000,1001,3"]
    document = gauges(tmp_path, HEAD + ",series", *rows)
    result = document["results"]["error_1"]
    assert result["value"] == approx(((0.1 + 0.3) / 2 + 0.4) / 2)
    lines = contributions(result)
    assert lines["device cdg, point 1: hysteresis"] == approx(0.2 / ROOT_12)
    assert lines["device cdg, point 1: repeatability"] == approx(0.2 / 2**0.5 * math.hypot(0.25, 0.25, 0.5))
    assert lines["reference"] == approx(100 * 0.001 / 2)
    # The top is only ever reached from below, so it takes its neighbour's part.
    assert contributions(document["results"]["error_2"])["device cdg, point 2: hysteresis"] == approx(2 / ROOT_12)
    assert [visit["direction"] for visit in document["visits"]] == ["up", "up", "down", "down", "up", "up"]


def test_a_repeated_rising_series_is_not_taken_for_a_falling_one(tmp_path):
    points = (TWO[1], 'points = ["100 Pa", "300 Pa", "1 kPa"]')
    for index, rows in enumerate((["100,101", "300,301", "1000,1001"], ["100,101", "1000,1001"])):
        document = gauges(tmp_path / str(index), HEAD, *rows, *rows, plan=[points, UP])
        assert {visit["direction"] for visit in document["visits"]} == {"up"}
        assert document["visits"][-1]["series"] == 2


def test_zeros_are_interpolated_and_their_drift_is_a_full_width(tmp_path):
    document = gauges(tmp_path, HEAD, "0.5,2.0", "100.5,103.2", "1000.5,1003.4", "0.5,2.6")
    results = document["results"]
    assert [results[key]["value"] for key in results] == approx([1.0, 1.0])
    assert contributions(results["error_1"])["device cdg: drift after zero 1"] == approx(0.6 / ROOT_12)
    assert ("zero drift", "cdg") in failed(document)


def test_the_references_curve_acts_on_its_reading_less_its_zero(tmp_path):
    curve = ('range = ["10 Pa"', 'curve = [["101 Pa", "100 Pa"], ["1005 Pa", "1000 Pa"]]\nrange = ["10 Pa"')
    results = gauges(tmp_path, HEAD, "3,0", "104,100", "1008,1000", bench=[curve])["results"]
    assert [result["value"] for result in results.values()] == approx([0, 0], abs=1e-9)


def test_a_devices_earlier_calibration_is_not_applied(tmp_path):
    earlier = 'calibration = { due = 2001-01-01, pressure.curve = [["0 Pa", "0 Pa"], ["1100 Pa", "1000 Pa"]] }'
    bench = [('address = "COM6"', f'address = "COM6"\n{earlier}')]
    document = gauges(tmp_path, HEAD, "100,101", "1000,1001", bench=bench)
    assert document["results"]["error_2"]["value"] == approx(1)
    assert not any("Overdue" in warning for warning in document["warnings"])


def test_a_higher_gauge_has_less_pressure(tmp_path):
    """Nitrogen at 23 °C: 1.1156e-4 of the pressure for each metre."""
    document = gauges(tmp_path, HEAD, "1000,1000", plan=[('tolerance = "0.8', 'height = "2 m"\ntolerance = "0.8')])
    assert document["results"]["error_2"]["value"] == approx(0.2231, abs=1e-4)
    assert "CDG no. 2207 has no result at 100 Pa." in document["warnings"]


@pytest.mark.parametrize(("both", "error", "u"), [(False, -0.0917, 0.00917), (True, 0.0, 0.0)])
def test_transpiration_is_corrected_and_cancels_between_like_heads(tmp_path, both, error, u):
    """Šetina's equation gives 1.00917 for nitrogen at 10 Pa, in a head at 45 °C with a bore of 4.6 mm."""
    head = 'heated_head = { temperature = "45 degC", bore = "4.6 mm", corrected = true }'
    plan = [(TWO[1], 'points = ["10 Pa"]'), ('bore = "4.6 mm" }', 'bore = "4.6 mm", corrected = true }')]
    plan += [('instrument = "reference cdg"', f'instrument = "reference cdg"\n{head}')] * both
    result = gauges(tmp_path, HEAD, "10,10", plan=plan)["results"]["error_1"]
    assert result["value"] == approx(error, abs=1e-4)
    assert contributions(result)["gas temperature"] == approx(-error / 22 * 0.5 / 3**0.5, rel=0.1, abs=1e-5)
    assert sum(found for name, found in contributions(result).items() if "transpiration" in name) == approx(u, abs=1e-5)


def test_a_slip_is_named_and_withholds_the_verdict_that_it_could_overturn(tmp_path):
    noise = [0.01, -0.01, 0.02, 0.0, -0.02, 0.01, 0.0]
    document = gauges(tmp_path, HEAD, *(f"100,{100.1 + each}" for each in [*noise, 3.0, *noise[:2]]), "1000,1001")
    assert ("outlier", "CDG no. 2207 at 100 Pa, step 1") in failed(document)
    assert [verdict["verdict"] for verdict in document["verdicts"]] == ["inconclusive", "pass"]


def test_a_dead_gauge_is_reported(tmp_path):
    document = gauges(tmp_path, HEAD, "100,0", "1000,0")
    assert failed(document) == [("agreement", f"CDG no. 2207 at {level} Pa") for level in (100, 1000)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([HEAD, "100,100", "500,500"], "row 3: the reference's 500 Pa is near none of the plan's points"),
        (["reference (Pa),other (Pa)", "100,100"], "no column 'cdg' or 'indication'"),
        ([HEAD + ",time (s)", "100,100,5", "1000,1000,3"], "row 3: the time runs backwards"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        gauges(tmp_path, *rows)


def thermometer(folder, celsius, ohms, plan=(), bench=()):
    points = (FIVE, f"points = {[f'{t} degC' for t in celsius]}")
    rows = [f"{t},{r:.7f}" for t, r in zip(celsius, ohms, strict=True)]
    wide = [('"-30 degC"', '"-90 degC"'), ('"130 degC"', '"430 degC"'), ('"-38 degC", "230', '"-90 degC", "430')]
    path = prt_plan(folder, [ONE_PRT, UP, points, ('"-50 degC", "250', '"-90 degC", "430'), *plan], [*wide, *bench])
    return from_table(folder, path, "reference (degC),indication (ohm)", *rows)


def test_c_is_fitted_with_points_below_zero_and_the_class_is_judged(tmp_path):
    t = np.array([-80.0, -40, 0, 50, 100, 200])
    ohms = 100.07 * (1 + 3.909e-3 * t - 5.8e-7 * t**2 - 5e-12 * (t - 100) * np.minimum(t, 0) ** 3)
    document = thermometer(tmp_path, t, ohms)
    device = document["devices"][0]
    found = [coefficient["value"] for coefficient in device["curve"]["coefficients"].values()]
    assert found == approx([100.07, 3.909e-3, -5.8e-7, -5e-12], rel=1e-4, abs=0)
    # At 0 °C it is 0.179 K high: beyond class A's 0.15 K, and within class B's 0.3 K.
    assert (document["verdicts"][2]["verdict"], document["verdicts"][2]["mpe"]) == ("fail", 0.15)
    assert device["best_class"] == "B"


def test_the_covariance_is_that_of_the_points_carried_through_the_fit(tmp_path):
    t = np.array([0.0, 20, 40, 70, 100])
    plan = [('tolerance_class = "A"', 'resolution = "10 mK"')]
    document = thermometer(tmp_path, t, 100 * (1 + 3.9083e-3 * t - 5.775e-7 * t**2), plan)
    budgets = [{b["name"]: b["sensitivity"] * b["u"] for b in r["budget"]} for r in document["results"].values()]
    names = sorted({name for budget in budgets for name in budget})
    parts = np.array([[budget.get(name, 0.0) for name in names] for budget in budgets])
    parts *= 100 * (3.9083e-3 - 2 * 5.775e-7 * t)[:, None]
    jacobian = np.array([[1, 0, 0], [-3.9083e-5, 0.01, 0], [5.775e-9, 0, 0.01]])
    through = jacobian @ np.linalg.pinv(np.vander(t, 3, increasing=True)) @ parts
    assert np.array(document["devices"][0]["curve"]["covariance"]) == approx(through @ through.T, rel=1e-4, abs=0)


@pytest.mark.parametrize("measured", [False, True])
def test_the_deviation_from_its90(tmp_path, measured):
    """At the fixed points of water, gallium, indium, tin and zinc, whose reference ratios ITS-90 lists."""
    celsius = [0.01, 29.7646, 156.5985, 231.928, 419.527]
    ratios = reference = np.array([1.0, 1.11813889, 1.60980185, 1.89279768, 2.56891730])
    for _ in range(5):
        ratios = reference - 2e-4 * (ratios - 1) - 3e-5 * (ratios - 1) ** 2
    keys = 'curve = "its90"\nnominal_resistance = "25.5 ohm"'
    keys += '\nR_tpw = { value = "25.48 ohm", u = "0.02 mohm" }' * measured
    curve = thermometer(tmp_path, celsius, 25.48 * ratios, [('curve = "cvd"', keys)])["devices"][0]["curve"]
    found = [coefficient["value"] for coefficient in curve["coefficients"].values()]
    assert found == [approx(25.48, abs=1e-6), approx(-2e-4, abs=1e-7), approx(-3e-5, abs=1e-7)]
    assert curve["dof"] == 2 + measured
    assert (curve["coefficients"]["R_tpw"]["u"] == approx(2e-5)) is measured


def test_a_point_off_the_curve_is_reported_and_widens_u_along_it(tmp_path):
    t = np.array([0.0, 20, 40, 70, 100])
    ohms = 100 * (1 + 3.9083e-3 * t - 5.775e-7 * t**2) + [0, 0, 0.03, 0, 0]
    document = thermometer(tmp_path, t, ohms)
    assert failed(document) == [("fit", "Pt100 no. 17")]
    curve = document["devices"][0]["curve"]
    assert min(on["U"] for on in curve["along"]) > max(map(abs, curve["residuals"])) > 0.03


def test_a_shared_readout_mostly_cancels(tmp_path):
    """10 ppm of 100 Ω is 2.56 mK. The reference's slope is 2 % steeper than a Pt100's."""
    lines = contributions(thermometer(tmp_path, [0.0], [100.0])["results"]["error_1"])
    assert [name for name in lines if "readout" in name] == ["reference: readout"]
    assert lines["reference: readout"] == approx(5e-6 * (1 / 3.9083e-3 - 1 / 3.9872e-3), rel=0.02)


def test_a_wrong_nominal_resistance_is_named(tmp_path):
    with pytest.raises(InputError, match="no platinum thermometer of 100 ohm can"):
        thermometer(tmp_path, [0.0], [1000.0])
