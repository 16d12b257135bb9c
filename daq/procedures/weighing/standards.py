"""The bench's weights as inputs of a model."""

import math
from collections.abc import Mapping, Sequence

from daq.config.bench import Weight
from daq.errors import InputError
from daq.metrology.air import CONVENTIONAL_AIR
from daq.metrology.model import Inputs, Number


def standard_inputs(
    inputs: Inputs, names: Sequence[str], weights: Mapping[str, Weight]
) -> dict[str, tuple[Number, Number]]:
    """The conventional mass and the density of each.

    Standards that are used together were calibrated from a common one, so their uncertainties add linearly.
    Where the air at a weight's calibration is known, the part of its uncertainty that came from its density
    is taken out and carried by the density's own input: in like air it cancels.
    """
    estimates, leverages = [], []
    for name in names:
        weight = weights[name]
        air = weight.air_density_at_calibration
        leverage = 0.0 if air is None else (air - CONVENTIONAL_AIR) * weight.nominal
        certified = weight.conventional_mass.estimate
        from_density = leverage * weight.density.estimate.u / weight.density.value**2
        if abs(from_density) > certified.u:
            raise InputError(
                f"weight {name!r}: its density's uncertainty in that air exceeds its certified u; check the three"
            )
        estimates.append(certified._replace(u=math.sqrt(certified.u**2 - from_density**2)))
        leverages.append(leverage)
    labels = [f"{name}: certificate" for name in names]
    if len(names) == 1:
        masses = [inputs.one(labels[0], estimates[0], "kg")]
    else:
        masses = (
            inputs.joint(labels, estimates, ["kg"] * len(names), [[1.0] * len(names)] * len(names)) if names else []
        )
    found = {}
    for name, mass, leverage in zip(names, masses, leverages, strict=True):
        weight = weights[name]
        if weight.instability:
            mass = mass + inputs.one(
                f"{name}: instability", weight.instability.about(weight.nominal)._replace(value=0.0), "kg"
            )
        density = inputs.one(f"{name}: density", weight.density.estimate, "kg/m^3")
        found[name] = (mass + leverage * (1 / density - 1 / weight.density.value) if leverage else mass, density)
    return found
