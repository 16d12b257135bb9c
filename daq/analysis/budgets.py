"""The uncertainty budget of any measurement equation."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from daq.analysis.common import LARGEST, File, check_file, without_uncertainty
from daq.analysis.documents import BudgetDocument, Evaluated
from daq.analysis.model_file import ModelFile
from daq.analysis.model_inputs import under
from daq.config.fields import Mistake
from daq.config.problems import located
from daq.errors import InputError
from daq.metrology import montecarlo
from daq.metrology.budget import Linearised
from daq.metrology.model import Number, Output
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_number
from daq.metrology.uncertain import Uncertain
from daq.textfile import parse_toml, read_text

_NOTICEABLE = 1.005
_SERIOUS = 1.05


def _slopes(output: Output) -> Mapping[str, float]:
    return output.number.sensitivities if isinstance(output.number, Uncertain) else {}


def _second_order(model: ModelFile, numbers: Mapping[str, Number], warnings: list[str]) -> dict[str, dict[str, float]]:
    """For each output, each input's share of the variance that first order leaves out (JCGM 100, 5.1.2, note).

    It comes from how the sensitivities change when the input moves by its u, and ignores correlations.
    """
    u = {name: found.estimate.u for name, found in model.inputs.items()}
    centre = model.evaluate(numbers)
    shares: dict[str, dict[str, float]] = {output: {} for output in centre}
    for name in filter(u.get, u):
        try:
            sides = [model.evaluate({**numbers, name: numbers[name] + step}) for step in (u[name], -u[name])]
        except Mistake as mistake:
            warnings.append(f"{mistake.place[-1]} is undefined within one u of {name}, so first order is unreliable")
            continue
        for output, own in shares.items():
            slopes = _slopes(centre[output])
            changes = [(c - slopes[other]) * u[other] for side in sides for other, c in _slopes(side[output]).items()]
            own[name] = sum(change * change for change in changes) / 4
    return shares


def _nonlinearity(name: str, quantity: Quantity, shares: Mapping[str, float]) -> str | None:
    u, omitted = quantity["u"], sum(shares.values())
    fuller = math.sqrt(u * u + omitted)
    dropped = [
        line["name"]
        for line in quantity["budget"]
        if shares.get(line["name"], 0) > max(1e-6 * omitted, 1e4 * line["contribution"] ** 2)
    ]
    if not fuller > max(u * (_NOTICEABLE if dropped else _SERIOUS), 100 * math.ulp(quantity["value"])):
        return None
    cause = "the equation is not linear over the inputs' uncertainties"
    if dropped:
        cause = f"first order drops {', '.join(dropped)}, whose sensitivity vanishes at these values"
    estimate = f"about {format_number(fuller, quantity['unit'])}" if fuller < LARGEST else "far more"
    return (
        f"{name}: {cause}; second-order terms raise u from {format_number(u, quantity['unit'])} to {estimate}. "
        "Use the result of --monte-carlo"
    )


def _first_order(model: ModelFile) -> BudgetDocument:
    warnings = list(model.warnings)
    inputs = Linearised()
    numbers = model.ask(inputs)
    outputs = model.evaluate(numbers)
    results = {}
    for name, output in outputs.items():
        with under("outputs", name):
            results[name] = Evaluated(**inputs.quantity(output, model.coverage), equation=model.equations[name].text)
    for name, shares in _second_order(model, numbers, warnings).items():
        nonlinearity = _nonlinearity(name, results[name], shares)
        if nonlinearity:
            warnings.append(nonlinearity)
        if results[name]["budget"] and not results[name]["u"]:
            results[name] = without_uncertainty(results[name], "no uncertainty to first order")
            if not nonlinearity:
                warnings.append(f"{name}: u is 0, because its inputs cancel or show no scatter")
    return BudgetDocument(
        format=1,
        session=None,
        status="complete",
        simulated=False,
        warnings=warnings,
        results=results,
        correlations=inputs.correlations(outputs),
        input_correlations=[{"between": list(pair), "r": r} for pair, r in model.pairs.items()],
    )


def budget(
    model: File | Mapping[str, Any],
    *,
    monte_carlo: int | None = None,
    seed: int | None = None,
    plot: File | None = None,
) -> BudgetDocument:
    """Evaluates a model file, or a mapping with the same tables.

    `monte_carlo` is a number of trials, which `seed` makes repeatable. `plot` names a PNG, SVG or PDF file.
    """
    if not isinstance(model, Mapping):
        check_file(model, "a model that is not a mapping of its tables")
    if plot is not None:
        check_file(plot, "plot")
    for key, number in (("monte_carlo", monte_carlo), ("seed", seed)):
        if isinstance(number, bool) or not isinstance(number, int | np.integer | None):
            raise InputError(f"{key} must be a whole number, and is {repr(number)[:60]}")
    notes: list[str] = []
    name, text = ("the model", "") if isinstance(model, Mapping) else (str(model), read_text(model, notes))
    with located(name, text):
        checked = ModelFile(model if isinstance(model, Mapping) else parse_toml(text, name))
        result = _first_order(checked)
    result["warnings"][:0] = notes
    if monte_carlo is not None:
        result["monte_carlo"] = montecarlo.monte_carlo(checked, monte_carlo, seed, checked.coverage)
        result["warnings"] += montecarlo.warnings_of(result["monte_carlo"])
    if plot is not None:
        from daq.analysis.plots import plot_budget

        plot_budget(plot, result)
    return result
