import asyncio
import builtins
import signal
import threading
from pathlib import Path

import pytest

import daq
from daq.sequencer.engine import Sequencer
from daq.session.journal import read_events
from tests.procedures.srg.benches import assert_safe
from tests.support import CONFIGS, daq_json, edited

WEIGHT = CONFIGS / "plans/weight.toml"
PUBLISHED = CONFIGS / "published/cylinder-weighings.toml"
TABLE = PUBLISHED.with_suffix(".csv")
TYPED_FILL = """
bench = ""
procedure = "gas_fill"
balance = "balance"
cycles = 2
sample = { name = "S" }
reference = { name = "R" }
fills = [{ gas = "N2", mass = "100 g" }]
"""


def test_a_script_gets_what_the_command_gives_and_every_event(tmp_path):
    events = []
    document = daq.run(str(WEIGHT), simulate=True, seed=3, session=tmp_path / "a", on_event=events.append)
    by_command = daq_json("run", WEIGHT, "--simulate", "--seed", 3, "--session", "new/folder/", cwd=tmp_path)
    assert document["results"] == by_command["results"]
    assert (tmp_path / f"new/folder/{by_command['session']}.calbench").is_file()
    assert events == [event._asdict() for event in read_events(tmp_path / "a")]


def test_all_four_work_inside_a_running_event_loop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    async def notebook():
        session = f"sessions/{daq.run(WEIGHT, simulate=True, seed=1)['session']}.calbench"
        imported = daq.import_table(PUBLISHED, TABLE, decimal="point", item="cylinder 7")
        return daq.verify(session), daq.report(session, "csv", "out/"), imported

    verified, written, imported = asyncio.run(notebook())
    assert verified["passed"]
    assert Path(written["output"]).parent == Path("out")
    assert imported["results"]["added_mass"]["value"] == pytest.approx(0.169160222, abs=1e-9)


def test_a_callback_answers_the_prompts_in_the_scripts_thread(tmp_path):
    asked = []

    def answer(text, choices):
        asked.append((threading.current_thread(), text))

    document = daq.run(WEIGHT, simulate=True, seed=1, session=tmp_path / "s", on_prompt=answer)
    assert document["status"] == "complete"
    assert asked[0][1].startswith("Load A")
    assert {thread for thread, _ in asked} == {threading.current_thread()}


def test_an_interruption_makes_the_bench_safe_and_keeps_the_session(tmp_path, monkeypatch):
    sittings, run = [], Sequencer.run
    monkeypatch.setattr(Sequencer, "run", lambda self, observers: (sittings.append(self), run(self, observers)))

    def interrupt(event):
        if sittings and sittings[0].laboratory.world.plant.moving:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        daq.run(CONFIGS / "plans/srg.toml", simulate=True, seed=1, session=tmp_path / "s", on_event=interrupt)
    assert daq.replay(tmp_path / "s")["status"] == "suspended"
    assert_safe(sittings[0])


@pytest.mark.parametrize(("answer", "words"), [("perhaps", "answer with: done"), (5, "must be text")])
def test_a_wrong_answer_ends_the_call_and_keeps_the_session(tmp_path, answer, words):
    with pytest.raises(daq.InputError, match=words):
        daq.run(WEIGHT, simulate=True, session=tmp_path / "s", on_prompt=lambda text, choices: answer)
    assert daq.replay(tmp_path / "s")["status"] == "suspended"


def test_a_failing_observer_does_not_end_the_run(tmp_path, caplog):
    document = daq.run(WEIGHT, simulate=True, seed=1, session=tmp_path / "s", on_event=lambda event: 1 / 0)
    assert document["status"] == "complete"
    assert caplog.text.count("on_event failed") == 1


def test_a_prompt_with_nobody_to_answer_it_is_an_error(tmp_path, monkeypatch):
    bench = edited(tmp_path, "benches/mass.toml", ('driver = "mt-sics"', 'driver = "manual"'))
    plan = tmp_path / "plan.toml"
    plan.write_text(TYPED_FILL, encoding="utf-8")
    monkeypatch.setattr(builtins, "input", lambda text: (_ for _ in ()).throw(EOFError))
    with pytest.raises(daq.MeasurementError, match="give on_prompt"):
        daq.run(plan, bench=bench, session=tmp_path / "s")


def test_a_changed_session_fails_verification(tmp_path):
    daq.import_table(PUBLISHED, TABLE, session=tmp_path / "s")
    with pytest.raises(daq.MeasurementError, match="no event has this digest"):
        daq.verify(tmp_path / "s", digest="0" * 64)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: daq.run(5), "plan must be the path"),
        (lambda: daq.run("a\0b"), "plan must be the path"),
        (lambda: daq.run(WEIGHT, seed=1), "only to simulators"),
        (lambda: daq.run(WEIGHT, simulate="no"), "simulate must be True or False"),
        (lambda: daq.run(WEIGHT, simulate=True, seed="1"), "seed must be a whole number"),
        (lambda: daq.run(WEIGHT, simulate=True, seed=-1), "seed must be a whole number"),
        (lambda: daq.run(WEIGHT, simulate=True, session=5), "session must be the path"),
        (lambda: daq.run(WEIGHT, simulate=True, trouble=["gremlins"]), "gremlins"),
        (lambda: daq.run(WEIGHT, simulate=True, item=5), "item must be text"),
        (lambda: daq.run(WEIGHT, simulate=True, on_event=5), "on_event must be a function"),
        (lambda: daq.import_table(PUBLISHED, None), "table must be the path"),
        (lambda: daq.import_table(PUBLISHED, TABLE, decimal=5), "decimal: "),
        (lambda: daq.import_table(PUBLISHED, TABLE, decimals="point"), "no option 'decimals'"),
        (lambda: daq.replay(None), "session must be the path"),
        (lambda: daq.report("s", 5, "out"), "format must be text"),
        (lambda: daq.report("s", "doc", "out"), "choose from"),
        (lambda: daq.verify([]), "session must be the path"),
        (lambda: daq.verify("absent"), "absent"),
    ],
)
def test_a_bad_argument_is_named(call, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(daq.InputError, match=words):
        call()
    assert not list(tmp_path.rglob("*.calbench"))
