import codecs
import json
import math

import pytest

import daq
from daq.config.calibration import PressureChannel
from daq.config.laboratory import Laboratory
from daq.config.uncertainty import read_measured, read_uncertainty
from daq.errors import InputError
from daq.evaluation.setup import Setup, load_plan
from tests.support import CONFIGS, edited

PLANS = sorted([*CONFIGS.glob("plans/*.toml"), *CONFIGS.glob("published/*.toml")])
BENCH, GAS, WEIGHT, MIXTURE = "benches/mass.toml", "plans/gas-fill.toml", "plans/weight.toml", "plans/gas-mixture.toml"


@pytest.mark.parametrize("path", PLANS, ids=lambda path: path.stem)
def test_each_example_loads_and_comes_back_from_a_session_unchanged(path):
    setup = load_plan(path)
    stored = Setup.stored(json.loads(json.dumps(setup.opening(source="run", simulated=True))))
    assert (stored.plan, stored.bench) == (setup.plan, setup.bench)


@pytest.mark.parametrize(
    ("file", "old", "new", "place", "words"),
    [
        (GAS, "cycles =", "cylces =", "cylces", "did you mean 'cycles'"),
        (GAS, '"90 s"', '"90 kg"', "settle", "wrong dimension; use a unit that converts to s"),
        (GAS, 'settle = "90 s"', "settle = 90", "settle", "unit is missing; write it in quotes with its unit"),
        (GAS, '"169.16 g"', '"169,16 g"', "fills[1].mass", "use a decimal point"),
        (GAS, '"169.16 g"', '"-169.16 g"', "fills[1].mass", "greater than 0"),
        (GAS, 'u = "20 cm^3"', 'u = "-20 cm^3"', "volume_difference.u", "cannot be negative: remove the minus sign"),
        (GAS, "cycles = 9", "cycles = 0", "cycles", "greater than or equal to 1"),
        (GAS, "cycles = 9", "cycles = true", "cycles", "whole number"),
        (GAS, '= "per_stage"', '= "perstage"', "type_a", "'per_stage'"),
        (GAS, '"gas_fill"', '"gas-fill"', "procedure", "did you mean 'gas_fill'"),
        (GAS, 'balance = "balance"', 'balance = "ambient"', "balance", "and not mass"),
        (GAS, "mass.toml", "mas.toml", "bench", "there is no file"),
        (MIXTURE, 'main = "N2"', 'main = "Ar"', "parents", "state atomic_weights.Ar"),
        (MIXTURE, 'main = "N2"', 'main = "SF6"', "parents.nitrogen", "atomic weight of S"),
        (MIXTURE, '"500 g tare"', '"500g tare"', "fills[2].tare", "did you mean '500 g tare'"),
        (WEIGHT, 'nominal = "1 kg"', 'nominal = "2 kg"', "weights", "differ in nominal value"),
        (WEIGHT, '"7950 kg/m^3", U = "30', '"7.95 kg/m^3", U = "0.03', "weights[1].density", "between 500 and 23000"),
        (WEIGHT, '"19 degC", "21 degC"', '"21 degC", "19 degC"', "limits.temperature", "lower limit must come first"),
        (BENCH, '"mt-sics"', '"mtsics"', "instruments.balance.driver", "mt-sics"),
        (BENCH, "baud_rate", "baudrate", "instruments.balance.serial.baudrate", "did you mean 'baud_rate'"),
        (BENCH, "set_format", "setformat", "instruments.ambient.setformat", "did you mean 'set_format'"),
        (
            BENCH,
            'U = "20 ppm", k = 2',
            'U = "20 ppm"',
            "instruments.balance.calibration.mass.sensitivity.U",
            "add the certificate's k",
        ),
        (
            BENCH,
            '"1.5 %rh"',
            '"1.5 %"',
            "instruments.ambient.calibration.humidity.uncertainty.U",
            'write "1.5 %rh"',
        ),
        (BENCH, 'U = "1.5 %rh"', "U = 1.5", "instruments.ambient.calibration.humidity.uncertainty", "u = 75 %rh"),
        (BENCH, 'U = "20 ppm"', "U = 20", "instruments.balance.calibration.mass.sensitivity.U", '"20 ppm"'),
        (BENCH, 'U = "20 ppm"', 'U = "20 %"', "instruments.balance.calibration.mass.sensitivity", '"20 ppm"'),
        (BENCH, '"1000.000120 g"', '"0.120 mg"', "weights.1 kg reference.conventional_mass", "not its deviation"),
        (
            BENCH,
            'U = "2 kg/m^3", k = 2 }',
            'U = "140 kg/m^3", k = 2 }\nair_density_at_calibration = "1.15 kg/m^3"',
            "weights.1 kg reference.air_density_at_calibration",
            "exceeds the certified one",
        ),
        (MIXTURE, "settle =", "type_b = false\nsettle =", "type_b", "only as in the source paper"),
        (BENCH, "[laboratory]", "[labratory]", "labratory", "did you mean 'laboratory'"),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_cure(tmp_path, file, old, new, place, words):
    path = edited(tmp_path, file, (old, new))
    with pytest.raises(InputError) as refusal:
        load_plan(edited(tmp_path, GAS if file == BENCH else file))
    message = str(refusal.value)
    assert path.name in message
    assert f", {place}: " in message
    assert words in message


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (GAS, "settle =", "setle ="),
        (BENCH, '"1 ug"', '"1 um"'),
        (MIXTURE, '"9.5 cm^3"', '"9.5 cm"'),
        (BENCH, '"0.15 mg"', '"-1 mg"'),
    ],
)
def test_the_line_named_is_the_line_at_fault(tmp_path, file, old, new):
    lines = edited(tmp_path, file, (old, new)).read_text(encoding="utf-8").splitlines()
    line = next(number for number, text in enumerate(lines, 1) if new in text)
    with pytest.raises(InputError, match=f", line {line}, "):
        load_plan(edited(tmp_path, GAS if file == BENCH else file))


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")])
def test_files_saved_by_notepad_load(tmp_path, mark, encoding):
    for file in (BENCH, GAS):
        path = edited(tmp_path, file)
        path.write_bytes(mark + path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    setup, clean = load_plan(path), load_plan(CONFIGS / GAS)
    assert (setup.plan, setup.bench) == (clean.plan, clean.bench)


@pytest.mark.parametrize(
    ("table", "unit", "u", "dof"),
    [
        (
            {"value": "7.0619 cm^2", "distribution": "rectangular", "half_width": "3e-3 cm^2"},
            "m^2",
            3e-7 / 3**0.5,
            math.inf,
        ),
        ({"value": "0.602 cm", "u": "0.2 %", "reliability": "20 %"}, "m", 1.204e-5, 12.5),
        ({"value": "23 degC", "U": "0.1 degC", "k": 2, "dof": 50}, "K", 0.05, 50),
        ({"value": 0.08, "U": 0.001, "k": 2}, "1", 5e-4, math.inf),
        ({"value": 0.08, "u": "1 %", "relative": True}, "1", 8e-4, math.inf),
        ({"value": "1 g", "distribution": "triangular", "half_width": "6 mg"}, "kg", 6**0.5 * 1e-6, math.inf),
    ],
)
def test_uncertainties_as_certificates_give_them(table, unit, u, dof):
    estimate = read_measured(table, unit).estimate
    assert (estimate.u, estimate.dof) == pytest.approx((u, dof), rel=1e-12)


@pytest.mark.parametrize(
    "table",
    [{}, {"u": "1 g", "U": "2 g", "k": 2}, {"half_width": "1 g"}, {"u": "1 g", "dof": 0}, {"U": "1 g", "k": math.nan}],
)
def test_an_uncertainty_that_says_too_little_or_too_much_is_refused(table):
    with pytest.raises(ValueError, match=r"give u|needs distribution|at least 1|finite"):
        read_uncertainty(table, "kg")


def test_a_calibration_curve_interpolates_the_correction():
    channel = PressureChannel.model_validate({"curve": [["1 hPa", "101 Pa"], ["3 hPa", "305 Pa"]]})
    assert [channel.corrected(p) for p in (50, 100, 200, 300, 400)] == pytest.approx([51, 101, 203, 305, 405])
    assert [channel.covers(p) for p in (100, 203, 306, math.nan)] == [False, True, False, False]


def test_a_curve_of_corrections_is_refused():
    with pytest.raises(ValueError, match="not its correction"):
        PressureChannel.model_validate({"curve": [["900 hPa", "0.1 hPa"], ["1100 hPa", "0.2 hPa"]]})


@pytest.mark.parametrize("unit", ["mb", "rh", "gr", "pct"])
def test_letters_that_only_happen_to_spell_a_unit_stay_a_label(unit):
    document = daq.stats([1.1, 1.3], unit=unit)
    assert (document["results"]["mean"]["value"], document["results"]["mean"]["unit"]) == (pytest.approx(1.2), unit)
    assert "stand as written" in document["warnings"][0]


def test_the_united_kingdom_gets_its_iso_code():
    assert Laboratory(country="uk").country == "GB"
