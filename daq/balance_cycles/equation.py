"""The terms of any weighing's model: the balance's, and the bench's weights."""

import math
from collections.abc import Mapping, Sequence

from daq.balance_cycles.observations import BalanceRecord
from daq.config.bench import Weight
from daq.metrology.model import Estimate, Inputs, Number


def rounding_error(balance: BalanceRecord) -> Estimate:
    """Of a difference of two readings."""
    return Estimate.within(balance.resolution, "triangular")


def loading_error(balance: BalanceRecord, mass: float) -> Estimate | None:
    """Of the difference of two loads of this mass."""
    stated = balance.channel.uncertainty
    return stated.about(mass)._replace(value=0.0) if stated else None


def indicated(inputs: Inputs, balance: BalanceRecord, difference: Number, name: str) -> Number:
    """A difference of indications, with the balance's sensitivity and resolution."""
    if sensitivity := balance.channel.sensitivity:
        difference = difference * (1 + inputs.one("balance sensitivity", sensitivity.error, "1"))
    return difference + inputs.one(f"balance resolution, {name}", rounding_error(balance), "kg")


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
