"""The equations of a gas fill. Each takes any kind of number."""

import math
from collections.abc import Mapping

from daq.metrology.air import CONVENTIONAL_DENSITY, true_mass
from daq.metrology.model import Number
from daq.metrology.vacuum import GAS_CONSTANT

_ROOM = 293.15


def balanced_mass(indication: Number, air_density: Number) -> Number:
    """What a difference of indications stands for, on a balance that was adjusted with steel in this air."""
    return indication * (1 - air_density / CONVENTIONAL_DENSITY)


def lift(air_density: Number, volume_difference: Number) -> Number:
    """How much more air the sample cylinder displaces than the reference."""
    return air_density * volume_difference


def tare_in_air(conventional_mass: Number, density: Number, air_density: Number) -> Number:
    """A tare weight's true mass, less its buoyancy."""
    return true_mass(conventional_mass, density) * (1 - air_density / density)


def excess_mass(balanced: Number, lift: Number, tares: list[Number]) -> Number:
    """r: the sample cylinder's mass less the reference's. A tare weight beside the sample counts negative."""
    return sum(tares, balanced + lift)


def added_mass(excess_before: Number, excess_after: Number) -> Number:
    return excess_after - excess_before


def composition(main: str, impurities: Mapping[str, Number]) -> dict[str, Number]:
    """Of a parent gas: its main component is what the impurities leave."""
    return {main: 1 - sum(impurities.values()), **impurities}


def residual_amount(pressure: Number, inner_volume: float) -> Number:
    """Of the gas in the evacuated cylinder. The first weighing holds it, so no added mass does."""
    return pressure * inner_volume / (GAS_CONSTANT * _ROOM)


def verification_limit(u_prepared: float, u_analysed: float) -> float:
    """How far an analysis may lie from the prepared fraction."""
    return 2 * math.hypot(u_prepared, u_analysed)
