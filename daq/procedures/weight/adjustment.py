"""All the comparisons together: their common scatter, the least-squares solution and its residuals."""

import math
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from daq.balance_cycles.scatter import SIGNIFICANCE, Deviation, type_a_deviation
from daq.metrology.budget import Linearised
from daq.metrology.design import Array, Solution, solve_design
from daq.metrology.stopping import chance_of_ratio
from daq.procedures.weight.document import FTest
from daq.procedures.weight.equation import indications
from daq.procedures.weight.observations import Comparison, Weighing, corrected_means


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

    def test(self, against: Deviation) -> FTest:
        s, dof, _ = self.deviation
        if against.source == "none":
            return {"s": s, "dof": dof, "F": None, "p": None, "passed": None}
        ratio = self.deviation.s**2 / (against.s**2 + self.from_type_b)
        p = chance_of_ratio(ratio, self.deviation.dof, against.dof)
        return {"s": s, "dof": dof, "F": ratio, "p": p, "passed": p >= SIGNIFICANCE}


def among_references(solution: Solution, unknown: Array, cofactors: Array) -> Solution | None:
    """The further misfit when each reference is held at its certified value, where the data can tell them apart."""
    held = solve_design(unknown, np.zeros((len(unknown), 1)), cofactors)
    if held is None or held.dof == solution.dof:
        return None
    return Solution(held.estimator, held.misfit - solution.misfit, held.dof - solution.dof)


class Adjustment(NamedTuple):
    comparisons: Sequence[Comparison]
    solution: Solution | None
    deviation: Deviation
    covariance: Array
    """Type A, of the mean differences."""
    residuals: FTest | None
    references: FTest | None
    """Of several references against each other, where the design tells them apart."""


def _balance_covariance(weighing: Weighing, comparisons: Sequence[Comparison]) -> Array:
    budget = Linearised()
    errors = indications(budget, weighing, comparisons, [0.0] * sum(len(c.names) for c in comparisons))
    return np.array([[budget.covariance(a, b) for b in errors] for a in errors])


def _adjust(weighing: Weighing) -> Adjustment:
    weighed, balance = [comparison for comparison in weighing.comparisons if comparison.n], weighing.balance
    first, unknown, known = weighed[0], *weighing.design(weighed)
    cofactors = block_diagonal([comparison.shape / comparison.n for comparison in weighed])
    solution = solve_design(unknown, known, cofactors)
    within, cofactor = pooled_within(weighed), float(first.cofactors[0, 0])
    nominals = [weighing.nominals[name] for name in weighing.unknowns]
    net = corrected_means(weighed) - known @ weighing.certified() - unknown @ nominals
    residuals = of_residuals = of_references = None
    if solution and solution.dof:
        residuals = Residuals.of(solution, net, _balance_covariance(weighing, weighed))
    own = within or (residuals.deviation if residuals else None)
    deviation = type_a_deviation(balance, own, first.pilot[0] if first.pilot else None, cofactor)
    if residuals:
        of_residuals = residuals.test(type_a_deviation(balance, within, None, cofactor))
        deviation = residuals.deviation if of_residuals["passed"] is False else deviation
    if solution and len(weighing.references) > 1 and (apart := among_references(solution, unknown, cofactors)):
        certified = (known * [weighing.bench.weights[name].u ** 2 for name in weighing.references]) @ known.T
        of_references = Residuals.of(apart, net, _balance_covariance(weighing, weighed) + certified).test(deviation)
    covariance = cofactors * deviation.s**2
    if len(weighed) == 1 and deviation.source in ("run", "pilot") and not residuals:
        found = first.pilot if deviation.source == "pilot" else first.scatter()
        covariance = found[1] / first.n if found else covariance
    return Adjustment(weighed, solution, deviation, covariance, of_residuals, of_references)


_adjusted: WeakKeyDictionary[Weighing, tuple[int, Adjustment]] = WeakKeyDictionary()


def adjust(weighing: Weighing) -> Adjustment:
    """One comparison rests on its own covariance. Several share a pooled deviation, and have residuals."""
    if weighing not in _adjusted or _adjusted[weighing][0] != weighing.cycles:
        _adjusted[weighing] = weighing.cycles, _adjust(weighing)
    return _adjusted[weighing][1]
