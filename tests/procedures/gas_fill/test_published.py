"""Choi, Kim, Kim and Kim (2003): the figures recomputed from the paper's table."""

import numpy as np
import pytest

from daq.errors import InputError
from tests.support import CONFIGS, edited, imported

PLAN, TABLE = CONFIGS / "published/cylinder-weighings.toml", CONFIGS / "published/cylinder-weighings.csv"
HEADER, *ROWS = TABLE.read_text(encoding="utf-8").splitlines()


@pytest.fixture
def table(tmp_path):
    def write(*lines):
        (tmp_path / "t.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "t.csv"

    return write


def test_every_published_figure(tmp_path):
    document = imported(PLAN, TABLE, tmp_path / "s")
    mass, methods = document["results"]["added_mass"], document["methods"]
    assert mass["value"] == pytest.approx(0.169160222, abs=5e-10)
    assert (mass["u"], mass["dof"], mass["k"]) == (
        pytest.approx(1.6814e-6, abs=5e-11),
        8,
        pytest.approx(2.306, abs=5e-4),
    )
    assert mass["text"] == "(169.1602 ± 0.0039) g"
    expected = {"independent": 5.5644e-6, "per_repeat": 1.6814e-6, "correlated": 1.6814e-6, "per_stage": 1.7141e-6}
    assert {key: found["u"] for key, found in methods.items()} == pytest.approx(expected, abs=5e-11)
    assert [methods[key]["dof"] for key in list(expected)[1:]] == pytest.approx([8, 8, 15.7], abs=0.05)
    assert [pair["r"] for pair in document["correlations"]] == pytest.approx([0.7840, 0.8138, 0.6216], abs=5e-5)
    assert document["stages"][0]["r_squared"] == pytest.approx(0.889, abs=5e-4)
    assert document["changes"]["sample"]["u"] == pytest.approx(1.92e-6, abs=5e-9)
    assert document["changes"]["reference"]["s"] == pytest.approx(5.84e-6, abs=5e-9)
    assert (document["simulated"], document["warnings"]) == (False, [])


@pytest.mark.parametrize("treatment", ["independent", "correlated", "per_stage"])
def test_the_plan_chooses_the_treatment(tmp_path, treatment):
    plan = edited(tmp_path, "published/cylinder-weighings.toml", ('"per_repeat"', f'"{treatment}"'))
    document = imported(plan, TABLE, tmp_path / "s")
    assert document["results"]["added_mass"]["u"] == document["methods"][treatment]["u"]
    assert document["results"]["added_mass"]["value"] == pytest.approx(0.169160222, abs=5e-10)


def test_type_b_terms_add_as_a_separate_calculation_has_them(tmp_path):
    document = imported(CONFIGS / "plans/gas-fill.toml", TABLE, tmp_path / "s")
    variance = 1.7141e-6**2 + 2 * 2e-6**2 / 6 + (10e-6 * 0.169160222) ** 2
    # The buoyancy that is left out: its size, the swelling's uncertainty, and that of the air in each stage.
    air, steel = 0.12 / 3**0.5, np.array([-0.005, 0.164]) / 8000
    variance += (1.2 * (2.5e-6 - 0.169160222 / 8000)) ** 2 + (1.2 * 0.5e-6) ** 2
    variance += air**2 * (2 * 20e-6**2 + 0.5e-6**2 + steel[0] ** 2 + (2.5e-6 - steel[1]) ** 2)
    assert document["results"]["added_mass"]["u"] == pytest.approx(variance**0.5, rel=1e-4)
    assert any("buoyancy is not corrected" in warning for warning in document["warnings"])


def test_buoyancy_of_unequal_and_swelling_cylinders(tmp_path):
    plan = edited(
        tmp_path,
        "plans/gas-fill.toml",
        ('ambient = ["ambient"]', 'air_density = { value = "1.18 kg/m^3", u = "0.002 kg/m^3" }'),
    )
    mass = imported(plan, TABLE, tmp_path / "s")["results"]["added_mass"]
    assert mass["value"] == pytest.approx(0.169160222 * (1 - 1.18 / 8000) + 1.18 * 2.5e-6, abs=5e-10)
    # The volumes are equal as far as is known, yet a change of the air between the stages still matters.
    hidden = [line["contribution"] for line in mass["budget"] if "× volume difference" in line["name"]]
    assert hidden == pytest.approx([0.002 * 20e-6] * 2)


@pytest.mark.parametrize("rows", [ROWS[:1], ROWS[:1] * 5], ids=["one cycle", "identical readings"])
def test_no_scatter_never_gives_no_uncertainty(tmp_path, table, rows):
    document = imported(PLAN, table(HEADER, *rows), tmp_path / "s")
    assert document["results"]["added_mass"]["u"] >= 2e-6 / 3**0.5
    assert any("one cycle" in warning or "agree exactly" in warning for warning in document["warnings"])


def test_one_cycle_with_no_known_repeatability_says_so_in_the_result_itself(tmp_path, table):
    edited(tmp_path, "benches/mass.toml", ('repeatability = { s = "3.6 mg", dof = 16 }', ""))
    document = imported(edited(tmp_path, "published/cylinder-weighings.toml"), table(HEADER, ROWS[0]), tmp_path / "s")
    assert document["results"]["added_mass"]["text"].endswith("without repeatability")


def test_a_row_of_another_load_is_pointed_out(tmp_path, table):
    document = imported(PLAN, table(HEADER, *ROWS, ROWS[0].replace("7.705910", "7.750910")), tmp_path / "s")
    assert any("Filled, cycle 10" in warning and "wrong load" in warning for warning in document["warnings"])


def test_a_log_with_uneven_times_and_unequal_stages(tmp_path, table):
    random, lines, time = np.random.default_rng(1), ["stage,load,reading (g),time (s)"], 0.0
    for stage, sample, cycles in (("empty", 7536.0, 3), ("filled", 7705.25, 4)):
        for load in "ABBA" * cycles:
            time += int(random.integers(30, 600))
            lines.append(f"{stage},{load},{(7541.0 if load == 'A' else sample) + 1e-4 * time:.4f},{time}")
    document = imported(PLAN, table(*lines), tmp_path / "s")
    assert document["results"]["added_mass"]["value"] == pytest.approx(0.16925, abs=1e-12)
    assert set(document["methods"]) == {"independent", "per_stage"}
    assert any("per_stage is used" in warning for warning in document["warnings"])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ((HEADER, ROWS[0], ROWS[1].replace("7.536700", "n/a")), r"row 3.*empty"),
        ((HEADER.replace("reference_empty", "other"), *ROWS), "reference_empty"),
        (("stage,load,reading (g)", "empty,A,1", "empty,B,2", "empty,B,2", "empty,B,1"), "row 5, column load"),
        (("stage,load,reading (g)", "empty,A,1", "empty,B,2", "empty,B,2", "empty,A,1"), "stage 1 is missing"),
        (("stage,load,reading (g)", "filled,A,1", "filled,B,2", "filled,A,1"), "row 2, column stage"),
    ],
)
def test_a_bad_table_makes_no_session(tmp_path, table, lines, words):
    with pytest.raises(InputError, match=words):
        imported(PLAN, table(*lines), tmp_path / "s")
    assert not (tmp_path / "s").exists()


def test_a_single_pair_of_readings_has_twice_the_variance_of_a_cycle(tmp_path, table):
    mass = imported(PLAN, table(HEADER, ROWS[0]), tmp_path / "s")["results"]["added_mass"]
    assert [line["u"] for line in mass["budget"][:2]] == pytest.approx([3.6e-6 * 2**0.5] * 2)


def test_what_an_uncorrected_import_lacks_is_stated_with_its_sign(tmp_path, table):
    plan = edited(tmp_path, "plans/gas-fill.toml", ('"2.5 cm^3"', '"12 cm^3"'))
    document = imported(plan, table(HEADER, "7.505,7.5,7.5,7.5"), tmp_path / "s")
    assert any("true mass is 14 mg more" in warning for warning in document["warnings"])  # 1.2 × (12 − 5/8) mg
    assert document["results"]["added_mass"]["label"].endswith("(without buoyancy)")


def test_tare_weights_of_opposite_sign_do_not_cancel_in_the_budget(tmp_path):
    edited(tmp_path, "benches/mass.toml", ('U = "0.25 mg"', 'U = "16 mg"'), ('U = "0.15 mg"', 'U = "16 mg"'))
    tares = (
        ("sample = {", 'tare = { sample = ["1 kg check"] }\nsample = {'),
        ('"O2"', '"O2"\ntare = { sample = ["500 g tare"] }'),
        ("cycles = 9", 'on_doubt = "flag"\ncycles = 9'),
    )
    mass = imported(edited(tmp_path, "plans/gas-fill.toml", *tares), TABLE, tmp_path / "s")["results"]["added_mass"]
    assert mass["value"] == pytest.approx(0.169160222 + 0.99999991 - 0.50000031, abs=5e-10)
    assert mass["u"] ** 2 == pytest.approx(2 * 8e-6**2 + 1.7141e-6**2 + 2 * 2e-6**2 / 6 + 1.6916e-6**2, rel=1e-4, abs=0)


def test_a_table_in_the_wrong_unit_misses_the_aim(tmp_path, table):
    document = imported(PLAN, table(HEADER.replace("(kg)", "(g)"), *ROWS), tmp_path / "s")
    assert any("added 169 mg, far from its aim" in warning for warning in document["warnings"])
