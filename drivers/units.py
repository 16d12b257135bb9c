"""Numbers and units as instruments and their settings write them, converted to SI with one rounding."""

import math
import re
from collections.abc import Mapping
from decimal import Context, Decimal
from functools import lru_cache
from typing import Annotated

from pydantic import BeforeValidator

from drivers.errors import BadReply, SettingsError
from drivers.roles import UNITS

NUMBER = r"[+-]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:[eE][+-]?[0-9]{1,3})?"
"""A pattern for decimal text: unlike `float`, it takes no nan, inf, underscore, space or non-ASCII digit."""

_NUMBER = re.compile(NUMBER)
_SETTING = re.compile(rf"\s*({NUMBER})\s*(\S*)\s*")
_EXACT = Context(prec=80)
_TORR = _EXACT.divide(101325, 760)
_FAHRENHEIT = _EXACT.divide(5, 9)


def _sizes(sizes: Mapping[str, str | Decimal]) -> dict[str, Decimal]:
    return {name: Decimal(size) for names, size in sizes.items() for name in names.split()}


_SIZES: Mapping[str, Mapping[str, Decimal]] = {
    "mass": _sizes({"kg": "1", "g": "1e-3", "mg": "1e-6", "ug µg μg": "1e-9"}),
    "pressure": _sizes(
        {
            "Pa": "1",
            "mPa": "1e-3",
            "hPa mbar": "100",
            "kPa": "1e3",
            "MPa": "1e6",
            "bar": "1e5",
            "Torr torr": _TORR,
            "mTorr mtorr": _EXACT.divide(_TORR, 1000),
            # The conventional columns: 13 595.1 kg/m³ or 1000 kg/m³, under 9.806 65 m/s².
            "mmHg": "133.322387415",
            "inHg": "3386.388640341",
            "mmH2O": "9.80665",
            "cmH2O": "98.0665",
            "inH2O": "249.08891",
            "psi PSI": _EXACT.divide(Decimal("4.4482216152605"), Decimal("0.00064516")),
        }
    ),
    "temperature": _sizes({"K degC °C C": "1", "degF °F F": _FAHRENHEIT}),
    "resistance": _sizes({"ohm Ω": "1", "kohm kΩ": "1e3"}),
    "voltage": _sizes({"V": "1", "mV": "1e-3", "uV µV μV": "1e-6"}),
    "humidity": _sizes({"% %RH %rh": "0.01", "1": "1"}),
    "deceleration": _sizes({"1/s": "1"}),
    "frequency": _sizes({"Hz": "1", "kHz": "1e3", "MHz": "1e6", "rps": "1", "rpm RPM": _EXACT.divide(1, 60)}),
    "time": _sizes({"s": "1", "ms": "1e-3", "us µs μs": "1e-6", "min": "60", "h": "3600"}),
    "count": _sizes({"1": "1"}),
    "position": _sizes({"1": "1"}),
    "state": _sizes({"1": "1"}),
    "length": _sizes({"m": "1", "cm": "1e-2", "mm": "1e-3", "um µm μm": "1e-6"}),
    "density": _sizes({"kg/m^3": "1", "g/cm^3": "1e3"}),
}
_ZEROS = _sizes({"degC °C C": "273.15", "degF °F F": "459.67"})

_PRESSURE = r"(?:[mhkM]?Pa|m?[Bb]ar|BAR|psi|PSI|m?[Tt]orr|(?:mm|in) ?Hg|(?:mm|cm|in) ?H2O)"
ABSOLUTE = re.compile(rf"^({_PRESSURE})[ _,]*[(\[]?(?i:a|abs(?:olute?)?)\.?[)\]]?$")
"""A unit of pressure, its first group, with a mark that says absolute."""
_GAUGE = re.compile(rf"{_PRESSURE}[ _,-]*[(\[]?(?i:g|ga(?:u?ge)?|rel(?:ativ[ef]?)?|ü|e|eff|man)\.?[)\]]?")
_NOT_ABSOLUTE = "is a gauge pressure, not an absolute one; set the instrument to an absolute unit"


def is_gauge(unit: str) -> bool:
    """Whether this is a pressure above the atmosphere's, such as `psig` or `bar(g)`."""
    return bool(_GAUGE.fullmatch(unit.strip()))


def is_overload_code(value: float) -> bool:
    """SCPI's 9.9E37 and 9.91E37, the largest 32-bit float, or a huge row of nines such as A&D's 9999999E+19."""
    size = abs(value)
    return 9e37 <= size <= 1e38 or 3.4e38 <= size < 3.403e38 or (size > 1e19 and f"{size:.14e}".startswith("9.9999"))


def check_quantity(quantity: str) -> str:
    if quantity not in UNITS:
        raise SettingsError(f"{quantity!r} is not a quantity that can be read; use one of {', '.join(UNITS)}")
    return quantity


def check_unit(unit: str, quantity: str) -> str:
    """Returns `unit`, or raises SettingsError if it is no unit of `quantity`."""
    if is_gauge(unit):
        raise SettingsError(f"{unit!r} {_NOT_ABSOLUTE}")
    if ABSOLUTE.sub(r"\1", unit) not in _SIZES[quantity]:
        raise SettingsError(f"{unit!r} is not a unit of {quantity}; use one of {', '.join(_SIZES[quantity])}")
    return unit


def to_si(number: str, unit: str, quantity: str) -> float:
    """The float nearest to a number in a reply. Raises BadReply for bad text or an unknown unit."""
    value = _decimal(number)
    if unit in _ZEROS:
        value = _EXACT.add(value, _ZEROS[unit])
    return _scaled(value, unit, quantity)


def last_digit(number: str, unit: str, quantity: str) -> float:
    """The step of the number's last digit, in SI units."""
    return _step(_decimal(number).as_tuple().exponent, unit, quantity)


@lru_cache(maxsize=256)
def _step(exponent: int, unit: str, quantity: str) -> float:
    return _scaled(Decimal(f"1e{exponent}"), unit, quantity)


def parse_setting(text: object, quantity: str) -> float:
    """A setting such as "2 min" in SI units. Raises SettingsError."""
    match = _SETTING.fullmatch(text) if isinstance(text, str) else None
    if not match or not match[2]:
        example = f"{match[1] if match else 10} {next(iter(_SIZES[quantity]))}"
        raise SettingsError(f'{text!r} is not a {quantity} with its unit; write it like "{example}"')
    try:
        return to_si(match[1], check_unit(match[2], quantity), quantity)
    except BadReply as error:
        raise SettingsError(str(error)) from None


def with_unit(quantity: str) -> BeforeValidator:
    """For a setting with a dimension: `gate: Annotated[float, with_unit("time")]`."""

    def read(text: object) -> float:
        return parse_setting(text, quantity)

    vars(read)["written"] = {"type": "string", "x-kind": "quantity", "x-unit": UNITS[quantity]}  # for the JSON Schema
    return BeforeValidator(read)


Seconds = Annotated[float, with_unit("time")]


def _decimal(number: str) -> Decimal:
    if not _NUMBER.fullmatch(number):
        raise BadReply(f"{number[:40]!r} is not a number")
    return Decimal(number)


def _scaled(value: Decimal, unit: str, quantity: str) -> float:
    try:
        sizes = _SIZES[quantity]
        result = float(_EXACT.multiply(value, sizes.get(unit) or sizes[ABSOLUTE.sub(r"\1", unit)]))
    except KeyError:
        if is_gauge(unit):
            raise BadReply(f"{unit!r} {_NOT_ABSOLUTE}") from None
        raise BadReply(f"{unit[:20]!r} is not a known unit of {quantity}; set the instrument to another") from None
    if not math.isfinite(result):
        raise BadReply(f"{value} is too large a number")
    return result + 0.0  # a displayed -0.00 is zero
