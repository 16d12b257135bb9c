import math
from datetime import date, timedelta

import GTC
import numpy as np
import pytest

from daq.analysis import fit
from daq.errors import InputError

X, Y = [1, 2, 3, 4, 5, 6], [3.3, 5.6, 7.1, 9.3, 10.7, 12.1]


def value_and_u(quantity):
    return quantity["value"], quantity["u"]


@pytest.mark.parametrize(("name", "model"), [("noint1", "origin"), ("norris", "line"), ("pontius", "quadratic")])
def test_nist_certified_values(reference, name, model):
    case = reference(f"strd_{name}")
    found = fit(case["inputs"]["x"], case["inputs"]["y"], model)
    assert found["residual_s"] == pytest.approx(case["expected"]["residual_s"], rel=1e-11, abs=0)
    for key, certified in case["expected"]["parameters"].items():
        parameter = found["results"][key.lower()]
        assert value_and_u(parameter) == pytest.approx(value_and_u(certified), rel=1e-11, abs=0)
        assert parameter["dof"] == case["expected"]["dof"]


@pytest.mark.parametrize(
    "name", ["wls_equal_weights", "wls_unequal_weights", "uncertain_x_and_y", "covariance_x_and_y"]
)
def test_iso_28037(reference, name):
    case = reference(f"iso28037_{name}")
    given, expected = case["inputs"], case["expected"]
    at_y = [(given.pop("y_new"), given.pop("u_y_new"))] if "y_new" in given else []
    found = fit(**given, at_y=at_y)
    figures = (*value_and_u(found["results"]["b0"]), *value_and_u(found["results"]["b1"]), found["covariance"][0][1])
    assert figures == pytest.approx([expected[key] for key in ("a", "u_a", "b", "u_b", "cov_ab")], abs=5e-5)
    assert found["chi_squared"] == pytest.approx(expected["chi2"], abs=5e-4)
    for prediction in found["predictions"]:
        assert value_and_u(prediction["result"]) == pytest.approx((expected["x_new"], expected["u_x_new"]), abs=5e-4)


def test_euramet_cg18_h4(reference):
    case = reference("euramet_cg18_h4_line_through_zero")
    given, expected = {key: np.array(value) for key, value in case["inputs"].items()}, case["expected"]["recomputed"]
    found = fit(
        given["indication_g"],
        1000 * (given["indication_g"] - given["reference_g"]),
        "origin",
        u_y=given["u_indication_mg"],
        cov_y=np.outer(given["u_reference_mg"], given["u_reference_mg"]),
        units=("g", "mg"),
    )
    slope = found["results"]["b1"]
    assert (1000 * slope["value"], (1000 * slope["u"]) ** 2, found["chi_squared"]) == pytest.approx(
        (expected["a1_mg_per_g"], expected["variance_a1"], expected["chi2"]), rel=1e-8, abs=0
    )
    assert slope["unit"] == "1"


def test_predictions_agree_with_gtc():
    a, b = GTC.type_a.line_fit(X, Y).a_b
    found = fit(X, Y, at_x=[2.5, (8, 0.1)], at_y=[(10.5, 0.2)])
    expected = [a + b * 2.5, a + b * GTC.ureal(8, 0.1), (GTC.ureal(10.5, 0.2) - a) / b]
    for prediction, theirs in zip(found["predictions"], expected, strict=True):
        assert (*value_and_u(prediction["result"]), prediction["result"]["dof"]) == pytest.approx(
            (theirs.x, theirs.u, theirs.df)
        )
    assert found["correlations"] == [{"between": ["b0", "b1"], "r": pytest.approx(GTC.get_correlation(a, b))}]
    assert ["extrapolation" in warning for warning in found["warnings"]] == [True]


@pytest.mark.parametrize("u_y", [None, 0.3])
def test_the_exponential_is_a_line_in_ln_y(u_y):
    line = GTC.type_a.line_fit_wls(X, np.log(Y), u_y / np.array(Y)) if u_y else GTC.type_a.line_fit(X, np.log(Y))
    a, b = line.a_b
    found = fit(X, Y, "exponential", u_y=u_y, at_x=[2.5], at_y=[(8, 0.1)], units=("s", "Pa"))
    ours = [*found["results"].values(), *(prediction["result"] for prediction in found["predictions"])]
    theirs = [GTC.exp(a), b, GTC.exp(a + b * 2.5), (GTC.log(GTC.ureal(8, 0.1)) - a) / b]
    for quantity, number in zip(ours, theirs, strict=True):
        assert value_and_u(quantity) == pytest.approx((number.x, number.u))
    assert [quantity["unit"] for quantity in ours] == ["Pa", "1/s", "Pa", "s"]


def test_a_distant_origin_costs_no_digits():
    near = fit(X, Y, "quadratic", at_x=[2.5], at_y=[(8, 0.1)])
    far = fit(np.add(X, 1.7e9), Y, "quadratic", at_x=[1.7e9 + 2.5], at_y=[(8, 0.1)])
    assert value_and_u(far["predictions"][0]["result"]) == pytest.approx(value_and_u(near["predictions"][0]["result"]))
    assert far["predictions"][1]["result"]["u"] == pytest.approx(near["predictions"][1]["result"]["u"])
    assert np.polyval(np.polyfit(X, Y, 2), near["predictions"][1]["result"]["value"]) == pytest.approx(8)


def test_uncertain_x_alone_is_the_regression_of_x_on_y():
    assert fit(X, Y, u_x=0.1)["results"]["b1"]["value"] == pytest.approx(1 / np.polyfit(Y, X, 1)[0])


def test_warnings():
    assert "χ²" in fit(X, Y, u_y=0.01)["warnings"][0]
    assert "absolute zero" in fit(X, Y, units=("°C", "ohm"))["warnings"][0]
    exact = fit([1, 2, 3], [0.1, 0.2, 0.3])
    assert "exactly on the curve" in exact["warnings"][0] and "not evaluated" in exact["results"]["b1"]["text"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [1, 2], "y": [1, 2]}, "at least 3 points"),
        ({"x": [1] * 6}, "2 different values"),
        ({"x": [0] * 6, "model": "origin"}, "other than 0"),
        ({"x": [1, 2, 3]}, "3 values of x and 6 of y"),
        ({"y": [1, 2, math.inf, 4, 5, 6]}, "number 3"),
        ({"model": "cubic"}, "choose from"),
        ({"y": [1, 2, 0, 4, 5, 6], "model": "exponential"}, "point 3"),
        ({"u_y": [1, 1, 0, 1, 1, 1]}, "exact"),
        ({"u_y": -1}, "negative"),
        ({"cov_y": np.ones((6, 6))}, "exact"),
        ({"cov_y": np.triu(np.ones((6, 6)))}, "not symmetric"),
        ({"cov_y": 2 * np.eye(6) - 1}, "impossible"),
        ({"u_x": 1, "model": "quadratic"}, "line or origin"),
        ({"y": [9, 4, 1.1, 1, 4, 9], "model": "quadratic", "at_y": [4]}, "two points"),
        ({"model": "exponential", "at_y": [-1]}, "never crosses"),
        ({"model": "exponential", "at_x": [1e9]}, "out of range"),
        ({"y": [1e-300, 1, 1, 1, 1, 1], "u_y": 1, "model": "exponential"}, "range of floats"),
        ({"coverage": 95}, "such as 0.95"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(**{"x": X, "y": Y} | arguments)


DAYS = [0, 371, 749, 1458, 2191, 2500]
DATES = [date(2020, 2, 1) + timedelta(days) for days in DAYS]


@pytest.mark.parametrize("dates", [DATES, np.array(DATES, "datetime64[ns]")])
def test_a_drift_is_fitted_over_dates(dates):
    found = fit(dates, Y, units=("", "mg"), at_x=[date(2028, 2, 1)], at_y=[(13.0, 0.1)])
    peer = GTC.type_a.line_fit(DAYS, Y)
    a, b = peer.a_b
    assert found["x_origin"] == "2020-02-01" and found["results"]["b1"]["unit"] == "kg/s"
    assert value_and_u(found["yearly_drift"]) == pytest.approx((b.x * 365.25e-6, b.u * 365.25e-6), rel=1e-12, abs=0)
    then, when = found["predictions"]
    assert value_and_u(then["result"]) == pytest.approx(
        ((a + b * 2922).x * 1e-6, (a + b * 2922).u * 1e-6), rel=1e-12, abs=0
    )
    assert when["date"][:10] == str(DATES[0] + timedelta((13 - a.x) / b.x)) == when["result"]["text"][:10]
    with pytest.raises(InputError, match="x is a date"):
        fit(dates, Y, at_x=[5.0])


@pytest.mark.parametrize(("spread", "readings"), [("s", [8.0]), ("s/sqrt(3)", [7.9, 8.0, 8.1])])
def test_a_new_reading_scatters_as_the_points_do(spread, readings):
    found = fit(X, Y, at_y=[(8.0, spread)])
    peer = GTC.type_a.line_fit(X, Y).x_from_y(readings)
    x = found["predictions"][0]["result"]
    assert (x["value"], x["u"], x["dof"]) == pytest.approx((peer.x, peer.u, 4))
    assert not found["warnings"]
    with pytest.raises(InputError, match="stated uncertainties"):
        fit(X, Y, u_y=0.2, at_y=[(8.0, spread)])
