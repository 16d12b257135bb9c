import copy
import random
from datetime import datetime
from types import SimpleNamespace

import pytest

from daq.archive.listing import list_sessions
from daq.archive.replaying import replay_session
from daq.archive.verifying import verify_session
from daq.errors import InputError, MeasurementError
from daq.evaluation.setup import load_plan
from daq.procedures.weight import choices
from daq.reports import render
from daq.sequencer.engine import Options
from daq.sequencer.sessions import resume_session
from tests.archive.records import copied, events_of, first, rewrite, run, sql
from tests.support import CONFIGS, daq, daq_json, edited, imported, simulated


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return run("weight", tmp_path_factory.mktemp("verify") / "weight.calbench")


@pytest.fixture
def session(original, tmp_path):
    return copied(original, tmp_path)


def failure(session, digest=None):
    report = verify_session(session, digest)
    assert not report["passed"]
    return next(check for check in report["checks"] if check["passed"] is False)


def digest_of(session):
    return replay_session(session).document()["digest"]


def test_a_sound_session_passes_with_its_digest_as_a_certificate_prints_it(session, tmp_path):
    digest, before = digest_of(session), session.read_bytes()
    printed = " ".join(digest[i : i + 8] for i in range(0, 64, 8)).upper()
    report = daq_json("verify", session, "--digest", printed, cwd=tmp_path)
    assert [check["passed"] for check in report["checks"]] == [True] * 5
    assert (report["digest"], report["simulated"], report["warnings"]) == (digest, True, [])
    assert session.read_bytes() == before


SWAP = "UPDATE events SET seq = 0 WHERE seq = 20; UPDATE events SET seq = 20 WHERE seq = 31; "
SWAP += "UPDATE events SET seq = 31 WHERE seq = 0"
SWAP_CONTENT = """CREATE TEMP TABLE old AS SELECT * FROM events;
    UPDATE events SET (utc, elapsed, kind, data) =
    (SELECT utc, elapsed, kind, data FROM old WHERE seq = 51 - events.seq) WHERE seq IN (20, 31)"""


@pytest.mark.parametrize(
    ("script", "event", "fault"),
    [
        ("UPDATE events SET data = data || ' ' WHERE seq IN (20, 40)", 20, "changed"),
        ("UPDATE events SET utc = '2001' || substr(utc, 5) WHERE seq = 1", 1, "changed"),
        ("UPDATE events SET elapsed = elapsed + 1e-6 WHERE seq = 20", 20, "changed"),
        ("UPDATE events SET hash = 'x' WHERE seq = 20", 20, "changed"),
        ("UPDATE events SET data = x'ff00' WHERE seq = 20", 20, "changed"),
        ("DELETE FROM events WHERE seq = 20", 20, "removed"),
        ("DELETE FROM events WHERE seq = 1", 1, "removed"),
        ("DELETE FROM events", 1, "removed"),
        ("DELETE FROM events WHERE seq IN (20, 21); UPDATE events SET seq = seq - 2 WHERE seq > 21", 20, "removed"),
        ("UPDATE events SET seq = 9999 WHERE seq = 20", 20, "reordered"),
        (SWAP, 20, "reordered"),
        (SWAP_CONTENT, 20, "reordered"),
    ],
)
def test_the_first_altered_event_is_named(session, script, event, fault):
    sql(session, script)
    found = failure(session)
    assert (found["name"], found["event"], found["fault"]) == ("chain", event, fault)
    assert fault in found["text"]


def test_a_rehashed_value_is_caught_by_its_bytes(session):
    events = events_of(session)
    seq, data = first(events, "reading")
    data["value"] *= 1 + 1e-12
    rewrite(session, events)
    assert (failure(session)["name"], failure(session)["event"]) == ("readings", seq)


def test_a_rehashed_result_is_caught_by_the_readings_and_a_report_says_so(session):
    events = events_of(session)
    events[-1]["data"]["results"]["conventional_mass"]["value"] += 1e-12
    rewrite(session, events)
    assert "the value of conventional_mass" in failure(session)["text"]
    assert b"not those recorded" in render(replay_session(session), "csv")


def test_a_rehashed_bench_is_caught_by_its_text(session):
    events = events_of(session)
    events[0]["data"]["bench"]["weights"]["1 kg reference"]["certificate"] = "another"
    rewrite(session, events)
    assert "weights.1 kg reference.certificate" in failure(session)["text"]


def test_only_the_digest_catches_a_consistent_rewrite(session):
    digest, events = digest_of(session), events_of(session)
    events[0]["data"]["plan"]["operator"] = "someone else"
    rewrite(session, events)
    assert verify_session(session)["passed"]
    assert failure(session, digest)["name"] == "digest"


def test_a_cut_tail_is_suspected_and_the_digest_proves_it(session):
    digest = digest_of(session)
    sql(session, "DELETE FROM events WHERE seq > 100")
    report = verify_session(session)
    assert report["status"] == "incomplete"
    assert "unfinished, or its tail was cut" in report["warnings"][0]
    assert failure(session, digest)["name"] == "digest"


def test_events_added_after_the_end_fail_although_the_digest_is_found(session):
    digest, events = digest_of(session), events_of(session)
    rewrite(session, [*events, events[-1] | {"kind": "rejected", "data": {"step": 1, "reason": "unwelcome"}}])
    assert failure(session, digest)["event"] == len(events) + 1


def test_a_digest_from_before_a_resume_is_said_to_be_earlier(tmp_path):
    path = tmp_path / "fill.calbench"
    stage = simulated("gas-fill", path, one_stage=True).run().document()
    resume_session(path, Options()).run()
    report = verify_session(path, stage["digest"])
    assert report["passed"]
    assert f"earlier event, {stage['seq']} of" in report["warnings"][0]


def test_half_a_digest_is_refused(session):
    with pytest.raises(InputError, match="all 64"):
        verify_session(session, digest_of(session)[:32])


def test_imported_cells_are_parsed_again_in_their_own_style(tmp_path):
    header, *rows = (CONFIGS / "published/cylinder-weighings.csv").read_text(encoding="utf-8").splitlines()
    in_grams = [";".join(f"{float(cell) * 1000:.3f}".replace(".", ",") for cell in row.split(",")) for row in rows]
    table, path = tmp_path / "grams.csv", tmp_path / "grams.calbench"
    table.write_text("\n".join([header.replace("kg", "g").replace(",", ";"), *in_grams]), encoding="utf-8")
    imported(CONFIGS / "published/cylinder-weighings.toml", table, path)
    assert all(check["passed"] for check in verify_session(path)["checks"])
    events = events_of(path)
    seq, data = first(events, "reading")
    data["raw"] = "7541,545"
    rewrite(path, events)
    assert failure(path)["event"] == seq


def test_readings_of_a_driver_that_is_not_installed_are_said_to_be_unchecked(session):
    events = events_of(session)
    opening = events[0]["data"]
    opening["bench"]["instruments"]["comparator"]["driver"] = "a-laboratory-driver"
    opening["bench_text"] = opening["bench_text"].replace("mt-sics", "a-laboratory-driver")
    rewrite(session, events)
    outcomes = {check["name"]: check["passed"] for check in verify_session(session)["checks"]}
    assert outcomes == {"chain": True, "readings": None, "configuration": None, "result": True}


def test_a_set_still_verifies_once_the_reference_that_was_chosen_is_overdue(tmp_path, monkeypatch):
    spare = '[weights.spare]\nnominal = "1 kg"\nconventional_mass = { value = "1 kg", u = "0.2 mg" }\n'
    spare += 'density = { value = "8000 kg/m^3", u = "5 kg/m^3" }\n'
    edited(tmp_path, "benches/weight-sets.toml", ("# A reference set", f"{spare}\n#"))
    plan = edited(tmp_path, "plans/weight-set.toml", ('"1 kg to 1 mg"', '["1 kg"]'))
    session = run(plan, tmp_path / "set.calbench")
    monkeypatch.setattr(choices, "datetime", SimpleNamespace(now=lambda zone: datetime(2099, 1, 1, tzinfo=zone)))
    assert load_plan(plan).plan.weighings[0].reference == "spare"
    assert [check["passed"] for check in verify_session(session)["checks"]] == [True] * 4
    events = events_of(session)
    events[0]["data"]["plan"]["weights"][0]["oiml_class"] = "F1"
    rewrite(session, events)
    assert "weights[1].oiml_class" in verify_session(session)["checks"][2]["text"]


DAMAGE = {
    "truncated": (lambda path: path.write_bytes(path.read_bytes()[:20_000]), MeasurementError, "is damaged"),
    "empty": (lambda path: path.write_bytes(b""), InputError, "not a calbench session"),
    "text": (lambda path: path.write_bytes(b"time,reading\n" * 50), InputError, "not a calbench session"),
    "newer": (lambda path: sql(path, "PRAGMA user_version = 2"), InputError, "upgrade calbench"),
    "no table": (lambda path: sql(path, "DROP TABLE events"), MeasurementError, "is damaged"),
}


@pytest.mark.parametrize(("spoil", "error", "words"), DAMAGE.values(), ids=DAMAGE)
def test_a_bad_file_gets_a_message_and_is_left_untouched(session, spoil, error, words):
    spoil(session)
    before = session.read_bytes()
    with pytest.raises(error, match=words):
        replay_session(session)
    if error is InputError:
        with pytest.raises(InputError, match=words):
            verify_session(session)
    else:
        assert words in failure(session)["text"]
    assert session.read_bytes() == before
    assert list(session.parent.iterdir()) == [session]


@pytest.mark.parametrize("command", ["verify", "replay", "report"])
def test_the_commands_fail_on_a_broken_chain_and_write_nothing(session, tmp_path, command):
    sql(session, "DELETE FROM events WHERE seq = 20")
    assert "event 20 was removed" in daq(command, session, cwd=tmp_path, status=1).stderr
    assert list(tmp_path.iterdir()) == [session]


def test_rehashed_nonsense_never_ends_in_a_traceback(session):
    sound, draw, refused = events_of(session), random.Random(7), 0
    kinds = sorted({event["kind"] for event in sound})
    for _ in range(120):
        events, kind = copy.deepcopy(sound), draw.choice(kinds)
        holder, key = draw.choice([event for event in events if event["kind"] == kind]), "data"
        while isinstance(holder[key], dict) and holder[key] and draw.random() < 0.85:
            holder, key = holder[key], draw.choice(sorted(holder[key]))
        holder[key] = draw.choice([None, "x", [], {}, -1, 99, float("nan"), [[1]], {"a": None}, True, "\ud800"])
        rewrite(session, events)
        assert len(list_sessions(session.parent)) == 1
        try:
            verify_session(session)
            evaluation = replay_session(session, trace=True)
            evaluation.charts()
            render(evaluation, "csv")
            render(evaluation, "dcc")
        except (InputError, MeasurementError):
            refused += 1
    assert refused > 40
