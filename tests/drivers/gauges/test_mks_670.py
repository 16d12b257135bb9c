import pytest

from drivers.errors import BadReply, InvalidReading, Refused, SettingChanged
from drivers.gauges.mks_670 import Mks670
from tests.drivers.transcript import VirtualClock, playing
from tests.drivers.vacuum_sources import FakeSignal, on_one_link

PROBE = (b"@000?\r", b"@0001\r")
OTHERS = (b"@010?\r", b"@0100\r"), (b"@181?\r", b"@1811\r"), (b"@111?\r", b"@1112\r"), (b"@040?\r", b">\r")
SETTINGS = PROBE, PROBE, (b"@171?\r", b"@1712\r"), *OTHERS


@pytest.mark.parametrize(
    ("reply", "unit", "pascals", "step"),
    [
        (b"@020 6.8368E-3\r", "mbar", 0.68368, 1e-5),  # captured at PTB
        (b"\n@020 7.6000E+2\r", "Torr", 101325.0, 1.33322368),
        (b"@020 -1.2000E-4\r", "Pa", -1.2e-4, 1e-8),
    ],
)
def test_a_pressure_is_in_the_configured_unit(reply, unit, pascals, step):
    with playing("mks-670", *SETTINGS, (b"@020?\r", 0.296, reply), unit=unit) as gauge:
        gauge.open()
        (reading,) = gauge.read()
    assert (reading.value, reading.raw, reading.context) == (
        pascals,
        reply,
        {"unit": unit, "head": "2", "range": "x0.01"},
    )
    assert reading.resolution == pytest.approx(step)


@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        (b"@020!1.0000E+0\r", InvalidReading, "calibrating"),
        (b'@020"1.0000E+0\r', InvalidReading, "under range"),
        (b"@020#1.0000E+0\r", InvalidReading, "over range"),
        (b"@020 9.9E37\r", InvalidReading, "overload"),
        (b">020\r", Refused, "does not know"),
        (b"?\r", Refused, "bad data"),
        (b"=020 1.0\r", Refused, "not allowed now"),
        (b"@030 1.0000E+0\r", BadReply, "not an MKS 670's pressure"),
        (b"@020 6.83@020 6.8368E-3\r", BadReply, "not an MKS 670's pressure"),
    ],
)
def test_what_is_no_reading(reply, error, message):
    with playing("mks-670", *SETTINGS, (b"@020?\r", reply), unit="Torr") as gauge, pytest.raises(error, match=message):
        gauge.read()


@pytest.mark.parametrize(
    ("settings", "message"), [({}, "name no unit; set the key unit"), ({"unit": "kg"}, "not a unit")]
)
def test_the_unit_is_never_guessed(settings, message):
    with pytest.raises(ValueError, match=message):
        Mks670.Settings.model_validate(settings)


def test_the_settings_are_recorded():
    with playing("mks-670", *SETTINGS, unit="Torr") as gauge:
        assert gauge.identify().details == {
            "head": "2",
            "range": "x0.01",
            "zero correction": "on",
            "response time": "400 ms",
            "averaging": "unknown",
        }


def conditioner(**keys):
    return on_one_link(VirtualClock(), ("mks-670", {"unit": "Pa", **keys}, FakeSignal()))


@pytest.mark.parametrize(
    ("parameter", "value", "error", "message"),
    [
        ("000", "2", SettingChanged, "head has changed from 1 to 3"),
        ("170", "1", SettingChanged, "range has changed from x1 to x0.1"),
        ("180", "0", SettingChanged, "zero correction has changed"),
        ("010", "2", InvalidReading, "null mode"),
    ],
)
def test_a_change_on_the_panel_is_refused_until_it_is_undone(parameter, value, error, message):
    device, gauge = conditioner()
    gauge.read()
    before, device.parameters[parameter] = device.parameters[parameter], value
    device.clock.sleep(30)
    for _ in range(2):
        gauge.open()
        with pytest.raises(error, match=message):
            gauge.read()
    device.parameters[parameter] = before
    assert gauge.read()[0].value == 1000


def test_auto_range_is_warned_of_and_the_key_names_the_head():
    device, gauge = conditioner(head=2)
    device.parameters["000"] = "0"
    with pytest.raises(Refused, match="head 1 is selected, but the key head is 2"):
        gauge.identify()
    device.parameters |= {"000": "1", "171": "3"}
    assert gauge.read()[0].context["range"] == "auto"
    assert "fix the range" in gauge.as_found.warnings[0]
