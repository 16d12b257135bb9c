"""Units at the edge: text comes in, SI goes out. Nothing past this module carries a pint object."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from daq.errors import InputError

_NUMBER = re.compile(r"\s*([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*(.*?)\s*", re.DOTALL)
# pint evaluates arithmetic, so a digit may only be the 1 of "1/s" or a small exponent.
_UNIT = re.compile(
    r"(?:1(?=\s*/))?(?:[^\W\d⁰¹²³⁴-⁹]|[%°℃ /*·()]|(?:(?:\^|\*\*)-?[0-9]|⁻?[¹²³⁴])(?![0-9⁰¹²³⁴-⁹]|\s*(?:\^|\*\*)))*"
)
_SPELLINGS = {"%rh": "%", "% rh": "%", "℃": "degC", "deg c": "degC", "° c": "degC", "1": ""}
# pint reads almost any letters as some unit: mb as millibarn, rh as rontohour, gr as grain. Only these are meant.
_PREFIXED = re.compile(
    "(?:atto|femto|pico|nano|micro|milli|centi|deci|deca|hecto|kilo|mega|giga|tera|peta)?"
    "(?:meter|gram|second|ampere|kelvin|mole|candela|radian|steradian|hertz|newton|pascal|joule|watt|coulomb|volt"
    "|farad|ohm|siemens|weber|tesla|henry|lumen|lux|becquerel|gray|sievert|katal|liter|bar|torr|electron_volt|dalton"
    "|molar|poise|stokes|gauss|calorie|watt_hour|ampere_hour|volt_ampere|meter_Hg|meter_H2O|force_gram)"
)
_UNPREFIXED = {
    *("minute", "hour", "day", "week", "year", "degree", "arcminute", "arcsecond", "turn", "revolutions_per_minute"),
    *("degree_Celsius", "degree_Fahrenheit", "percent", "permille", "ppm", "count", "micron", "angstrom"),
    *("metric_ton", "carat", "pound", "ounce", "inch", "foot", "cubic_centimeter", "force_kilogram", "force_pound"),
    *("standard_atmosphere", "pound_force_per_square_inch", "inch_Hg", "unified_atomic_mass_unit"),
}
_BASE = {
    "[mass]": "kg",
    "[length]": "m",
    "[time]": "s",
    "[current]": "A",
    "[temperature]": "K",
    "[substance]": "mol",
    "[luminosity]": "cd",
}
_NAMED = ("Pa", "N", "J", "W", "V", "ohm", "F", "H", "S", "T", "Wb", "C")
# Units whose dimension does not tell what they measure.
_KEPT: dict[str, dict[str, float]] = {
    "hertz": {"Hz": 1},
    "becquerel": {"Bq": 1},
    "gray": {"Gy": 1},
    "sievert": {"Sv": 1},
    "steradian": {"sr": 1},
    "revolutions_per_minute": {"rad": 1, "s": -1},
    **{angle: {"rad": 1} for angle in ("radian", "degree", "arcminute", "arcsecond")},
}


@cache
def registry() -> Any:
    """The pint registry, built on first use because that takes 0.4 s."""
    import pint

    units: Any = pint.UnitRegistry()
    units.define("@alias torr = Torr")
    units.define("@alias ohm = Ohm")
    return units


def _is_usual(name: str) -> bool:
    bare = name.removeprefix("delta_")
    return bare in _UNPREFIXED or bool(_PREFIXED.fullmatch(bare)) or _is_logarithmic(name)


def parse_unit(unit: str) -> Any:
    """The pint unit that `unit` spells. `cm2` is read as `cm^2`."""
    spelt = _SPELLINGS.get(unit.strip().lower(), unit.strip())
    spelt = re.sub(r"(?<=[A-Za-z])(-?[1-4])(?![0-9A-Za-z])", r"^\1", spelt)
    if len(spelt) <= 60 and _UNIT.fullmatch(spelt):
        try:
            parsed = registry().parse_units(spelt)
            if all(map(_is_usual, _factors(parsed))):
                return parsed
        except Exception:  # pint's parser raises many unrelated types
            pass
    raise InputError(f"{unit!r} is not a known unit; write it like 'mg', 'Pa', 'degC', 'cm^2' or 'L/s'")


def _factors(unit: Any) -> dict[str, float]:
    return dict(registry().Quantity(1, unit).unit_items())


def _is_logarithmic(name: str) -> bool:
    return name.removeprefix("delta_").startswith(("decibel", "neper", "octave", "decade"))


def _spell(factors: Mapping[str, float]) -> str:
    def side(sign: int) -> list[str]:
        powers = ((symbol, sign * power) for symbol, power in factors.items())
        return [symbol if power == 1 else f"{symbol}^{power:g}" for symbol, power in powers if power > 0]

    above, below = "*".join(side(1)) or "1", side(-1)
    return above if not below else f"{above}/{below[0]}" if len(below) == 1 else f"{above}/({'*'.join(below)})"


def _coherent_factors(dimension: Mapping[str, float]) -> dict[str, float]:
    for symbol in _NAMED:
        if dict(parse_unit(symbol).dimensionality) == dict(dimension):
            return {symbol: 1}
    if not dimension.keys() <= _BASE.keys():
        raise InputError("this unit has no equivalent in the SI")
    return {symbol: float(dimension[name]) for name, symbol in _BASE.items() if name in dimension}


def coherent_unit(dimension: Mapping[str, float]) -> str:
    """The SI unit of one of pint's dimensionalities: `ohm`, `kg/m^3`, or `1`."""
    return _spell(_coherent_factors(dimension))


def si_product(*powers: tuple[str, int]) -> str:
    """The SI unit of a product of powers of units, in their own terms: mbar·L/s is `Pa*m^3/s`."""
    total: dict[str, float] = {}
    for unit, outer in powers:
        for name, power in _factors(parse_unit(unit)).items():
            kept = next((factors for ending, factors in _KEPT.items() if name.endswith(ending)), None)
            for symbol, inner in (kept or _coherent_factors(registry().get_dimensionality(name))).items():
                total[symbol] = total.get(symbol, 0) + outer * power * inner
    return _spell(total)


def si_unit(unit: str) -> str:
    """The coherent SI unit for a quantity that is given in `unit`."""
    if unit in ("", "1", *_BASE.values(), *_NAMED):
        return unit
    target = "mol/mol" if re.fullmatch(r"\w?mol ?/ ?mol", unit) else si_product((unit, 1))
    _scale(unit, target)
    return target


@lru_cache(maxsize=512)
def _scale(unit: str, target: str) -> tuple[Decimal, Decimal]:
    """Factor and offset, cut to 15 digits so that decimal prefixes convert exactly."""
    source, goal = parse_unit(unit), parse_unit(target)
    if source.dimensionality != goal.dimensionality:
        wanted = f"a unit that converts to {target}" if target not in ("", "1") else "a pure number"
        raise InputError(
            f"{unit!r} has the wrong dimension; use {wanted}" if unit else f"the unit is missing; use {wanted}"
        )
    if any(_is_logarithmic(name) for name in (*_factors(source), *_factors(goal))):
        raise InputError(f"{unit!r} cannot be converted to {target!r}: a logarithmic unit has no factor")
    quantity = registry().Quantity
    offset = quantity(0.0, source).to(goal).magnitude
    factor = (quantity(1e9, source).to(goal).magnitude - offset) / 1e9
    return Decimal(f"{factor:.15g}"), Decimal(f"{offset:.15g}")


def convert(value: float | Decimal, unit: str, target: str, *, difference: bool = False) -> float:
    """`value` in `unit`, expressed in `target`. A `difference` (or an uncertainty) of 1 degC is 1 K."""
    if unit == target:
        return float(value)
    factor, offset = _scale(unit, target)
    return float(Decimal(str(value)) * factor + (0 if difference else offset))


def split_quantity(text: str) -> tuple[Decimal, str]:
    """The number and the unit of text such as `"7.0619 cm^2"`."""
    match = _NUMBER.fullmatch(text.replace("−", "-"))
    if not match:
        raise InputError(f'{text!r} is not a quantity; write a number and its unit, such as "2.5 mg"')
    if re.match(r"[,.0-9](?!\s*/)", match[2]):
        raise InputError(f"{text!r} is not a plain number; use a decimal point, with no comma or space between digits")
    return Decimal(match[1]), match[2]


def parse_quantity(text: str, target: str, *, difference: bool = False) -> float:
    """The value of text such as `"7.0619 cm^2"` in the unit `target`."""
    value = convert(*split_quantity(text), target, difference=difference)
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large")
    return value
