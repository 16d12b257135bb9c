"""Rarefied gas: the orifice-flow standard, the spinning rotor gauge, and thermal transpiration."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from daq.metrology.model import Number, sqrt

GAS_CONSTANT = 8.314462618
ANY_GAS = (0.0285, 0.283, 0.257)
"""The mean of the coefficients of N2, Ar and He. Šetina's equation scales with viscosity, so they differ little."""


class Gas(NamedTuple):
    molar_mass: float
    viscosity: float
    """At 25 °C."""
    transpiration: tuple[float, float, float] = ANY_GAS
    """The coefficients of Šetina's equation (Metrologia 36, 623)."""


# docs/srg.md gives the sources.
GASES: Mapping[str, Gas] = {
    "N2": Gas(0.0280134, 17.77e-6, (0.0275, 0.321, 0.322)),
    "Ar": Gas(0.039948, 22.63e-6, (0.0262, 0.275, 0.272)),
    "He": Gas(0.0040026, 19.85e-6, (0.0318, 0.252, 0.176)),
    "H2": Gas(0.00201588, 8.90e-6),
    "Ne": Gas(0.020179, 31.39e-6),
    "Kr": Gas(0.083798, 25.31e-6),
    "Xe": Gas(0.131293, 23.02e-6),
    "O2": Gas(0.0319988, 20.53e-6),
    "air": Gas(0.02896546, 18.43e-6),
    "CO": Gas(0.0280101, 17.68e-6),
    "CO2": Gas(0.0440098, 14.91e-6),
    "CH4": Gas(0.0160428, 11.06e-6),
    "SF6": Gas(0.1460554, 15.20e-6),
}


def mean_speed(gas: Gas, temperature: Number) -> Number:
    return sqrt(temperature * (8 * GAS_CONSTANT / (math.pi * gas.molar_mass)))


def mean_free_path(gas: Gas, temperature: float, pressure: float) -> float:
    return float(math.pi / 4 * gas.viscosity * mean_speed(gas, temperature) / pressure)


def hole_conductance(gas: Gas, temperature: float, diameter: float, thickness: float) -> float:
    """Of a round hole in molecular flow. The transmission is good to 1e-4 up to a tenth as thick as wide."""
    return float(mean_speed(gas, temperature) / 4 * math.pi * diameter**2 / 4 / (1 + thickness / diameter))


def orifice_pressure(throughput: Number, conductance: Number, pressure_ratio: Number) -> Number:
    """Above an orifice, for a throughput at the gas's temperature there."""
    return throughput / (conductance * (1 - pressure_ratio))


def rotor_constant(gas: Gas, temperature: Number, diameter: float, density: float) -> Number:
    """Times the relative deceleration that the gas causes, the pressure that is indicated for sigma = 1."""
    return mean_speed(gas, temperature) * (math.pi * density * diameter / 20)


def transpiration_ratio(gas: Gas, pressure: float, cold: float, hot: float, bore: float) -> float:
    """The pressure in a head at `hot` over the `pressure` of a system at `cold`, joined by a tube of this bore."""
    rms_speed = math.sqrt(3 * GAS_CONSTANT * (cold + hot) / 2 / gas.molar_mass)
    x = pressure * bore / (gas.viscosity * rms_speed)
    a, b, c = gas.transpiration
    f = a * x * x + b * x + c * math.sqrt(x)
    return (f + math.sqrt(hot / cold)) / (f + 1)


def without_transpiration(gas: Gas, indicated: float, cold: float, hot: float, bore: float) -> float:
    """The system's pressure, from that in the head."""
    pressure = indicated
    for _ in range(6):  # each round gains two digits
        pressure = indicated / transpiration_ratio(gas, pressure, cold, hot, bore)
    return pressure
