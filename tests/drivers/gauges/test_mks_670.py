import pytest

from drivers.errors import BadReply, InvalidReading, Refused
from drivers.gauges.mks_670 import Mks670
from tests.drivers.transcript import playing

PROBE = (b"@000?\r", b"@0000\r")


@pytest.mark.parametrize(
    ("reply", "unit", "pascals", "step"),
    [
        (b"@020 6.8368E-3\r", "mbar", 0.68368, 1e-5),  # captured at PTB
        (b"\n@020 7.6000E+2\r", "Torr", 101325.0, 1.33322368),
        (b"@020 -1.2000E-4\r", "Pa", -1.2e-4, 1e-8),
    ],
)
def test_a_pressure_is_in_the_configured_unit(reply, unit, pascals, step):
    with playing("mks-670", PROBE, (b"@020?\r", 0.296, reply), unit=unit) as gauge:
        gauge.open()
        (reading,) = gauge.read()
    assert (reading.value, reading.raw, reading.context) == (pascals, reply, {"unit": unit})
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
    with playing("mks-670", PROBE, (b"@020?\r", reply), unit="Torr") as gauge, pytest.raises(error, match=message):
        gauge.read()


@pytest.mark.parametrize(
    ("settings", "message"), [({}, "name no unit; set the key unit"), ({"unit": "kg"}, "not a unit")]
)
def test_the_unit_is_never_guessed(settings, message):
    with pytest.raises(ValueError, match=message):
        Mks670.Settings.model_validate(settings)
