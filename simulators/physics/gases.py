"""The gases of the simulated vacuum benches."""

import math
from typing import NamedTuple

from simulators.physics.stored import Stored

BOLTZMANN = 1.380649e-23
_DALTON, _AVOGADRO = 1.66053907e-27, 6.02214076e23
_ANY_GAS = (0.0285, 0.283, 0.257)
# Molecular mass, viscosity in µPa·s, and Šetina's coefficients of thermal transpiration.
_GASES = {
    "N2": (28.0134, 17.77, (0.0275, 0.321, 0.322)),
    "Ar": (39.948, 22.63, (0.0262, 0.275, 0.272)),
    "He": (4.0026, 19.85, (0.0318, 0.252, 0.176)),
    "H2": (2.0159, 8.9, _ANY_GAS),
    "Ne": (20.18, 31.4, _ANY_GAS),
    "Kr": (83.798, 25.3, _ANY_GAS),
    "Xe": (131.29, 23.0, _ANY_GAS),
    "O2": (31.999, 20.5, _ANY_GAS),
    "air": (28.965, 18.4, _ANY_GAS),
    "CO": (28.010, 17.7, _ANY_GAS),
    "CO2": (44.010, 14.9, _ANY_GAS),
    "CH4": (16.043, 11.1, _ANY_GAS),
    "SF6": (146.055, 15.2, _ANY_GAS),
}


class Molecule(NamedTuple):
    mass: float
    viscosity: float
    coefficients: tuple[float, float, float]

    @classmethod
    def named(cls, name: str, bench: Stored) -> "Molecule":
        if own := bench["gases"].get(name):
            return cls(own["molar_mass"] / _AVOGADRO, own["viscosity"], own["transpiration"] or _ANY_GAS)
        mass, viscosity, coefficients = _GASES[name]
        return cls(mass * _DALTON, viscosity / 1e6, coefficients)

    def excess_in_head(self, pressure: float, cold: float, hot: float, bore: float) -> float:
        """The part by which the pressure in a heated head exceeds that of the system."""
        a, b, c = self.coefficients
        x = max(pressure, 0.0) * bore / (self.viscosity * math.sqrt(1.5 * BOLTZMANN * (cold + hot) / self.mass))
        return (math.sqrt(hot / cold) - 1) / (1 + a * x * x + b * x + c * math.sqrt(x))
