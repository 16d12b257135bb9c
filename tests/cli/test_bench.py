import sys
from contextlib import contextmanager

import pytest

from tests.support import CONFIGS, background, daq, daq_json, edited, holds_truth, read_until, strict_json


def test_init_copies_working_examples_and_overwrites_nothing(tmp_path):
    daq("init", "lab", cwd=tmp_path)
    report = daq_json("check", "lab/plans/gas-fill.toml", "--simulate", cwd=tmp_path)
    assert {name: found["serial"] for name, found in report["instruments"].items()} == {
        "balance": "SIM-balance",
        "ambient": "SIM-ambient",
    }
    document = daq_json(
        "import", "lab/published/cylinder-weighings.toml", "lab/published/cylinder-weighings.csv", cwd=tmp_path
    )
    assert document["results"]["added_mass"]["text"] == "(169.1602 ± 0.0039) g"
    assert (tmp_path / "lab/published/benches/comparisons.toml").exists()
    (tmp_path / "lab/plans/weight.toml").write_text("mine", encoding="utf-8")
    assert "nothing was copied" in daq("init", "lab", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "lab/plans/weight.toml").read_text(encoding="utf-8") == "mine"


def test_check_tells_a_bad_file_from_an_absent_instrument(tmp_path):
    bench = edited(tmp_path, "benches/mass.toml", *((f'"COM{n}"', f'"/dev/no-such-port-{n}"') for n in (3, 4, 4, 5)))
    assert "valid bench" in daq("check", bench, "--no-connect", cwd=tmp_path).stdout
    assert (
        "could not identify: balance, comparator, handler, ambient"
        in daq("check", bench, cwd=tmp_path, status=1).stderr
    )
    edited(tmp_path, "benches/mass.toml", ("resolution", "resolutoin"))
    assert "did you mean 'resolution'" in daq("check", bench, cwd=tmp_path, status=2).stderr


@contextmanager
def simulators(file, folder, *options):
    with background("simulate", file, "--output", "sim.toml", "--json", "--seed", 3, *options, cwd=folder) as process:
        read_until(process.stderr, "Ctrl-C ends it")
        lines = []
        while not lines or lines[-1] != "}\n":
            lines.append(process.stdout.readline())
        yield process, strict_json("".join(lines))


@pytest.mark.parametrize(
    "pty", [False, pytest.param(True, marks=pytest.mark.skipif(sys.platform == "win32", reason="no ptys"))]
)
def test_read_and_check_reach_the_simulators_of_another_process(tmp_path, pty):
    with simulators(CONFIGS / "benches/mass.toml", tmp_path, *(["--pty"] if pty else [])) as (_, served):
        address = served["instruments"]["balance"]["address"]
        readings = daq_json(
            "read", "--driver", "mt-sics", "--address", address, "--count", 2, "--set", "baud_rate=2400", cwd=tmp_path
        )["readings"]
        assert [(abs(reading["value"]) < 3e-5, reading["unit"]) for reading in readings] == [(True, "kg")] * 2
        assert daq_json("check", "sim.toml", cwd=tmp_path)["instruments"]["ambient"]["serial"] == "SIM-ambient"


def test_read_names_the_cause_when_there_is_no_valid_reading(tmp_path):
    with simulators(CONFIGS / "benches/mass.toml", tmp_path, *(f"--fault=balance:cut:{n}" for n in [0] * 9)) as (
        _,
        served,
    ):
        address = served["instruments"]["balance"]["address"]
        done = daq(
            "read", "--driver", "mt-sics", "--address", address, "--timeout", 0.3, "--json", cwd=tmp_path, status=1
        )
    assert strict_json(done.stdout)["readings"] == []
    assert "mt-sics: " in done.stderr


def test_read_takes_a_typed_decimal_comma(tmp_path):
    assert (
        daq_json("read", "--driver", "manual", "--set", "unit=g", cwd=tmp_path, stdin="1,5\n")["readings"][0]["value"]
        == 0.0015
    )
    assert "did you mean 'unit'" in daq("read", "--driver", "manual", "--set", "units=g", cwd=tmp_path, status=2).stderr


def test_a_weighing_in_real_time_against_another_process(tmp_path):
    changes = [("cycles = 6", "cycles = 1"), ('"30 s"', '"0 s"'), ('scheme = "ABBA"', 'scheme = "ABA"')]
    plan = edited(tmp_path, "plans/weight.toml", *changes)
    with (
        simulators(plan, tmp_path) as (bench, served),
        background("run", plan, "--bench", "sim.toml", "--json", cwd=tmp_path) as run,
    ):
        for _ in range(3):
            load = read_until(run.stderr, "> Load")[-1].partition(": ")[2].partition("  [")[0]
            print("load", load, file=bench.stdin, flush=True)
            read_until(bench.stderr, "Done.")
            print(file=run.stdin, flush=True)
        assert "in use by another" in daq("check", "sim.toml", cwd=tmp_path, status=2).stderr
        document = strict_json(run.communicate("\n")[0])
    assert (document["status"], document["simulated"]) == ("complete", True)
    assert holds_truth(document | {"truth": served["truth"]}, "conventional_mass")
