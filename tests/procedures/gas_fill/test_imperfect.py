"""A fill of truly 400.0000 g, which swells its cylinder by 9.5 cm³: on a good day, and on bad ones."""

import math
from statistics import variance

import pytest

import daq
from daq.errors import InputError
from tests.support import edited, holds_truth, simulated

BENCH = """
name = "bench"
instruments.balance = { driver = "mt-sics", address = "COM3", calibration.mass = { resolution = "2 mg", \
sensitivity = { u = "2 ppm" }, repeatability = { s = "3.6 mg", dof = 40 } } }
"""
AIR = 'air_density = { value = "1.2 kg/m^3", u = "0.001 kg/m^3" }'
VOLUME = 'volume_difference = { value = "0 cm^3", u = "2 cm^3" }'
SWELLING = ', swelling = { value = "9.5 cm^3", u = "0.5 cm^3" }'
PLAN = f"""
bench = "bench.toml"
procedure = "gas_fill"
balance = "balance"
cycles = 9
{AIR}
{VOLUME}
sample.name = "sample"
reference.name = "reference"
fills = [{{ gas = "N2", mass = "400 g"{SWELLING} }}]
"""
# Milligrams above the whole grams, A-B-B-A.
EMPTY = "10 -2 6 2 8 0 0 0 2 8 0 2 4 12 12 8 10 0 8 8 6 10 12 8 12 8 4 4 10 8 20 14 16 12 12 14"
CLEAN = "28 66 70 26 18 70 72 24 22 76 78 24 30 76 78 24 28 74 76 28 32 72 84 24 30 84 78 26 32 78 74 30 34 88 82 36"
COOLING = "28 -8 2 26 18 14 20 24 22 34 40 24 30 44 50 24 28 50 54 28 32 54 66 24 30 70 66 26 32 68 66 30 34 80 74 36"


@pytest.fixture
def fill(tmp_path):
    def imported(filled=CLEAN, *changes, keys="", cycles=9):
        plan, lines = f"{keys}\n{PLAN}", ["stage,time (s),load,reading (g)"]
        for old, new in changes:
            plan = plan.replace(old, new)
        for stage, start, grams, readings in (("empty", 0, 7537, EMPTY), ("filled", 7200, 7937, filled)):
            for index, (load, mg) in enumerate(zip("ABBA" * cycles, readings.split(), strict=False)):
                lines.append(
                    f"{stage},{start + 60 * index},{load},{(7542 if load == 'A' else grams) + int(mg) / 1e3:.3f}"
                )
        for name, text in {"bench.toml": BENCH, "plan.toml": plan, "table.csv": "\n".join(lines)}.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return daq.import_table(tmp_path / "plan.toml", tmp_path / "table.csv", session=tmp_path)

    return imported


def failed(document):
    return {(found["subject"], found["name"]): found["text"] for found in document["diagnostics"] if found["matters"]}


def lines(document):
    return {line["name"]: line for line in document["results"]["added_mass"]["budget"]}


def test_the_control_stays_quiet(fill):
    document = fill()
    assert (document["results"]["added_mass"]["text"], document["warnings"]) == ("(400.0007 ± 0.0049) g", [])
    assert all(found["passed"] for found in document["diagnostics"])


def test_a_cooling_cylinder_is_named_and_its_cycles_count_as_one(fill):
    document = fill(COOLING)
    mass, text = document["results"]["added_mass"], failed(document)["Stage 'filled'", "trend"]
    assert text in document["warnings"]
    assert "Wait" in text
    assert {subject for subject, _ in failed(document)} == {"Stage 'filled'"}
    assert mass["value"] == pytest.approx(0.399971, abs=5e-7)
    assert abs(mass["value"] - 0.4) < mass["U"]
    both = (lines(document)[name]["u"] for name in ("sample − reference, filled", "cycles not independent, filled"))
    assert math.hypot(*both) == pytest.approx(document["stages"][1]["s"], rel=1e-3)


def test_a_plan_that_only_flags_keeps_the_textbook_u_and_gets_no_pass(fill):
    document = fill(COOLING, keys='on_doubt = "flag"\ntolerances = [{ nominal = "400 g", within = "60 mg" }]')
    assert document["results"]["added_mass"]["text"] == "(399.971 ± 0.018) g"
    assert "U does not allow for that" in failed(document)["Stage 'filled'", "trend"]
    assert document["verdicts"][0]["verdict"] == "inconclusive"


@pytest.mark.parametrize(("left_out", "name"), [(SWELLING, "swelling"), (VOLUME, "volume difference")])
def test_what_is_not_stated_is_warned_of(fill, left_out, name):
    document = fill(CLEAN, (left_out, ""))
    assert document["status"] == "complete"
    assert document["warnings"] == [failed(document)["Buoyancy", name]]


@pytest.mark.parametrize("air", ["", "buoyancy = false", f"buoyancy = false\n{AIR}"])
def test_buoyancy_that_is_left_out_enters_u(fill, air):
    document = fill(CLEAN, (AIR, air))
    assert lines(document)["buoyancy of fill 1, not corrected"]["u"] == pytest.approx(1.2 * (50 - 9.5) * 1e-6, rel=5e-3)
    assert "49 mg less" in failed(document)["Buoyancy", "buoyancy"]
    assert abs(document["results"]["added_mass"]["value"] - 0.4) < document["results"]["added_mass"]["U"]


def test_two_cycles_pool_the_known_repeatability(fill):
    """The empty stage's differences are −4 and −4 mg, and the filled one's 41 and 50 mg."""
    found = lines(fill(cycles=2))
    expected = [math.sqrt((40 * 3.6**2 + squares) / 41 / 2) * 1e-6 for squares in (0, 40.5)]
    assert [found[f"sample − reference, {stage}"]["u"] for stage in ("empty", "filled")] == pytest.approx(
        expected, rel=1e-3
    )


def test_a_check_cylinders_history_gives_each_stage_a_line(fill):
    history = [-3, 5, 1, -6, 2, 4]
    found = lines(fill(keys=f"check_history = {[f'{mg} mg' for mg in history]}"))
    for stage in ("empty", "filled"):
        assert found[f"between days, {stage}"]["u"] == pytest.approx(math.sqrt(variance(history) - 3.6**2 / 9) * 1e-6)
        assert found[f"between days, {stage}"]["dof"] == 5
    with pytest.raises(InputError, match="check_history: give three"):
        fill(keys='check_history = ["1 mg"]')


def test_the_review_names_the_trend_and_the_stage_is_weighed_again(tmp_path):
    plan = edited(tmp_path, "plans/gas-fill.toml", ("cycles = 9", "cycles = 6"))
    sequencer, reviews = simulated(plan, tmp_path / "s", trouble=["settling"]), []

    def weigh_again_if_it_failed(event, _):
        if event.kind == "prompt" and "FAILED" in event.data["text"] and not reviews:
            reviews.append(event.data["text"])
            sequencer.controls.answer(event.seq, "again")

    document = sequencer.run([weigh_again_if_it_failed]).document()
    assert reviews[0].startswith("Filled: 6 cycles weighed. FAILED: Stage 'filled': the differences have a trend")
    assert [left["title"] for left in document["rejected"]] == [f"Filled, cycle {n} of 6" for n in range(1, 7)]
    assert [stage["cycles"] for stage in document["stages"]] == [6, 6]
    assert holds_truth(document, "added_mass")
    assert document["results"]["added_mass"]["U"] < 1.2e-5


@pytest.mark.parametrize("cure", ['steady = { within = "3 mg", over = "20 min" }', "warm_up = 6"])
def test_waiting_cures_a_warm_cylinder(tmp_path, cure):
    plan = edited(tmp_path, "plans/gas-fill.toml", ("cycles = 9", f"{cure}\ncycles = 6"))
    evaluation = simulated(plan, tmp_path / "s", trouble=["settling"]).run()
    document = evaluation.document()
    assert [step.kind for step in evaluation.steps].count("prepare") == 2
    assert holds_truth(document, "added_mass")
    assert document["results"]["added_mass"]["U"] < 1.2e-5
