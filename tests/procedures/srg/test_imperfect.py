"""The SRG on a bad day, over a wide range, and in other gases."""

import math

import pytest

from daq.errors import InputError
from daq.evaluation.setup import load_plan
from daq.metrology.vacuum import GASES
from simulators.physics.gases import Molecule
from tests.procedures.srg.benches import EXACT, THREE, assert_finds_truth, calibrate, short_plan
from tests.support import edited, imported

# Sigma is 0.9700, and each point has 0.3 % of noise. The mean of the ratios is 0.9704, with S = 0.0010.
WIDE_RANGE = [
    (9.70305e-05, 62.284),
    (2.06271e-04, 132.768),
    (4.41946e-04, 283.017),
    (9.36949e-04, 603.297),
    (1.99602e-03, 1286.025),
    (4.27595e-03, 2741.372),
    (9.13689e-03, 5843.681),
    (1.94743e-02, 12456.760),
]
SIX = (THREE, 'points = ["8 mPa", "8 mPa", "8 mPa", "8 mPa", "8 mPa", "8 mPa"]')


def failed(document):
    return {(found["subject"], found["name"]): found["text"] for found in document["diagnostics"] if found["matters"]}


def line(document, name):
    return next(line for line in document["results"]["sigma"]["budget"] if line["name"] == name)


def from_table(folder, rows, keys=""):
    edited(folder, "benches/vacuum.toml", *EXACT)
    plan = folder / "plan.toml"
    plan.write_text(
        f'bench = "configs/benches/vacuum.toml"\nprocedure = "srg"\ngas = "N2"\n{keys}\n'
        'table = { stroke = "6 mm", duration = { u = "0.01 s" }, resolution = { u = "0.01 %" } }'
    )
    head = "indicated (Pa),fill_pressure (Pa),duration (s),chamber_temperature (K),flowmeter_temperature (K)"
    lines = [f"{head},conductance (L/s)", *(f"{y},{fill},245,296.15,296.15,11.725" for y, fill in rows)]
    (folder / "table.csv").write_text("\n".join(lines))
    return imported(plan, folder / "table.csv", folder)


def test_a_wide_range_gets_weights_that_suit_its_noise(tmp_path):
    document = from_table(tmp_path, WIDE_RANGE)
    sigma = document["results"]["sigma"]
    assert (sigma["value"], document["fit"]["u"]) == (pytest.approx(0.9704, abs=5e-4), pytest.approx(1e-3, rel=0.25))
    assert abs(sigma["value"] - 0.97) < sigma["U"]
    assert max(point["weight"] for point in document["points"]) < 0.2
    assert all(abs(point["sigma"]["value"] - 0.97) < point["sigma"]["U"] for point in document["points"])
    assert not failed(document)


def test_the_ordinary_fit_keeps_its_figures_and_says_that_they_are_doubtful(tmp_path):
    document = from_table(tmp_path, WIDE_RANGE, 'fit = "ordinary"')
    assert document["results"]["sigma"]["value"] == pytest.approx(0.9736, abs=5e-5)
    assert document["points"][-1]["weight"] == pytest.approx(0.78, abs=0.005)
    assert 'Set fit = "weighted"' in failed(document)["The points", "weights"]


def test_points_that_drift_count_as_one(tmp_path):
    ratios = [1.000, 1.0021, 1.0039, 1.0062, 1.008, 1.0101]
    document = from_table(tmp_path, [(4.41946e-04 * ratio, 283.017) for ratio in ratios])
    assert "still be cooling" in failed(document)["The points", "trend"]
    assert line(document, "scatter of the fit")["u"] == pytest.approx(0.00377 * 0.9728, rel=0.01)  # s, not s/√n


def test_an_outlier_is_named_and_kept(tmp_path):
    ratios = [1.0002, 0.9997, 1.0001, 1.02, 0.9999, 1.0003]
    document = from_table(tmp_path, [(4.41946e-04 * ratio, 283.017) for ratio in ratios])
    assert "point 4 is an outlier" in failed(document)["The points", "outlier"]
    assert document["points"][3]["weight"] == pytest.approx(1 / 6)


def test_a_gradient_does_not_cancel(tmp_path):
    document = from_table(tmp_path, WIDE_RANGE, 'temperature_gradient = { u = "1 K" }')
    assert line(document, "temperature gradient")["contribution"] == pytest.approx(0.9704 / 2 / 296.15, rel=1e-3)


def test_a_reference_volume_that_lags_is_in_u_and_is_warned_of(tmp_path):
    """The working volume warms by 0.16 mK/s, for a leak of 17.3 mm³/s out of 119 cm³."""
    document = calibrate(tmp_path, bench=EXACT[:-1], **{"thermal-lag": 20}).document()
    sigma, most = document["results"]["sigma"], 1.6e-4 / 296.3 * 119e-6 / 1.73e-8
    assert sigma["value"] / document["truth"]["sigma"] - 1 == pytest.approx(most, rel=0.3)
    found = line(document, "warming that the reference volume misses")["contribution"]
    assert found == pytest.approx(most / math.sqrt(3), rel=0.2)
    assert abs(sigma["value"] - document["truth"]["sigma"]) < sigma["U"]
    assert "U allows for that" in failed(document)["The flowmeter", "thermal lag"]


def test_a_shaken_rotor_is_found(tmp_path):
    document = calibrate(tmp_path, [SIX], **{"outlier": 30, "outlier among": 6}).document()
    assert {("The points", "outlier"), ("The points", "scatter")} <= failed(document).keys()


def test_a_curve_that_does_not_start_at_zero_keeps_its_first_correction(tmp_path):
    curve = 'pressure = { curve = [["1 kPa", "1.012 kPa"], ["10 kPa", "10.1 kPa"]], unc'
    assert_finds_truth(calibrate(tmp_path, bench=[*EXACT, ("pressure = { unc", curve)]).document(), 0.003)


OWN = ("[srg.gases.N2]", '[gases.N2O]\nmolar_mass = "44.013 g/mol"\nviscosity = "14.8 uPa*s"\n[srg.gases.N2O]')


def test_a_bench_can_state_its_own_gas(tmp_path):
    slower = ('"11.725 L/s"', f'"{11.725 * math.sqrt(28.0134 / 44.013):.3f} L/s"')
    evaluation = calibrate(tmp_path, [('"N2"', '"N2O"')], [*EXACT, OWN, slower])
    assert_finds_truth(evaluation.document(), 0.003)
    assert not any("does not fit" in warning for warning in evaluation.document()["warnings"])
    setup = evaluation.setup
    [table] = setup.procedure.calibration(evaluation.evaluator, evaluation.document())
    assert table.path == ("instruments", "srg", "calibration")
    shown, true = (float(cell.split()[0]) for cell in table.keys["deceleration"]["curve"][1])
    assert shown / true == pytest.approx(evaluation.document()["results"]["sigma"]["value"], rel=1e-9)


def test_an_unknown_gas_is_refused_with_the_cure(tmp_path):
    with pytest.raises(InputError, match=r"no data for this gas.*\[gases\]"):
        load_plan(short_plan(tmp_path, bench=[("[srg.gases.Ar]", "[srg.gases.styrene]")]))


@pytest.mark.parametrize("name", GASES)
def test_the_simulator_knows_each_gas_alike(name):
    molecule = Molecule.named(name, {"gases": {}})
    assert molecule.mass * 6.02214076e23 == pytest.approx(GASES[name].molar_mass, rel=1e-4)
    assert molecule.viscosity == pytest.approx(GASES[name].viscosity, rel=5e-3)
