import pytest

from daq.archive.replaying import replay_session
from daq.procedures.weight import WeightEvaluator
from daq.session.journal import read_events
from tests.support import edited, holds_truth, imported, on_event, simulated

SECOND = """
[[weights]]
name = "second"
nominal = "1 kg"
density = { value = "8400 kg/m^3", u = "5 kg/m^3" }

[[weights]]"""


def plan(tmp_path, *changes):
    return edited(tmp_path, "plans/weight.toml", *changes)


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("weight", []),
        ("weight", [('scheme = "ABBA"', 'scheme = "ABA"')]),
        ("weight", [('scheme = "ABBA"', 'scheme = "AB1..BnA"'), ("\n[[weights]]", SECOND)]),
        ("weight-circular", []),
        ("weight-3-1", []),
        ("weight-3-1", [("cycles = 2", 'cycles = 1\nscheme = "circular"')]),
        ("weight-decade", []),
    ],
)
def test_each_scheme_finds_the_truth_and_replays_to_the_last_bit(tmp_path, example, changes):
    evaluation = simulated(edited(tmp_path, f"plans/{example}.toml", *changes), tmp_path / "s", seed=3).run()
    document = evaluation.document()
    assert document["status"] == "complete"
    # A check at 95 % fails one good run in twenty.
    assert [text for text in document["warnings"] if "check standard" not in text] == []
    assert abs(document.get("check", {"En": 0})["En"]) < 1.7
    assert all(holds_truth(document, name) for name in document["truth"])
    assert replay_session(tmp_path / "s").document() == document
    assert evaluation.progress()[:2] == (len(evaluation.steps),) * 2
    assert all(series.x for series in evaluation.charts()[0].series)


def test_a_handler_needs_no_operator_starts_late_and_is_left_lifted(tmp_path):
    sequencer = simulated("weight-circular", tmp_path / "s", play_operator=False)
    assert sequencer.run().status == "complete"
    assert next(e for e in read_events(tmp_path / "s") if e.kind == "reading").elapsed >= 7200
    assert abs(sequencer.laboratory.world.source("comparator").indication()) < 1e-3


def test_an_overdue_standard_is_flagged_or_holds_the_run(tmp_path):
    edited(tmp_path, "benches/mass.toml", ('"EXAMPLE-W-1"\ndue = 2035', '"EXAMPLE-W-1"\ndue = 2020'))
    flagged = simulated(plan(tmp_path), tmp_path / "flagged").run().document()
    assert flagged["status"] == "complete"
    assert flagged["warnings"] == ["Overdue: the calibration of 1 kg reference was due on 2020-12-31."]
    held = simulated(plan(tmp_path, ("cycles = 6", 'on_overdue = "hold"\ncycles = 6')), tmp_path / "held").run()
    assert (held.status, held.steps) == ("failed", [])
    assert "was due on 2020-12-31" in held.reason


def test_air_outside_the_limits_is_flagged(tmp_path):
    document = simulated("weight", tmp_path / "s", tweaks={"temperature_offset": 2.0}).run().document()
    assert any("temperature reached 22." in warning and "plan's limits" in warning for warning in document["warnings"])


def test_air_outside_the_limits_holds_the_run_until_it_is_back(tmp_path):
    sequencer = simulated(plan(tmp_path, ('outside = "flag"', 'outside = "hold"')), tmp_path / "s")
    probe = sequencer.laboratory.world.source("ambient")
    usual = probe.sample
    probe.sample = lambda quantity: usual(quantity) + 3 * (quantity == "temperature")
    document = sequencer.run([on_event("waiting", lambda _: setattr(probe, "sample", usual), 10)]).document()
    first = next(e for e in read_events(tmp_path / "s") if e.kind == "prompt")
    assert first.elapsed >= 600
    assert document["warnings"] == ["The run was held while the temperature was outside the plan's limits."]
    assert document["ambient"]["temperature"]["max"] < 294.15


@pytest.mark.parametrize("pooled", [False, True])
def test_a_target_is_met(tmp_path, pooled):
    changes = [("cycles = 6 ", 'target_U = "82.1 ug" '), *([("# pooled", "pooled")] if pooled else [])]
    document = simulated(plan(tmp_path, *changes), tmp_path / "s", seed=2).run().document()
    mass = document["results"]["conventional_mass"]
    assert document["target"]["floor"] < mass["U"] <= 82.1e-9
    assert mass["budget"][0]["dof"] == (40 if pooled else 4)


def test_a_pooled_s_that_the_run_belies_is_not_used(tmp_path):
    document = simulated(plan(tmp_path, ("# pooled", "pooled")), tmp_path / "s", tweaks={"noise": 6}).run().document()
    assert document["results"]["conventional_mass"]["budget"][0]["dof"] == 5
    assert any("more than the pooled s can explain" in warning for warning in document["warnings"])


def test_a_log_with_the_airs_conditions(tmp_path):
    rows = [
        f"{load};{mg};2024-03-05 11:0{i}:00;1013,25;20,0;50"
        for i, (load, mg) in enumerate(zip("ABBA", "0220", strict=True))
    ]
    log = tmp_path / "log.csv"
    log.write_text(
        "\n".join(["Load;Reading [mg];Time;Pressure / hPa;Temperature (°C);Humidity (%)", *rows]), encoding="utf-8"
    )
    document = imported(plan(tmp_path), log, tmp_path / "s")
    buoyancy = (1.199314 - 1.2) * (1 / 7950 - 1 / 8010)  # CIPM-2007's check value
    assert document["results"]["conventional_mass"]["value"] == pytest.approx(1.00000012 + 2e-6 + buoyancy, abs=2e-12)


def by_hand(tmp_path, changes, typed):
    """A session in which the operator types these answers, and confirms every other prompt."""
    edited(tmp_path, "benches/mass.toml", *changes)
    sequencer = simulated(plan(tmp_path, ("cycles = 6", "cycles = 1")), tmp_path / "s", play_operator=False)
    answers = iter(typed)

    def answer(event, _):
        if event.kind == "prompt":
            sequencer.controls.answer(event.seq, "" if event.data["choices"][:1] == ["done"] else next(answers))

    document = sequencer.run([answer]).document()
    assert replay_session(tmp_path / "s").document() == document
    return document


TYPED_BALANCE = ('driver = "mt-sics"\naddress = "COM4"', 'driver = "manual"\nunit = "mg"')


def test_a_queried_reading_that_is_kept_shows_and_withholds_the_verdict(tmp_path):
    document = by_hand(tmp_path, [TYPED_BALANCE], ["0.000", "0.100", "1.300", "keep", "0.000"])
    assert any("queried as a wrong load, and was kept" in warning for warning in document["warnings"])
    assert document["verdicts"][0]["verdict"] == "inconclusive"


def test_a_cycle_that_cannot_be_evaluated_is_void_and_spoils_nothing(tmp_path, monkeypatch):
    add = WeightEvaluator.add
    monkeypatch.setattr(WeightEvaluator, "add", lambda self, step: (add(self, step), 1 / (step.number - 2)))
    document = simulated("weight", tmp_path / "s").run().document()
    assert (document["status"], document["comparisons"][0]["cycles"]) == ("complete", 6)
    assert "cannot be evaluated" in document["rejected"][0]["reason"]
    assert replay_session(tmp_path / "s").document() == document


def test_air_that_no_room_has_voids_the_cycle(tmp_path):
    document = simulated("weight", tmp_path / "s", tweaks={"temperature_offset": 70.0}).run().document()
    assert (document["status"], document["results"]) == ("failed", {})
    assert "is not that of room air" in document["reason"]


def test_a_coarse_barometer_adds_its_last_digit(tmp_path):
    edited(tmp_path, "benches/mass.toml", ("pressure = { unc", 'pressure = { resolution = "1 hPa", unc'))
    budget = simulated(plan(tmp_path), tmp_path / "s").run().document()["results"]["conventional_mass"]["budget"]
    assert [line["u"] for line in budget if "air pressure" in line["name"]] == pytest.approx([5, 100 / 12**0.5])


def test_a_log_with_the_wrong_unit_and_misspelt_air_says_both(tmp_path):
    rows = [f"{load},1000.000{digits},1013.2" for load, digits in zip("ABBA", (100, 400, 400, 100), strict=True)]
    (tmp_path / "log.csv").write_text("\n".join(["load,reading (mg),presure (hPa)", *rows]), encoding="utf-8")
    document = imported(plan(tmp_path), tmp_path / "log.csv", tmp_path / "s")
    assert any("0.001 times the nominal mass" in warning for warning in document["warnings"])
    assert any("presure, none is headed pressure" in warning for warning in document["warnings"])
    assert document["verdicts"][0]["verdict"] == "inconclusive"
