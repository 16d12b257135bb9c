import pytest
from pytest import approx

import daq
from daq.archive.history import item_history
from daq.metrology.montecarlo import monte_carlo
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session
from daq.session.journal import read_events
from tests.procedures.comparison.benches import (
    FIVE,
    ONE_GAUGE,
    ONE_PRT,
    SIX,
    UP,
    contributions,
    failed,
    gauge_plan,
    prt_plan,
    short,
)
from tests.support import holds_truth, on_event, simulated

MKS = 'driver = "mks-670"\naddress = "{}"\nunit = "Torr"'
TYPED = 'driver = "manual"\nquantity = "pressure"'
NO_CONTROLLER = ('controller = "inlet valve"', "")
# With type B this small, a mistake in the physics cannot hide.
EXACT_GAUGES = [
    ("gradient = {", 'gradient = { u = "0 Pa" } # '),
    ("drift = {", "# "),
    ("uncertainty = {", 'uncertainty = { u = "1 ppm" } # '),
]
EXACT_BATH = [
    ("gradient = {", 'gradient = { u = "0 K" } # '),
    ("drift = {", "# "),
    ("uncertainty = {", 'uncertainty = { u = "0.01 mK" } # '),
]


def all_hold(document):
    assert document["status"] == "complete", document["reason"]
    assert list(document["truth"]) == list(document["results"])
    return all(holds_truth(document, key) for key in document["truth"])


def events(sequencer, kind):
    return [event.data for event in read_events(sequencer.path) if event.kind == kind]


@pytest.fixture(scope="module", params=["gauge-comparison", "prt-comparison"])
def example(request, tmp_path_factory):
    sequencer = simulated(request.param, tmp_path_factory.mktemp("example") / "s.daq")
    sequencer.run()
    return sequencer


def test_an_example_finds_the_hidden_errors_and_replays(example):
    document = example.evaluation.document()
    assert all_hold(document)
    assert list(document["results"])[:5] == [f"error_{n}" for n in range(1, 6)]
    assert document["warnings"] == []
    assert [verdict["result"] for verdict in document["verdicts"]] == list(document["results"])
    assert all("reference" in contributions(result) for result in document["results"].values())
    assert daq.replay(example.path) == document
    assert daq.verify(example.path)["passed"]


def test_each_cycle_is_symmetric(example):
    plan = example.evaluation.setup.plan
    step = next(step for step in example.evaluation.steps if step.kind == "point")
    names = [plan.reference.instrument, *(device.instrument for device in plan.devices)]
    assert [sample.instrument for sample in step.samples if "cycle" in sample.tags] == 4 * [*names, *reversed(names)]


def test_monte_carlo_agrees(example):
    results, trials = example.evaluation.document()["results"], monte_carlo(example.evaluation.model, 10_000, 1, 0.95)
    assert [found["u"] for found in trials.values()] == approx([found["u"] for found in results.values()], rel=0.04)


def test_history_has_a_chart_for_each_point_of_a_device(example):
    device = example.evaluation.document()["devices"][1]
    series = item_history(example.path.parent, device["item"], simulated=True)["series"]
    results = example.evaluation.document()["results"]
    assert [found["mean"] for found in series] == [results[point["result"]]["value"] for point in device["points"]]


def test_the_physics_of_gauges_with_nothing_to_hide_behind(tmp_path):
    head = 'heated_head = { temperature = "45 degC", bore = "4.6 mm", corrected = true, uncertainty = { u = "0.1 %" } }'
    plan = [('"0.15 m"', '"3 m"'), ('instrument = "reference cdg"', f'instrument = "reference cdg"\n{head}')]
    document = short(tmp_path, plan, EXACT_GAUGES, hysteresis=0.0).run().document()
    assert all_hold(document)
    assert document["results"]["error_3"]["U"] < 0.3  # the height alone is 3.3 Pa


def test_self_heating_is_measured_at_two_currents(tmp_path):
    again = '[instruments.warm]\ndriver = "isotech-millik"\naddress = "COM5"\nchannel = 10\ncurrent = "1.414 mA"\n'
    plan = [ONE_PRT, UP, (FIVE, 'points = ["0 degC", "30 degC"]'), ('curve = "cvd"', 'high_current = "warm"')]
    path = prt_plan(tmp_path, plan, [*EXACT_BATH, ("[instruments.ambient]", f"{again}[instruments.ambient]")])
    sequencer = simulated(path, tmp_path / "s.daq")
    document, hidden = sequencer.run().document(), sequencer.laboratory.world.source("chamber prt").self_heating
    assert all_hold(document)
    assert document["results"]["error_2"]["U"] < hidden / 2
    assert document["devices"][0]["points"][1]["self_heating"] == approx(hidden, abs=6e-4)


def test_a_spinning_rotor_gauge_gives_its_sigma(tmp_path):
    bench = [
        NO_CONTROLLER,
        (MKS.format("COM6"), 'driver = "mks-srg3"\naddress = "COM6"\ninterval = "5 s"'),
        ('range = ["10 Pa"', 'range = ["0.1 Pa"'),
        ('"0.1 mPa"', '"1 uPa"'),
    ]
    rotor = ("heated_head = {", 'rotor = { diameter = "4.5 mm", density = "7700 kg/m^3" } # ')
    points = (SIX, 'points = ["0.1 Pa", "0.3 Pa", "0.6 Pa"]')
    sequencer = simulated(gauge_plan(tmp_path, [ONE_GAUGE, UP, points, rotor], bench), tmp_path / "s.daq")
    document = sequencer.run().document()
    sigma = document["devices"][0]["sigma"]
    assert all_hold(document)
    assert sigma["value"] == approx(sequencer.laboratory.world.source("cdg").sigma, abs=1.7 * sigma["U"])
    assert sigma["U"] < 0.005
    daq.report(sequencer.path, "calibration", tmp_path / "srg.toml")
    assert "calibration.deceleration" in (tmp_path / "srg.toml").read_text(encoding="utf-8")


def test_typed_readings_take_one_entry_each_and_the_operator_sets_each_point(tmp_path):
    bench = [NO_CONTROLLER, (MKS.format("COM5"), TYPED), (MKS.format("COM6"), TYPED)]
    sequencer = short(tmp_path, [UP, ("cycles = 4", "cycles = 2")], bench)
    assert all_hold(sequencer.run().document())
    prompts = [prompt["text"] for prompt in events(sequencer, "prompt") if prompt["choices"]]
    pump = "Pump the chamber down to its base pressure"
    assert prompts == [pump, *(f"Set the pressure to {level} Pa" for level in (10, 1000, 10000)), pump]
    assert len(events(sequencer, "prompt")) - len(prompts) == 5 * 2 * 4


def test_a_point_that_never_settles_is_reported_and_the_run_goes_on(tmp_path):
    document = short(tmp_path, [('"30 min"', '"5 min"')], **{"stuck at": 5000.0}).run().document()
    assert (document["status"], list(document["results"])) == ("complete", ["error_1", "error_2"])
    assert document["warnings"][0].startswith(
        "10000 Pa rising, series 1: it did not settle within 5 min (the reference read"
    )
    assert "CDG no. 2207 has no result at 10000 Pa." in document["warnings"]
    assert holds_truth(document, "error_2")


def test_a_device_that_is_not_steady_holds_the_point_up(tmp_path):
    plan = [UP, ('"30 min"', '"4 min"'), ('height = "0.15 m"', 'stability = { range = "1 uPa" }')]
    document = short(tmp_path, plan).run().document()
    assert "error_1" not in document["results"]
    assert "cdg had a slope of" in document["warnings"][0]


def test_a_runaway_ends_the_run_with_the_valve_closed(tmp_path):
    sequencer = short(tmp_path, runaway=1000.0)
    document = sequencer.run().document()
    assert document["status"] == "failed"
    assert "ran away" in document["reason"]
    assert sequencer.laboratory.device("inlet valve").state == "3"


def test_an_abort_sends_the_bath_to_rest(tmp_path):
    sequencer = simulated("prt-comparison", tmp_path / "s.daq")
    abort = on_event("reading", lambda _: sequencer.controls.stop("aborted", "enough"), 100)
    assert sequencer.run([abort]).status == "aborted"
    assert sequencer.laboratory.device("bath").set_point == approx(296.15)


def test_a_resumed_falling_series_still_comes_from_above(tmp_path):
    """The chamber starts each sitting empty, and the hysteresis is some 1 % at 1 kPa."""
    sequencer = short(tmp_path, hysteresis=100.0)
    sequencer.run([on_event("begin", lambda _: sequencer.controls.stop("suspended", "evening"), 6)])
    document = resume_session(sequencer.path, Options(tweaks={"hysteresis": 100.0})).run().document()
    point = document["devices"][0]["points"][1]
    assert point["falling"] - point["rising"] > 8
    assert all_hold(document)


def test_a_rejected_point_is_measured_again_from_its_own_side(tmp_path):
    sequencer = short(tmp_path, hysteresis=100.0)
    document = sequencer.run([on_event("end", lambda _: sequencer.controls.reject(3, "a door"), 4)]).document()
    assert [visit["point"] for visit in document["visits"]] == [0, 1, 3, 2, 3, 2, 1, 0]
    point = document["devices"][0]["points"][1]
    assert point["falling"] - point["rising"] > 8


@pytest.mark.parametrize(
    ("tweaks", "name"), [({"outlier": 300.0, "outlier among": 3}, "outlier"), ({"settling": 3000.0}, "settling")]
)
def test_a_bad_day_in_the_bath_is_named(tmp_path, tweaks, name):
    plan = prt_plan(tmp_path, [ONE_PRT, UP, ('"1 mK/min"', '"20 mK/min"'), ('"5 mK"', '"100 mK"')])
    document = simulated(plan, tmp_path / "s.daq", tweaks=tweaks).run().document()
    assert name in dict(failed(document))
    assert document["warnings"]
