"""Published and recorded weighings, through `daq import`."""

import numpy as np
import pytest

from daq.archive.replaying import replay_session
from daq.metrology.montecarlo import monte_carlo
from tests.support import imported

STEEL = 'density = { value = "8000 kg/m^3", u = "0 kg/m^3" }'


@pytest.fixture
def weigh(tmp_path):
    """Imports a log, on a bench whose balance adds nothing unless `balance` says so."""

    def weigh(standards, plan, lines, balance=""):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        files = {
            "bench.toml": f"""name = "b"
                [instruments.balance]
                driver = "manual"
                [instruments.balance.calibration.mass]
                resolution = "1 pg"
                sensitivity = {{ u = 0 }}
                {balance}
                {standards}""",
            "plan.toml": f'bench = "bench.toml"\nprocedure = "weight"\nbalance = "balance"\ncycles = 1\n{plan}',
            "log.csv": "\n".join(lines),
        }
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        weigh.session = folder / "s"
        return imported(folder / "plan.toml", folder / "log.csv", weigh.session)

    return weigh


def standard(name, nominal, mass=None, u="0 g", density=STEEL):
    certified = f'{{ value = "{mass or nominal}", u = "{u}" }}'
    return f'[weights."{name}"]\nnominal = "{nominal}"\nconventional_mass = {certified}\n{density}\n'


def item(name, nominal, density=STEEL):
    return f'[[weights]]\nname = "{name}"\nnominal = "{nominal}"\n{density}\n'


def abba(a, b, difference):
    return [f"{a},0", f"{b},{difference}", f"{b},{difference}", f"{a},0"]


def test_ea_4_02_example_s2(weigh):
    """The guide gives buoyancy as ±10 mg outright. An air density within ±0.1 kg/m³ and 100 cm³ make the same."""
    density = 1 / (1 / (8000 - 1.2) + 1e-4 / 10.000025) + 1.2
    document = weigh(
        standard("S", "10 kg", "10000.005 g", "22.5 mg")
        + 'instability = { distribution = "rectangular", half_width = "15 mg" }',
        'reference = "S"\npooled = { s = "25 mg", dof = 1e12 }\n'
        'air_density = { value = "1.2 kg/m^3", distribution = "rectangular", half_width = "0.1 kg/m^3" }\n'
        + item("X", "10 kg", f'density = {{ value = "{density} kg/m^3", u = "0 kg/m^3" }}')
        + 'oiml_class = "M1"',
        ["load,reading (g)", *abba("A", "B", 0.01), *abba("A", "B", 0.03), *abba("A", "B", 0.02)],
        balance='uncertainty = { distribution = "rectangular", half_width = "10 mg" }',
    )
    mass = document["results"]["conventional_mass"]
    assert mass["value"] == pytest.approx(10.000025, abs=1e-12)
    assert mass["u"] == pytest.approx(29.261749776799063e-6, rel=1e-9)
    assert document["verdicts"][0]["acceptance"][1] == pytest.approx(10 + 500e-6 - 58e-6, abs=0.6e-6)
    assert (document["verdicts"][0]["verdict"], document["verdicts"][0]["mpe"]) == ("pass", 500e-6)


def test_buoyancy_does_not_vanish_in_jcgm_101_example_9_3(weigh):
    def within(value, half):
        return f'{{ value = "{value} kg/m^3", distribution = "rectangular", half_width = "{half} kg/m^3" }}'

    document = weigh(
        standard("R", "100 g", u="0.05 mg", density=f"density = {within(8000, 50)}"),
        f'reference = "R"\npooled = {{ s = "0.02 mg", dof = 1e12 }}\nair_density = {within(1.2, 0.1)}\n'
        + item("W", "100 g", f"density = {within(8000, 1000)}"),
        ["load,reading (mg)", *abba("R", "W", 1.234)],
    )
    mass = document["results"]["conventional_mass"]
    assert (mass["value"] - 0.1) * 1e6 == pytest.approx(1.234, abs=1e-9)
    assert mass["u"] * 1e6 == pytest.approx(0.075, abs=5e-4)  # first order alone gives 0.0539
    sampled = monte_carlo(replay_session(weigh.session).evaluator.model, 1_000_000, 1, 0.95)["conventional_mass"]
    assert sampled["u"] * 1e6 == pytest.approx(0.075484, abs=3e-4)
    assert [(end - 0.1) * 1e6 for end in sampled["shortest_interval"]] == pytest.approx([1.0834, 1.3825], abs=0.005)


def test_buoyancy_against_the_balance_of_forces(weigh):
    air, reference, aluminium = 1.05, 1.0000003, 0.9999871
    true = [m * (1 - 1.2 / 8000) / (1 - 1.2 / rho) for m, rho in ((reference, 21500), (aluminium, 2700))]
    shown = (true[1] * (1 - air / 2700) - true[0] * (1 - air / 21500)) / (1 - air / 8000)
    document = weigh(
        standard("Pt", "1 kg", f"{reference} kg", density=STEEL.replace("8000", "21500")),
        f'reference = "Pt"\nair_density = {{ value = "{air} kg/m^3", u = "0 kg/m^3" }}\n'
        + item("Al", "1 kg", STEEL.replace("8000", "2700")),
        ["load,reading (kg)", *abba("Pt", "Al", f"{shown:.15f}")],
    )
    assert document["results"]["conventional_mass"]["value"] == pytest.approx(aluminium, abs=1e-12)
    assert document["results"]["true_mass"]["value"] == pytest.approx(true[1], abs=1e-12)


def test_the_references_density_counts_once_when_its_air_is_known(weigh):
    """u_b² gains m²·(ρa − ρ0)·[(ρa − ρ0) − 2(ρal − ρ0)]·u²(ρr)/ρr⁴, which is negative here."""
    document = weigh(
        standard("R", "1 kg", u="0.1 mg", density=STEEL.replace('"0 kg', '"30 kg'))
        + 'air_density_at_calibration = "1.10 kg/m^3"',
        'reference = "R"\nair_density = { value = "1.12 kg/m^3", u = "0 kg/m^3" }\n' + item("X", "1 kg"),
        ["load,reading (mg)", *abba("R", "X", 0.1)],
    )
    variance = 1e-7**2 + -0.08 * (-0.08 - 2 * -0.10) * 30**2 / 8000**4
    assert document["results"]["conventional_mass"]["u"] == pytest.approx(variance**0.5, rel=1e-4)


def test_references_used_together_add_linearly(weigh):
    document = weigh(
        standard("a", "500 g", u="0.03 mg") + standard("b", "500 g", u="0.04 mg"),
        'reference = "a + b"\nbuoyancy = false\n' + item("X", "1 kg"),
        ["load,reading (mg)", *abba("b+a", "x", 0.1)],
    )
    assert document["results"]["conventional_mass"]["u"] == pytest.approx(0.07e-6)


THREE_ONE = (
    'reference = "S"\ncheck_standard = "C"\nbuoyancy = false\ncomparisons = [["S", "X"], ["S", "C"], ["X", "C"]]\n'
)


def test_the_3_1_design(weigh):
    a1, a2, a3 = -0.310, 0.120, 0.445  # S − X, S − C and X − C, in mg
    document = weigh(
        standard("S", "1 kg") + standard("C", "1 kg", "999.99987 g", "0.02 mg"),
        THREE_ONE + item("X", "1 kg"),
        ["load,reading (mg)", *abba("S", "X", -a1), *abba("S", "C", -a2), *abba("X", "C", -a3)],
    )
    x, check = (document["results"][name] for name in ("conventional_mass", "check_standard"))
    s = abs(a1 - a2 + a3) / 3**0.5
    assert (x["value"] - 1) * 1e6 == pytest.approx((-2 * a1 - a2 + a3) / 3, abs=1e-9)
    assert (check["value"] - 1) * 1e6 == pytest.approx((-a1 - 2 * a2 - a3) / 3, abs=1e-9)
    assert (x["u"] * 1e6, x["dof"]) == pytest.approx((0.8165 * s, 1), rel=1e-4)
    assert document["check"]["passed"]


@pytest.mark.parametrize(
    ("a3", "check", "words"), [(0.9, "999.99972 g", "disagree"), (0.43, "1000.0005 g", "check standard")]
)
def test_a_failed_check_withholds_the_verdict(weigh, a3, check, words):
    document = weigh(
        standard("S", "1 kg") + standard("C", "1 kg", check, "0.02 mg"),
        THREE_ONE + 'pooled = { s = "0.01 mg", dof = 50 }\n' + item("X", "1 kg") + 'oiml_class = "F2"',
        ["load,reading (mg)", *abba("S", "X", 0.31), *abba("S", "C", -0.12), *abba("X", "C", -a3)],
    )
    assert any(words in warning for warning in document["warnings"])
    assert document["verdicts"][0]["verdict"] == "inconclusive"


def test_ab1_bna_gives_each_weight_and_their_correlation(weigh):
    orders = ["A B1 B2 A", "A B2 B1 A", "A B1 B2 A"]
    level = {"A": 0.0, "B1": 0.5, "B2": -0.25}
    lines = [f"{load},{level[load] + 0.01 * i}" for i, load in enumerate(" ".join(orders).split())]
    document = weigh(
        standard("R", "1 kg", u="0.1 mg"),
        'reference = "R"\nscheme = "AB1..BnA"\nbuoyancy = false\n' + item("P", "1 kg") + item("Q", "1 kg"),
        ["load,reading (mg)", *lines],
    )
    masses = [document["results"][name]["value"] for name in ("conventional_mass", "conventional_mass_2")]
    assert masses == pytest.approx([1 + 0.5e-6, 1 - 0.25e-6], abs=1e-15)
    assert document["correlations"][0]["r"] == pytest.approx(1.0)


def circular(weigh, loads, rounds, degree, unit, nominal):
    """`rounds` holds those of each cycle. The differences are as the laboratory states them: each less the next."""
    names = [name.replace("+", "&") for name in loads]
    rows = [row for cycle in rounds for row in cycle]
    document = weigh(
        standard(names[0], nominal),
        f'reference = "{names[0]}"\nscheme = "circular"\nbuoyancy = false\n'
        f"rounds = {len(rounds[0])}\ndrift_degree = {degree}\n" + "".join(item(name, nominal) for name in names[1:]),
        [
            f"load,reading ({unit})",
            *(f"{n},{r:.6f}" for row in rows for n, r in zip(names, row, strict=True)),
        ],
    )
    scale = {"g": 1e3, "mg": 1e6}[unit]
    levels = np.array([0.0, *document["comparisons"][0]["differences"]]) * scale
    return levels - np.roll(levels, -1), np.array(document["comparisons"][0]["s"]) * scale


@pytest.mark.parametrize(
    ("name", "nominal", "tolerance"),
    [("msl_100g_procedure_example", "100 g", 1e-8), ("msl_20kg_circular", "20 kg", 1e-6)],
)
def test_recorded_circular_weighings(weigh, reference, name, nominal, tolerance):
    example = reference(name)
    for run, expected in zip(example["inputs"]["runs"], example["expected"]["runs"], strict=True):
        differences, u = circular(weigh, run["weights"], [run["readings"]], run["degree"], "g", nominal)
        assert differences == pytest.approx(expected["differences"], abs=tolerance)
        assert [u[0], u[-1]] == pytest.approx(
            [expected["u_differences"][0], expected["u_differences"][-1]], abs=tolerance
        )


def test_ten_recorded_runs_of_an_automatic_comparator(weigh, reference):
    example = reference("msl_1kg_automatic_comparator")
    loads, expected = example["inputs"]["weights"], example["expected"]
    runs = [run["readings"] for run in example["inputs"]["runs"]]
    for run, stored in zip(runs, expected["runs"], strict=True):
        assert circular(weigh, loads, [run], 1, "mg", "1 kg")[0] == pytest.approx(stored["differences"], abs=1e-12)
    differences, s = circular(weigh, loads, runs[1:], 1, "mg", "1 kg")
    assert differences == pytest.approx(expected["mean_of_runs_2_to_10"], abs=1e-12)
    assert s == pytest.approx(expected["s_of_runs_2_to_10"][::2], abs=1e-12)


@pytest.mark.parametrize(("apart", "verdict"), [(0.05, "pass"), (2.0, "inconclusive")])
def test_two_references_are_checked_against_each_other(weigh, apart, verdict):
    document = weigh(
        standard("R1", "1 kg", u="0.04 mg") + standard("R2", "1 kg", u="0.04 mg"),
        'reference = "R1 + R2"\nbuoyancy = false\npooled = { s = "0.01 mg", dof = 50 }\n'
        'comparisons = [["R1", "X"], ["R2", "X"], ["R1", "R2"]]\n' + item("X", "1 kg") + 'oiml_class = "F1"',
        ["load,reading (mg)", *abba("R1", "X", 0), *abba("R2", "X", -apart), *abba("R1", "R2", apart)],
    )
    # R2 − R1 has the variance of two certificates, and 2/3 of one comparison's.
    assert document["references"]["F"] == pytest.approx(apart**2 / (2 * 0.04**2 + 0.01**2 * 2 / 3), rel=1e-6)
    assert document["verdicts"][0]["verdict"] == verdict
