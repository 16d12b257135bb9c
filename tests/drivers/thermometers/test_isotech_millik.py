import pytest

from drivers.errors import BadReply, InvalidReading, NoReply, Refused
from drivers.thermometers.isotech_millik import IsotechMillik
from tests.drivers.transcript import playing

MILLIK = b"Isothermal Technology,milliK,21-P2460,4.0.0\r"
LISTED = (b"MILL:LIST?\r", b"Isothermal Technology,millisKanner,21-P2593,2.01\r", 0.05, MILLIK)
IDN = (b"*IDN?\r", MILLIK)
OPENING = (IDN, (b"MILLIK:REMOTE\r",), LISTED)


def test_a_scanners_channel_from_opening_to_closing():
    with playing(
        "isotech-millik",
        *(*OPENING, LISTED, (b"CAL:VAL?\r", b"Calibration Okay\r")),
        *((b"MEAS:RES10? 200,NORM,4\r", 1.0, b"1.38505512E+002\r"), (b"MILLIK:LOCAL\r",)),
        channel=10,
    ) as driver:
        driver.open()
        identity = driver.identify()
        assert (identity.serial, identity.details["millisKanner"]) == ("21-P2460", "21-P2593")
        assert [(reading.value, reading.resolution) for reading in driver.read()] == [(138.505512, None)]
        driver.close()
        assert not driver.as_found.warnings


@pytest.mark.parametrize(
    ("keys", "query", "current"),
    [
        ({"range": "115 ohm", "current": "1.414 mA"}, b"MEAS:RES1? 100,ROOT2,4\r", "1.414 mA"),
        ({"range": "10 kohm", "wires": 3}, b"MEAS:RES1? 100000,NORM,3\r", "2 µA"),
    ],
)
def test_range_current_and_wires_go_with_each_reading(keys, query, current):
    with playing("isotech-millik", IDN, (query, b"100.01\r"), **keys) as driver:
        assert driver.read()[0].context["current"] == current


@pytest.mark.parametrize("channel", [2, 20])
def test_a_channel_that_the_scanners_rule_out(channel):
    with playing("isotech-millik", *OPENING, channel=channel) as driver, pytest.raises(Refused, match="has 1, 10-17"):
        driver.open()


@pytest.mark.parametrize("channel", [0, 3, 18, 50])
def test_a_channel_that_no_millik_has(channel):
    with pytest.raises(ValueError, match="channel is 1 or 2"):
        IsotechMillik.Settings(channel=channel)


@pytest.mark.parametrize(
    ("raw", "error"),
    [
        *((raw, InvalidReading) for raw in (b"Error: Invalid range\r", b"NaN\r", b"9.9E37\r", b"116.2\r", b"0.0\r")),
        (b"100.1,100.2\r", BadReply),
    ],
)
def test_no_reading(raw, error):
    with pytest.raises(error):
        IsotechMillik.decode("resistance", raw, {"range": "115"})


def test_silence_asks_for_start():
    with (
        playing("isotech-millik", (b"*IDN?\r",), (b"MILLIK:REMOTE\r",), (b"MILL:LIST?\r",)) as driver,
        pytest.raises(NoReply, match="Start has been pressed"),
    ):
        driver.open()
