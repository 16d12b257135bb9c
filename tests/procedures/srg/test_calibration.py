import math
from statistics import fmean

import pytest

from daq.archive.replaying import replay_session
from daq.evaluation.setup import load_bench
from daq.metrology.montecarlo import monte_carlo
from tests.procedures.srg.benches import (
    BY_HAND,
    DIFFERENTIAL,
    EXACT,
    FILL_GAUGE,
    NO_DIFFERENTIAL,
    ONE_POINT,
    ORDINARY,
    RELAYS,
    THREE,
    TWO_POINTS,
    assert_finds_truth,
    assert_safe,
    calibrate,
    events,
    ready,
)
from tests.support import edited, simulated


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    sequencer = simulated("srg", tmp_path_factory.mktemp("srg"))
    sequencer.run()
    return sequencer


def lines(quantity):
    return {line["name"]: line for line in quantity["budget"]}


def test_the_example_finds_the_hidden_sigma(example):
    document = example.evaluation.document()
    assert_finds_truth(document, 0.0055)
    assert_safe(example)
    assert (document["warnings"], document["rejected"]) == ([], [])
    found = [point["standard_pressure"]["value"] for point in document["points"]]
    assert found == pytest.approx(example.evaluation.setup.plan.points, rel=0.06)
    assert document["results"]["sigma"]["u"] > 10 * document["fit"]["u"]
    assert document["ambient"]["temperature"]["mean"] == pytest.approx(296, abs=0.5)


def test_replay_is_the_same_bit_for_bit(example):
    assert replay_session(example.path).document() == example.evaluation.document()


def test_another_calibration_is_applied_to_the_raw_readings(example, tmp_path):
    curve = 'pressure = { curve = [["0 Pa", "0 Pa"], ["10 kPa", "10.1 kPa"]], '
    bench = load_bench(edited(tmp_path, "benches/vacuum.toml", ("pressure = { unc", curve + "unc")))
    before, after = (
        found.document()["results"]["sigma"]
        for found in (example.evaluation, replay_session(example.path, bench=bench))
    )
    assert after["value"] == pytest.approx(before["value"] / 1.01, rel=1e-6)


def test_the_chamber_temperature_is_one_input_and_cancels(example):
    document = example.evaluation.document()
    assert lines(document["results"]["sigma"])["chamber thermometer"]["contribution"] < 1e-15
    point = document["points"][0]
    half = point["standard_pressure"]["value"] / point["chamber_temperature"] / 2
    assert lines(point["standard_pressure"])["chamber thermometer"]["sensitivity"] == pytest.approx(half)


def test_what_the_points_share_does_not_average_down(example):
    sigma = example.evaluation.document()["results"]["sigma"]
    relative = {name: line["contribution"] / sigma["value"] for name, line in lines(sigma).items()}
    assert relative["travel per pulse"] == pytest.approx(0.002, rel=1e-3)
    assert relative["fill gauge"] == pytest.approx(0.001, rel=1e-3)
    assert relative["conductance"] == pytest.approx(0.005 / 11.725)
    assert relative["pressure ratio"] == pytest.approx(0.0005 / (1 - 0.08131))


def test_a_point_follows_from_its_readings_by_the_papers_equation(example):
    step = next(step for step in example.evaluation.steps if step.kind == "stroke")
    gate = [sample for sample in step.samples if sample.tags["during"] == "gate"]

    def mean(instrument, quantity):
        return fmean(s.value for s in gate if (s.instrument, s.quantity) == (instrument, quantity))

    zero = fmean(s.value for s in example.evaluation.steps[0].samples if s.instrument == "cdg")
    chamber, speed = mean("chamber prt", "temperature"), mean("counter", "count") / 2.5e6 / mean("counter", "time")
    flow = (mean("cdg", "pressure") - zero) * 7.0619e-4 * speed * chamber / mean("flowmeter prt", "temperature")
    held = [sample.value for sample in gate if sample.instrument == "differential"]
    flow -= 117e-6 * (held[-1] - held[0]) / 245
    expected = flow / (11.725e-3 * math.sqrt(chamber / 296.15) * (1 - 0.08131))
    found = example.evaluation.document()["points"][0]["standard_pressure"]["value"]
    assert found == pytest.approx(expected, rel=2e-4)  # the two end readings have 7e-5 of noise


def test_a_reading_that_the_controller_repeats_counts_once(example):
    """The gauge is asked every 4 s or sooner, and finishes a reading every 10 s."""
    for step in example.evaluation.steps[1:]:
        times = [sample.time for sample in step.samples if sample.quantity == "deceleration"]
        assert len(times) in ((23, 24) if step.kind == "stroke" else (20,))
        assert (times[-1] - times[0]) / (len(times) - 1) == pytest.approx(10, abs=0.3)


def test_monte_carlo_agrees_with_the_budget(example):
    sigma = example.evaluation.document()["results"]["sigma"]
    low, high = monte_carlo(example.evaluation.evaluator.model, 50_000, 1, 0.95)["sigma"]["interval"]
    assert (high - low) / 2 == pytest.approx(sigma["U"], rel=0.05)


def test_what_is_shown_as_the_session_goes(tmp_path):
    seen = {}

    def look(event, evaluation):
        if event.kind == "end" or event.data.get("instrument") == "counter":
            document = evaluation.document()
            highlights = [name for name, _ in evaluation.evaluator.highlights(document)]
            titles = [chart.title for chart in evaluation.charts()]
            seen[len(evaluation.steps), event.kind] = (list(document["results"]), highlights, titles)
            evaluation.tables()

    evaluation = ready(tmp_path, [TWO_POINTS]).run([look])
    assert seen[2, "end"] == ([], [], [])
    assert seen[3, "reading"] == ([], [], ["Pressure control, point 1"])
    assert seen[4, "reading"] == (
        ["sigma"],
        ["standard_pressure_1"],
        ["σ against pressure", "Pressure control, point 2"],
    )
    assert seen[5, "end"][1] == ["standard_pressure_1", "standard_pressure_2"]
    assert evaluation.progress() == (5, 5, 0.0)
    assert "4.5 mm and a density of 7700 kg/m³" in evaluation.setup.procedure.method(evaluation.evaluator)


@pytest.mark.parametrize("seed", range(2, 6))
@pytest.mark.parametrize(("bench", "within"), [((), 0.006), (EXACT, 0.0025)], ids=["stated", "exact"])
def test_other_seeds(tmp_path, seed, bench, within):
    assert_finds_truth(calibrate(tmp_path, [ORDINARY] if bench else [], bench, seed).document(), within)


@pytest.mark.parametrize("bench", [[], [NO_DIFFERENTIAL]], ids=["differential", "fill gauge"])
def test_with_a_quiet_bench_nothing_is_left_over(tmp_path, bench):
    """The flowmeter warms by 70 mK in each stroke, which on the fill gauge would pass for 1 % of the flow."""
    plan = [('gate = "72 s"', 'gate = "240 s"')]
    document = calibrate(
        tmp_path,
        plan,
        [*EXACT, *bench, ('u = "3 cm^3"', 'u = "0.1 cm^3"')],
        noise=0.01 if not bench else 0.7,
        drift=0,
        warming=3e-4,
        sigma_slope=0,
    ).document()
    assert_finds_truth(document, 0.0012 if bench else 0.00015)


def test_the_control_residual_is_corrected(tmp_path):
    """With no feedback the piston's speed is off by what the bench file's leak is: a few percent."""
    bench = [*EXACT, ('"0.08 1/s"', '"0 1/s"'), ('"0.03 %"', '"1 %"'), ('"3 cm^3"', '"0.01 cm^3"')]
    document = calibrate(tmp_path, [ONE_POINT], bench, seed=3, noise=0.01, drift=0).document()
    standard = document["points"][0]["standard_pressure"]
    residual = lines(standard)["pressure change in stroke, point 1"]
    assert abs(residual["value"] * residual["sensitivity"]) > 0.005 * standard["value"]
    assert_finds_truth(document, 0.0003)


TMCL_VALVES = [
    (relay, f'{{ driver = "tmcl-output", address = "COM9", port = {port} }}')
    for port, relay in enumerate(RELAYS.values())
]
FLUKE = [
    (f'"scpi-dmm"\naddress = "GPIB0::9::INSTR"\nchannel = 10{n}', f'"fluke-1529"\naddress = "COM11"\nchannel = {n}')
    for n in (1, 2)
]
ITS90 = ('cvd = { R0 = "100.012 ohm", A = 3.9088e-3, B = -5.79e-7 }', 'its90 = { R_tpw = "25.51 ohm", a = -2e-4 }')
GAUGES = {
    "inficon": 'driver = "inficon-cdg"\naddress = "{port}"\nfull_scale = "{scale}"',
    "tpg": 'driver = "pfeiffer-tpg"\naddress = "{port}"',
    "volts": 'driver = "scpi-dmm"\naddress = "{port}"\nfunction = "voltage"\nfull_scale = "{scale}"',
}
BENCHES = {
    **{
        f"{name} holds the fill": [NO_DIFFERENTIAL, (FILL_GAUGE, text.format(port="COM6", scale="100 Torr"))]
        for name, text in GAUGES.items()
    },
    **{
        f"{name} as differential": [(DIFFERENTIAL, text.format(port="COM7", scale="1 Torr"))]
        for name, text in GAUGES.items()
    },
    "fluke and its90": [*FLUKE, ITS90, NO_DIFFERENTIAL],
    "tmcl valves": TMCL_VALVES,
    "coarse speeds": [('address = "COM9"', 'address = "COM9"\npulse_divisor = 4')],
    "by hand": [*BY_HAND, ('base_gauge = "ion gauge"', "")],
    "no bypass": [NO_DIFFERENTIAL, ('bypass = { instrument = "bypass", safe = "open" }', "")],
    "curve": [("pressure = { unc", 'pressure = { curve = [["0 Pa", "0 Pa"], ["12 kPa", "12.3 kPa"]], unc')],
}


@pytest.mark.parametrize("name", BENCHES)
def test_other_instruments(tmp_path, name):
    sequencer = ready(tmp_path, [TWO_POINTS, ORDINARY], [*EXACT, *BENCHES[name]])
    document = sequencer.run().document()
    assert_finds_truth(document, 0.008 if name == "inficon holds the fill" else 0.004)
    assert document["rejected"] == []
    assert_safe(sequencer, but=["bypass"] * (name == "no bypass"))
    prompts = [event.data["text"] for event in events(sequencer, "prompt")]
    assert ("Open the leak valve" in prompts) == any("Bring the flowmeter" in p for p in prompts) == (name == "by hand")


def test_argon_in_falling_order(tmp_path):
    plan = [(THREE, 'points = ["12 mPa", "5 mPa"]'), ('"N2"', '"Ar"')]
    assert_finds_truth(calibrate(tmp_path, plan, EXACT).document(), 0.003)


LOW_FILL = [('"12 kPa"', '"24 Pa"'), ('range = ["100 Pa"', 'range = ["1 Pa"')]
OPTIONS = {
    "outgassing": ([], ('outgassing = "0 s"', 'outgassing = "60 s"'), [], {"outgassing": 1e-6}),
    "outgassing on the fill gauge": ([], ('"0 s"', '"200 s"'), [NO_DIFFERENTIAL], {"outgassing": 1e-6}),
    "extrapolate": ([], ("extrapolate = false", "extrapolate = true"), [], {"sigma_slope": -1.0, "noise": 0.2}),
    "transpiration": (
        [(THREE, 'points = ["10 uPa", "16 uPa", "24 uPa"]')],
        ("transpiration = false", "transpiration = true"),
        LOW_FILL,
        {"noise": 1e-4, "drift": 0, "outgassing": 0},
    ),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_each_option_removes_its_error(tmp_path, name):
    plan, option, bench, tweaks = OPTIONS[name]
    without = calibrate(tmp_path / "off", plan, [*EXACT, *bench], **tweaks).document()
    document = calibrate(tmp_path / "on", [*plan, option], [*EXACT, *bench], **tweaks).document()
    assert_finds_truth(document, 0.004)
    assert abs(without["results"]["sigma"]["value"] - document["truth"]["sigma"]) > 0.007
    assert any("heated gauge" in text for text in without["warnings"]) == (name == "transpiration")
    assert not any("heated gauge" in text for text in document["warnings"])


def test_one_point_rests_on_the_noise_of_its_stroke(tmp_path):
    document = calibrate(tmp_path, [ONE_POINT], EXACT).document()
    assert_finds_truth(document, 0.003)
    assert document["fit"]["u"] is None
    assert lines(document["results"]["sigma"])["scatter of the fit"]["u"] == document["fit"]["noise"]["u"] > 1e-4
    assert any("too few points" in text for text in document["warnings"])


@pytest.mark.parametrize(
    ("plan", "bench", "tweaks", "expected"),
    [
        (
            [],
            [('"100 Pa", "13.3 kPa"', '"100 Pa", "6 kPa"')],
            {},
            ["Point 2 is outside the calibrated range of the fill"],
        ),
        (
            [],
            [('"15 degC", "30 degC"', '"15 degC", "21 degC"')],
            {},
            ["Points 1, 2 are outside the calibrated range of the chamber"],
        ),
        ([], [('"11.725 L/s"', '"9.819 L/s"')], {}, ["9.819 L/s does not fit N2"]),
        (
            [],
            [('uncertainty = { U = "0.2 %", k = 2, reliability = "10 %" }, ', "")],
            {},
            ["no uncertainty for the fill gauge"],
        ),
        (
            [('"12 mPa"', '"80 mPa"')],
            [('"12 kPa"', '"70 kPa"')],
            {},
            ["sigma falls with pressure", "not quite in molecular flow"],
        ),
        ([('"5 mPa"', '"0.5 mPa"')], [], {}, ["Point 1 is so low"]),
        ([], [], {"drift": 500}, ["residual drag changed"]),
    ],
)
def test_warnings(tmp_path, plan, bench, tweaks, expected):
    document = calibrate(tmp_path, [TWO_POINTS, *plan], bench, **tweaks).document()
    assert document["status"] == "complete", document["reason"]
    for text in expected:
        assert any(text in warning for warning in document["warnings"]), document["warnings"]
