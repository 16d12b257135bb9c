"""Units at the edge: text comes in, SI goes out. Nothing past this module carries a pint object."""

import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from daq.errors import InputError, loading
from drivers.units import ABSOLUTE, is_gauge

_NUMBER = re.compile(r"\s*([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*(.*?)\s*", re.DOTALL)
# pint evaluates arithmetic, so a digit may only be the 1 of "1/s" or a small exponent.
_UNIT = re.compile(
    r"(?:1(?=\s*/))?(?:[^\W\d⁰¹²³⁴-⁹]|[%°℃ /*·()]|(?:(?:\^|\*\*)-?[0-9]|⁻?[¹²³⁴])(?![0-9⁰¹²³⁴-⁹]|\s*(?:\^|\*\*)))*"
)
# The sign between two terms of a sum. The minus of "m-3" or "cm^-2" belongs to its unit.
_TERM = re.compile(r"(?:(?<![\^*])\+|(?<=\s)-|(?<![\^*])-(?![1-4](?![0-9.])))\s*(?=\.?[0-9])")
# What instruments and trades write, and what pint knows it as.
_SPELLINGS: list[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]]] = [
    (re.compile(written), meant)
    for written, meant in (
        (r"^1$", ""),
        (r"(?i)^(?:% ?(?:r\.?[hf]\.?|hr)|rh ?%)$", "%"),
        (r"℃|(?:[°º˚] ?|\b(?i:deg(?:rees?|\.)?|grad)[ _]?)[Cc](?:elsius)?\b|^[o'*]C$|^Celsius$", "degC"),
        (r"℉|(?:[°º˚] ?|\b(?i:deg(?:rees?|\.)?)[ _]?)[Ff](?:ahrenheit)?\b|^[o'*]F$|^Fahrenheit$", "degF"),
        (ABSOLUTE.pattern, r"\1"),
        (r"^(?:PSI|psid|PSID)$", "psi"),
        (r"\b(in|ft|[mc]?m)\.? ?(?:H[2₂]O|WC|wc|WS|Aq)\b", r"\1_water"),
        (r"\bin_water", "inch_water"),
        (r"\bft_water", "foot_water"),
        (r"\b(mm|in) Hg\b", r"\1Hg"),
        (r"^(?:RPM|(?:r|U|tr)/min)$", "rpm"),
        (r"\brevs?\b", "turn"),
        (r"^(?:(?:Volt|Amp|Watt|Second|Minute|Gram|Day)s?|Ohms|OHMS?|Kelvin)$", lambda word: word[0].lower()),
        (r"^(pp[mb])[vw]$", r"\1"),
        (r"^([mµμunk]?[VA])[ _]?(?:DC|AC|dc|ac|rms|RMS)$", r"\1"),
        (r"(?<=[A-Za-z])(-?[1-4])(?![0-9A-Za-z])", r"^\1"),
    )
]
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
    *("ppb", "revolutions_per_second", "inch_water", "foot_water"),
}
_REVOLUTIONS = ("turn", "revolutions_per_minute", "revolutions_per_second")
_ANGLES = ("radian", "degree", "arcminute", "arcsecond")
_MISTAKEN = {"C": "coulomb", "F": "farad"}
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
    "revolutions_per_second": {"rad": 1, "s": -1},
    **{angle: {"rad": 1} for angle in (*_ANGLES, "turn")},
}


@cache
def registry() -> Any:
    """The pint registry, built on first use because that takes 0.4 s."""
    with loading("pint"):
        import pint

        units: Any = pint.UnitRegistry()
        units.define("@alias torr = Torr")
        units.define("@alias ohm = Ohm")
        units.define("ppb = 1e-9")
        units.define("inch_water = 249.08891 Pa")  # conventional: 1000 kg/m³ under 9.806 65 m/s²
        units.define("foot_water = 12 inch_water")
        units.define("@alias meter_H2O = m_water")
    return units


def _is_usual(name: str) -> bool:
    bare = name.removeprefix("delta_")
    return bare in _UNPREFIXED or bool(_PREFIXED.fullmatch(bare)) or _is_logarithmic(name)


def mistaken_for_degrees(unit: str) -> str | None:
    """What a bare C or F means in the SI."""
    return _MISTAKEN.get(unit)


@lru_cache(maxsize=512)
def parse_unit(unit: str) -> Any:
    """The pint unit that `unit` spells. `cm2` is read as `cm^2`."""
    spelt, units = " ".join(unit.split()), registry()
    if is_gauge(spelt):
        raise InputError(f"{unit!r} is a gauge pressure, not an absolute one; add the atmosphere's pressure to it")
    for written, meant in _SPELLINGS:
        spelt = written.sub(meant, spelt[:100])
    if len(spelt) <= 60 and _UNIT.fullmatch(spelt):
        try:
            parsed = units.parse_units(spelt)
            if all(map(_is_usual, _factors(parsed))):
                return parsed
        except Exception:  # pint's parser raises many unrelated types
            pass
    raise InputError(f"{unit!r} is not a known unit; write it like 'mg', 'Pa', 'degC', 'cm^2' or 'L/s'")


def power_of(unit: str, *names: str) -> float:
    """The power to which the units that pint calls `names`, with any prefix, stand in `unit`."""
    return sum(power for name, power in _factors(parse_unit(unit)).items() if name.endswith(names))


def counts_revolutions(unit: str) -> bool:
    return bool(power_of(unit, *_REVOLUTIONS))


def has_offset(unit: str) -> bool:
    """Whether the unit's zero is not that of the quantity, as with °C and °F."""
    return convert(0.0, unit, si_unit(unit)) != 0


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


def _per_revolution(unit: str, target: str) -> float:
    """pint takes a revolution for 2π and the hertz for 1/s. Against a frequency, a revolution is one cycle."""
    turns = [power_of(side, *_REVOLUTIONS) for side in (unit, target)]
    angles = [power_of(side, *_ANGLES) for side in (unit, target)]
    if turns[0] + angles[0] == turns[1] + angles[1] or not parse_unit(unit).dimensionality:
        return 1.0
    if not any(angles):
        return float(math.tau ** (turns[1] - turns[0]))
    if any(turns) or power_of(unit, "hertz") or power_of(target, "hertz"):
        raise InputError(f"{unit!r} and {target!r} differ by 2π or not, as angles or cycles are meant; use {target}")
    return 1.0


@lru_cache(maxsize=512)
def _scale(unit: str, target: str) -> tuple[Decimal, Decimal]:
    """Factor and offset, cut to 15 digits so that decimal prefixes convert exactly."""
    source, goal = parse_unit(unit), parse_unit(target)
    if source.dimensionality != goal.dimensionality:
        wanted = f"a unit that converts to {target}" if target not in ("", "1") else "a pure number"
        if unit in _MISTAKEN and goal.dimensionality == {"[temperature]": 1}:
            return _scale(f"deg{unit}", target)  # where a temperature is due, C and F can mean nothing else
        if target in _MISTAKEN and source.dimensionality == {"[temperature]": 1}:
            raise InputError(
                f"{target} is the {_MISTAKEN[target]}; if °{target} is meant, give that unit as deg{target}"
            )
        raise InputError(
            f"{unit!r} has the wrong dimension; use {wanted}" if unit else f"the unit is missing; use {wanted}"
        )
    if any(_is_logarithmic(name) for name in (*_factors(source), *_factors(goal))):
        raise InputError(f"{unit!r} cannot be converted to {target!r}: a logarithmic unit has no factor")
    quantity = registry().Quantity
    offset = quantity(0.0, source).to(goal).magnitude
    factor = (quantity(1e9, source).to(goal).magnitude - offset) / 1e9 * _per_revolution(unit, target)
    return Decimal(f"{factor:.15g}"), Decimal(f"{offset:.15g}")


def convert(value: float | Decimal, unit: str, target: str, *, difference: bool = False) -> float:
    """`value` in `unit`, expressed in `target`. A `difference` (or an uncertainty) of 1 degC is 1 K."""
    if unit == target:
        return float(value)
    factor, offset = _scale(unit, target)
    return float(Decimal(str(value)) * factor + (0 if difference else offset))


def _first_term(text: str, whole: str) -> tuple[Decimal, str, str]:
    """The number and the unit that `text` starts with, and the terms after them."""
    match = _NUMBER.fullmatch(text)
    if not match:
        raise InputError(f'{whole!r} is not a quantity; write a number and its unit, such as "2.5 mg"')
    if re.match(r"[,.0-9](?!\s*/)", match[2]):
        raise InputError(f"{whole!r} is not a plain number; use a decimal point, with no comma or space between digits")
    sign = _TERM.search(text, match.end(1))
    if sign is None:
        return Decimal(match[1]), match[2], ""
    return Decimal(match[1]), text[match.end(1) : sign.start()].strip(), sign[0][0] + text[sign.end() :]


def split_quantity(text: str) -> tuple[Decimal, str]:
    """The number and the unit of text such as `"7.0619 cm^2"`. A sum, `"1 kg - 0.2 mg"`, is in its first unit."""
    if len(text) > 1000:
        raise InputError(f"{text[:40]!r}… is too long for a quantity")
    if re.search(r"±|\+/?[-−]", text):
        raise InputError(f"{text!r} is not one quantity; give the value, and its uncertainty apart")
    total, unit, rest = _first_term(text.replace("−", "-").replace("–", "-"), text)
    while rest:
        number, own, rest = _first_term(rest, text)
        if not own or (not unit and parse_unit(own).dimensionality):
            raise InputError(f'each term of {text!r} needs its unit, as in "100 g + 0.03 mg"')
        if has_offset(own):
            raise InputError(f"in {text!r}, what is added to a temperature is a difference; give it in K")
        total += number if own == unit else number * _scale(own, unit)[0]
    return total, unit


def parse_quantity(text: str, target: str, *, difference: bool = False) -> float:
    """The value of text such as `"7.0619 cm^2"` in the unit `target`."""
    value = convert(*split_quantity(text), target, difference=difference)
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large")
    return value
