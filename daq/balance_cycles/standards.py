"""The bench's weights as inputs of a model."""

import math
from collections.abc import Mapping, Sequence

from daq.config.bench import Weight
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
        estimates.append(weight.conventional_mass.estimate._replace(u=math.sqrt(weight.own_variance)))
        leverages.append(weight.air_leverage)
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
