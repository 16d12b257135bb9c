"""What a bench file can say of a weight beyond its certificate, and a laboratory's own classes of weights."""

from statistics import fmean, stdev
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from daq.config.fields import Mass, Mistake, Section, quantity_schema, reads, to_si
from daq.config.uncertainty import Measured, measured

_FEWEST = 3


def _a_metals(expansion: Measured) -> Measured:
    if expansion.value > 1e-3:
        raise ValueError('this is too much for a solid; write it like "48e-6 1/K"')
    return expansion


Height = Annotated[Measured, measured("m")]
Expansion = Annotated[Measured, measured("1/K"), AfterValidator(_a_metals)]


class Past(NamedTuple):
    mean: float
    s: float
    number: int


class History(Section):
    """A check standard's values on earlier days, each from a weighing like today's."""

    values: tuple[Mass, ...] = Field(
        default=(), title="Earlier values", examples=[["1 kg - 0.116 mg", "1 kg - 0.097 mg"]]
    )
    mean: Mass | None = Field(default=None, title="Their mean")
    """With s and count, in place of the values."""
    s: Mass | None = Field(default=None, title="Their standard deviation")
    count: Annotated[int, Field(strict=True, ge=_FEWEST)] | None = Field(default=None, title="Their count")

    @model_validator(mode="after")
    def _in_one_form(self) -> Self:
        summary = (self.mean, self.s, self.count)
        if any(summary) and (self.values or not all(summary)):
            raise Mistake("give either values; or mean, s and count")
        if self.values and (len(self.values) < _FEWEST or len(set(self.values)) == 1):
            raise Mistake(f"give at least {_FEWEST} values, with enough digits to show their scatter", "values")
        return self

    def statistics(self) -> Past | None:
        if self.mean and self.s and self.count:
            return Past(self.mean, self.s, self.count)
        return Past(fmean(self.values), stdev(self.values), len(self.values)) if self.values else None


def _tolerances(table: object) -> list[tuple[float, float]]:
    if not isinstance(table, dict) or not table:
        raise ValueError('expected each nominal value with its tolerance, such as "1 kg" = "2.5 mg"')
    found = []
    for nominal, error in table.items():
        try:
            found.append((to_si(nominal, "kg"), to_si(error, "kg")))
        except ValueError as cause:
            raise Mistake(str(cause), nominal) from None
        if not 0 < found[-1][1] < found[-1][0]:
            raise Mistake("a tolerance lies between zero and the nominal value; check its unit", nominal)
        if found[-1][0] in (earlier for earlier, _ in found[:-1]):
            raise Mistake("this nominal value is listed twice", nominal)
    return found


ToleranceTable = Annotated[
    tuple[tuple[float, float], ...],
    reads({"type": "object", "additionalProperties": quantity_schema("kg")}, _tolerances),
]
"""Pairs of a nominal value and its maximum permissible error."""
