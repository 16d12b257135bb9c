"""The equations of a comparison of weights. Each takes any kind of number.

Conventional mass and its buoyancy rest on `excess_air`, `excess_volume` and `true_mass`, in `daq.metrology.air`.
"""

import math
from collections.abc import Sequence

from daq.balance_cycles.equation import indicated, loading_error
from daq.metrology.design import Array
from daq.metrology.model import Inputs, Number
from daq.procedures.weight.observations import Comparison, Weighing
from daq.procedures.weight.plan import parts


def signed_sum(factors: Array, numbers: Sequence[Number]) -> Number:
    return sum(factor * number for factor, number in zip(factors.tolist(), numbers, strict=True) if factor)


def _loading(inputs: Inputs, weighing: Weighing, load: str) -> Number:
    names = sorted(parts(load))
    error = loading_error(weighing.balance, sum(weighing.nominals[name] for name in names))
    if error is None:
        return 0.0
    return inputs.one(f"balance loading, {' + '.join(names)}", error._replace(u=error.u / math.sqrt(2)), "kg")


def indications(
    inputs: Inputs, weighing: Weighing, comparisons: Sequence[Comparison], differences: Sequence[Number]
) -> list[Number]:
    """The differences with the balance's type B terms."""
    found, given = [], iter(differences)
    for number, comparison in enumerate(comparisons):
        errors = [_loading(inputs, weighing, load) for load in comparison.loads]
        repeat = f" ({number + 1})" if len(weighing.comparisons) > 1 else ""
        for name, error in zip(comparison.names, errors[1:], strict=True):
            found.append(indicated(inputs, weighing.balance, next(given), name + repeat) + error - errors[0])
    return found
