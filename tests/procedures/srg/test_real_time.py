"""The real command on the wall clock, with its instruments at the other end of sockets."""

import signal
import sys
import threading
from contextlib import ExitStack

import pytest

from daq.evaluation.setup import load_bench
from daq.sequencer.clocks import WallClock
from daq.sequencer.sessions import simulated_bench
from simulators.links.servers import TcpServer
from tests.procedures.srg.benches import EXACT, THREE, short_plan
from tests.support import background, strict_json

PLAN = [
    (THREE, 'points = ["2 mPa"]'),
    ('"20 s"', '"2 s"'),
    ("drag_readings = 6", "drag_readings = 1"),
    ('"12 s"', '"3 s"'),
    ('"72 s"', '"11 s"'),
]
BENCH = [*EXACT, ('"4 s"', '"0.5 s"'), ('"10 s"', '"5 s"'), ('"0.5 mm/s"', '"20 mm/s"')]


def started(stack, *arguments, cwd):
    return stack.enter_context(background(*arguments, cwd=cwd))


def await_line(process, text):
    assert any(text in line for line in process.stderr), f"the command ended without saying {text!r}"


@pytest.fixture(scope="module", autouse=True)
def calibration(tmp_path_factory):
    """`daq simulate`, and `daq run` on its bench. They take most of a minute, so they go on beside the other test."""
    folder = tmp_path_factory.mktemp("real-time")
    plan, bench = short_plan(folder, PLAN, BENCH), folder / "configs/benches/vacuum.toml"
    with ExitStack() as stack:
        simulator = started(stack, "simulate", bench, "--output", "sim.toml", "--seed", 1, "--json", cwd=folder)
        await_line(simulator, "Ctrl-C ends it")
        yield simulator, started(stack, "run", plan, "--bench", "sim.toml", "--json", cwd=folder)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to one process")
def test_ctrl_c_and_sigterm_leave_the_bench_safe(tmp_path):
    """SIGINT comes while the flowmeter is pumped, and after resuming SIGTERM while the piston runs."""
    plan = short_plan(tmp_path, PLAN, BENCH)
    source, lock = load_bench(tmp_path / "configs/benches/vacuum.toml"), threading.RLock()
    laboratory = simulated_bench(source.bench, None, 1, WallClock())
    plant, text = laboratory.world.plant, source.text
    with ExitStack() as stack:
        for address in {found.address for found in source.bench.instruments.values()}:
            server = stack.enter_context(TcpServer(laboratory.device_at(address), 0, lock))
            text = text.replace(f'"{address}"', f'"{server.address}"')
        (tmp_path / "sim.toml").write_text(text, encoding="utf-8")
        for number, command, cue, hazard in [
            (
                signal.SIGINT,
                ("run", plan, "--bench", "sim.toml", "--session", "s"),
                "Pumping the flowmeter",
                lambda: plant.valves["pump"],
            ),
            (signal.SIGTERM, ("resume", "s"), "Settling", lambda: plant.moving and plant.valves["leak"]),
        ]:
            process = started(stack, *command, cwd=tmp_path)
            await_line(process, cue)
            while process.poll() is None:
                with lock:
                    if hazard():
                        break
                threading.Event().wait(0.01)
            process.send_signal(number)
            assert process.wait(30) == 1
            assert f"suspended (stopped by {number.name})" in process.stdout.read()
            with lock:
                assert not plant.moving
                assert plant.valves == {"inlet": False, "pump": False, "leak": False, "bypass": True}


def test_run_against_simulate_in_another_process(calibration):
    simulator, run = calibration
    output, messages = run.communicate(timeout=170)
    assert run.returncode == 0, messages
    simulator.terminate()
    document, truth = strict_json(output), strict_json(simulator.stdout.read())["truth"]["sigma"]
    assert (document["status"], document["simulated"]) == ("complete", True)
    # Readings of 5 s have a noise of 1.4e-8/s, on a signal of 8e-7/s: this is four times their joint noise.
    assert document["results"]["sigma"]["value"] == pytest.approx(truth, rel=0.08)
