from types import SimpleNamespace

import pytest

from daq.mqtt.backlog import LEAST_INTERVAL, MOST_EVENTS, MOST_READINGS, MOST_READINGS_IN_OUTAGE, Backlog
from daq.mqtt.messages import Origin

LIVE, REPLAYED = Origin("a", True, False), Origin("b", True, True)


def taken(backlog):
    return [item.content for item in iter(lambda: backlog.take(print), None)]


def test_the_oldest_readings_make_room_and_the_result_stays():
    backlog = Backlog()
    backlog.add("result", "result", LIVE)
    for number in range(MOST_READINGS + 5):
        backlog.add("reading", number)
    assert (backlog.unsent(), backlog.dropped) == (MOST_READINGS, 5)
    backlog.disconnected()
    assert taken(backlog) == ["result", *range(MOST_READINGS + 5 - MOST_READINGS_IN_OUTAGE, MOST_READINGS + 5)]


def test_events_are_bounded_too():
    backlog = Backlog()
    for number in range(MOST_EVENTS + 2):
        backlog.add("event", number)
    assert (backlog.unsent(), backlog.dropped, backlog.take(print).content) == (MOST_EVENTS, 2, 2)


def test_only_the_latest_estimate_is_sent_and_readings_do_not_put_it_off():
    backlog = Backlog()
    backlog.add("estimate", "old", LIVE)
    backlog.add("reading", "reading")
    backlog.add("estimate", "new", LIVE)
    backlog.add("estimate", "replayed", REPLAYED)
    assert taken(backlog) == ["new", "reading", "replayed"]


def test_a_burst_of_statuses_ends_in_the_latest_and_holds_up_nothing_else(monkeypatch):
    backlog, clock = Backlog(), SimpleNamespace(monotonic=lambda: 100.0)
    monkeypatch.setattr("daq.mqtt.backlog.time", clock)
    backlog.add("status", "first")
    assert (taken(backlog), backlog.due_in()) == (["first"], None)
    backlog.add("status", "second")
    backlog.add("status", "third")
    backlog.add("estimate", "estimate", LIVE)
    assert (taken(backlog), backlog.due_in()) == (["estimate"], pytest.approx(LEAST_INTERVAL))
    clock.monotonic = lambda: 100.0 + LEAST_INTERVAL
    assert taken(backlog) == ["third"]
    backlog.add("status", "idle")
    backlog.add("result", "result", LIVE)
    assert taken(backlog) == ["idle", "result"]


def test_what_was_not_acknowledged_is_sent_again_in_order():
    backlog = Backlog()
    for kind in ("event", "reading", "event", "result"):
        backlog.add(kind, kind, LIVE)
    backlog.done(backlog.take(print))
    taken(backlog)
    assert backlog.undelivered() == [LIVE]
    backlog.disconnected()
    assert taken(backlog) == ["reading", "event", "result"]


def test_a_result_replayed_again_and_again_waits_once():
    backlog = Backlog()
    for _ in range(3):
        backlog.add("result", {"seq": 9}, REPLAYED)
    assert backlog.undelivered() == [REPLAYED]
