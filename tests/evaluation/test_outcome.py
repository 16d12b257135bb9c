"""What any plan or bench may add to a result, tried on the published gas fill: 169.160222 g."""

import math
import shutil
from itertools import count

import pytest
from scipy import stats

import daq
from daq.archive.replaying import replay_session
from daq.metrology.montecarlo import monte_carlo
from tests.support import CONFIGS

MASS = 0.169160222


@pytest.fixture
def fill(tmp_path):
    shutil.copytree(CONFIGS, tmp_path, dirs_exist_ok=True)
    plan, bench = tmp_path / "published/cylinder-weighings.toml", tmp_path / "benches/mass.toml"
    texts, number = {path: path.read_text(encoding="utf-8") for path in (plan, bench)}, count()

    def imported(keys="", cmc=""):
        plan.write_text(f"{keys}\n{texts[plan]}", encoding="utf-8")
        bench.write_text(texts[bench] + (f'\n[[cmc]]\nprocedure = "gas_fill"\n{cmc}' if cmc else ""), encoding="utf-8")
        imported.session = tmp_path / str(next(number))
        return daq.import_table(plan, plan.with_suffix(".csv"), session=imported.session)

    return imported


@pytest.mark.parametrize(
    ("stated", "shift", "u"),
    [
        ('value = "5 mg", u = "4 mg"', 5e-6, 4e-6),
        ('U = "8 mg", k = 2', 0, 4e-6),
        ('value = "-0.01 %", u = "20 ppm"', -1e-4 * MASS, 2e-5 * MASS),
        ('value = "100 ppm", u = "4 mg"', 1e-4 * MASS, 4e-6),
        ('value = "5 mg", u = "20 ppm"', 5e-6, 2e-5 * MASS),
        ('value = "5 mg", u = "0 mg"', 5e-6, 0),
        ('distribution = "trapezoidal", half_width = "6 mg", beta = 0.5', 0, 6e-6 * math.sqrt(1.25 / 6)),
    ],
)
def test_a_correction_adds_its_value_and_its_variance(fill, stated, shift, u):
    plain = fill()["results"]["added_mass"]
    results = fill(f'corrections = [{{ name = "adsorption", {stated} }}]')["results"]
    result = results["added_mass"]
    assert result["value"] - plain["value"] == pytest.approx(shift, abs=1e-12)
    assert result["u"] == pytest.approx(math.hypot(plain["u"], u), rel=2e-4)
    assert "correction: adsorption" in [line["name"] for line in result["budget"]]
    assert results.get("added_mass_1", result)["value"] == result["value"]
    assert daq.verify(fill.session)["passed"]


def test_a_correction_reaches_monte_carlo(fill):
    fill('corrections = [{ name = "a", value = "1 g", distribution = "rectangular", half_width = "1 g" }]')
    found = monte_carlo(replay_session(fill.session).model, 50_000, 1, 0.95)["added_mass"]
    assert found["interval"] == pytest.approx([MASS + 0.05e-3, MASS + 1.95e-3], abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            'corrections = [{ name = "a", result = "added_mas", u = "1 mg" }]',
            r"corrections\[1\].result: .*'added_mass'",
        ),
        ('corrections = [{ name = "a", u = "1 Pa" }]', "added_mass is in kg"),
        ('corrections = [{ name = "a", u = 1 }]', "added_mass is in kg"),
        ('corrections = [{ name = "a", value = "1 mg", u = "1 K" }]', "wrong dimension"),
        ('corrections = [{ name = "a", value = "1 mg" }]', "uncertainty is missing"),
        ('corrections = [{ name = "a", u = "1 mg" }, { name = "a", u = "2 mg" }]', "another correction"),
        ('tolerances = [{ nominal = "1 g" }]', "give within"),
        ('tolerances = [{ lower = "2 g", upper = "1 g" }]', "must lie below"),
        ('tolerances = [{ upper = "0.1 degC" }]', "a temperature or a difference"),
        ("k = 2\ncoverage = 0.99", "not both"),
    ],
)
def test_what_cannot_apply_is_refused_before_anything_is_measured(fill, keys, words):
    with pytest.raises(daq.InputError, match=words):
        fill(keys)


def test_a_fixed_k_states_the_coverage_that_it_gives(fill):
    document = fill("k = 2")
    result = document["results"]["added_mass"]
    assert (result["k"], result["U"]) == (2, 2 * result["u"])
    assert result["coverage"] == pytest.approx(2 * stats.t.cdf(2, result["dof"]) - 1)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('tolerances = [{ nominal = "169 g", within = "0.1 %" }]', "pass"),
        ('tolerances = [{ upper = "169.161 g" }]', "conditional pass"),
        ('tolerances = [{ upper = "169.161 g" }]\ndecision_rule = "guard-band"', "fail"),
        ('tolerances = [{ lower = "170 g" }]', "fail"),
    ],
)
def test_any_result_can_have_a_tolerance(fill, keys, expected):
    document = fill(keys)
    (verdict,) = document["verdicts"]
    assert (verdict["verdict"], verdict["U"]) == (expected, document["results"]["added_mass"]["U"])


def test_a_tolerance_needs_to_know_its_middle(fill):
    document = fill('tolerances = [{ within = "1 mg" }]')
    assert document["verdicts"] == []
    assert any("NOT judged" in warning for warning in document["warnings"])


@pytest.mark.parametrize(
    ("cmc", "floor"),
    [
        ('range = ["100 g", "1 kg"]\nU = "20 mg"', 2e-5),
        ('U = "0.1 %"', 1e-3 * MASS),
        ('range = ["200 g", "1 kg"]\nU = "20 mg"', 0),
        ('U = "1 mg"', 0),
        ('U = "1 Pa"', 0),
        ('result = "fraction_*"\nU = "1 %"', 0),
    ],
)
def test_u_is_never_below_the_laboratory_s_capability(fill, cmc, floor):
    plain, result = (fill(cmc=text)["results"]["added_mass"] for text in ("", cmc))
    assert result["U"] == pytest.approx(max(floor, plain["U"]), rel=1e-6)
    assert result["U"] == pytest.approx(result["k"] * result["u"])
    assert (result["text"] != plain["text"]) == ("CMC" in result["budget"][-1]["name"]) == bool(floor)
