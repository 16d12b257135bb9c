import pytest

from drivers.errors import BadReply, InvalidReading, Refused, SettingChanged
from drivers.gauges.pfeiffer_tpg import PfeifferTpg
from drivers.roles import Identity
from tests.drivers.transcript import VirtualClock, playing
from tests.drivers.vacuum_sources import FakeSignal, on_one_link

ACK, NAK, ENQ = b"\x06\r\n", b"\x15\r\n", b"\x05"


def asking(mnemonic, data, answer=ACK):
    return (mnemonic + b"\r", answer), (ENQ, data + b"\r\n")


def corrections():
    """As a TPG 26x gives them."""
    unknown = [step for word in (b"COR", b"GAS") for step in asking(word, b"0001", NAK)]
    others = *asking(b"FSR", b"5,3"), *asking(b"FIL", b"1,1"), *asking(b"OFC", b"0,0")
    return *asking(b"CAL", b"1.020,1.000"), *unknown, *others


def after_a_pressure(unit, gauges=b"CMR,CMR"):
    return *asking(b"UNI", unit), *asking(b"TID", gauges), *corrections()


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
    steps = (b"\x03",), *asking(b"UNI", unit), *asking(b"PR2", data), *after_a_pressure(unit)
    with playing("pfeiffer-tpg", *steps, channel="2") as gauge:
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
    with playing("pfeiffer-tpg", *steps, *after_a_pressure(b"2")) as gauge:
        gauge.transcript.unasked(streamed)
        assert gauge.read()[0].value == 1.0


def test_volts_are_refused():
    with playing("pfeiffer-tpg", *asking(b"UNI", b"5")) as gauge, pytest.raises(Refused, match="shows volts"):
        gauge.read()


def test_a_refusal_gives_its_cause():
    steps = *asking(b"UNI", b"0"), *asking(b"PR3", b"0100", NAK)
    with playing("pfeiffer-tpg", *steps, channel=3) as gauge, pytest.raises(Refused, match="PR3: no such hardware"):
        gauge.read()


def test_a_tpg_26x_is_known_by_its_firmware_and_its_corrections_are_recorded():
    steps = (
        *asking(b"TID", b"CMR,noSEn"),
        *asking(b"UNI", b"0"),
        *corrections(),
        *asking(b"AYT", b"0001", NAK),
        *asking(b"PNR", b"302-510-A"),
    )
    with playing("pfeiffer-tpg", *steps) as gauge:
        details = {"gauge": "CMR", "unit": "mbar", "CAL": "1.020,1.000", "FSR": "5,3", "FIL": "1,1", "OFC": "0,0"}
        assert gauge.identify() == Identity(firmware="302-510-A", details=details)


def test_two_gauges_share_a_controller_that_has_been_streaming():
    clock = VirtualClock()
    gauges = [("pfeiffer-tpg", {"channel": n}, FakeSignal(pressure=10.0**n)) for n in (1, 3)]
    device, first, third = on_one_link(clock, *gauges)
    for _ in range(2):
        clock.sleep(60)
        assert [gauge.read()[0].value for gauge in (first, third, first)] == [10, 1000, 10]
        device.restart()


@pytest.mark.parametrize(("gauges", "step"), [(b"PKR,CMR", 1e-7), (b"BPG", 1e-7), (b"CDG,PKR", 1e-9), (b"CMR", 1e-9)])
def test_a_logarithmic_gauge_resolves_three_digits(gauges, step):
    steps = *asking(b"UNI", b"0"), *asking(b"PR1", b"0,+4.5100E-07"), *after_a_pressure(b"0", gauges)
    with playing("pfeiffer-tpg", *steps) as gauge:
        assert gauge.read()[0].resolution == pytest.approx(step)


def test_under_range_is_a_bound_only_for_one_who_asks():
    steps = *asking(b"UNI", b"0"), *asking(b"PR1", b"1,+5.0000E-09"), *after_a_pressure(b"0", b"PKR")
    with playing("pfeiffer-tpg", *steps) as gauge:
        reading, below = gauge.read_or_bound()
    assert (reading.value, below) == (5e-7, True)
    assert PfeifferTpg.decode("pressure", reading.raw, reading.context) == 5e-7
    for raw in (b"2,+1.0000E+03\r\n", b"1,+0.0000E+00\r\n", b"1,-1.0000E-02\r\n"):
        with pytest.raises(InvalidReading):
            PfeifferTpg.decode("pressure", raw, reading.context)


def test_a_pressure_is_taken_again_if_the_unit_changed_around_it():
    steps = *asking(b"UNI", b"0"), *asking(b"PR1", b"0,+1.0000E+02"), *asking(b"UNI", b"2")
    with playing("pfeiffer-tpg", *steps, *asking(b"PR1", b"0,+1.0000E+02"), *after_a_pressure(b"2")) as gauge:
        assert gauge.read()[0].value == 100


def test_only_the_own_channels_corrections_are_watched_and_an_offset_while_it_is_on():
    device, gauge = on_one_link(VirtualClock(), ("pfeiffer-tpg", {}, FakeSignal()))
    device.settings["OFC"][1] = "1"
    gauge.identify()
    device.settings["CAL"][2] = "2.000"
    assert gauge.read()[0].value == 1000
    device.settings["OFD"][1] = "+1.0000E-01"
    with pytest.raises(SettingChanged, match="offset has changed"):
        gauge.read()


@pytest.mark.parametrize(
    "damaged", [b"0,+94771E-05", b"0,+9.771E-05", b"0,+.4771E-05", b"0,+9.4771E05", b"0,+9.4771E-0"]
)
def test_even_the_first_pressure_is_asked_again_if_it_has_lost_a_byte(damaged):
    steps = *asking(b"UNI", b"0"), *asking(b"PR1", damaged), *asking(b"PR1", b"0,+9.4771E-05"), *after_a_pressure(b"0")
    with playing("pfeiffer-tpg", *steps) as gauge:
        assert gauge.read()[0].value == 9.4771e-3
