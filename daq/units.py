"""Units at the edge: text comes in, SI goes out. Nothing past this module carries a pint object."""

import math
import re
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


@cache
def registry() -> Any:
    """The pint registry, built on first use because that takes 0.4 s."""
    import pint

    units: Any = pint.UnitRegistry()
    units.define("@alias torr = Torr")
    units.define("@alias ohm = Ohm")
    return units


def parse_unit(unit: str) -> Any:
    """The pint unit that `unit` spells. `cm2` is read as `cm^2`."""
    spelt = _SPELLINGS.get(unit.strip().lower(), unit.strip())
    spelt = re.sub(r"(?<=[A-Za-z])(-?[1-4])(?![0-9A-Za-z])", r"^\1", spelt)
    if len(spelt) <= 60 and _UNIT.fullmatch(spelt):
        try:
            return registry().parse_units(spelt)
        except Exception:  # pint's parser raises many unrelated types
            pass
    raise InputError(f"{unit!r} is not a known unit; write it like 'mg', 'Pa', 'degC', 'cm^2' or 'L/s'")


@lru_cache(maxsize=512)
def _scale(unit: str, target: str) -> tuple[Decimal, Decimal]:
    """Factor and offset, cut to 15 digits so that decimal prefixes convert exactly."""
    source, goal = parse_unit(unit), parse_unit(target)
    if source.dimensionality != goal.dimensionality:
        wanted = f"a unit that converts to {target}" if target not in ("", "1") else "a pure number"
        raise InputError(
            f"{unit!r} has the wrong dimension; use {wanted}" if unit else f"the unit is missing; use {wanted}"
        )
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
