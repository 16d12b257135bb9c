import pytest

from drivers.errors import Refused
from drivers.roles import Valve
from tests.drivers.scpi_steps import KEITHLEY_2700, KEYSIGHT_34970A, checked
from tests.drivers.transcript import playing


@pytest.mark.parametrize(
    ("open_when", "is_open", "command", "state"),
    [
        ("closed", True, b"ROUT:CLOS (@201)", b"1\r\n"),
        ("closed", False, b"ROUT:OPEN (@201)", b"0\r\n"),
        ("open", True, b"ROUT:OPEN (@201)", b"0\r\n"),
        ("open", False, b"ROUT:CLOS (@201)", b"1\r\n"),
    ],
)
def test_the_command_follows_the_polarity_and_is_read_back(open_when, is_open, command, state):
    steps = *[KEYSIGHT_34970A] * 2, *checked(command), *[(b"ROUT:CLOS? (@201)\n", state)] * 2
    with playing("scpi-relay", *steps, channel="201", open_when=open_when) as valve:
        assert isinstance(valve, Valve)
        valve.set_open(is_open)
        assert valve.read()[0].value == is_open


def test_a_keithley_lists_its_closed_relays():
    lists = [(b"ROUT:MULT:CLOS?\n", reply) for reply in (b"(@101,111,201)\r", b"(@)\r", b"(@2011)\r")]
    with playing("scpi-relay", *[KEITHLEY_2700] * 2, *checked(b"ROUT:MULT:CLOS (@201)"), *lists, channel=201) as valve:
        valve.set_open(True)
        assert [valve.read()[0].value for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([*checked(b"ROUT:CLOS (@201)"), (b"ROUT:CLOS? (@201)\n", b"0\r\n")], "did not follow"),
        (checked(b"ROUT:CLOS (@201)", error=b'-221,"Settings conflict"\r\n'), "Settings conflict"),
    ],
)
def test_a_relay_that_does_not_move(steps, message):
    playback = playing("scpi-relay", KEYSIGHT_34970A, *steps, channel=201, model="34970A")
    with playback as valve, pytest.raises(Refused, match=message):
        valve.set_open(True)
