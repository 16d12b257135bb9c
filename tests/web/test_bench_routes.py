"""Running sessions through the API of a real server."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from daq.procedures.gas_fill import GasFillEvaluator
from daq.session.journal import Journal, StorageError
from tests.support import CONFIGS, edited, simulated
from tests.web.support import own_bench, served, two_point_srg

PLANS = sorted(path.stem for path in (CONFIGS / "plans").glob("*.toml") if b"mass.toml" in path.read_bytes())


def test_an_idle_daemon_says_so(api):
    status = api.get("status")
    assert (status["bench"], status["state"], status["simulated"]) == ("mass", "idle", True)
    assert status["result"] is status["session"] is status["prompt"] is None
    assert "no session is running" in api.post("pause", 409)


def test_a_session_gives_the_result_that_the_sequencer_gives_alone(api, tmp_path):
    alone = simulated("gas-fill", tmp_path / "alone.calbench", seed=7).run().document()
    result = api.run("gas-fill", seed=7, item="cylinder 9", operator="관리자")
    assert result["results"] == alone["results"]
    assert (result["status"], result["item"], result["operator"]) == ("complete", "cylinder 9", "관리자")
    assert api.get(f"sessions/{result['session']}") == result
    view = api.get("status")["view"]
    assert view["results"][0]["text"] == alone["results"]["added_mass"]["text"]
    assert len(view["budget"]["rows"]) == len(alone["results"]["added_mass"]["budget"])
    assert len(next(table for table in view["tables"] if table["title"] == "Type A treatments")["rows"]) == 4
    assert [len(series["x"]) for series in view["charts"][-1]["series"]] == [9, 9]


@pytest.mark.parametrize("plan", [name for name in PLANS if name != "gas-fill"])
def test_every_weighing_scheme_runs_and_is_shown(api, caplog, plan):
    result = api.run(plan, seed=1)
    view = api.get("status")["view"]
    assert result["status"] == "complete"
    assert [found["text"] for found in view["results"]] == [found["text"] for found in result["results"].values()]
    assert view["charts"] and view["tables"] and not caplog.records


def test_two_browsers_cannot_confirm_one_prompt_twice(api):
    name = api.attend("gas-fill")
    prompt = api.prompt()
    assert prompt["text"] == "Load A: reference cylinder R2"
    assert "answer with: done" in api.post("answer", 409, prompt=prompt["seq"], text="perhaps")
    with ThreadPoolExecutor() as pool:
        replies = pool.map(lambda _: api.http.post("answer", json={"prompt": prompt["seq"]}), range(4))
        assert sorted(reply.status_code for reply in replies) == [200, 409, 409, 409]
    assert api.prompt()["text"] == "Load B: sample cylinder 17"
    assert f"is {name}, and not earlier" in api.post("answer", 409, prompt=api.prompt()["seq"], session="earlier")


def test_one_session_runs_at_a_time(api):
    with ThreadPoolExecutor() as pool:
        body = {"plan": "weight", "play_operator": False}
        replies = pool.map(lambda _: api.http.post("start", json=body), range(3))
        assert sorted(reply.status_code for reply in replies) == [200, 409, 409]
    assert [row["status"] for row in api.get("sessions")["sessions"]] == ["running"]


def test_pause_repeat_reject_and_note_reach_the_record(api):
    name = api.attend("gas-fill")
    api.confirm(5)
    api.prompt()
    api.post("pause")
    assert api.get("status")["state"] == "paused"
    api.post("resume")
    api.confirm()
    api.prompt()
    api.post("repeat", reason="a door slammed")
    assert "give a reason" in api.post("reject", 409, reason=" ")
    api.post("reject", step=1, reason="a draught")
    api.post("note", text="two\nlines")
    api.post("abort", reason="enough")
    status = api.get("status")
    assert (status["state"], status["result"]["status"], status["result"]["reason"]) == ("idle", "aborted", "enough")
    assert [(entry["step"], entry["state"], entry["reason"]) for entry in status["result"]["rejected"]][:3] == [
        (2, "void", "the session was paused"),
        (3, "void", "a door slammed"),
        (1, "rejected", "a draught"),
    ]
    assert [note["text"] for note in status["view"]["notes"]] == ["two\nlines"]
    assert "nothing to resume" in api.post(f"sessions/{name}/resume", 409)


def test_a_valve_is_not_shown_open_after_a_pause_has_closed_it(tmp_path):
    def leak(status):
        return [r["text"] for found in status["instruments"] if found["name"] == "leak" for r in found["readings"]]

    with served(tmp_path, two_point_srg(tmp_path)) as api:
        api.post("start", plan="srg", speed=1500)
        api.until(lambda status: leak(status) == ["open"])
        api.post("pause")
        assert leak(api.get("status")) in ([], ["closed"])


def test_a_session_closed_between_stages_is_resumed(api):
    result = api.run("gas-fill", one_stage=True)
    assert (result["status"], [row["name"] for row in api.get("status")["unfinished"]]) == (
        "suspended",
        [result["session"]],
    )
    api.post(f"sessions/{result['session']}/resume")
    status = api.idle()
    assert (status["result"]["status"], status["unfinished"]) == ("complete", [])


def test_a_full_disk_is_shown_and_the_session_can_be_resumed(api, monkeypatch):
    def full(*_):
        raise StorageError("the journal cannot be written (disk full)")

    name = api.attend("weight")
    prompt = api.prompt()
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "append", full)
        assert "disk full" in api.post("answer", 507, prompt=prompt["seq"])
        status = api.idle()
    assert (status["result"]["status"], status["prompt"]) == ("failed", None)
    assert "disk full" in status["view"]["failure"]
    api.post(f"sessions/{name}/resume")
    assert api.idle()["result"]["status"] == "complete"


def test_a_chart_that_fails_leaves_the_prompts_working(api, monkeypatch):
    monkeypatch.setattr(GasFillEvaluator, "charts", lambda *_: 1 / 0)
    api.attend("gas-fill")
    api.confirm(4)
    status = api.until(lambda status: status["result"]["results"])
    assert "cannot be shown" in status["view"]["warnings"][0]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "JSON object"),
        ("{}", "plan: this key is missing"),
        ('{"plan": "weight", "sped": 1}', "sped: unknown key"),
        ('{"plan": "weight", "speed": NaN}', "speed: "),
        ('{"plan": "weight", "speed": 0}', "speed: "),
        ('{"plan": "weight", "seed": -1}', "seed: "),
        ('{"plan": "weight", "item": "\\ud800"}', "item: "),
    ],
)
def test_a_bad_body_gets_a_plain_message(idle_api, body, message):
    reply = idle_api.http.post("start", content=body, headers={"Content-Type": "application/json"})
    assert reply.status_code == 422
    assert message in reply.json()["error"]


def test_the_plans_are_those_of_this_bench_and_are_read_afresh(tmp_path):
    with served(tmp_path, own_bench(tmp_path)) as api:
        assert [row["name"] for row in api.get("plans")["plans"]] == PLANS
        assert "did you mean 'weight'" in api.post("start", 404, plan="wieght")
        edited(tmp_path, "plans/weight.toml", ("cycles =", "cicles ="))
        assert "cicles" in next(row for row in api.get("plans")["plans"] if row["name"] == "weight")["error"]
        assert "cicles" in api.post("start", 422, plan="weight")


def test_a_chosen_folder_offers_the_plans_that_fit(tmp_path):
    with served(tmp_path, own_bench(tmp_path), plans=CONFIGS / "plans") as api:
        assert [row["name"] for row in api.get("plans")["plans"]] == PLANS


def test_openapi_describes_the_routes_and_there_is_no_docs_page(api):
    described = api.get("openapi.json")
    assert {"/api/status", "/api/start", "/api/stream", "/api/sessions/{name}/events"} <= described["paths"].keys()
    assert described["components"]["schemas"]["Start"]["required"] == ["plan"]
    assert [api.http.get(f"{api.url}{page}").status_code for page in ("docs", "redoc")] == [404, 404]
