"""PTB's specimen certificates, whose sources stand in configs/published."""

import pytest
from pytest import approx

from tests.support import CONFIGS, daq_json, imported

PUBLISHED = CONFIGS / "published"
E = [0.0031, 0.0036, 0.0034, 0.00323, 0.00301, 0.0028, 0.00274, 0.00214, 0.00235, 0.00242, 0.00209, 0.00238]
CF = [0.9969, 0.9964, 0.99662, 0.99678, 0.997, 0.99721, 0.99727, 0.99787, 0.99766, 0.99759, 0.99791, 0.99762]
U = [0.0012, 0.0011, 0.00053, 0.00036, 0.00033, 0.0003, 0.00031, 0.0007, 0.00061, 0.00055, 0.0005, 0.00047]


def test_the_cdg(tmp_path):
    document = daq_json("import", PUBLISHED / "cdg-comparison.toml", PUBLISHED / "cdg-comparison.csv", cwd=tmp_path)
    points = document["devices"][0]["points"]
    for index, (point, e, factor, expanded) in enumerate(zip(points, E, CF, U, strict=True)):
        last_digit = 5e-5 if index < 2 else 1e-5
        assert point["relative_error"]["value"] == approx(e, abs=last_digit)
        assert point["correction_factor"]["value"] == approx(factor, abs=last_digit)
        assert point["relative_error"]["U"] == approx(expanded, rel=0.05)
        assert point["correction_factor"]["U"] == approx(expanded, rel=0.05)
    assert document["results"]["error_1"]["value"] == approx(270.75 - 269.923)
    assert document["warnings"] == []


@pytest.fixture(scope="module")
def pt100(tmp_path_factory):
    session = tmp_path_factory.mktemp("pt100") / "s.daq"
    return imported(PUBLISHED / "pt100-comparison.toml", PUBLISHED / "pt100-comparison.csv", session)["devices"][0]


def test_the_coefficients_of_the_pt100(pt100):
    found = {name: coefficient["value"] for name, coefficient in pt100["curve"]["coefficients"].items()}
    assert found == {
        "R0": approx(100.0225, abs=5e-5),
        "A": approx(3.9155e-3, abs=5e-8),
        "B": approx(-6.469e-7, abs=1e-9),
    }
    assert pt100["curve"]["dof"] == 4


def test_its_hysteresis(pt100):
    """From the resistances, each moved to one temperature with the slope of the published curve."""
    loops = [point["falling"] - point["rising"] for point in pt100["points"] if point["falling"] is not None]
    assert loops == approx([(0.0004 - 0.002 * 0.39164) / 0.39164, (0.0001 - 0.002 * 0.38776) / 0.38776], rel=0.01)


def test_what_all_points_share_does_not_average_out_along_its_curve(pt100):
    """At 30 °C the certificate has U = 4.4 mΩ, and the hysteresis of 1.74 mK is a half-width."""
    middle = pt100["curve"]["along"][5]
    assert middle["at"] == approx(303.15)
    assert middle["u"] == approx(((0.0022 / 0.3878) ** 2 + 0.00174**2 / 3) ** 0.5, rel=0.01)
