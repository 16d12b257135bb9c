"""A mixture beyond its weighings: residual gas, stability, verification, and its use as a parent."""

import tomllib

import pytest

import daq
from daq.archive.replaying import replay_session
from daq.errors import InputError
from daq.evaluation.setup import load_plan
from daq.metrology.montecarlo import monte_carlo
from daq.reports.certificate import Certificate
from daq.reports.statements import cautions
from tests.support import CONFIGS, edited, simulated

HEAD = f"""
bench = '{CONFIGS / "benches/mass.toml"}'
procedure = "gas_fill"
balance = "balance"
cycles = 1
buoyancy = false
on_doubt = "flag"
sample = {{ name = "premixture", volume = "5 L" }}
reference.name = "reference"
"""
PURE = 'parents = { a.main = "CO2", b.main = "N2" }\n'
CO2, N2 = 44.0094, 28.01371


def prepare(folder, keys, **grams):
    """The mixture of these masses of the parents."""
    fills = ", ".join(f'{{ gas = "{gas}", mass = "{mass} g" }}' for gas, mass in grams.items())
    (folder / "plan.toml").write_text(f"{HEAD}fills = [{fills}]\n{keys}", encoding="utf-8")
    levels = [7000 + sum(list(grams.values())[:stage]) for stage in range(len(grams) + 1)]
    rows = [f"{stage},{load},{level if load == 'B' else 7000}" for stage, level in enumerate(levels) for load in "ABBA"]
    (folder / "table.csv").write_text("\n".join(["stage,load,reading (g)", *rows]))
    prepare.session = folder / f"{len(list(folder.iterdir()))}.calbench"
    return daq.import_table(folder / "plan.toml", folder / "table.csv", session=prepare.session)


def test_what_a_mixture_lacks_is_said(tmp_path):
    said = " ".join(prepare(tmp_path, PURE, a=100, b=500)["warnings"])
    assert all(words in said for words in ("left in the evacuated", "changes in storage", "not verified"))


def test_residual_gas_is_counted(tmp_path):
    keys = 'mixture.residual = { gas = "O2", pressure = { value = "10 Pa", u = "2 Pa" } }'
    oxygen = prepare(tmp_path, PURE + keys, a=100, b=500)["results"]["fraction_O2"]
    left = 10 * 5e-3 / 8.314463 / 293.15
    assert oxygen["value"] == pytest.approx(left / (left + 100 / CO2 + 500 / N2), rel=1e-6)
    assert oxygen["u"] == pytest.approx(0.2 * oxygen["value"], rel=1e-4)


@pytest.mark.parametrize(("apart", "passed"), [(0.98, True), (-1.02, False)])
def test_stability_and_verification_enter_u_and_the_analysis_is_judged(tmp_path, apart, passed):
    plain = prepare(tmp_path, PURE, a=100, b=500)["results"]["fraction_CO2"]
    variance = plain["u"] ** 2 + (2e-4 * plain["value"]) ** 2 + 3e-5**2
    keys = f"""[mixture]
    stability.CO2 = {{ u = "0.02 %", relative = true }}
    verification.CO2 = {{ u = "30 umol/mol" }}
    analysed.CO2 = {plain["value"] + apart * 2 * variance**0.5}
    """
    document = prepare(tmp_path, PURE + keys, a=100, b=500)
    for name, value in (("CO2", plain["value"]), ("N2", 1 - plain["value"])):
        found = document["results"][f"fraction_{name}"]
        assert (found["value"], found["u"]) == pytest.approx((value, variance**0.5), rel=1e-9)
    assert document["verification"]["CO2"]["passed"] is passed
    assert any("The analysis of CO2" in warning for warning in document["warnings"]) is not passed
    trials = monte_carlo(replay_session(prepare.session).model, 20_000, 1, 0.95)
    assert trials["fraction_CO2"]["u"] == pytest.approx(variance**0.5, rel=0.03)


def test_a_correction_to_a_mass_reaches_the_fractions(tmp_path):
    keys = 'corrections = [{ name = "valve", result = "added_mass_1", value = "1 g", u = "1 mg" }]'
    found = prepare(tmp_path, PURE + keys, a=100, b=500)["results"]["fraction_CO2"]["value"]
    assert found == pytest.approx(101 / CO2 / (101 / CO2 + 500 / N2), rel=1e-7)


def test_a_premixture_serves_as_a_parent_with_its_covariance(tmp_path):
    """Its CO2 and O2 come from one gas of uncertain mass, so their ratio stays certain through a dilution."""
    keys = """parents.a = { main = "CO2", impurities.O2 = { value = 0.4, u = 1e-9 } }
    parents.b.main = "N2"
    mixture.expires = 2031-01-31
    """
    first = prepare(tmp_path, keys, a=1, b=500)["results"]["fraction_CO2"]
    daq.report(prepare.session, "calibration", tmp_path / "parent.toml")
    parent = (tmp_path / "parent.toml").read_text(encoding="utf-8")
    assert str(tomllib.loads(parent)["parents"]["premixture"]["due"]) == "2031-01-31"
    document = prepare(tmp_path, f'parents.b.main = "N2"\n{parent}', premixture=300, b=300)
    second = document["results"]["fraction_CO2"]
    assert second["value"] == pytest.approx(first["value"] / 2, rel=1e-3)
    assert second["u"] / second["value"] == pytest.approx(first["u"] / first["value"], rel=1e-3)
    r = next(pair["r"] for pair in document["correlations"] if set(pair["between"]) == {"fraction_CO2", "fraction_O2"})
    assert r > 0.9999


_THREE = ", ".join(f"{name} = {{ below = 1e-6 }}" for name in ("O2", "CO", "H2"))
_PAIRS = '{ between = ["O2", "CO"], r = 1 }, { between = ["O2", "H2"], r = 1 }'


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (PURE + "mixture.stability.C02 = { u = 1e-6 }", "no C02; did you mean 'CO2'"),
        (PURE + "mixture.analysed.CO2 = 0.1", "add the analysis's uncertainty"),
        (PURE + 'mixture.residual = { gas = "air", pressure = { value = "1 Pa", u = "1 Pa" } }', "not a chemical"),
        ("mixture.stability.CO2 = { u = 1e-6 }", r"add \[parents\]"),
        (PURE.replace('"CO2"', f'"CO2", a.correlations = [{_PAIRS}]'), "no new pair"),
        (
            PURE.replace('"CO2"', f'"CO2", a.impurities = {{ {_THREE} }}, a.correlations = [{_PAIRS}]'),
            "no fractions can",
        ),
    ],
)
def test_a_bad_mixture_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        prepare(tmp_path, keys, a=100, b=500)


def test_the_operator_types_the_analysis_or_skips_it(tmp_path):
    plan = edited(tmp_path, "plans/gas-mixture.toml", ('target_U = "18 mg"', "cycles = 2"))
    sequencer, answers, asked = simulated(plan, tmp_path / "s"), ["20", "skip"], []

    def answer(event, _):
        if event.kind == "prompt" and not event.data["choices"]:
            asked.append(event.data["text"])
            sequencer.controls.answer(event.seq, answers.pop(0))

    evaluation = sequencer.run([answer])
    document = evaluation.document()
    assert asked[1].startswith("That is no amount fraction. Analyse the mixture")
    assert (document["status"], "verification" in document) == ("complete", False)
    content = load_plan(plan).procedure.certificate(evaluation.evaluator, document)
    assert cautions(Certificate(evaluation, evaluation.setup.bench.laboratory, "")) == [
        "The fraction of CO2 was not verified by analysis."
    ]
    assert [row[0] for row in content.tables[0].rows] == ["N2", "CO2", "Ar", "O2", "H2O"]
    assert {("Expiry date", "2035-12-31"), ("Filling pressure", "13.0 MPa")} <= set(content.description)
