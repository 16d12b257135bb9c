import pytest

from drivers.errors import BadReply, InvalidReading, Refused
from drivers.roles import Identity
from tests.drivers.transcript import VirtualClock, playing
from tests.drivers.vacuum_sources import FakeSignal, on_one_link

ACK, NAK, ENQ = b"\x06\r\n", b"\x15\r\n", b"\x05"


def asking(mnemonic, data, answer=ACK):
    return (mnemonic + b"\r", answer), (ENQ, data + b"\r\n")


@pytest.mark.parametrize(
    ("unit", "data", "pascals"),
    [
        (b"0", b"0,+9.4771E-05", 9.4771e-3),
        (b"0", b"0,-1.4192E-04", -1.4192e-2),
        (b"1", b"0, 7.6000E+02", 101325.0),
        (b"2", b"0,1.2345E+01", 12.345),
        (b"3", b"0,+7.6000E+02", 101.325),
        (b"4", b"0,+1.0000E+00", 100.0),
    ],
)
def test_a_pressure_is_in_the_controllers_unit(unit, data, pascals):
    with playing("pfeiffer-tpg", (b"\x03",), *asking(b"UNI", unit), *asking(b"PR2", data), channel="2") as gauge:
        gauge.open()
        assert gauge.read()[0].value == pascals


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (b"5,2.0000E-2", InvalidReading, "no sensor"),
        (b"1,+1.0000E-04", InvalidReading, "under range"),
        (b"2,+1.0000E+03", InvalidReading, "over range"),
        (b"9,+1.0000E+03", InvalidReading, "status 9"),
        (b"0,+1.0000E+00,0,+2.0000E+00", BadReply, "not a status and a pressure"),
    ],
)
def test_a_plausible_number_with_a_bad_status_is_no_reading(data, error, message):
    steps = *asking(b"UNI", b"0"), *asking(b"PR1", data)
    with playing("pfeiffer-tpg", *steps) as gauge, pytest.raises(error, match=message):
        gauge.read()


def test_lines_streamed_after_power_on_are_skipped():
    streamed = b"0,+7.7777E+00\r\n"
    steps = (b"UNI\r", streamed, ACK), (ENQ, b"2\r\n"), (b"PR1\r", streamed[:5], ACK), (ENQ, b"0,+1.0000E+00\r\n")
    with playing("pfeiffer-tpg", *steps) as gauge:
        gauge.transcript.unasked(streamed)
        assert gauge.read()[0].value == 1.0


def test_volts_are_refused():
    with playing("pfeiffer-tpg", *asking(b"UNI", b"5")) as gauge, pytest.raises(Refused, match="shows volts"):
        gauge.read()


def test_a_refusal_gives_its_cause():
    steps = *asking(b"UNI", b"0"), *asking(b"PR3", b"0100", NAK)
    with playing("pfeiffer-tpg", *steps, channel=3) as gauge, pytest.raises(Refused, match="PR3: no such hardware"):
        gauge.read()


def test_a_tpg_26x_is_known_by_its_firmware():
    steps = *asking(b"TID", b"CMR,noSEn"), *asking(b"AYT", b"0001", NAK), *asking(b"PNR", b"302-510-A")
    with playing("pfeiffer-tpg", *steps) as gauge:
        assert gauge.identify() == Identity(firmware="302-510-A", details={"gauge": "CMR"})


def test_two_gauges_share_a_controller_that_has_been_streaming():
    clock = VirtualClock()
    gauges = [("pfeiffer-tpg", {"channel": n}, FakeSignal(pressure=10.0**n)) for n in (1, 3)]
    device, first, third = on_one_link(clock, *gauges)
    for _ in range(2):
        clock.sleep(60)
        assert [gauge.read()[0].value for gauge in (first, third, first)] == [10, 1000, 10]
        device.restart()
