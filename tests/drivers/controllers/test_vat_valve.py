import pytest

from drivers.errors import BadReply, InvalidReading, Refused, Restarted
from tests.drivers.controllers.cases import VAT, opened
from tests.drivers.transcript import playing

FIRMWARE = (b"i:82\r\n", b"i:82600P1G0002\r\n")
SCALE = (b"i:21\r\n", b"i:2121000000\r\n")
REAL = (b"i:30\r\n", b"i:3013000000\r\n")


def status(data):
    return b"i:76\r\n", b"i:76" + data + b"\r\n"


def valve(*steps):
    return playing("vat-valve", *steps, full_scale="1000 mbar", highest="900 mbar", safe_state="closed")


@pytest.mark.parametrize(("field", "pascals"), [(b"00250000", 25000.0), (b"-0000100", -10.0)])
def test_a_pressure_is_a_share_of_the_full_scale(field, pascals):
    with valve(FIRMWARE, SCALE, REAL, status(b"000100" + field + b"150")) as driver:
        (reading,) = driver.read()
    assert (reading.value, reading.resolution) == (pascals, 0.1)


def test_the_whole_exchange_of_a_set_point_and_of_closing():
    with valve(
        *(FIRMWARE, REAL, (b"i:51\r\n", b"i:5100000000\r\n"), SCALE, (b"i:72\r\n", b"i:720000000017\r\n"), SCALE),
        *(status(b"00000000000000130"), (b"S:00250000\r\n", b"S:\r\n"), (b"i:38\r\n", b"i:3800250000\r\n")),
        status(b"00010000000000150"),
        *((b"C:\r\n", b"C:\r\n"), FIRMWARE, SCALE),
        *(status(b"02000000250000130"), status(b"01000000250000130"), status(b"00000000250000130")),
    ) as driver:
        driver.set_to(25e3)
        assert driver.make_safe() == "the valve is closed"


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"i:76000100000119150\r\n", BadReply, "IC command set"),
        (b"E:000082\r\n", Refused, "interlocked"),
        (b"i:7600010001000001150\r\n", InvalidReading, "over range"),
        (b"i:76000100002500001D0\r\n", InvalidReading, "safety mode"),
        (b"i:7699999900250000110\r\n", InvalidReading, "synchronising"),
    ],
)
def test_no_reading(reply, error, cause):
    with valve(FIRMWARE, SCALE, REAL, (b"i:76\r\n", reply)) as driver, pytest.raises(error, match=cause):
        driver.read()


@pytest.mark.parametrize(("name", "value", "cause"), [("warnings", "01000000", "LEARN"), ("simulation", "1", "simul")])
def test_a_valve_that_cannot_control_gets_no_set_point(name, value, cause):
    rig = opened(VAT)
    setattr(rig.device, name, value)
    with pytest.raises((Refused, InvalidReading), match=cause):
        rig.driver.set_to(100.0)
    assert rig.source.aims == []


def test_a_coarse_scale_never_rounds_past_the_limit():
    rig = opened(VAT, highest="4998 Pa")
    rig.device.counts = 1000
    rig.driver.set_to(4998.0)
    assert rig.source.aims == [pytest.approx(4990.0)]


def test_a_throttle_in_local_operation_is_opened_and_given_back():
    rig = opened(VAT, safe_state="open")
    rig.device.access = "0"
    assert rig.driver.make_safe() == "the valve is open"
    rig.driver.close()
    assert (rig.device.state, rig.device.access) == ("4", "0")


def test_an_acknowledgement_is_not_a_closed_valve():
    rig = opened(VAT)
    rig.driver.set_to(100.0)
    rig.clock.sleep(5)
    rig.driver.set_to(100.0)
    rig.device.stuck = True
    with pytest.raises(Refused, match="not closed"):
        rig.driver.make_safe()


def test_a_restart_is_noticed():
    rig = opened(VAT)
    rig.driver.set_to(100.0)
    rig.device.restart()
    rig.clock.sleep(5)
    with pytest.raises(Restarted):
        rig.driver.read()
