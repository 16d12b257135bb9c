"""Brokers that refuse large messages, or retained ones."""

import pytest

from daq.archive.replaying import replay_session
from daq.mqtt import Publisher
from tests.brokers import Subscriber, eventually, mosquitto, retained
from tests.support import simulated


def publish(publisher, plan, session):
    sequencer = simulated(plan, session)
    publisher.track(sequencer.path)
    return sequencer.run([publisher.observe]).document()


def replay(url, session, warnings):
    with Publisher(url, "mass", report=warnings.append, live=False) as publisher:
        replay_session(session, observers=[publisher.observe, publisher.keep_pace])
    return publisher.delivered


@pytest.mark.parametrize("limit", ["max_packet_size 65536", "message_size_limit 65536"])
def test_a_result_that_is_too_large_is_named_and_holds_back_no_other(limit, tmp_path):
    warnings, outbox = [], tmp_path / "outbox"
    with mosquitto(settings=[limit]) as broker:
        with Publisher(broker.url, "mass", report=warnings.append, outbox=outbox) as publisher:
            large = publish(publisher, "weight-decade", tmp_path / "large")
            small = publish(publisher, "weight", tmp_path / "small")
            eventually(lambda: retained(broker.url).get("calbench/mass/result") == small)
        (warning,) = [text for text in warnings if text.startswith("the result")]
        assert large["session"] in warning and " kB: its size is the likely cause" in warning
        assert not [text for text in warnings if "connection was lost" in text]
        assert len(list(outbox.iterdir())) == 1
        assert not replay(broker.url, tmp_path / "large", warnings)
        assert replay(broker.url, tmp_path / "small", warnings)


def test_a_broker_that_retains_nothing_gets_everything_else(plan, tmp_path):
    warnings = []
    with mosquitto(settings=["retain_available false"]) as broker, Subscriber(broker.url) as heard:
        with Publisher(broker.url, "mass", report=warnings.append) as publisher:
            document = publish(publisher, plan, tmp_path / "s")
        assert heard.wait_for("result") == document
        assert sum("so none is retained" in text for text in warnings) == 1
        assert replay(broker.url, tmp_path / "s", warnings)
        eventually(lambda: len(heard.on("result")) == 2)
