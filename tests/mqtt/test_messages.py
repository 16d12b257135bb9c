from urllib.parse import unquote

from hypothesis import given
from hypothesis import strategies as st

from daq.mqtt import Publisher
from daq.mqtt.messages import level, topic
from tests.brokers import Subscriber


def test_ordinary_names_stay_as_they_are():
    assert topic("mass lab", "reading", "저울-1") == "calbench/mass lab/reading/저울-1"


@given(st.text(st.sampled_from("/+#$%2F\0\n\ud800\uffff") | st.characters()))
def test_a_name_is_one_level_and_can_be_read_back(name):
    assert not set(level(name)) & set("/+#$\0")
    assert unquote(level(name), errors="surrogatepass") == name


def test_mosquitto_takes_any_name(broker):
    with Subscriber(broker.url) as heard, Publisher(broker.url, "$SYS/#", report=print) as publisher:
        for name in ("a/b", "a%2Fb", "+", "\0\x7f\uffff"):
            publisher.publish_reading({"instrument": name, "value": 1.0})
        heard.wait_for("reading", instrument="\0\x7f\uffff", session=None)
    assert [message.topic for message in heard.on("reading")] == [
        f"calbench/%24SYS%2F%23/reading/{name}" for name in ("a%2Fb", "a%252Fb", "%2B", "%00%7F%EF%BF%BF")
    ]
