import pytest

from drivers.errors import BadReply, InvalidReading
from drivers.generic.line import Line
from drivers.roles import Identity
from tests.drivers.transcript import playing

METER = {"quantity": "voltage", "query": "READ?", "unit": "mV"}


def test_set_up_identify_and_read():
    with playing(
        "line",
        (b"SYST:REM\r", b"OK\r"),
        (b"*IDN?\r", b"ACME,M1,007,1.2\r"),
        (b"\x1bP\r", b"p = -  12.50 mbar\r"),
        quantity="pressure",
        query=r"\x1bP",
        pattern=r"p = (?P<value>[-+] *\S+) (?P<unit>\w+)",
        write_terminator=r"\r",
        read_terminator="\r",
        setup="SYST:REM",
        identity_query="*IDN?",
    ) as gauge:
        gauge.open()
        assert gauge.identify() == Identity("ACME M1", "007", "1.2")
        [reading] = gauge.read()
    assert (reading.value, reading.resolution) == (-1250, 1)


def test_an_echo_is_passed_over():
    with playing("line", (b"READ?\r\n", b"READ?\r\n", b"+1.2345E+02\r\n"), **METER) as meter:
        assert meter.read()[0].value == 0.12345


@pytest.mark.parametrize(
    "reply", [b"+9.90000000E+37\n", b"-9.9E37\n", b"9.91E37\n", b"+9999999E+19\n", b"-999999E+19\n"]
)
def test_overload(reply):
    with playing("line", (b"READ?\r\n", reply), **METER) as meter, pytest.raises(InvalidReading, match="overload"):
        meter.read()


@pytest.mark.parametrize(
    ("pattern", "reply", "cause"),
    [
        (r".*(\d\.\d+)", b"123.45", "part of a number"),
        (r".*?([\d.]+)", b"-  123.45", "part of a number"),
        (r"([\d.]+).*", b"1.5E-3", "part of a number"),
        (r"(\d+).*", b"12.5", "part of a number"),
        (r"(\d+).*", b"1,5", "part of a number"),
        (r".*?(\d+)", b"1.5E+3", "part of a number"),
        (r"(\S+)", b"1.51.5", "not a number"),
        (r"(\S+)", b"nan", "not a number"),
        (r"(\S+)", b"1_000", "not a number"),
        (r"V=(\S+)", b"xV=1.5", "whole reply"),
        (r".*?([\d.]+)", b"12\xe334.5", "parity"),
    ],
)
def test_only_a_whole_number_is_read(pattern, reply, cause):
    with (
        playing("line", (b"READ?\r\n", reply + b"\n"), pattern=pattern, **METER) as meter,
        pytest.raises(BadReply, match=cause),
    ):
        meter.read()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"quantity": "weight"}, "not a quantity"),
        ({"unit": "g"}, "'g' is not a unit of voltage"),
        ({"quantity": "pressure", "unit": "psig"}, "gauge pressure"),
        ({"unit": None}, "either the key unit"),
        ({"pattern": "("}, "not a regular expression"),
        ({"pattern": r"\S+"}, "parentheses around the number"),
        ({"example": "V=1.5"}, "not a number"),
        ({"query": "µ?"}, "ASCII"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Line.Settings.model_validate(METER | settings)
