"""The equations of a comparison of weights, in conventional masses. Each takes any kind of number.

`excess_air`, `excess_volume` and `true_mass`, in `daq.metrology.air`, belong with them.
"""

from daq.metrology.model import Number

GRAVITY_GRADIENT = 3.14e-7
"""The part by which gravity falls for each metre of height, in free air."""


def scale_factor(sensitivity_mass: Number, its_indication: Number) -> Number:
    """The mass that one unit of indication stands for."""
    return sensitivity_mass / its_indication


def buoyancy(excess_air: Number, excess_volume: Number) -> Number:
    """What a weight loses on the pan, beyond what conventional mass allows for."""
    return excess_air * excess_volume


def expansion_lift(air_times_warming: Number, mass: float, density: float, expansion: Number) -> Number:
    """The further buoyancy of a weight that is warmer than 20 °C."""
    return air_times_warming * mass / density * expansion


def height_loss(mass: float, height: Number) -> Number:
    """What a weight loses because its centre of gravity is above the pan."""
    return GRAVITY_GRADIENT * mass * height


def conventional_mass(reference: Number, indication: Number, losses: list[Number]) -> Number:
    """`losses` are the weight's own, less the reference's."""
    return sum(losses, indication + reference)
