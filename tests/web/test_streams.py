"""The two streams, and that a client which stops reading holds nothing up."""

import gc
import socket
from itertools import islice

from daq.session.journal import read_events
from tests.brokers import eventually
from tests.web.support import served


def test_the_status_stream_beats_and_follows_a_session(api):
    with api.stream("stream") as messages:
        assert [message["event"] for message in islice(messages, 2)] == ["heartbeat", "status"]
        result = api.run("weight")
        statuses = (message["data"] for message in messages if message["event"] == "status")
        assert next(status for status in statuses if status["state"] == "idle" and status["result"])["result"] == result
        assert next(message for message in messages if message["event"] == "heartbeat")["data"]["time"]


def test_a_client_carries_on_after_a_gap_and_misses_no_event(api, tmp_path):
    name = api.attend("weight")
    with api.stream(f"sessions/{name}/events") as messages:
        before = list(islice(messages, 3))
    api.confirm(2)
    with api.stream(f"sessions/{name}/events", **{"Last-Event-ID": before[-1]["id"]}) as messages:
        api.confirm(3)
        api.post("abort")
        *after, end = messages
    journal = [event._asdict() for event in read_events(tmp_path / "sessions" / f"{name}.calbench")]
    assert [message["data"] for message in before + after] == journal
    assert end == {"event": "end", "data": {"seq": len(journal)}}
    assert api.events(name, **{"Last-Event-ID": str(len(journal) + 5)}) == []


def test_a_stalled_client_holds_up_neither_a_session_nor_the_stop_and_nothing_queues_for_it(tmp_path, caplog):
    with socket.socket() as stalled, served(tmp_path) as api:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", api.port))
        stalled.sendall(b"GET /api/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
        board, status, posted = api.daemon.board, api.daemon.status, []
        # A megabyte in each posting fills the system's buffers at once.
        board._status = lambda: posted.append(1) or status() | {"ballast": str(len(posted) % 10) * 1_000_000}
        eventually(lambda: board.touch() or len(posted) > 14)
        assert api.run("weight")["status"] == "complete"
        held = [
            found.transport.get_write_buffer_size()
            for found in gc.get_objects()
            if type(found).__name__ == "H11Protocol" and found.client == stalled.getsockname()
        ]
        assert len(held) == 1 and 0 < held[0] < 2_200_000
    assert not caplog.records


def test_the_page_is_sent_only_what_it_shows_and_what_has_changed(api):
    name = api.attend("weight")
    api.confirm(4)
    result = api.until(lambda status: status["result"]["results"] and status["prompt"])["result"]
    with api.stream("page") as messages:
        statuses = (message["data"] for message in messages if message["event"] == "status")
        first = next(statuses)
        api.post("note", text="a draught")
        assert set(next(statuses)) - {"view.progress"} == {"view.seq", "view.notes"}
    assert "result" not in first and first["view.budget"]["key"] == "conventional_mass"
    assert [set(found) for found in first["view.results"]] == [
        {"key", "label", "text", "item", "certified", "verdict"}
    ] * 2
    other = api.get(f"sessions/{name}/budget", key="true_mass")
    assert len(other["rows"]) == len(result["results"]["true_mass"]["budget"])
    assert "no result" in api.get(f"sessions/{name}/budget", 404, key="volume")
