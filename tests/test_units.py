import math

import pytest

from daq.errors import InputError
from daq.units import convert, parse_quantity, si_product, si_unit


@pytest.mark.parametrize(
    ("text", "target", "value"),
    [
        ("7.0619 cm^2", "m^2", 7.0619e-4),
        ("7.0619 cm2", "m^2", 7.0619e-4),
        ("−0.1 mg", "kg", -1e-7),
        ("9.816 L/s", "m^3/s", 9.816e-3),
        ("20.1 °C", "K", 293.25),
        ("45 %RH", "1", 0.45),
        ("11.5e-6 1/K", "1/K", 11.5e-6),
    ],
)
def test_decimal_conversions_are_exact(text, target, value):
    assert parse_quantity(text, target) == value


def test_a_difference_has_no_offset():
    assert convert(0.1, "degC", "K", difference=True) == 0.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5 g", "decimal point"),
        ("1 500 g", "decimal point"),
        ("1.5", "unit is missing"),
        ("1.5 s", "wrong dimension"),
        ("1.5 g*9**9**9", "not a known unit"),
        ("1e999 g", "too large"),
        ("nan g", "not a quantity"),
    ],
)
def test_slips_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(text, "kg")


@pytest.mark.parametrize(
    ("unit", "si", "factor"),
    [
        ("µg", "kg", 1e-9),
        ("mbar*L/s", "Pa*m^3/s", 0.1),
        ("kΩ", "ohm", 1000),
        ("kHz", "Hz", 1000),
        ("deg", "rad", math.pi / 180),
        ("rpm", "rad/s", math.pi / 30),
        ("mmol/mol", "mol/mol", 1e-3),
        ("mg/kg", "1", 1e-6),
        ("N*cm", "N*m", 0.01),
        ("1/°C", "1/K", 1),
    ],
)
def test_the_si_unit_keeps_the_kind_of_quantity(unit, si, factor):
    assert si_unit(unit) == si
    assert convert(1, unit, si) == pytest.approx(factor, rel=1e-14, abs=0)


def test_products_of_units():
    assert si_product(("V", 1), ("kg", -2)) == "V/kg^2"
    assert si_product(("Pa", 1), ("Pa", -1)) == "1"


@pytest.mark.parametrize("unit", ["dB", "dBm"])
def test_logarithmic_units_are_not_scaled(unit):
    with pytest.raises(InputError, match="logarithmic"):
        si_unit(unit)
