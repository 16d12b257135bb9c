"""Readings from the PTU300 and PTB330 user's guides, and from a national laboratory's driver."""

import pytest

from drivers.errors import BadReply, InvalidReading, NoReply
from drivers.roles import Identity
from tests.drivers.transcript import playing

SEND = b"SEND\r"
DEFAULT = b"P= 1013.2 hPa T= 31.1 'C RH= 38.3 %RH\r\n"
FORM = b'FORM 6.3 "P=" P " " U " " "T=" T " " U " " "RH=" RH " " U " " "ERR=" ERR #r #n\r'
OURS = b"P=  1025.410 hPa T=    19.190 'C RH=    57.830 %RH ERR=0000\r\n"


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


def test_a_format_without_labels_is_replaced():
    bare = (SEND, b"1025.410  19.19  57.83 K1510011 \r\n")
    with playing("vaisala-ptu300", bare, bare, (FORM, b"OK\r\n"), (SEND, OURS)) as transmitter:
        assert values(transmitter) == [102541, 292.34, 0.5783]


def test_the_format_is_set_on_request():
    with playing("vaisala-ptu300", (FORM, b"Output format  : 6.3\r\n"), (SEND, OURS), set_format=True) as transmitter:
        transmitter.open()
        assert [reading.resolution for reading in transmitter.read()] == [0.1, 0.001, 1e-5]


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"P= 1013.2 hPa T= 31.1 'C RH= **** %RH\r\n", InvalidReading, "no humidity"),
        (OURS.replace(b"0000", b"0100"), InvalidReading, "error in its temperature"),
        (DEFAULT.replace(b"hPa", b"atm"), BadReply, "'atm' is not a known unit"),
        (DEFAULT[:-8], NoReply, "no whole reply"),
    ],
)
def test_what_is_no_reading(reply, error, cause):
    with playing("vaisala-ptu300", (SEND, reply)) as transmitter, pytest.raises(error, match=cause):
        transmitter.read()


def test_no_cut_line_glued_to_the_next_is_parsed():
    with playing("vaisala-ptu300") as transmitter:
        for cut in range(1, len(DEFAULT) - 1):
            with pytest.raises(BadReply):
                transmitter.decode("pressure", DEFAULT[:cut] + DEFAULT, {})


def test_identity():
    listing = b"PTB330 / 1.01\r\nSerial number  : A1234567\r\nBaud P D S     : 4800 E 7 1\r\nModule 4       : EMPTY\r\n"
    with playing("vaisala-ptu300", (b"?\r", b"?\r\n", listing, b">")) as transmitter:
        assert transmitter.identify() == Identity("PTB330", "A1234567", "1.01")
