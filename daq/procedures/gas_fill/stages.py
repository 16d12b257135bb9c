"""The running statistics of a gas fill, and the four ways to take type A from them."""

import math
from collections.abc import Sequence

from daq.balance_cycles.evaluator import Deviation
from daq.metrology.model import Estimate, Inputs, Number, joint_from_covariance
from daq.metrology.running import Running

SAMPLE, REFERENCE, DIFFERENCE = range(3)
FILLED, EMPTY, REFERENCE_FILLED, REFERENCE_EMPTY, SAMPLE_CHANGE, REFERENCE_CHANGE, ADDED = range(7)
"""The columns of `Pairing.rows`."""

_FOUR_MEANS = ("sample, filled", "sample, empty", "reference, filled", "reference, empty")


class Stage:
    """The cycles weighed between two fills.

    The sample's levels are held as if the air had kept its first density, so that a buoyancy which the
    model corrects for is not counted as scatter too.
    """

    def __init__(self) -> None:
        self.levels = Running(3)
        self.rows: list[tuple[float, float]] = []
        self.density = 0.0
        self.first_density = 0.0
        self.pilot: Deviation | None = None
        self._steadying = 0.0

    @property
    def n(self) -> int:
        return self.levels.n

    def add(self, sample: float, reference: float, density: float, displacement: float) -> None:
        """`displacement` is the change of the corrected difference with air density."""
        if not self.n:
            self.first_density = density
        steadying = (density - self.first_density) * displacement
        self.levels.add(sample + steadying, reference, sample - reference + steadying)
        self.rows.append((sample + steadying, reference))
        self.density += (density - self.density) / self.n
        self._steadying += (steadying - self._steadying) / self.n

    @property
    def difference(self) -> float:
        """The mean of the indicated differences."""
        return self.levels.mean(DIFFERENCE) - self._steadying

    @property
    def sample(self) -> float:
        return self.levels.mean(SAMPLE) - self._steadying

    def own_deviation(self) -> Deviation | None:
        return Deviation(self.levels.s(DIFFERENCE), self.n - 1, "run") if self.n > 1 else None


def per_stage(
    inputs: Inputs, names: Sequence[str], stages: Sequence[Stage], deviations: Sequence[Deviation]
) -> list[Number]:
    """Each stage's mean difference. Stages that borrow one standard deviation share its degrees of freedom."""
    names = [f"sample − reference, {name}" for name in names]
    estimates = [
        Estimate(stage.difference, s / math.sqrt(stage.n), dof)
        for stage, (s, dof, _) in zip(stages, deviations, strict=True)
    ]
    if sharing := [i for i, deviation in enumerate(deviations) if deviation.source in ("pooled", "bench")]:
        identity = [[float(i == j) for j in sharing] for i in sharing]
        inputs.joint([names[i] for i in sharing], [estimates[i] for i in sharing], ["kg"] * len(sharing), identity)
    return [inputs.one(name, estimate, "kg") for name, estimate in zip(names, estimates, strict=True)]


class Pairing:
    """The last fill as the paper takes it: row i after the fill with row i before."""

    def __init__(self, before: Stage, after: Stage) -> None:
        self.before, self.after = before, after
        self.rows = Running(7)

    def catch_up(self) -> None:
        if self.rows.n < min(self.before.n, self.after.n):
            (empty, reference_empty), (filled, reference_filled) = (
                self.before.rows[self.rows.n],
                self.after.rows[self.rows.n],
            )
            change, reference_change = filled - empty, reference_filled - reference_empty
            self.rows.add(
                filled, empty, reference_filled, reference_empty, change, reference_change, change - reference_change
            )

    def allows(self, treatment: str) -> bool:
        if min(self.before.n, self.after.n) < 2:
            return False
        return treatment in ("independent", "per_stage") or self.before.n == self.after.n

    def differences(self, inputs: Inputs, treatment: str) -> list[Number]:
        """The mean differences before and after the fill, from the scatter of this run alone."""
        before, after, dof = self.before, self.after, self.rows.n - 1
        if treatment == "per_stage":
            own = [found for stage in (before, after) if (found := stage.own_deviation())]
            return per_stage(inputs, ("empty", "filled"), (before, after), own)
        if treatment == "per_repeat":
            added = Estimate(after.difference - before.difference, self.rows.s(ADDED) / math.sqrt(self.rows.n), dof)
            return [before.difference, before.difference + inputs.one("added mass, row by row", added, "kg")]
        means = (after.sample, before.sample, after.levels.mean(REFERENCE), before.levels.mean(REFERENCE))
        if treatment == "correlated":
            covariance = [row[:4] for row in self.rows.covariance_of_means()[:4]]
            four = joint_from_covariance(inputs, _FOUR_MEANS, means, covariance, dof, "kg")
        else:
            columns = ((after, SAMPLE), (before, SAMPLE), (after, REFERENCE), (before, REFERENCE))
            four = [
                inputs.one(name, Estimate(mean, stage.levels.s(column) / math.sqrt(stage.n), stage.n - 1), "kg")
                for name, mean, (stage, column) in zip(_FOUR_MEANS, means, columns, strict=True)
            ]
        return [four[EMPTY] - four[REFERENCE_EMPTY], four[FILLED] - four[REFERENCE_FILLED]]
