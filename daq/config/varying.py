"""An uncertainty that may vary over a range: `U = [["100 Pa", "0.2 Pa"], ["10 kPa", "6 Pa"]], k = 2`."""

from functools import partial
from itertools import pairwise

import numpy as np
from pydantic import BeforeValidator
from pydantic.json_schema import JsonSchemaValue

from daq.config.fields import Mistake, quantity_schema, reads, to_si
from daq.config.uncertainty import Uncertainty, read_uncertainty, uncertainty_schema
from daq.metrology.model import Estimate, Inputs, Number
from daq.metrology.uncertain import value_of

_AMOUNTS = ("u", "U", "half_width")


def held(number: Number) -> Number:
    """Without its sensitivities: a float, or an array of trials."""
    return number if isinstance(number, np.ndarray) else value_of(number)


class Varying(Uncertainty):
    """`u` is the largest. It is one error, of the same sign at every level."""

    along: tuple[tuple[float, float], ...] = ()
    """Pairs of a level and the standard uncertainty there, which is interpolated, and held beyond the ends."""

    def share(self, level: Number) -> Number:
        """Of `u`, at this level."""
        if not (self.along and self.u):
            return 1.0
        levels, amounts = zip(*self.along, strict=True)
        found = np.interp(held(level), levels, amounts) / self.u
        return found if isinstance(found, np.ndarray) else float(found)

    def about(self, value: float) -> Estimate:
        whole = super().about(value)
        return whole._replace(u=whole.u * self.share(value)) if self.along else whole

    def error_at(self, inputs: Inputs, name: str, level: Number, unit: str) -> Number:
        """The error of a value at this level: one input, whatever the level."""
        error = inputs.one(name, self.error, "1" if self.relative else unit)
        error = error * self.share(level) if self.along else error
        return error * level if self.relative else error


def read_varying(table: object, unit: str) -> Varying:
    form = next((key for key in _AMOUNTS if isinstance(table, dict) and isinstance(table.get(key), list)), None)
    if form is None or not isinstance(table, dict):
        return Varying(**dict(read_uncertainty(table, unit)))
    pairs = table[form]
    if not pairs or any(not isinstance(pair, list) or len(pair) != 2 for pair in pairs):
        raise Mistake("expected one amount, or a list of [level, amount] pairs", form)
    try:
        levels = [to_si(level, unit) for level, _ in pairs]
    except ValueError as error:
        raise Mistake(str(error), form) from None
    stated = [read_uncertainty({**table, form: amount}, unit) for _, amount in pairs]
    if any(low >= high for low, high in pairwise(levels)):
        raise Mistake("the levels must rise from each pair to the next", form)
    if len({each.relative for each in stated}) > 1:
        raise Mistake("give every amount in %, or none", form)
    largest = max(stated, key=lambda each: each.u)
    return Varying(**dict(largest), along=tuple(zip(levels, (each.u for each in stated), strict=True)))


def varying_schema(unit: str) -> JsonSchemaValue:
    schema = uncertainty_schema(unit)
    pair = {"type": "array", "items": quantity_schema(unit), "minItems": 2, "maxItems": 2}
    for key in _AMOUNTS:
        schema["properties"][key] |= {"type": ["string", "array", *(["number"] if unit == "1" else [])], "items": pair}
    return schema


def varying(unit: str) -> BeforeValidator:
    """Marks a `Varying` field of a quantity in `unit`."""
    return reads(varying_schema(unit), partial(read_varying, unit=unit))
