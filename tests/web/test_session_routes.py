"""Stored sessions: the list, resuming, replay, downloads and history."""

import sqlite3
from contextlib import closing

import pytest

from daq.reports import FORMATS
from tests.support import CONFIGS, imported, on_event, simulated
from tests.web.support import own_bench, served


def test_a_damaged_file_is_listed_and_refused_plainly(api, tmp_path):
    (tmp_path / "sessions" / "torn.calbench").write_bytes(b"not a session")
    name = api.run("weight")["session"]
    rows = api.get("sessions")["sessions"]
    assert [(row["name"], row["status"], row["resumable"]) for row in rows] == [
        (name, "complete", False),
        ("torn", "unreadable", False),
    ]
    assert "not a calbench session" in api.get("sessions/torn", 422)
    with closing(sqlite3.connect(tmp_path / "sessions" / f"{name}.calbench")) as db, db:
        db.execute("UPDATE events SET elapsed = elapsed + 1 WHERE seq = 30")
    assert "event 30" in api.post(f"sessions/{name}/replay", 422)
    assert "event 30" in api.get(f"sessions/{name}/report/csv", 422)


def test_a_replay_leaves_the_live_session_alone(api):
    first = api.run("weight", seed=2)
    shown = api.get("status")["view"]
    live = api.attend("gas-fill")
    prompt = api.prompt()
    api.post(f"sessions/{first['session']}/replay", speed=1)
    slow = api.until(lambda status: status["replay"]["prompt"])["replay"]
    assert slow["playing"] and not slow["results"]
    api.post(f"sessions/{first['session']}/replay", speed="max")
    status = api.until(lambda status: not status["replay"]["playing"])
    assert all(status["replay"][part] == shown[part] for part in ("results", "tables", "charts"))
    assert (status["session"], status["result"]["session"], status["prompt"]) == (live, live, prompt)
    api.post("replay/stop")
    assert api.get("status")["replay"] is None


def test_only_its_own_kind_of_session_is_resumed(tmp_path):
    sequencer = simulated("weight", tmp_path / "sessions" / "begun.calbench")
    sequencer.run([on_event("end", lambda _: sequencer.controls.stop("suspended", "for the night"))])
    before = sequencer.path.read_bytes()
    bench = own_bench(tmp_path, ('name = "mass"', 'name = "annex"'))
    with served(tmp_path, bench) as api:
        assert "belongs to the bench 'mass'" in api.post("sessions/begun/resume", 409)
        assert api.get("status")["unfinished"] == []
    assert sequencer.path.read_bytes() == before


def test_an_imported_session_is_opened_by_its_file_name(api, tmp_path):
    table = CONFIGS / "published" / "cylinder-weighings"
    document = imported(table.with_suffix(".toml"), table.with_suffix(".csv"), tmp_path / "sessions" / "the paper.db")
    assert api.get("sessions/the paper.db")["results"] == document["results"]
    assert api.get("sessions/the paper.db/view")["simulated"] is False


@pytest.mark.parametrize(("format", "start"), [("pdf", b"%PDF"), ("dcc", b"<?xml"), ("csv", b""), ("xlsx", b"PK")])
def test_downloads(api, format, start):
    result = api.run("weight")
    reply = api.http.get(f"sessions/{result['session']}/report/{format}")
    assert (reply.status_code, reply.headers["content-type"]) == (200, FORMATS[format].media_type)
    assert reply.headers["content-disposition"].endswith(result["session"] + FORMATS[format].suffix)
    assert reply.content.startswith(start)
    assert format not in ("dcc", "csv") or result["digest"] in reply.text
    assert "choose from" in api.get(f"sessions/{result['session']}/report/doc", 404)


def test_history_leaves_simulated_sessions_out_unless_asked(api):
    values = [api.run("weight", seed=seed)["results"]["conventional_mass"]["value"] for seed in (1, 2)]
    assert api.get("history", item="1 kg weight no. 4711")["series"] == []
    (series,) = api.get("history", item="1 kg weight no. 4711", simulated=True)["series"]
    assert [point["value"] for point in series["points"]] == values
