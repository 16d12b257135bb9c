import pytest

from drivers.errors import BadReply, NoReply
from tests.drivers.links.test_link import DISTINCTIVE, NO_PROBE, PROBE, Wire


def advice(wire, command=b"A", error=NoReply):
    with pytest.raises(error) as raised:
        wire.ask(command)
    return str(raised.value)


@pytest.mark.parametrize(
    ("medium", "fits", "does_not"),
    [("serial", "the cable", "network"), ("network", "the connection is open", "cable"), ("bus", "its bus", "serial")],
)
def test_an_instrument_that_was_never_heard(medium, fits, does_not):
    wire = Wire(NO_PROBE, (b"A",))
    wire.medium = medium
    text = advice(wire)
    assert fits in text
    assert does_not not in text
    assert "daq probe" in text


def test_an_instrument_that_answered_its_identity_has_no_cable_fault():
    text = advice(Wire(DISTINCTIVE, PROBE, (b"A",)))
    assert "it answered 'X' just before" in text
    assert not any(word in text for word in ("cable", "power", "serial"))


def test_an_instrument_that_fell_silent():
    wire = Wire(NO_PROBE, (b"A", b"a\n"), (b"A",))
    wire.ask(b"A")
    wire.clock.sleep(60)
    assert "last heard 61 s ago, so check that it is still on" in advice(wire)


@pytest.mark.parametrize(
    ("heard", "error", "cure"),
    [
        (b"A", NoReply, "only its echo"),
        (b"1.5\r", NoReply, "the terminator"),
        (b"\xf8\x80", BadReply, "baud_rate"),
        (b"\0\0\0", BadReply, "parity"),
    ],
)
def test_what_came_in_place_of_a_reply(heard, error, cure):
    assert cure in advice(Wire(NO_PROBE, (b"A", heard)), error=error)
