"""The terms of any weighing's model: the balance's, and the bench's weights."""

import math
from collections.abc import Mapping, Sequence

from daq.balance_cycles.observations import BalanceRecord
from daq.balance_cycles.series import CycleSeries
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


def allowances(inputs: Inputs, series: CycleSeries, name: str, type_a: float) -> Number:
    """What to add to a series' mean for what its tests found. `type_a` is the u that the mean has without them.

    Differences that are not independent count as one observation. A curved drift is corrected if the plan asks;
    otherwise its bias is an uncertainty.
    """
    plan, (examination, curve, response), total = series.balance.plan, series.findings, 0.0
    widens = plan.on_doubt == "widen"
    if widens and examination.dependent and examination.s > type_a:
        rest = Estimate(0.0, math.sqrt(examination.s**2 - type_a**2), examination.n - 1)
        total += inputs.one(f"cycles not independent, {name}", rest, "kg")
    if curve and plan.correct_curved_drift:
        bias = Estimate(series.findings.bias, curve.u * abs(response), curve.dof)
        total -= inputs.one(f"curved drift, {name}", bias, "kg")
    elif curve and curve.significant and widens:
        total += inputs.one(f"curved drift, not corrected, {name}", Estimate(0.0, abs(series.findings.bias)), "kg")
    return total


def left_out(inputs: Inputs, name: str, correction: float, u: float) -> Number:
    """A correction that is not applied, as an uncertainty."""
    return inputs.one(f"{name}, not corrected", Estimate(0.0, math.hypot(correction, u)), "kg")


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
