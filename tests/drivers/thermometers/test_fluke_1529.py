import pytest

from drivers.errors import BadReply, InvalidReading, Refused, SettingChanged
from tests.drivers.transcript import VirtualClock, playing
from tests.drivers.vacuum_sources import FakeSignal, on_one_link

IDENTITY = b"HART,1529,A09001,1.11\r\n"
STAMPS_ON = (b"FORM:STAM ON\n",)


def fetch(value, unit=b"O", new=1, channel=2):
    return b"FETC? 2\n", b"%d,%d,%s,%s,14,5,35,2000,9,5\r\n" % (new, channel, value, unit)


def read(*steps, **settings):
    """The first fetch finds a measurement that nobody has read, of unknown age."""
    start = (b"*IDN?\n", IDENTITY), (b"FETC? 2\n", b"1.0000\r\n"), STAMPS_ON, fetch(b"1.0000")
    with playing("fluke-1529", *start, *steps, channel="2", **settings) as readout:
        readout.open()
        return {reading.quantity: reading.value for reading in readout.read()}


@pytest.mark.parametrize(
    ("value", "unit", "quantity", "expected"),
    [
        (b"100.0291", b"O", None, {"resistance": 100.0291}),
        (b"100.0291", "Ω".encode(), "resistance", {"resistance": 100.0291}),
        (b"10.0291", b"KO", None, {"resistance": 10029.1}),
        (b"23.0127", b"C", "temperature", {"temperature": 296.1627}),
        (b"32.0000", b"F", "temperature", {"temperature": 273.15}),
        (b"296.150", b"K", "temperature", {"temperature": 296.15}),
    ],
)
def test_only_a_new_measurement_is_read_and_in_its_own_unit(value, unit, quantity, expected):
    assert read(fetch(b"1.0000", new=0), fetch(value, unit), quantity=quantity) == expected


def in_degrees(raw_input):
    return fetch(b"0.0745", b"C"), (b"SENS2:DATA?\n", raw_input + b"\r\n"), fetch(b"0.0745", b"C", new=0)


def test_the_resistance_behind_a_temperature():
    steps = in_degrees(b"100.0291, 0.0000")
    assert read(*steps) == {"temperature": 273.2245, "resistance": 100.0291}
    assert read(*steps, quantity="resistance") == {"resistance": 100.0291}


@pytest.mark.parametrize("raw_input", [b"32.6500, 0.0000", b"0.0011, 23.1000", b"25.5000, 23.1000"])
def test_a_thermistors_or_thermocouples_input_is_not_taken_for_ohms(raw_input):
    assert read(*in_degrees(raw_input)) == {"temperature": 273.2245}
    with pytest.raises(Refused, match="set it to show ohms"):
        read(*in_degrees(raw_input), quantity="resistance")


@pytest.mark.parametrize(
    ("step", "error", "message"),
    [
        (fetch(b"0.0011", b"mV"), Refused, "shows 'mV'"),  # the manual's example
        (fetch(b"100.0291"), Refused, "shows ohms"),
        (fetch(b"........", b"C"), InvalidReading, "check its probe"),
        (fetch(b"9.9E37", b"C"), InvalidReading, "overload"),
        (fetch(b"23.0000", b"C", channel=1), BadReply, "not from channel 2"),
    ],
)
def test_what_is_no_temperature(step, error, message):
    with pytest.raises(error, match=message):
        read(step, quantity="temperature")


def test_echoes_and_printed_lines_are_skipped():
    command, reply = fetch(b"100.0291")
    assert read((command, b"FETC? 2\r\n", b"4  ........ C  05:18:01 09-05-13\r\n", reply)) == {"resistance": 100.0291}


def test_a_bare_number_after_a_power_cycle_is_not_read():
    steps = (b"FETC? 2\n", b"0.0127\r\n"), STAMPS_ON, fetch(b"99.0000"), fetch(b"100.0291")
    assert read(*steps) == {"resistance": 100.0291}


def test_a_channel_that_has_stopped_measuring():
    with pytest.raises(InvalidReading, match=r"no new measurement within 0\.3 s"):
        read(*[fetch(b"1.0000", new=0)] * 2, timeout=0.3)


def test_two_channels_give_each_measurement_once():
    clock = VirtualClock()
    probes = [("fluke-1529", {"channel": n}, FakeSignal(resistance=100.0 + n)) for n in (1, 4)]
    _, first, fourth = on_one_link(clock, *probes)
    readings = [readout.read()[0] for readout in (first, fourth) * 10]
    assert [reading.value for reading in readings] == [101, 104] * 10
    assert len({reading.raw for reading in readings}) == 20
    assert clock.now() < 13


def test_without_the_key_a_channel_turned_from_ohms_to_degrees_is_refused():
    device, readout = on_one_link(VirtualClock(), ("fluke-1529", {}, FakeSignal()))
    readout.read()
    device.probes["1"].unit = "C"
    with pytest.raises(SettingChanged, match="from resistance to temperature"):
        readout.read()
