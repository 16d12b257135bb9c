import pytest

from daq.config.calibration import TemperatureChannel
from daq.metrology import prt
from daq.metrology.air import air_density
from daq.metrology.budget import Linearised
from daq.metrology.model import Estimate
from simulators.physics.probe import resistance


def test_cipm_2007_check_value_and_sensitivities():
    budget = Linearised()
    point = {"p": 101325.0, "T": 293.15, "h": 0.5, "x": 4e-4}
    density = air_density(*(budget.one(name, Estimate(value, 1.0)) for name, value in point.items()))
    assert density.value == pytest.approx(1.199314, abs=5e-7)
    relative = [density.sensitivities[name] / density.value for name in point]
    assert relative == pytest.approx([9.92e-6, -3.69e-3, -8.73e-3, 0.412], rel=2e-3)


def test_cipm_2007_agrees_with_other_implementations(reference):
    example = reference("cipm2007_air_density")
    for cases, tolerance in (("msl_cases", 1e-9), ("quoted_cases", 5e-7)):
        for (t, p, h, x), expected in zip(example["inputs"][cases], example["expected"][cases], strict=True):
            assert air_density(p, t + 273.15, h, x) == pytest.approx(expected, abs=tolerance)


def test_the_pt100_table(reference):
    example = reference("iec60751_pt100_table")
    given = example["inputs"]
    for t, ohms in zip(given["t_degC"], example["expected"]["R_ohm"], strict=True):
        kelvin = prt.callendar_van_dusen(ohms, given["R0"], given["A"], given["B"], given["C"])
        assert kelvin - 273.15 == pytest.approx(t, abs=0.005 / 0.29)  # the table's rounding, at the flattest slope


def test_a_laboratorys_own_temperatures(reference):
    example = reference("msl_1kg_automatic_comparator")
    probe = example["inputs"]["prt"]
    for run, expected in zip(example["inputs"]["runs"], example["expected"]["runs"], strict=True):
        kelvin = prt.callendar_van_dusen(sum(run["prt_ohm_start_end"]) / 2, probe["R0"], probe["A"], probe["B"], 0)
        assert kelvin - 273.15 == pytest.approx(expected["temperature_degC"], abs=1e-4)


def test_the_its90_reference_function_at_the_fixed_points(reference):
    example = reference("its90_fixed_points")
    for point, t in example["inputs"]["t90_degC"].items():
        ratio = example["expected"]["Wr"][point]
        assert prt.reference_ratio(t + 273.15) == pytest.approx(ratio, abs=1e-8)
        if point in ("Ar", "Hg", "H2O", "Ga", "In", "Sn", "Zn", "Al"):
            assert prt.its90(25 * ratio, 25, 0, 0, 0) - 273.15 == pytest.approx(t, abs=1e-5)


def test_an_sprt_certificate(reference):
    example = reference("its90_sprt_certificate_zn")
    given = example["inputs"]
    found = [prt.its90(ohms, given["R_tpw_ohm"], given["a"], given["b"], 0) - 273.15 for ohms in given["R_ohm"]]
    assert found == pytest.approx(example["expected"]["t90_degC"], abs=1e-4)


@pytest.mark.parametrize(
    ("probe", "kelvin"),
    [
        ({"cvd": {"R0": "99.98 ohm", "A": 3.91e-3, "B": -5.9e-7}}, 296.15),
        ({"cvd": {"R0": "1 kohm"}}, 180.0),
        ({"its90": {"R_tpw": "25.5 ohm", "a": -2e-4, "b": 1e-5}}, 296.15),
        ({"its90": {"R_tpw": "25.5 ohm", "a": -2e-4, "b": 1e-5, "subrange": "argon-water"}}, 250.0),
    ],
)
def test_the_simulated_probe_which_uses_the_inverse_polynomials_agrees(probe, kelvin):
    channel = TemperatureChannel.model_validate(probe)
    assert channel.from_resistance(resistance(kelvin, channel.model_dump())) == pytest.approx(kelvin, abs=1.3e-4)


@pytest.mark.parametrize("ohms", [0.0, -5.0, 5000.0, float("nan")])
def test_a_short_or_an_open_circuit_is_no_temperature(ohms):
    with pytest.raises(ValueError, match=r"outside|not positive"):
        prt.callendar_van_dusen(ohms, 100, 3.9083e-3, -5.775e-7, -4.183e-12)
    with pytest.raises(ValueError, match=r"outside|not positive"):
        prt.its90(ohms, 25.5, 0, 0, 0)


def test_a_ratio_in_the_gap_between_the_two_reference_functions_is_the_ice_point():
    below, above = prt.reference_ratio(273.15 - 1e-9), prt.reference_ratio(273.15)
    for step in range(-100, 201):
        assert prt.its90(below + (above - below) * step / 100, 1.0, 0, 0, 0) == pytest.approx(273.15, abs=5e-6)
    assert prt.its90(100.017311, 100.0213, -0.00031, -0.000024, 0) == pytest.approx(273.15, abs=5e-6)
