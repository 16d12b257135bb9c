"""A bench without a cable: every reading is typed."""

import csv
import io
import math

import pytest

import daq
from daq.archive.replaying import replay_session
from daq.evaluation.setup import load_plan
from daq.reports import render
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session, start_session
from daq.session.journal import read_events
from tests import support
from tests.reports.reading import pdf_pages, squeezed

AIR = {"pressure": ("hPa", "0.1 hPa"), "temperature": ("degC", "0.05 K"), "humidity": ("%", "1 %rh")}
BENCH = """name = "typed"
[weights.R]
nominal = "1 kg"
conventional_mass = { value = "1 kg", u = "0.05 mg" }
density = { value = "8000 kg/m^3", u = "1 kg/m^3" }
[instruments.balance]
driver = "manual"
unit = "g"
calibration.mass = { resolution = "0.1 mg", sensitivity.u = "10 ppm", repeatability = { s = "0.1 mg", dof = 30 } }
""" + "".join(
    f'[instruments.{name}]\ndriver = "manual"\nquantity = "{name}"\nunit = "{unit}"\n'
    f'calibration.{name}.uncertainty.u = "{u}"\n'
    for name, (unit, u) in AIR.items()
)
PLAN = """bench = "bench.toml"
procedure = "weight"
reference = "R"
ambient = ["pressure", "temperature", "humidity"]
weights = [{ name = "X", nominal = "1 kg", oiml_class = "M1", density = { value = "7000 kg/m^3", u = "1 kg/m^3" } }]
"""
ROOM = ["1013.25", "20.00", "50.0"]
A, B = "1000.0001", "1000.0201"
ABBA, BAAB = [A, B, B, A], [B, A, A, B]
EXCESS_VOLUME = 1 / 7000 - 1 / 8000
MASS = pytest.approx(1 + 20e-6 + (1.199314 - 1.2) * EXCESS_VOLUME, abs=2e-11)  # CIPM-2007's check value


def plan(folder, cycles=1, more='settle = "0 s"\nalternate = true'):
    (folder / "bench.toml").write_text(BENCH, encoding="utf-8")
    (folder / "plan.toml").write_text(f"{PLAN}cycles = {cycles}\n{more}\n", encoding="utf-8")
    return folder / "plan.toml"


def typed(folder, entries, plan=None):
    """A sitting, and its prompts. A tuple corrects the nth typed reading; a number is seconds that pass."""
    options, path = Options(simulate=True, seed=1, play_operator=False), folder / "s"
    sequencer = start_session(load_plan(plan), path, options) if plan else resume_session(path, options)
    entries, prompts, controls = list(entries), [], sequencer.controls

    def act(event, evaluation):
        if event.kind == "prompt":
            prompts.append(event.data["text"])
        if event.kind == "prompt" or (event.kind == "corrected" and evaluation.current.samples):
            entry = entries.pop(0) if entries else None
            if isinstance(entry, int):
                sequencer.laboratory.world.clock.sleep(entry)
                entry = entries.pop(0)
            if entry is None:
                controls.stop("suspended", "no more entries")
            elif isinstance(entry, str):
                controls.answer(evaluation.prompt.seq, entry)
            elif entry[0] == "reject":
                controls.reject(entry[1], "a draught")
            else:
                controls.correct(list(evaluation.entries.readings)[entry[0]], entry[1], "misread")

    document = sequencer.run([act]).document()
    assert not entries and replay_session(path).document() == document
    return document, prompts


def mass(document):
    return document["results"]["conventional_mass"]["value"]


def test_twelve_readings_take_sixteen_entries(tmp_path):
    document, prompts = typed(tmp_path, [*ROOM, *ABBA * 3, ""], plan(tmp_path, 3, 'settle = "30 s"'))
    assert (document["status"], len(prompts), mass(document)) == ("complete", 16, MASS)
    assert prompts[3] == "Load A: R. Wait 30 s. Type the mass shown, in g"
    assert not any("settling" in warning for warning in document["warnings"])


def test_old_air_is_typed_again_and_its_age_enters_u(tmp_path):
    entries = [*ROOM, 1800, *ABBA, 1800, *BAAB, *ROOM, *ABBA, ""]
    document, _ = typed(tmp_path, entries, plan(tmp_path, 3))
    (line,) = (x for x in document["results"]["conventional_mass"]["budget"] if "since it was typed" in x["name"])
    # In an hour 1 hPa, 0.7 K and 5 %rh. Density changes by 1e-5 /Pa, 3.65e-3 /K and 8.7e-3 of itself with these.
    assert line["u"] == pytest.approx(1.2 * math.hypot(1e-3, 0.7 * 3.65e-3, 0.05 * 8.7e-3) / 3**0.5, rel=0.02)
    assert line["contribution"] == pytest.approx(line["u"] * EXCESS_VOLUME, rel=1e-3)


def test_air_can_be_typed_around_each_cycle_as_stored_sessions_did(tmp_path):
    document, _ = typed(tmp_path, [*ROOM, *ABBA, *ROOM, ""], plan(tmp_path, 1, 'settle = "0 s"\nair_valid_for = "0 s"'))
    assert (document["status"], mass(document)) == ("complete", MASS)
    assert "since it was typed" not in str(document)


@pytest.mark.parametrize(
    ("at", "wrong", "words"),
    [
        (0, "101.325", "hPa is not that of room air"),
        (0, "1103.25", "unusual in a laboratory"),
        (1, "293.15", "is not that of room air"),
        (1, "50.0", "50.00 °C is unusual"),
        (2, "0.5", "0.5 % is unusual"),
        (2, "fifty", "'fifty' is not a number"),
        (3, "100.00001", "10 times too little"),
        (3, "1000.0001 mg", "1000 times too little"),
        (4, "10000.201", "10 times too much"),
        (5, A, "20.0 mg less than expected, as A would"),
        (6, "1000.1001", "100 mg more than expected"),
    ],
)
def test_a_doubtful_entry_costs_one_more_and_no_cycle(tmp_path, at, wrong, words):
    entries = [*ROOM, *ABBA, ""]
    document, prompts = typed(tmp_path, [*entries[:at], wrong, *entries[at:]], plan(tmp_path))
    assert words in prompts[at + 1]
    assert (mass(document), document["rejected"], document["verdicts"][0]["verdict"]) == (MASS, [], "pass")
    assert wrong in [event.data["text"] for event in read_events(tmp_path / "s") if event.kind == "answer"]


def test_unusual_air_can_be_kept_and_is_no_wrong_load(tmp_path):
    document, _ = typed(tmp_path, ["1013.25", "20.00", "5", "keep", *ABBA, ""], plan(tmp_path))
    assert (document["ambient"]["humidity"]["mean"], document["verdicts"][0]["verdict"]) == (
        pytest.approx(0.05),
        "pass",
    )


def test_a_last_zero_may_be_left_out(tmp_path):
    document, _ = typed(tmp_path, [*ROOM, "1000", "1000.02", "1000.0201", "1000.0001", ""], plan(tmp_path))
    assert not any("coarser" in warning for warning in document["warnings"])


def test_a_correction_holds_in_the_result_the_next_sitting_and_every_record(tmp_path):
    first = ["1031.25", *ROOM[1:], A, "1000.0210", B, A, B, (4, B), A, A, B, (0, ROOM[0])]
    document, _ = typed(tmp_path, first, plan(tmp_path, 2))
    assert (document["status"], mass(document)) == ("suspended", MASS)
    document, _ = typed(tmp_path, [""])
    assert (document["status"], mass(document), document["rejected"]) == ("complete", MASS, [])
    assert [found["typed"] for found in document["corrected"]] == [
        ["1000.0210 g", "1000.0201 g"],
        ["1031.25 hPa", "1013.25 hPa"],
    ]
    assert daq.verify(tmp_path / "s")["passed"]
    evaluation = replay_session(tmp_path / "s")
    rows = [row for row in csv.reader(io.StringIO(render(evaluation, "csv").decode())) if "pressure" in row[6:8]]
    assert [(row[5], float(row[8]), row[-1]) for row in rows] == [
        ("corrected", 103125, "misread"),
        ("done", 101325, ""),
    ]
    record = "".join(pdf_pages(render(evaluation, "record")))
    assert all(squeezed(words) in record for words in ("Corrected readings", "1031.25 hPa", "misread"))


@pytest.mark.parametrize(
    ("entries", "verdict"),
    [
        ([A, B, "1000.2001", "keep", A], "inconclusive"),
        ([A, B, "1000.2001", "keep", A, (5, B)], "pass"),
        ([A, B, B, A, (5, "1000.2001")], "inconclusive"),
        (["1000.1001", B, B, A, (3, A), A], "pass"),
    ],
)
def test_a_doubt_follows_the_corrected_data(tmp_path, entries, verdict):
    document, _ = typed(tmp_path, [*ROOM, *entries, ""], plan(tmp_path))
    assert (document["status"], document["verdicts"][0]["verdict"]) == ("complete", verdict)


def test_air_outlives_its_rejected_cycle_but_not_the_sitting(tmp_path):
    typed(tmp_path, [*ROOM, *ABBA, *BAAB, ("reject", 1)], plan(tmp_path, 2))
    document, prompts = typed(tmp_path, [*ROOM, *BAAB, ""])
    assert (document["status"], mass(document)) == ("complete", MASS) and "pressure" in prompts[0]


def test_corrections_and_their_refusals_at_the_terminal(tmp_path):
    lines = [
        *[
            "correct 5 too early",
            "1031.25",
            "correct 101.3 slip",
            "correct 1013.25",
            "correct 101.325 kPa swapped digits",
        ],
        *[
            *ROOM[1:],
            A,
            "1000.0210",
            "correct #1 5 no reading",
            "correct 17 5 no sign",
            "correct",
            f"correct {B} misread",
        ],
        *[B, A, ""],
    ]
    done = support.daq("run", plan(tmp_path, 1, 'settle = "9 s"'), cwd=tmp_path, stdin="\n".join(lines) + "\n")
    refusals = (
        "no reading has been typed",
        "not that of room air",
        "give a reason",
        "#1 is no typed",
        "write # before",
    )
    assert all(words in done.stderr for words in (*refusals, "to 101.325 kPa: swapped digits", "Passed: wrong load"))
    assert "typed before the settling time of 9 s" in done.stderr and "\a" not in done.stderr
    assert done.stdout.splitlines()[2].startswith("PASS. Against") and "1000.0210 g" in done.stdout


def test_a_set_flows_from_weight_to_weight_and_can_still_be_steered(tmp_path):
    file = plan(tmp_path)
    text = file.read_text(encoding="utf-8").replace('reference = "R"\n', "")
    weight = text[text.index("{ name") : text.rindex("]")]
    file.write_text(text.replace(weight, ", ".join(weight.replace("X", name) for name in "XYZ")), encoding="utf-8")
    entries = [*ROOM, "other", "x", "missing", *ABBA, "", *ABBA, "other", "x", "weigh", *ABBA]
    entries += [("reject", 6), "", *ABBA, ""]  # Y is no longer done, so this review is not the last
    document, prompts = typed(tmp_path, entries, file)
    assert [result["value"] for key, result in document["results"].items() if "conventional" in key] == [MASS] * 3
    assert (document["status"], len(document["rejected"])) == ("complete", 1) and "No weight is left" in prompts[-1]
