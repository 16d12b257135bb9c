"""`daq demo`, as a newcomer meets it."""

import os
import re
import signal
import sys

import pytest

from tests.brokers import Subscriber
from tests.support import background, daq, read_until, simulated, strict_json
from tests.web.support import launched


def test_two_demos_run_at_once_and_leave_only_what_was_asked_for(tmp_path):
    alone = simulated("gas-fill", tmp_path / "alone.calbench", seed=4).run().document()
    work, temporary = tmp_path / "work", tmp_path / "temporary"
    work.mkdir(), temporary.mkdir()
    where = {"cwd": work, "env": os.environ | dict.fromkeys(("TMPDIR", "TEMP"), str(temporary))}
    with (
        background("demo", "--seed", 4, "--json", **where) as first,
        background("demo", "weight", "--session", "kept.calbench", **where) as second,
    ):
        (document, narrated), (printed, _) = first.communicate(timeout=120), second.communicate(timeout=120)
    assert (first.returncode, second.returncode) == (0, 0)
    assert strict_json(document)["results"] == alone["results"]
    assert all(words in narrated for words in ("http://127.0.0.1:", "mqtt://127.0.0.1:", "calbench/mass/#", "Load B"))
    assert "Conventional mass" in printed and "SIMULATED" in printed
    assert [path.name for path in work.iterdir()] == ["kept.calbench"]
    assert {path.name for path in temporary.iterdir()} <= {"calbench-locks"}


def test_an_unknown_name_is_met_with_the_nearest(tmp_path):
    assert "did you mean 'gas-fill'" in daq("demo", "gasfill", cwd=tmp_path, status=2).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_on_a_terminal_it_plays_at_a_persons_pace_and_stays_up_until_ctrl_c(tmp_path):
    screen, terminal = os.openpty()
    try:
        with launched("demo", "weight", cwd=tmp_path, stdout=terminal) as api:
            broker = re.search(r"mqtt://\S+", read_until(api.process.stderr, "mqtt://")[-1])[0]
            view = api.get("status")["view"]
            assert 60 < view["progress"]["seconds_left"] / view["speed"] < 120
            with Subscriber(broker) as heard:
                api.post("abort")
                assert heard.wait_for("result", session=view["id"])["simulated"]
            read_until(api.process.stderr, "until Ctrl-C")
            assert api.run("weight", speed="max")["status"] == "complete"
            api.process.send_signal(signal.SIGINT)
            assert "Traceback" not in api.process.communicate(timeout=30)[1]
        assert api.process.returncode == 0
    finally:
        os.close(screen), os.close(terminal)
