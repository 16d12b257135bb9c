import math

import pytest

from daq.errors import InputError, MeasurementError
from daq.units import convert, parse_quantity, parse_unit, registry, si_product, si_unit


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
        ("100 g + 0.03 mg", "kg", 0.10000003),
        ("1 kg - 0.2 mg", "kg", 0.9999998),
        ("1kg−0.2mg", "kg", 0.9999998),
        ("1e+2 g+3e-2 mg -10 µg", "kg", 0.10000002),
        ("8000 kg m-3 - 2 kg m^-3", "kg/m^3", 7998),
        ("20 °C + 15 mK", "K", 293.165),
        ("1 - 5 ppm", "1", 0.999995),
        ("250 ppb", "1", 2.5e-7),
        ("2.5 bara", "Pa", 250_000),
        ("2.5 bar (a)", "Pa", 250_000),
        ("980\u00a0mbar\u00a0abs", "Pa", 98_000),
        ("1 psia", "psi", 1),
        ("10 inH2O", "Pa", 2490.8891),
        ("10 mmH₂O", "Pa", 98.0665),
        ("20 ºC", "K", 293.15),
        ("20 C", "K", 293.15),
        ("2 mVDC", "V", 0.002),
        ("10 Hz", "rpm", 600),
        ("2 rps", "rpm", 120),
    ],
)
def test_decimal_conversions_are_exact(text, target, value):
    assert parse_quantity(text, target) == value


@pytest.mark.parametrize(("unit", "target"), [("rpm", "Hz"), ("rev/min", "1/s"), ("U/min", "Hz")])
def test_a_revolution_is_one_cycle(unit, target):
    assert convert(3000, unit, target) == pytest.approx(50, rel=1e-14)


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
        ("100 g + 0.03", "needs its unit"),
        ("10 - 20 g", "needs its unit"),
        ("100 g + 3 s", "wrong dimension"),
        ("100 g + 0,03 mg", "decimal point"),
        ("100 g +- 0.03 mg", "uncertainty apart"),
        ("18 degC - 22 degC", "give it in K"),
        *((f"2 {unit}", "gauge pressure") for unit in ("psig", "barg", "bar(g)", "kPa g", "PSIG", "mbar rel")),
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


@pytest.mark.parametrize(
    ("unit", "target", "message"), [("rad/s", "Hz", "2π"), ("kHz", "deg/s", "2π"), ("degC", "C", "coulomb.*°C")]
)
def test_a_conversion_with_two_meanings_is_refused(unit, target, message):
    with pytest.raises(InputError, match=message):
        convert(1, unit, target)


def test_a_broken_library_is_not_blamed_on_the_unit(monkeypatch):
    def broken():
        raise TypeError("cannot inherit frozen dataclass")

    monkeypatch.setattr("pint.UnitRegistry", broken)
    monkeypatch.setattr("daq.units.registry", registry.__wrapped__)
    with pytest.raises(MeasurementError, match=r"pint cannot be loaded.*frozen dataclass.*not your file"):
        parse_unit.__wrapped__("degC")
