"""Uncertainties as certificates give them: `u`; `U` with `k`; or `distribution` with `half_width`."""

import math
from functools import partial
from typing import Any, Literal, TypeAlias, get_args

from pydantic import BeforeValidator
from pydantic.json_schema import JsonSchemaValue

from daq.config.fields import Mistake, Section, quantity_schema, reads, refuse_unknown, suggest, to_si
from daq.metrology.model import Estimate, Trapezoid, half_width_divisor
from daq.units import convert, split_quantity

_AMOUNTS = ("u", "U", "half_width")
UNCERTAINTY_KEYS = (*_AMOUNTS, "k", "distribution", "beta", "relative", "dof", "reliability")
_PARTS = ("%", "ppm", "ppb")
_FORMS = "give u; or U with k; or distribution with half_width"

Shape: TypeAlias = Literal["normal", "rectangular", "triangular", "arcsine", "trapezoidal", "curvilinear-trapezoidal"]


class Uncertainty(Section):
    """A standard uncertainty, in SI units or, if `relative`, as a fraction of the value."""

    u: float
    relative: bool = False
    dof: float | None = None
    distribution: Shape = "normal"
    beta: float = 0.0
    """The ratio that shapes a trapezoid."""

    def _estimate(self, value: float, u: float) -> Estimate:
        if self.distribution == "trapezoidal" or self.distribution == "curvilinear-trapezoidal":
            return Estimate(value, u, self.dof or math.inf, Trapezoid(self.distribution, self.beta))
        return Estimate(value, u, self.dof or math.inf, self.distribution)

    def about(self, value: float) -> Estimate:
        """`value` with this uncertainty."""
        return self._estimate(value, self.u * abs(value) if self.relative else self.u)

    @property
    def error(self) -> Estimate:
        """An error of expectation zero: a fraction if `relative`."""
        return self._estimate(0.0, self.u)


class Measured(Uncertainty):
    """A value with its uncertainty."""

    value: float

    @property
    def estimate(self) -> Estimate:
        return self.about(self.value)


def _number(table: dict[str, Any], key: str, unit: str = "1", *, difference: bool = False) -> float:
    try:
        number = to_si(table[key], unit, difference=difference)
    except ValueError as error:
        raise Mistake(str(error), key) from None
    if not math.isfinite(number):
        raise Mistake("must be a finite number", key)
    return number


def _beta(table: dict[str, Any]) -> float:
    distribution = table.get("distribution")
    if ("beta" in table) != (distribution == "trapezoidal"):
        raise Mistake('distribution = "trapezoidal" and beta, its top over its base, go together', "distribution")
    if distribution == "curvilinear-trapezoidal":
        if "reliability" not in table:
            raise Mistake('add how well the half-width is known, such as reliability = "10 %"', "distribution")
        return _number(table, "reliability")
    if not 0 <= (beta := _number(table, "beta") if "beta" in table else 0.0) <= 1:
        raise Mistake("must lie from 0, a triangle, to 1, a rectangle", "beta")
    return beta


def _divisor(table: dict[str, Any], form: str) -> float:
    distribution = table.get("distribution", "normal")
    if ("k" in table) != (form == "U"):
        raise Mistake("U and k go together: add the certificate's k, or give the standard uncertainty as u", form)
    if distribution not in get_args(Shape):
        cure = suggest(str(distribution), get_args(Shape))
        raise Mistake(f"unknown distribution; {cure}", "distribution")
    if form == "half_width":
        if distribution == "normal":
            raise Mistake(
                'a half_width needs distribution = "rectangular", "triangular", "arcsine" or "trapezoidal"', form
            )
        return half_width_divisor(distribution, _beta(table))
    k = _number(table, "k") if form == "U" else 1.0
    if k < 1:
        raise Mistake("a coverage factor is at least 1, and usually 2", "k")
    return k


def _is_relative(table: dict[str, Any], form: str, unit: str) -> bool:
    if "relative" in table:
        if not isinstance(table["relative"], bool):
            raise Mistake("must be true or false", "relative")
        return table["relative"]
    try:
        in_parts = isinstance(table[form], str) and split_quantity(table[form])[1] in _PARTS
    except ValueError as error:
        raise Mistake(str(error), form) from None
    if in_parts and unit == "1":
        cure = f'for a humidity write "{split_quantity(table[form])[0]} %rh"; otherwise add relative = true or false'
        raise Mistake(f"this could be a part of the value or an amount of it: {cure}", form)
    return in_parts


def _dof(table: dict[str, Any]) -> float | None:
    if "reliability" in table:
        reliability = _number(table, "reliability")
        if "dof" in table or not 0 < reliability <= 0.7:
            raise Mistake('give either dof, or a reliability between 0 and 70 %, such as "10 %"', "reliability")
        return 0.5 / reliability / reliability  # JCGM 100, G.4.2
    if table.get("dof", math.inf) == math.inf:
        return None
    if (dof := _number(table, "dof")) < 1:
        raise Mistake("degrees of freedom are at least 1; leave the key out if they are infinite", "dof")
    return dof


def _standard_form(table: dict[str, Any], unit: str, always_relative: bool = False) -> Uncertainty:
    forms = [key for key in _AMOUNTS if key in table]
    if len(forms) != 1:
        raise Mistake(f"the uncertainty is {'stated twice' if forms else 'missing'}: {_FORMS}")
    form = forms[0]
    relative = always_relative or _is_relative(table, form, unit)
    amount = _number(table, form, "1" if relative else unit, difference=True)
    if amount < 0:
        raise Mistake("an uncertainty cannot be negative: remove the minus sign", form)
    if relative and amount > 1 and not (isinstance(table[form], str) and split_quantity(table[form])[1]):
        cure = f'write its unit, such as "{amount:g} ppm" or "{amount:g} %"'
        raise Mistake(f"without a unit this is {amount * 100:g} % of the value; {cure}", form)
    return Uncertainty(
        u=amount / _divisor(table, form),
        relative=relative,
        dof=_dof(table),
        distribution=table.get("distribution", "normal"),
        beta=_beta(table),
    )


def read_uncertainty(table: Any, unit: str | None) -> Uncertainty:
    """`unit` None asks for a relative uncertainty."""
    if not isinstance(table, dict):
        raise ValueError(f"expected a table in braces: {_FORMS}")
    refuse_unknown(table, UNCERTAINTY_KEYS)
    return _standard_form(table, unit or "1", always_relative=unit is None)


def read_measured(table: Any, unit: str, *, positive: bool = True, difference: bool = False) -> Measured:
    if not isinstance(table, dict) or "value" not in table:
        raise ValueError(
            f"expected a table with the value and its uncertainty, such as {{ value = …, u = … }}: {_FORMS}"
        )
    refuse_unknown(table, ("value", *UNCERTAINTY_KEYS))
    value = _number(table, "value", unit, difference=difference)
    if positive and value <= 0:
        raise Mistake("must be greater than zero", "value")
    stated = _standard_form(table, unit)
    written = split_quantity(table["value"])[1] if isinstance(table["value"], str) else ""
    if stated.relative and not difference and convert(0.0, written, unit):
        raise Mistake(
            f"a part of a value in {written} is ambiguous, as it could be counted from absolute zero; "
            "give the uncertainty in K",
            next(key for key in _AMOUNTS if key in table),
        )
    return Measured(value=value, **dict(stated))


def uncertainty_schema(unit: str | None, *, with_value: bool = False) -> JsonSchemaValue:
    number, amount = quantity_schema("1"), quantity_schema(unit or "1")
    keys = {
        **({"value": {**amount, "title": "Value"}} if with_value else {}),
        "U": {**amount, "title": "Expanded uncertainty"},
        "k": {**number, "title": "Coverage factor", "examples": [2]},
        "u": {**amount, "title": "Standard uncertainty"},
        "half_width": {**amount, "title": "Half-width"},
        "distribution": {"enum": list(get_args(Shape)), "title": "Distribution"},
        "beta": {**number, "title": "Top over base of the trapezoid"},
        "relative": {"type": "boolean", "title": "As a part of the value"},
        "dof": {**number, "title": "Degrees of freedom"},
        "reliability": {**number, "title": "Reliability of the uncertainty"},
    }
    return {
        "type": "object",
        "properties": keys,
        "required": ["value"] if with_value else [],
        "oneOf": [{"required": ["U", "k"]}, {"required": ["u"]}, {"required": ["half_width", "distribution"]}],
        "additionalProperties": False,
        "x-kind": "measured" if with_value else "uncertainty",
        "x-unit": unit or "1",
    }


def uncertainty(unit: str | None) -> BeforeValidator:
    """Marks an `Uncertainty` field of a quantity in `unit`; None for one that is always relative."""
    return reads(uncertainty_schema(unit), partial(read_uncertainty, unit=unit))


def measured(unit: str, *, positive: bool = True, difference: bool = False) -> BeforeValidator:
    """Marks a `Measured` field in `unit`."""
    read = partial(read_measured, unit=unit, positive=positive, difference=difference)
    return reads(uncertainty_schema(unit, with_value=True), read)
