"""Units as the Digital System of Units (D-SI) spells them. No schema checks these, so nothing is guessed."""

import re

from daq.errors import InputError

_NAMES = {
    "kg": "kilogram",
    "m": "metre",
    "s": "second",
    "A": "ampere",
    "K": "kelvin",
    "mol": "mole",
    "cd": "candela",
    "Pa": "pascal",
    "Hz": "hertz",
    "N": "newton",
    "J": "joule",
    "W": "watt",
    "C": "coulomb",
    "V": "volt",
    "ohm": "ohm",
    "F": "farad",
    "H": "henry",
    "S": "siemens",
    "T": "tesla",
    "Wb": "weber",
    "Bq": "becquerel",
    "Gy": "gray",
    "Sv": "sievert",
    "rad": "radian",
    "sr": "steradian",
}
_QUOTIENT = re.compile(r"([^/()]+)(?:/(?:\(([^/()]+)\)|([^/()* ]+)))?")
_POWER = re.compile(r"([A-Za-z]+)(?:\^(-?[1-9]))?")


def _unknown(unit: str) -> InputError:
    return InputError(f"the unit {unit!r} has no D-SI spelling here; a procedure gives coherent SI units, as kg/m^3")


def _factors(unit: str) -> list[tuple[str, int]]:
    if not (sides := _QUOTIENT.fullmatch(unit or "1")):
        raise _unknown(unit)
    found = []
    for sign, side in ((1, sides[1]), (-1, sides[2] or sides[3] or "1")):
        for factor in re.split("[* ]", side) if side != "1" else ():
            power = _POWER.fullmatch(factor)
            if not power or power[1] not in _NAMES:
                raise _unknown(unit)
            found.append((_NAMES[power[1]], sign * int(power[2] or 1)))
    return found


def dsi_unit(unit: str, per: str = "1") -> str:
    """Such as `\\kilogram\\metre\\tothe{-3}`. Nothing is cancelled: mol/mol says more than 1."""
    factors = [*_factors(unit), *((name, -power) for name, power in _factors(per))]
    return "".join(f"\\{name}" + (f"\\tothe{{{power}}}" if power != 1 else "") for name, power in factors) or "\\one"
