"""All the comparisons together: their common scatter, the least-squares solution and its residuals."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from daq.balance_cycles.evaluator import SIGNIFICANCE, Deviation
from daq.metrology.design import Array, Solution, solve_design
from daq.metrology.stopping import chance_of_ratio
from daq.procedures.weight.comparison import Comparison


def block_diagonal(blocks: Sequence[Array]) -> Array:
    size = sum(map(len, blocks))
    matrix, at = np.zeros((size, size)), 0
    for block in blocks:
        matrix[at : at + len(block), at : at + len(block)] = block
        at += len(block)
    return matrix


def pooled_within(comparisons: Sequence[Comparison]) -> Deviation | None:
    found = [scatter[0] for comparison in comparisons if (scatter := comparison.scatter())]
    if dof := sum(deviation.dof for deviation in found):
        return Deviation(math.sqrt(sum(d.s**2 * d.dof for d in found) / dof), dof, "run")
    return None


class Residuals(NamedTuple):
    """How well a design's comparisons agree, as the standard deviation of one cycle that would explain it."""

    deviation: Deviation
    from_type_b: float
    """The part of that variance which type B terms, such as the balance's resolution, account for."""

    @classmethod
    def of(cls, solution: Solution, net: Array, type_b: Array) -> "Residuals":
        variance = max(float(net @ solution.misfit @ net), 0.0) / solution.dof
        from_type_b = float(np.trace(solution.misfit @ type_b)) / solution.dof
        return cls(Deviation(math.sqrt(variance), solution.dof, "run"), from_type_b)

    def test(self, against: Deviation) -> dict[str, Any]:
        found = {"s": self.deviation.s, "dof": self.deviation.dof}
        if against.source == "none":
            return found | {"F": None, "p": None, "passed": None}
        ratio = self.deviation.s**2 / (against.s**2 + self.from_type_b)
        p = chance_of_ratio(ratio, self.deviation.dof, against.dof)
        return found | {"F": ratio, "p": p, "passed": p >= SIGNIFICANCE}


def among_references(solution: Solution, unknown: Array, cofactors: Array) -> Solution | None:
    """The further misfit when each reference is held at its certified value, where the data can tell them apart."""
    held = solve_design(unknown, np.zeros((len(unknown), 1)), cofactors)
    if held is None or held.dof == solution.dof:
        return None
    return Solution(held.estimator, held.misfit - solution.misfit, held.dof - solution.dof)
