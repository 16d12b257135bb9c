import re

import numpy as np
import pytest

from daq.session.journal import read_events
from simulators.physics.mass import Body
from tests.support import edited, holds_truth, on_event, simulated


def gas_plan(tmp_path, *changes):
    return edited(tmp_path, "plans/gas-fill.toml", *changes)


def test_the_result_is_what_a_separate_calculation_makes_of_the_journal(tmp_path):
    volumes = [("volume_difference =", "buoyancy = false\n#"), ("swelling =", "#")]
    document = simulated(gas_plan(tmp_path, *volumes), tmp_path / "s").run().document()
    events = [e for e in read_events(tmp_path / "s") if e.kind == "reading" and e.data["quantity"] == "mass"]
    times, masses = (
        np.reshape(column, (18, 4)) for column in ([e.elapsed for e in events], [e.data["value"] for e in events])
    )
    differences = np.array(
        [
            np.linalg.lstsq(np.c_[order, [1] * 4, t - t[0]], m - m[0])[0][0]
            for t, m, order in zip(times, masses, 2 * (5 * [[0, 1, 1, 0], [1, 0, 0, 1]])[:9], strict=True)
        ]
    ).reshape(2, 9)
    assert document["results"]["added_mass"]["value"] == pytest.approx(np.diff(differences.mean(axis=1))[0], abs=1e-13)
    assert document["methods"]["per_stage"]["u"] == pytest.approx(np.sqrt(differences.var(axis=1, ddof=1).sum() / 9))


def test_drift_inflates_the_independent_treatment(tmp_path):
    document = simulated("gas-fill", tmp_path / "s", tweaks={"drift": 100}).run().document()
    assert document["methods"]["independent"]["u"] > 3 * document["methods"]["per_stage"]["u"]
    assert holds_truth(document, "added_mass")


def test_a_wrong_load_is_queried_and_not_averaged(tmp_path):
    document = simulated("gas-fill", tmp_path / "s", tweaks={"wrong_loads": 0.08}).run().document()
    queries = [
        e for e in read_events(tmp_path / "s") if e.kind == "prompt" and e.data["text"].startswith("Wrong load?")
    ]
    assert len(queries) >= 3
    assert document["status"] == "complete"
    assert document["results"]["added_mass"]["U"] < 1e-5
    assert holds_truth(document, "added_mass")


def test_swapped_cylinders_are_noticed_in_the_first_cycle(tmp_path):
    sequencer = simulated("gas-fill", tmp_path / "s")
    bodies = sequencer.laboratory.world.bodies
    bodies["sample"], bodies["reference"] = bodies["reference"], bodies["sample"]
    document = sequencer.run().document()
    assert (document["status"], document["results"]) == ("failed", {})
    assert "Wrong load? B reads" in document["reason"]


def test_a_rejected_cycle_stays_in_the_record_and_is_weighed_again(tmp_path):
    sequencer = simulated(gas_plan(tmp_path, ("cycles = 9", "cycles = 3")), tmp_path / "s")
    world, estimates = sequencer.laboratory.world, []

    def fingerprint(mass):
        sample = world.bodies["sample"]
        world.bodies["sample"] = sample._replace(mass=sample.mass + mass)

    evaluation = sequencer.run(
        [
            on_event("begin", lambda _: fingerprint(1e-4), 2),
            on_event("end", lambda _: fingerprint(-1e-4), 2),
            on_event("prompt", lambda _: sequencer.controls.reject(2, "a fingerprint"), 13),  # at the review
            lambda event, seen: event.kind == "rejected" and estimates.append(seen.document()),
        ]
    )
    document = evaluation.document()
    assert document["rejected"] == [
        {"step": 2, "title": "Empty, cycle 2 of 3", "state": "rejected", "reason": "a fingerprint"}
    ]
    assert [stage["cycles"] for stage in estimates[0]["stages"]] == [2]
    assert [stage["cycles"] for stage in document["stages"]] == [3, 3]
    assert document["stages"][0]["s"] < 1.5e-5
    assert sum(sample.quantity == "mass" for sample in evaluation.steps[1].samples) == 4


def test_the_last_cycle_of_a_closed_stage_cannot_be_rejected(tmp_path):
    sequencer = simulated(gas_plan(tmp_path, ("cycles = 9", "cycles = 1")), tmp_path / "s")
    outcomes = []
    sequencer.run([on_event("begin", lambda _: outcomes.append(sequencer.controls.reject(1, "why not")), 4)])
    assert "only cycle left" in str(outcomes[0].exception())
    assert sequencer.evaluation.status == "complete"


def test_a_mixture_with_tare_weights_lands_on_its_aim(tmp_path):
    document = simulated("gas-mixture", tmp_path / "s", seed=4).run().document()
    assert set(document["results"]) == set(document["truth"])
    assert all(holds_truth(document, name) for name in document["truth"])
    assert document["results"]["fraction_CO2"]["value"] == pytest.approx(0.2, abs=6e-4)
    fills = [
        e.data["text"] for e in read_events(tmp_path / "s") if e.kind == "prompt" and e.data["text"].startswith("Add")
    ]
    assert fills[0].startswith("Add 245.34 g of carbon dioxide")  # 870 g × 0.2 × 44.0094 / 31.21285
    shared = [
        next(line for line in document["results"][key]["budget"] if line["name"] == "sample − reference, after fill 1")
        for key in ("added_mass", "added_mass_1")
    ]
    assert [line["sensitivity"] for line in shared] == pytest.approx([-1, 1], abs=2e-4)
    assert ["added_mass", "added_mass_1"] in [pair["between"] for pair in document["correlations"]]
    assert document["verification"]["CO2"]["passed"]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_target_is_met_with_the_pilots_deviation(tmp_path, seed):
    plan = gas_plan(tmp_path, ("cycles = 9 ", 'target_U = "6 mg" '))
    document = simulated(plan, tmp_path / "s", seed).run().document()
    mass = document["results"]["added_mass"]
    assert mass["U"] <= 6e-6
    assert [line["dof"] for line in mass["budget"][:2]] == [4, 4]
    assert document["target"]["remaining"] == 0


@pytest.mark.parametrize("added", [False, True])
def test_stages_on_target_have_the_degrees_of_freedom_of_one_pilot(tmp_path, added):
    keys = 'target_U = "6 mg"' + "\nadd_pilot_dof = true" * added
    document = simulated(gas_plan(tmp_path, ("cycles = 9 ", f"{keys} ")), tmp_path / "s").run().document()
    mass = document["results"]["added_mass"]
    stages = [line["contribution"] ** 2 for line in mass["budget"][:2]]
    others = sum(line["contribution"] ** 4 / line["dof"] for line in mass["budget"][2:] if line["dof"])
    spread = sum(variance**2 for variance in stages) if added else sum(stages) ** 2
    assert mass["dof"] == pytest.approx(mass["u"] ** 4 / (spread / 4 + others))
    assert any("U is too small" in warning for warning in document["warnings"]) is added


def test_an_unreachable_target_is_known_before_the_first_reading(tmp_path):
    sequencer = simulated(gas_plan(tmp_path, ("cycles = 9 ", 'target_U = "3 mg" ')), tmp_path / "s")
    before = sequencer.evaluation.document()
    assert not before["target"]["reachable"]
    assert "cannot be reached" in before["warnings"][0]
    assert [stage["cycles"] for stage in sequencer.run().document()["stages"]] == [5, 5]


@pytest.mark.parametrize("driver", ["manual", "sartorius-sbi", "mettler-legacy"])
def test_any_balance_serves(tmp_path, driver):
    edited(tmp_path, "benches/mass.toml", ('"mt-sics"', f'"{driver}"'))
    document = simulated(gas_plan(tmp_path, ("cycles = 9", "cycles = 4")), tmp_path / "s").run().document()
    assert (document["status"], document["rejected"]) == ("complete", [])
    assert holds_truth(document, "added_mass")


def test_a_parent_gas_may_be_air_with_its_carbon_dioxide(tmp_path):
    changes = [('"nitrogen"', '"air"'), ("parents.nitrogen", "parents.air"), ("impurities.Ar", "impurities.CO2")]
    document = simulated(edited(tmp_path, "plans/gas-mixture.toml", *changes), tmp_path / "s").run().document()
    assert (document["status"], document["rejected"]) == ("complete", [])
    assert holds_truth(document, "fraction_CO2")


def test_a_fill_shows_the_balance_against_its_aim(tmp_path):
    plan = gas_plan(tmp_path, ("cycles = 9", "cycles = 1"))
    sequencer, shown = simulated(plan, tmp_path / "s", play_operator=False), []
    world, controls = sequencer.laboratory.world, sequencer.controls

    def put(extra):
        """The sample, heavier by this much than when it was weighed. It has settled by the next glance."""
        world.source("balance").put([world.bodies["sample"], Body(extra, 0.0)], "fill")
        world.clock.sleep(30)

    hose = 0.02
    acts = [
        lambda _: put(hose),
        lambda prompt: controls.answer(prompt.seq, "zero"),
        lambda _: put(hose + 0.1),
        lambda _: put(hose + 0.16916),
        lambda _: put(hose + 0.174),
        lambda _: controls.stop("suspended", "seen"),
    ]

    def operate(event, evaluation):
        if event.kind == "prompt" and evaluation.current.kind != "fill":
            controls.answer(event.seq, "")
        elif event.kind == "watching" and acts:
            shown.append(event.data)
            acts.pop(0)(evaluation.prompt)

    sequencer.run([operate])
    assert "That is reference cylinder R2" in shown[0]["text"] and shown[0]["fraction"] is None
    assert [found["fraction"] * 169.16 for found in shown[1:]] == pytest.approx([20, 0, 100, 169.16, 174], abs=0.05)
    assert re.fullmatch(r"(99\.9|100\.0)\d g of 169\.16 g: 69\.\d\d g to go", shown[3]["text"])
    assert shown[4]["text"].endswith("on the aim") and shown[5]["text"].endswith("g too much")
