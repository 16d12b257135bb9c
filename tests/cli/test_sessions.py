import shutil
import signal
import subprocess
import sys

import pytest

from daq.session.journal import read_events
from tests.support import CONFIGS, background, daq, daq_json, edited, read_until, strict_json

GAS = CONFIGS / "plans/gas-fill.toml"


def test_replay_equals_the_live_run_with_no_config_at_hand(tmp_path):
    plan = edited(tmp_path, "plans/gas-fill.toml")
    live = daq_json(
        "run", plan, "--simulate", "--seed", 7, "--speed", "max", "--session", "s.db", "--item", "Ø 17", cwd=tmp_path
    )
    shutil.rmtree(tmp_path / "configs")
    assert (live["status"], live["simulated"], live["item"]) == ("complete", True, "Ø 17")
    assert daq_json("replay", "s.db", cwd=tmp_path) == live
    assert daq_json("replay", "s.db", "--speed", 50_000, cwd=tmp_path) == live
    sampled = daq_json("replay", "s.db", "--monte-carlo", 200_000, "--seed", 1, cwd=tmp_path)["monte_carlo"][
        "added_mass"
    ]
    assert sampled["value"] == pytest.approx(live["results"]["added_mass"]["value"], abs=5e-8)
    assert "never overwritten" in daq("run", GAS, "--simulate", "--session", "s.db", cwd=tmp_path, status=2).stderr


def test_without_a_terminal_it_prints_plain_lines(tmp_path):
    done = daq("run", GAS, "--simulate", "--item", "[bold]x\x1b[2J", cwd=tmp_path)
    assert "\x1b" not in done.stdout + done.stderr
    assert "[bold]x" in done.stdout
    assert done.stderr.count("dof = ") == 18
    assert all(
        words in done.stderr for words in ("SIMULATED", "Load B: sample cylinder 17", " left", "balance resolution")
    )
    assert all(key in done.stdout for key in ("SIMULATED", "independent", "per_repeat", "correlated", "per_stage"))
    assert len(list((tmp_path / "sessions").iterdir())) == 1


@pytest.fixture
def manual_plan(tmp_path):
    edited(tmp_path, "benches/mass.toml", ('driver = "mt-sics"\naddress = "COM3"', 'driver = "manual"\nunit = "g"\n#'))
    changes = [
        ("cycles = 9", "cycles = 2"),
        ('"90 s"', '"0 s"'),
        ('ambient = ["ambient"]', "buoyancy = false"),
    ]
    return edited(tmp_path, "plans/gas-fill.toml", *changes, ("volume_difference =", "#"), ("swelling =", "#"))


def typed_cycle(a, b):
    return ["", a, "", b, "", b, "", a]


def test_an_operator_types_a_session_over_two_sittings(tmp_path, manual_plan):
    first = [
        *["", "7541.600", "", "7541.602", "repeat"],  # the reference was left on the pan
        *typed_cycle("7541,600", "7536.700"),
        *["", "7541.600", "repeat the door was open"],
        *typed_cycle("7541.600", "7536.790"),
        "note all is calm",
        "reject 2 people walked in",
        "reject #4 a fingerprint",
        *["", "seven", *typed_cycle("7.5416 kg", "7536.704")[1:]],
        *["", "close"],
    ]
    closed = daq("run", manual_plan, "--session", "s", cwd=tmp_path, stdin="\n".join(first) + "\n")
    assert all(
        words in closed.stderr for words in ("Wrong load?", "'seven' is not a number", "write #2", "daq resume s")
    )
    second = ["", *typed_cycle("7541.600", "7705.900"), *typed_cycle("7541.600", "7705.904"), ""]
    document = daq_json("resume", "s", cwd=tmp_path, stdin="\n".join(second) + "\n")
    assert (document["status"], document["simulated"], "truth" in document) == ("complete", False, False)
    assert document["results"]["added_mass"]["value"] == pytest.approx(0.1692, abs=1e-12)
    assert document["methods"]["per_stage"]["u"] == pytest.approx(2e-6 * 2**0.5)
    assert [entry["reason"] for entry in document["rejected"]][1:] == ["the door was open", "a fingerprint"]


def test_the_end_of_input_is_never_taken_for_a_confirmation(tmp_path, manual_plan):
    document = daq_json("run", manual_plan, cwd=tmp_path, status=1)
    assert (document["status"], document["results"]) == ("suspended", {})


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_closes_the_session_for_later(tmp_path, name):
    with background("run", GAS, "--simulate", "--speed", 500, "--session", "s", "--json", cwd=tmp_path) as process:
        read_until(process.stderr, "balance: 7.")
        assert "in use by another" in daq("resume", "s", cwd=tmp_path, status=2).stderr
        process.send_signal(getattr(signal, name))
        output, _ = process.communicate()
    assert (process.returncode, strict_json(output)["reason"]) == (1, f"stopped by {name}")
    assert daq_json("resume", "s", cwd=tmp_path)["status"] == "complete"


def test_a_closed_pipe_does_not_stop_the_measurement(tmp_path):
    with background("run", GAS, "--simulate", "--session", "s", cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        process.stderr.close()
        process.wait()
    assert list(read_events(tmp_path / "s"))[-1].data["status"] == "complete"


def test_nothing_falls_back_to_a_simulator(tmp_path):
    edited(tmp_path, "benches/mass.toml", ('"COM3"', '"/dev/no-such-port"'))
    done = daq("run", edited(tmp_path, "plans/gas-fill.toml"), "--session", "s", cwd=tmp_path, status=1)
    assert "balance" in done.stderr
    assert "no-such-port" in done.stderr
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("run", GAS, "--seed", 1), "add --simulate"),
        (("run", GAS, "--simulate", "--speed", "0"), "above zero"),
        (("run", CONFIGS / "benches/mass.toml"), "a plan is needed"),
        (("run", "absent.toml"), "absent.toml"),
        (("replay", "absent"), "no such file"),
        (("replay", GAS), "not a calbench session"),
        (("import", GAS, "absent.csv"), "absent.csv"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, arguments, words):
    done = daq(*arguments, cwd=tmp_path, status=2)
    assert words in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)


def test_no_output_replaces_raw_readings_or_a_session(tmp_path):
    published = CONFIGS / "published/cylinder-weighings"
    shutil.copy(published.with_suffix(".csv"), tmp_path / "raw.csv")
    daq("import", published.with_suffix(".toml"), "raw.csv", "--session", "raw.png", cwd=tmp_path)
    assert "not a report" in daq("report", "raw.png", "--format", "csv", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "raw.csv").read_bytes() == published.with_suffix(".csv").read_bytes()
    daq("stats", "raw.csv", "--column", "empty", "--plot", "raw.png", cwd=tmp_path, status=2)
    for output in ("export.csv", "export.xlsx") * 2:
        daq("report", "raw.png", "--output", output, cwd=tmp_path)
    assert (
        daq_json("replay", "raw.png", "--monte-carlo", "1e4", cwd=tmp_path)["monte_carlo"]["added_mass"]["trials"]
        == 10_000
    )
