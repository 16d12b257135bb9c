"""The four ways to take type A from a gas fill's cycles."""

import math
from collections.abc import Sequence

from daq.balance_cycles.scatter import Deviation
from daq.metrology.model import Estimate, Inputs, Number, joint_from_covariance
from daq.procedures.gas_fill.observations import (
    ADDED,
    EMPTY,
    FILLED,
    REFERENCE,
    REFERENCE_EMPTY,
    REFERENCE_FILLED,
    SAMPLE,
    Pairing,
    Stage,
)

_FOUR_MEANS = ("sample, filled", "sample, empty", "reference, filled", "reference, empty")


def per_stage(
    inputs: Inputs,
    names: Sequence[str],
    stages: Sequence[Stage],
    deviations: Sequence[Deviation],
    *,
    add_pilot_dof: bool = False,
) -> list[Number]:
    """Each stage's mean difference. Stages that borrow one standard deviation share its degrees of freedom.

    So do stages that rest on pilots. Each one's count is fitted to its own s, so its u is fixed and its error follows
    Student's t. A sum of such errors has wider tails than Welch-Satterthwaite gives it.
    """
    names = [f"sample − reference, {name}" for name in names]
    estimates = [
        Estimate(stage.difference, s / math.sqrt(stage.n), dof)
        for stage, (s, dof, _) in zip(stages, deviations, strict=True)
    ]
    for sources in (("pooled", "short", "bench"), () if add_pilot_dof else ("pilot",)):
        if sharing := [i for i, deviation in enumerate(deviations) if deviation.source in sources]:
            identity = [[float(i == j) for j in sharing] for i in sharing]
            inputs.joint([names[i] for i in sharing], [estimates[i] for i in sharing], ["kg"] * len(sharing), identity)
    return [inputs.one(name, estimate, "kg") for name, estimate in zip(names, estimates, strict=True)]


def paired_differences(inputs: Inputs, pairing: Pairing, treatment: str) -> list[Number]:
    """The mean differences before and after the fill, from the scatter of this run alone."""
    before, after, dof = pairing.before, pairing.after, pairing.rows.n - 1
    if treatment == "per_stage":
        own = [found for stage in (before, after) if (found := stage.own_deviation())]
        return per_stage(inputs, ("empty", "filled"), (before, after), own)
    if treatment == "per_repeat":
        added = Estimate(after.difference - before.difference, pairing.rows.s(ADDED) / math.sqrt(pairing.rows.n), dof)
        return [before.difference, before.difference + inputs.one("added mass, row by row", added, "kg")]
    means = (after.sample, before.sample, after.levels.mean(REFERENCE), before.levels.mean(REFERENCE))
    if treatment == "correlated":
        covariance = [row[:4] for row in pairing.rows.covariance_of_means()[:4]]
        four = joint_from_covariance(inputs, _FOUR_MEANS, means, covariance, dof, "kg")
    else:
        columns = ((after, SAMPLE), (before, SAMPLE), (after, REFERENCE), (before, REFERENCE))
        four = [
            inputs.one(name, Estimate(mean, stage.levels.s(column) / math.sqrt(stage.n), stage.n - 1), "kg")
            for name, mean, (stage, column) in zip(_FOUR_MEANS, means, columns, strict=True)
        ]
    return [four[EMPTY] - four[REFERENCE_EMPTY], four[FILLED] - four[REFERENCE_FILLED]]
