"""How a result is written: two significant digits in the uncertainty, and the value ending at the same digit.

Each number is rounded once, half to even, from the shortest decimal that stands for the float.
"""

import math
from decimal import ROUND_HALF_EVEN, Context, Decimal
from functools import lru_cache

_EXACT = Context(prec=700, rounding=ROUND_HALF_EVEN)  # spans the whole range of floats
_ONE = Decimal(1)
_PREFIXES = dict(zip(range(-18, 13, 3), ("a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"), strict=True))
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# For each unit that takes a prefix: the symbol that carries it, the unit's own power of ten, and the largest prefix.
_PREFIXED = {
    **{unit: (unit, 0, 12) for unit in ("Pa", "A", "V", "Ω", "Hz", "N", "J", "W", "F", "H", "S", "T", "Wb", "Bq")},
    **{unit: (unit, 0, 0) for unit in ("s", "L", "rad", "mol", "mol/mol")},
    "ohm": ("Ω", 0, 12),
    "m": ("m", 0, 3),
    "g": ("g", 0, 3),
    "kg": ("g", 3, 3),
}


def _decimal(number: float) -> Decimal:
    if not math.isfinite(number):
        raise ValueError(f"{number} cannot be written as a result")
    return Decimal(repr(float(number)))


def _round_at(number: Decimal, place: int) -> Decimal:
    rounded = _EXACT.quantize(number, _ONE.scaleb(place))
    return rounded if rounded else rounded.copy_abs()


def _significant(number: float, digits: int) -> tuple[Decimal, int]:
    """The rounded number, and the power of ten of its last digit."""
    exact = _decimal(number)
    place = exact.adjusted() - digits + 1
    rounded = _round_at(exact, place)
    if rounded.adjusted() > exact.adjusted():  # 0.996 became 1.00
        return _round_at(rounded, place + 1), place + 1
    return rounded, place


def _scale(first: int, last: int, unit: str) -> tuple[int, str]:
    """The power of ten to take out of digits that run from place `first` to place `last`, and what stands for it."""
    if unit in _PREFIXED:
        symbol, own, largest = _PREFIXED[unit]
        power = (first + own) // 3 * 3
        if last + own > power and first + own == power + 2:
            power += 3  # 0.12 kPa: the zero of 120 Pa would pass for a significant digit
        if power in _PREFIXES and power <= largest:
            return power - own, f" {_PREFIXES[power]}{symbol}"
    suffix = "" if unit in ("", "1") else f" {unit}"
    if -4 <= first <= 9 and last <= 2:
        return 0, suffix
    return first, f" × 10{str(first).translate(_SUPERSCRIPTS)}{suffix}"


def _digits(number: Decimal, power: int) -> str:
    return f"{_EXACT.scaleb(number, -power):f}"


def _alone(number: Decimal, last: int, unit: str) -> str:
    if not number:
        return "0" if unit in ("", "1") else f"0 {unit}"
    power, suffix = _scale(number.adjusted(), last, unit)
    return _digits(number, power) + suffix


def _in_full(value: float, unit: str) -> str:
    """Every digit but the noise of binary arithmetic."""
    return _alone(_significant(value, 15)[0].normalize(_EXACT), -999, unit)


def _pair(value: float, uncertainty: float, unit: str) -> tuple[str, str, str]:
    if uncertainty < 0:
        raise ValueError(f"an uncertainty cannot be negative, and is {uncertainty}")
    spread, last = _significant(uncertainty, 2)
    centre = _round_at(_decimal(value), last)
    power, suffix = _scale(max(centre.copy_abs(), spread).adjusted(), last, unit)
    return _digits(centre, power), _digits(spread, power), suffix


def format_result(value: float, U: float, unit: str) -> str:
    """Such as `(169.1602 ± 0.0039) g`, or `1.5 kg (exact)` where U is zero."""
    if U == 0:
        return f"{_in_full(value, unit)} (exact)"
    centre, spread, suffix = _pair(value, U, unit)
    return f"({centre} ± {spread}){suffix}" if suffix else f"{centre} ± {spread}"


def format_estimate(value: float, u: float, unit: str) -> str:
    """A value that ends at the second digit of `u`, such as `169.1602 g`; in full where `u` is zero."""
    if u == 0:
        return _in_full(value, unit)
    centre, _, suffix = _pair(value, u, unit)
    return centre + suffix


def format_number(value: float, unit: str, digits: int = 2) -> str:
    """A lone figure to `digits` significant digits, such as `1.7 mg`."""
    return _lone_figure(float(value), unit, digits)


@lru_cache(maxsize=1024)  # each update writes the figures of the finished stages again
def _lone_figure(value: float, unit: str, digits: int) -> str:
    return _alone(*_significant(value, digits), unit)


def format_dof(dof: float | None) -> str:
    """Degrees of freedom; None is infinite. So are more than 10 000, which change k by about a part in 10 000."""
    if dof is None or dof > 10_000:
        return "∞"
    return f"{_round_at(_decimal(dof), -1 if dof < 100 else 0):f}".removesuffix(".0")


def format_pair(value: float, U: float, power: int = 0) -> tuple[str, str]:
    """The bare digits of a value and of its U, in units of 10**power, for a table whose heading has the unit."""
    if U == 0:
        return _digits(_significant(value, 15)[0].normalize(_EXACT), power), "0"
    spread, last = _significant(U, 2)
    return _digits(_round_at(_decimal(value), last), power), _digits(spread, power)


def format_mass(value: float, U: float, nominal: float) -> tuple[str, str]:
    """A weight's mass and its U as certificates have them: `1 kg + 0.106 mg` and `0.082 mg`."""
    power, unit = (-3, "g") if U >= 1e-4 else (-6, "mg")
    deviation, spread = format_pair(float(_decimal(value) - _decimal(nominal)), U, power)
    sign = "−" if deviation.startswith("-") else "+"
    return f"{_in_full(nominal, 'kg')} {sign} {deviation.lstrip('-')} {unit}", f"{spread} {unit}"
