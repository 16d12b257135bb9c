"""What falls due, and how a standard drifts."""

from datetime import date

from daq.daemon.due import drift_text, falling_due
from daq.daemon.workshop import Workshop
from tests.daemon.support import begin, change, finish, laboratory, running

YEAR = 365.25 * 86400


def test_drift_is_the_slope_with_its_interval():
    """By hand: the slope is 11 µg a year; s² = 35 µg², Sxx = 5, t(2) = 4.303, so U = 4.303 √7 = 11.4 µg."""
    values = [1 + micrograms * 1e-9 for micrograms in (10, 10, 30, 40)]
    assert drift_text([n * YEAR for n in range(4)], values, "kg") == "(11 ± 11) µg a year, from 4 values"
    assert drift_text([0, 60, 120], values[1:], "kg") == "+30 µg from the first to the last of 3 values"
    assert drift_text([0], [1], "kg") == ""


def test_the_list_has_the_soonest_first_and_each_standards_drift(tmp_path):
    lab = laboratory(tmp_path)
    change(lab / "plans" / "weight.toml", "cycles = 6", 'cycles = 2\ncheck_standard = "1 kg check"')
    (lab / "benches" / "torn.toml").write_text("name = ", encoding="utf-8")
    with running(lab) as daemon:
        finish(begin(daemon))
        for value, certificate in (("1000.00012 g + 1 mg", "W-9"), ("1000.000150 g", "W-9")):  # a slip, and its cure
            draft = Workshop(daemon).read("benches", "mass")
            weight = draft["table"]["weights"]["1 kg reference"]
            weight["conventional_mass"]["value"], weight["certificate"], weight["due"] = (
                value,
                certificate,
                "2030-01-01",
            )
            Workshop(daemon).save("benches", "mass", draft["version"], draft["table"])
        torn, first, *others = falling_due(daemon.folder, daemon.shelf, date(2030, 1, 11), simulated=True)
    assert (torn["file"], torn["name"]) == ("torn", "")
    assert (first["name"], first["days"]) == ("1 kg reference", -10)
    assert first["drift"] == ["+30 µg since certificate EXAMPLE-W-1"]
    assert {row["name"]: row["values"] for row in others if row["kind"] == "weights"}["1 kg check"] == 1
    assert "balance" in {row["name"] for row in others}
