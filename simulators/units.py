"""The units in which simulated instruments show values, and in which their settings come."""

import re

_PREFIXES = {"": 1.0, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "h": 1e2, "k": 1e3, "M": 1e6}
_PREFIXED = {"g": 1e-3, "bar": 1e5, "Torr": 101325 / 760, "torr": 101325 / 760}
_PREFIXED |= dict.fromkeys(["Pa", "K", "ohm", "Ω", "V", "Hz", "s"], 1.0)
_SI_PER_UNIT = {prefix + unit: scale * size for prefix, scale in _PREFIXES.items() for unit, size in _PREFIXED.items()}
_SI_PER_UNIT |= {"mmHg": 133.322387415, "inHg": 3386.388640341, "mmH2O": 9.80665, "inH2O": 249.08891}
_SI_PER_UNIT |= {"psi": 6894.757293168, "%": 0.01, "%RH": 0.01, "1": 1.0, "1/s": 1.0, "min": 60.0, "h": 3600.0}
_SI_PER_UNIT |= {"degC": 1.0, "°C": 1.0, "degF": 5 / 9, "°F": 5 / 9}
_ABSOLUTE_ZERO = {"degC": -273.15, "°C": -273.15, "degF": -459.67, "°F": -459.67}


def from_si(value: float, unit: str) -> float:
    return value / _SI_PER_UNIT[unit] + _ABSOLUTE_ZERO.get(unit, 0.0)


def setting_in_si(text: str) -> float:
    """A setting such as "100 Torr"."""
    if not (match := re.fullmatch(r"\s*([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)\s*(\S+)\s*", text)):
        raise ValueError(f"{text!r} is not a number with its unit")
    return (float(match[1]) - _ABSOLUTE_ZERO.get(match[2], 0.0)) * _SI_PER_UNIT[match[2]]
