import re
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.metrology.rounding import format_dof, format_estimate, format_number, format_result


@pytest.mark.parametrize(
    ("value", "U", "unit", "text"),
    [
        (0.169160222, 3.88e-6, "kg", "(169.1602 ± 0.0039) g"),
        (1.23456, 0.0949, "", "1.235 ± 0.095"),
        (1.23456, 0.0995, "1", "1.23 ± 0.10"),
        (1.23456, 0.996, "K", "(1.2 ± 1.0) K"),
        (123.456, 11.8, "Pa", "(123 ± 12) Pa"),
        (2.675, 0.125, "", "2.68 ± 0.12"),
        (2.665, 0.135, "", "2.66 ± 0.14"),
        (567, 118, "Pa", "(0.57 ± 0.12) kPa"),
        (0.99999996, 1.2e-5, "kg", "(1.000000 ± 0.000012) kg"),
        (1.234e-6, 5.4e-8, "kg", "(1.234 ± 0.054) mg"),
        (12345.6, 11.8, "kg", "(12346 ± 12) kg"),
        (-1e-12, 2e-6, "kg", "(0.0 ± 2.0) mg"),
        (4.1e-4, 2e-7, "mol/mol", "(410.00 ± 0.20) µmol/mol"),
        (0.005, 0.0002, "K", "(0.00500 ± 0.00020) K"),
        (7.32e-7, 1.6e-10, "m^3/s", "(7.3200 ± 0.0016) × 10⁻⁷ m^3/s"),
        (1.5e6, 12345, "", "(1.500 ± 0.012) × 10⁶"),
        (0.1 + 0.2, 0, "kg", "300 g (exact)"),
        (-0.0, 0, "", "0 (exact)"),
    ],
)
def test_results(value, U, unit, text):
    assert format_result(value, U, unit) == text


def test_lone_figures():
    assert [format_number(x, "kg") for x in (1.68e-6, 9.96e-4, 0, -2.5e-9)] == ["1.7 mg", "1.0 g", "0 kg", "-2.5 µg"]
    assert format_number(0.97558, "", 4) == "0.9756"
    assert [format_estimate(0.169160222, u, "kg") for u in (1.68e-6, 0)] == ["169.1602 g", "169.160222 g"]
    assert [format_dof(dof) for dof in (None, 8, 15.74, 7.9999999, 1234.5)] == ["∞", "8", "15.7", "8", "1234"]


@pytest.mark.parametrize(("value", "U"), [(float("nan"), 1), (1, float("inf")), (1, -1)])
def test_what_is_no_result_is_not_written(value, U):
    with pytest.raises(ValueError, match="cannot"):
        format_result(value, U, "")


@settings(max_examples=500)
@given(st.floats(-1e30, 1e30), st.floats(1e-30, 1e30), st.sampled_from(["kg", "Pa", "K"]))
def test_the_text_is_the_value_rounded_at_the_second_digit_of_U(value, U, unit):
    text = format_result(value, U, unit)
    centre, spread, power, prefix, symbol = re.fullmatch(
        r"\((\S+) ± (\S+)\)(?: × 10(\S+))? (.?)(g|Pa|K)", text
    ).groups()
    exponent = int((power or "0").translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")))
    exponent += 3 * ("afpnµm kMGT".index(prefix or " ") - 6) - 3 * (symbol == "g")
    scale = Fraction(10) ** exponent
    figures = spread.replace(".", "").lstrip("0")
    digit = Fraction(spread) / int(figures[:2]) * scale
    assert len(figures) == 2 or (figures[2:] in ("0", "00") and "." not in spread)
    assert len(centre.partition(".")[2]) == len(spread.partition(".")[2])
    assert Fraction(centre) * scale == round(Fraction(repr(value)) / digit) * digit
    assert Fraction(spread) * scale == round(Fraction(repr(U)) / digit) * digit
    assert Fraction(centre) or not centre.startswith("-")
