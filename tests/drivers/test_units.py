import pytest

from drivers.errors import BadReply, SettingsError
from drivers.units import parse_setting, to_si


@pytest.mark.parametrize(
    ("number", "unit", "quantity", "si"),
    [
        ("169.16022", "g", "mass", 0.16916022),
        ("760", "Torr", "pressure", 101325),
        ("-40", "degF", "temperature", 233.15),
        ("0.01", "degC", "temperature", 273.16),
    ],
)
def test_conversion_is_exact(number, unit, quantity, si):
    assert to_si(number, unit, quantity) == si


@pytest.mark.parametrize(
    ("unit", "pascals"), [("mmHg", 133.3224), ("inHg", 3386.389), ("inH2O", 249.0889), ("psi", 6894.757)]
)
def test_factors_of_nist_sp_811(unit, pascals):
    assert to_si("1", unit, "pressure") == pytest.approx(pascals, rel=2e-7)


@pytest.mark.parametrize("text", ["nan", "inf", "1_0", "١", " 1", "1\n", "", ".", "1e", "1e999", "0x10", "--1"])
def test_text_that_is_no_number(text):
    with pytest.raises(BadReply):
        to_si(text, "g", "mass")


def test_a_setting_carries_its_unit():
    assert parse_setting("2 min", "time") == 120
    for bare in (5, "5"):
        with pytest.raises(SettingsError, match="with its unit"):
            parse_setting(bare, "time")
    with pytest.raises(SettingsError, match="'kg' is not a unit of time"):
        parse_setting("5 kg", "time")


@pytest.mark.parametrize(
    ("number", "unit", "quantity", "value"),
    [
        ("14.6959", "psia", "pressure", 101324.6637),
        ("2.5", "bara", "pressure", 250_000),
        ("99.5", "kPa(a)", "pressure", 99_500),
        ("3000", "rpm", "frequency", 50),
        ("68", "F", "temperature", 293.15),
    ],
)
def test_trade_units(number, unit, quantity, value):
    assert to_si(number, unit, quantity) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize("unit", ["psig", "barg", "kPa(g)"])
def test_gauge_pressure_never_passes_as_absolute(unit):
    with pytest.raises(BadReply, match="gauge pressure"):
        to_si("1.5", unit, "pressure")
