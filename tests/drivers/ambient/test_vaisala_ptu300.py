"""Readings from the PTU300 and PTB330 user's guides, and from a national laboratory's driver."""

import pytest

from drivers.errors import BadReply, InvalidReading, NoReply
from drivers.roles import Identity
from tests.drivers import test_mass_contracts as contracts
from tests.drivers.contract import Rig
from tests.drivers.transcript import playing

SEND = b"SEND\r"
DEFAULT = b"P= 1013.2 hPa T= 31.1 'C RH= 38.3 %RH\r\n"
FORM = b'FORM 6.3 "P=" P " " U " " "T=" T " " U " " "RH=" RH " " U " " "STAT=" STAT " " "ERR=" ERR #r #n\r'
OURS = b"P=  1025.410 hPa T=    19.190 'C RH=    57.830 %RH STAT=N     0 ERR=0000\r\n"


def values(transmitter):
    return [reading.value for reading in transmitter.read()]


@pytest.mark.parametrize(
    ("reply", "quantities", "expected"),
    [
        (DEFAULT, "pressure, temperature, humidity", [101320, 304.25, 0.383]),
        (
            b"P1= 1008.9 hPa P2= 1009.1 hPa P= 1009.0 hPa T= 23.9 'C RH= 34.5 %RH\r\n",
            ["pressure", "temperature", "humidity"],
            [100900, 297.05, 0.345],
        ),
        (b">RH= 14.98%RH  \tT= 74.68'F \r\n", "temperature humidity", [(74.68 - 32) / 1.8 + 273.15, 0.1498]),
        (b"pressure = 1013.02 hPa\r\n", "pressure", [101302]),
        (b"P= 14.6959 psia T= 20.1 'C RH= 45.2 %RH\r\n", "pressure", [14.6959 * 4.4482216152605 / 0.0254**2]),
        (OURS.replace(b"N     0", b"H 159.0"), "pressure", [102541]),
        (OURS.replace(b"N     0", b"h   115"), "humidity", [0.5783]),
        (OURS.replace(b"STAT=N     0 ", b""), "temperature", [292.34]),
        (b"P= 760.00 torr T= ***.* 'C\r\n", "pressure", [101325]),
    ],
)
def test_any_labelled_format_is_read_as_it_is(reply, quantities, expected):
    with playing("vaisala-ptu300", (SEND, reply), quantities=quantities) as transmitter:
        transmitter.open()
        assert values(transmitter) == pytest.approx(expected, rel=1e-15)


def test_echo_and_prompt():
    step = (SEND, b"SEND\r\n", 0.1, DEFAULT, 0.01, b">")
    with playing("vaisala-ptu300", step, step) as transmitter:
        assert values(transmitter) == values(transmitter) == [101320, 304.25, 0.383]


@pytest.mark.parametrize("prefix", [b"", b"Output format  : "])
def test_the_format_is_set_on_request_recorded_and_put_back(prefix):
    shown = (b"FORM ?\r", prefix + b'4.3 P "\\" 3.3 T \\r \\n\r\n')
    back = (b'FORM 4.3 P "\\" 3.3 T #r #n\r', b"OK\r\n")
    steps = shown, shown, (FORM, prefix + b"OK\r\n"), (SEND, OURS), back
    with playing("vaisala-ptu300", *steps, set_format=True) as transmitter:
        transmitter.open()
        assert [reading.resolution for reading in transmitter.read()] == [0.1, 0.001, 1e-5]
        assert transmitter.as_found.record()["output format"] == '4.3 P "\\" 3.3 T #r #n'
        transmitter.close()


def test_a_damaged_copy_of_the_format_is_never_put_back():
    steps = (b"FORM ?\r", b"4.3 P \\r \\n\r\n"), (b"FORM ?\r", b"4.3 T \\r \\n\r\n")
    with playing("vaisala-ptu300", *steps, set_format=True) as transmitter:
        with pytest.raises(BadReply, match="left alone"):
            transmitter.open()
        transmitter.close()


def test_the_values_that_a_purge_freezes_are_refused_until_it_ends():
    rig = Rig(contracts.TestVaisalaInOurFormat.case)
    rig.driver.open()
    rig.device.purge()
    for _ in range(4):
        with pytest.raises(InvalidReading, match="purge"):
            rig.check_read()
        rig.clock.sleep(100)
    rig.check_read()


def test_a_line_shorter_than_the_last_is_asked_for_again():
    steps = (SEND, DEFAULT), (SEND, DEFAULT.replace(b"1013.2", b"113.2")), (SEND, DEFAULT)
    with playing("vaisala-ptu300", *steps) as transmitter:
        assert values(transmitter) == values(transmitter)


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"P= 1013.2 hPa T= 31.1 'C RH= **** %RH\r\n", InvalidReading, "no humidity"),
        (OURS.replace(b"0000", b"0100"), InvalidReading, "error in its temperature"),
        (DEFAULT.replace(b"hPa", b"atm"), BadReply, "'atm' is not a known unit"),
        (DEFAULT.replace(b"1013.2", b"   0.0"), InvalidReading, "pressure of 0 Pa is impossible"),
        (OURS.replace(b"N     0", b"H 159.0"), InvalidReading, "being purged"),
        (OURS.replace(b"N     0", b"S"), InvalidReading, "cooling after a purge"),
        (OURS.replace(b"N     0", b"X  95.0"), InvalidReading, "being heated"),
        (b"1025.410  19.19  57.83 K1510011 \r\n", BadReply, "set_format = true"),
        (DEFAULT.replace(b"31.1", b"3#.1"), BadReply, "not a list of labelled values"),
        (b"P= 1003.2 hPa\r\n", BadReply, "no temperature with a unit; leave it out of the key quantities"),
        (DEFAULT[:-8], NoReply, "no whole reply"),
    ],
)
def test_what_is_no_reading_and_leaves_the_format_alone(reply, error, cause):
    with playing("vaisala-ptu300", (SEND, reply)) as transmitter, pytest.raises(error, match=cause):
        transmitter.read()


def test_no_cut_line_glued_to_the_next_is_parsed():
    with playing("vaisala-ptu300") as transmitter:
        for cut in range(1, len(DEFAULT) - 1):
            with pytest.raises(BadReply):
                transmitter.decode("pressure", DEFAULT[:cut] + DEFAULT, {})


def test_identity():
    listing = b"PTB330 / 1.01\r\nSerial number  : A1234567\r\nBaud P D S     : 4800 E 7 1\r\nAverage filter : 1 s\r\n"
    with playing("vaisala-ptu300", (b"?\r", b"?\r\n", listing, b">")) as transmitter:
        assert transmitter.identify() == Identity("PTB330", "A1234567", "1.01", {"average filter": "1 s"})
