"""All the comparisons of a weighing together: their common scatter, the least-squares solution and its residuals."""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from daq.balance_cycles.equation import loading_error, rounding_error
from daq.balance_cycles.observations import BalanceRecord
from daq.balance_cycles.scatter import SIGNIFICANCE, Deviation, type_a_deviation
from daq.balance_cycles.table import load_key
from daq.metrology.design import Array, Solution, solve_design
from daq.metrology.stopping import chance_of_ratio
from daq.procedures.weight.comparison import Comparison
from daq.procedures.weight.design import Design
from daq.procedures.weight.document import FTest


class Solved(NamedTuple):
    """mass of each of `unknowns` = estimator · (differences − the references' part of them)"""

    unknowns: list[str]
    estimator: Array
    rows: Array
    """The sign with which each of the design's names enters each difference."""

    def shares(self) -> Array:
        """How much of each of the design's weights is in each unknown's differences."""
        shares = self.estimator @ self.rows
        return np.where(np.abs(shares) < 1e-12, 0.0, shares)


class Adjustment(NamedTuple):
    comparisons: Sequence[Comparison]
    """Until the design is solved, only the latest."""
    solved: Solved | None
    deviation: Deviation
    cofactors: Array
    covariance: Array
    """Type A, of the mean differences."""
    residuals: FTest | None = None
    references: FTest | None = None
    """Of several references against each other, where the design tells them apart."""


def _cofactors(comparisons: Sequence[Comparison]) -> Array:
    size = sum(len(comparison.names) for comparison in comparisons)
    matrix, at = np.zeros((size, size)), 0
    for comparison in comparisons:
        end = at + len(comparison.names)
        matrix[at:end, at:end], at = comparison.shape / comparison.n, end
    return matrix


def pooled_within(comparisons: Sequence[Comparison]) -> Deviation | None:
    found = [comparison.scatter[0] for comparison in comparisons if comparison.scatter]
    if dof := sum([deviation.dof for deviation in found]):
        return Deviation(math.sqrt(sum([s**2 * dof for s, dof, _ in found]) / dof), dof, "run")
    return None


def _balance_covariance(design: Design, balance: BalanceRecord, comparisons: Sequence[Comparison]) -> Array:
    """Of the differences: each has its own rounding, and those with a load in common share its loading error."""
    pairs = [(comparison.loads[0], load) for comparison in comparisons for load in comparison.loads[1:]]
    errors, column = np.zeros((len(pairs), 2 * len(pairs))), dict[str, int]()
    for row, pair in zip(errors, pairs, strict=True):
        for sign, load in zip((-1, 1), pair, strict=True):
            if error := loading_error(balance, design.nominal(load)):
                row[column.setdefault(load_key(load), len(column))] = sign * error.u / math.sqrt(2)
    covariance: Array = errors @ errors.T + np.eye(len(pairs)) * rounding_error(balance).u ** 2
    return covariance


def _residuals(solution: Solution, net: Array) -> Deviation:
    """How well the comparisons agree, as the standard deviation of one cycle that would explain it."""
    return Deviation(math.sqrt(max(float(net @ solution.misfit @ net), 0.0) / solution.dof), solution.dof, "run")


def _f_test(solution: Solution, net: Array, type_b: Array, against: Deviation) -> FTest:
    s, dof, _ = _residuals(solution, net)
    if against.source == "none":
        return {"s": s, "dof": dof, "F": None, "p": None, "passed": None}
    ratio = s**2 / (against.s**2 + float(np.sum(solution.misfit * type_b)) / dof)
    p = chance_of_ratio(ratio, dof, against.dof)
    return {"s": s, "dof": dof, "F": ratio, "p": p, "passed": p >= SIGNIFICANCE}


def _among_references(solution: Solution, unknown: Array, cofactors: Array) -> Solution | None:
    """The further misfit when each reference is held at its certified value, where the data can tell them apart."""
    held = solve_design(unknown, np.zeros((len(unknown), 1)), cofactors)
    if held is None or held.dof == solution.dof:
        return None
    return Solution(held.estimator, held.misfit - solution.misfit, held.dof - solution.dof)


def adjust(
    design: Design,
    balance: BalanceRecord,
    weighed: Sequence[Comparison],
    latest: Comparison,
    unweighed: Container[str],
    *,
    solve: bool = True,
    rehearsal: bool = False,
) -> Adjustment:
    """One comparison rests on its own covariance. Several share a pooled deviation, and have residuals.

    `unweighed` are weights that never reached the pan. In a `rehearsal` the known repeatability stands for the scatter.
    """
    first, within = weighed[0], None if rehearsal else pooled_within(weighed)
    pilot = first.pilot[0] if first.pilot and not rehearsal else None

    def resting_on(own: Deviation | None, pilot: Deviation | None) -> Deviation:
        return type_a_deviation(balance, own, pilot, float(first.cofactors[0, 0]), design.nominal(design.loads[0][0]))

    unknowns = [name for name in design.unknowns if name not in unweighed] if unweighed else design.unknowns
    solution = None
    if solve and sum([len(comparison.names) for comparison in weighed]) >= len(unknowns) > 0:
        rows, cofactors = np.vstack([design.rows(comparison.loads) for comparison in weighed]), _cofactors(weighed)
        unknown = rows[:, [i for i, name in enumerate(design.unknowns) if name not in unweighed]]
        known = rows[:, len(design.unknowns) :]
        solution = solve_design(unknown, known, cofactors)
    if solution is None:
        deviation, cofactors = resting_on(within, pilot), _cofactors([latest])
        return Adjustment([latest], None, deviation, cofactors, cofactors * deviation.s**2)

    means = np.array([mean for comparison in weighed for mean in comparison.means()])
    net = means - known @ design.certified() - unknown @ [design.nominal(name) for name in unknowns]
    residuals = _residuals(solution, net) if solution.dof and not rehearsal else None
    deviation, of_residuals, of_references = resting_on(within or residuals, pilot), None, None
    if residuals:
        of_residuals = _f_test(solution, net, _balance_covariance(design, balance, weighed), resting_on(within, None))
        deviation = residuals if of_residuals["passed"] is False else deviation
    if len(design.references) > 1 and not design.links and (apart := _among_references(solution, unknown, cofactors)):
        certified = (known * [design.standards[name].u ** 2 for name in design.references]) @ known.T
        of_references = _f_test(apart, net, _balance_covariance(design, balance, weighed) + certified, deviation)
    covariance = cofactors * deviation.s**2
    if len(weighed) == 1 and deviation.source in ("run", "pilot") and not residuals:
        found = first.pilot if deviation.source == "pilot" else first.scatter
        covariance = found[1] / first.n if found else covariance
    solved = Solved(unknowns, solution.estimator, rows)
    return Adjustment(weighed, solved, deviation, cofactors, covariance, of_residuals, of_references)
