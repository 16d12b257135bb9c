"""The density of moist air: CIPM-2007 (Picard et al., Metrologia 45 (2008) 149)."""

from daq.metrology.model import Number, exp

FORMULA_UNCERTAINTY = 22e-6
"""Relative, of the equation itself."""
VALID = {"pressure": (60_000.0, 110_000.0), "temperature": (288.15, 300.15), "humidity": (0.0, 1.0)}

CONVENTIONAL_AIR = 1.2
CONVENTIONAL_DENSITY = 8000.0

_GAS_CONSTANT = 8.314472  # the value of 2007 is part of the equation
_WATER = 18.01528e-3


def air_density(pressure: Number, temperature: Number, humidity: Number, carbon_dioxide: Number = 0.0004) -> Number:
    """In kg/m³, from Pa, K, and relative humidity and CO2 content as fractions."""
    t = temperature - 273.15
    saturation = exp((1.2378847e-5 * temperature - 1.9121316e-2) * temperature + 33.93711047 - 6343.1645 / temperature)
    enhancement = 1.00062 + 3.14e-8 * pressure + 5.6e-7 * t * t
    vapour = humidity * enhancement * saturation / pressure
    dry = 1.58123e-6 + (-2.9331e-8 + 1.1043e-10 * t) * t
    moist = (5.707e-6 - 2.051e-8 * t + (1.9898e-4 - 2.376e-6 * t) * vapour) * vapour
    ratio = pressure / temperature
    compressibility = 1 - ratio * (dry + moist - ratio * (1.83e-11 - 0.765e-8 * vapour * vapour))
    dry_air = (28.96546 + 12.011 * (carbon_dioxide - 0.0004)) * 1e-3
    return ratio * (dry_air - vapour * (dry_air - _WATER)) / (compressibility * _GAS_CONSTANT)


def true_mass(conventional_mass: Number, density: Number) -> Number:
    return conventional_mass * (1 - CONVENTIONAL_AIR / CONVENTIONAL_DENSITY) / (1 - CONVENTIONAL_AIR / density)


def excess_air(density: float) -> float:
    """How much denser than 1.2 kg/m³ the air is, as a balance adjusted with steel feels it."""
    excess = density - CONVENTIONAL_AIR
    return excess / (1 - excess / (CONVENTIONAL_DENSITY - CONVENTIONAL_AIR))


def excess_volume(conventional_mass: float, density: Number) -> Number:
    """How much more air a weight displaces than steel of the same conventional mass."""
    return conventional_mass * (1 / (density - CONVENTIONAL_AIR) - 1 / (CONVENTIONAL_DENSITY - CONVENTIONAL_AIR))
