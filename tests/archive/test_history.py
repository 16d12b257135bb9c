import math
import sqlite3
from contextlib import closing
from statistics import variance

import pytest
from pytest import approx

from daq.archive import listing
from daq.archive.history import item_history
from daq.archive.listing import list_sessions
from daq.evaluation.setup import load_plan
from tests.archive.records import copied, run, sql, weighed
from tests.support import CONFIGS, daq, edited, strict_json

BENCH = CONFIGS / "benches/mass.toml"
CYCLES = {
    "2024-05-01": (0.300, 0.310, 0.320),
    "2024-01-01": (0.100, 0.104, 0.120),
    "2024-03-01": (0.110, 0.130, 0.114, 0.118),
}


@pytest.fixture
def archive(tmp_path):
    """Imported out of the order in which they were measured."""
    for day, cycles in CYCLES.items():
        weighed(tmp_path / f"{day}.db", BENCH, cycles, day)
    return tmp_path


def test_sessions_are_found_by_content_and_bad_ones_are_rows(archive):
    sound = archive / "2024-01-01.db"
    copied(sound, archive, "no suffix")
    copied(sound, archive, "left.db-wal")
    sql(copied(sound, archive, "newer.dat"), "PRAGMA user_version = 9")
    (archive / "cut.bak").write_bytes(sound.read_bytes()[:5000])
    (archive / "wiped.calbench").write_bytes(bytes(5000))
    with closing(sqlite3.connect(archive / "addresses.db")) as other:
        other.execute("CREATE TABLE t (x)")
    rows = list_sessions(archive)
    assert [row["file"] for row in rows[:4]] == ["2024-05-01.db", "2024-03-01.db", "no suffix", "2024-01-01.db"]
    assert {row["file"] for row in rows[4:] if row["error"]} == {"newer.dat", "cut.bak", "wiped.calbench"}
    assert len(rows) == 7
    assert rows[0]["result"].startswith("(1.000000430 ± ")  # the reference's 0.120 mg, and 0.310 mg
    assert (rows[0]["item"], rows[0]["status"], rows[0]["simulated"]) == ("W7", "complete", False)


def test_a_repeated_listing_opens_only_what_may_have_changed(archive, monkeypatch):
    sql(archive / "2024-03-01.db", "DELETE FROM events WHERE kind = 'closed'")
    known, opened, end_events = listing.Known(), [], listing.end_events
    list_sessions(archive, known=known)
    (archive / "2024-01-01.db").write_bytes(bytes(5000))
    monkeypatch.setattr(listing, "end_events", lambda path: opened.append(path.name) or end_events(path))
    rows = list_sessions(archive, known=known)
    assert [row["status"] for row in rows] == ["complete", "incomplete", "unreadable"]
    assert opened == ["2024-01-01.db"]
    opened.clear()
    (archive / "2024-03-01.db-wal").touch()  # as while it runs
    assert list_sessions(archive, known=known) == rows
    assert sorted(opened) == ["2024-01-01.db", "2024-03-01.db"]  # what could not be read is always tried again
    assert rows == list_sessions(archive)


def test_a_repeated_history_opens_only_new_files(archive, monkeypatch):
    known, opened, connect = listing.Known(), [], sqlite3.connect
    (archive / "notes.txt").write_text("no session", encoding="utf-8")
    newest = (archive / "2024-05-01.db").rename(archive.parent / "aside")
    item_history(archive, "W7", known=known)
    newest.rename(archive / "2024-05-01.db")
    whole = item_history(archive, "W7")
    monkeypatch.setattr(sqlite3, "connect", lambda file, **more: opened.append(file) or connect(file, **more))
    assert item_history(archive, "W7", known=known) == whole
    assert item_history(archive, "another item", known=known)["series"] == []
    assert opened and all("2024-05-01" in file for file in opened)


def test_en_is_against_the_mean_of_the_values_measured_earlier(archive):
    (series,) = item_history(archive, "W7")["series"]
    points = series["points"]
    assert [point["date"][:10] for point in points] == sorted(CYCLES)
    assert [(point["value"] - 1) * 1e6 for point in points] == approx([0.228, 0.238, 0.430], abs=1e-6)
    first, second, third = (point["U"] * 1e6 for point in points)
    expected = [0.010 / math.hypot(second, first), 0.197 / math.hypot(third, (first + second) / 2)]
    assert points[0]["En"] is None
    assert [point["En"] for point in points[1:]] == approx(expected, rel=1e-5)
    assert series["limits"] is None


def test_the_pooled_line_can_be_pasted_into_a_plan(archive):
    (pool,) = item_history(archive, "W7")["pooled"]
    s = math.sqrt(sum((len(cycles) - 1) * variance(cycles) for cycles in CYCLES.values()) / 7) * 1e-6
    assert (pool["s"], pool["dof"]) == (approx(s, rel=1e-6, abs=0), 7)
    plan = load_plan(edited(archive, "plans/weight.toml", ("cycles = 6", f"{pool['line']}\ncycles = 6"))).plan
    assert (plan.pooled.s, plan.pooled.dof) == (approx(s, rel=5e-3, abs=0), 7)


def test_a_value_beyond_the_limits_is_flagged(tmp_path):
    means = [0.100, 0.104, 0.098, 0.102, 0.101, 0.099, 0.103, 0.160]
    for month, mean in enumerate(means, 1):
        weighed(tmp_path / f"{month}.db", BENCH, (mean - 0.002, mean, mean + 0.002), f"2024-{month:02}-01")
    (series,) = item_history(tmp_path, "W7")["series"]
    assert (series["limits"][1] - series["mean"]) * 1e6 == approx(2.66 * 0.078 / 7, rel=1e-3)
    assert [point["beyond_limits"] for point in series["points"]] == [False] * 7 + [True]


def test_copies_second_imports_and_unfinished_or_altered_sessions_do_not_count(archive):
    sound = item_history(archive, "W7")
    copied(archive / "2024-01-01.db", archive, "copy.db")
    weighed(archive / "again.db", BENCH, CYCLES["2024-03-01"])
    sql(copied(archive / "2024-05-01.db", archive, "z-altered.db"), "UPDATE events SET elapsed = 5 WHERE seq = 4")
    weighed(archive / "cut.db", BENCH, (0.5, 0.51, 0.52))
    sql(archive / "cut.db", "DELETE FROM events WHERE kind = 'closed'")
    weighed(archive / "other.db", BENCH, (0.7, 0.71, 0.72), item="W70")
    history = item_history(archive, "W7")
    values = [[point["value"] for point in found["series"][0]["points"]] for found in (history, sound)]
    assert values[0] == values[1]
    assert history["pooled"] == sound["pooled"]
    causes = {found["file"]: found["cause"] for found in history["left_out"]}
    assert len(causes) == 4
    assert "was changed" in causes["z-altered.db"]
    assert causes["cut.db"] == "it is incomplete"


def test_a_check_standard_is_followed_across_plans_and_unlike_schemes_are_not_pooled(tmp_path):
    for plan in ("weight-3-1", "weight-circular"):
        run(plan, tmp_path / plan)
    assert item_history(tmp_path, "1 kg check")["series"] == []
    history = item_history(tmp_path, "1 kg check", simulated=True)
    (series,) = history["series"]
    assert [point["value"] for point in series["points"]] == approx([0.99999991] * 2, abs=2e-7)
    assert [pool["sessions"] for pool in history["pooled"]] == [1, 1]
    assert "SIMULATED" in history["charts"][0]["title"]
    assert item_history(tmp_path, "1 kg reference", simulated=True)["series"] == []
    members = item_history(tmp_path, "1 kg weights P and Q", simulated=True)["series"]
    assert [found["name"] for found in members] == ["P", "Q", "1 kg check"]


def test_simulated_values_never_mix_with_measured_ones(archive):
    run(archive / "2024-01-01.toml", archive / "rehearsal.db")
    history = item_history(archive, "W7", simulated=True)
    assert [(found["simulated"], len(found["points"])) for found in history["series"]] == [(False, 3), (True, 1)]
    assert sorted(pool["dof"] for pool in history["pooled"]) == [2, 7]


def test_the_command_lists_charts_and_plots(archive):
    (archive / "2025").mkdir()
    run("weight", archive / "2025" / "rehearsal.db")
    listing = strict_json(daq("history", archive, "--json", cwd=archive).stdout)
    assert (len(listing["sessions"]), listing["passed_over"]) == (3, {"simulated": 1})
    shown = daq("history", archive, "--item", "W7", "--plot", "chart.png", cwd=archive).stdout
    assert shown.count("●") == 4
    assert "|E_n| > 1" in shown
    assert '\npooled = { s = "' in shown
    assert (archive / "chart.png").read_bytes().startswith(b"\x89PNG")
    assert "did you mean 'W7'" in daq("history", archive, "--item", "w7", cwd=archive, status=2).stderr
