"""The building blocks of bench and plan files: strict tables, and quantities with units.

A session stores each file twice: as text, and as these models dump it, in SI. Validating with the context
`STORED` reads the second form back unchanged, so that no later change to unit parsing can move an old result.
"""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationInfo,
    model_validator,
)

from daq.units import parse_quantity

STORED = {"stored": True}


class Mistake(ValueError):
    """A fault at `place`, a path of keys below the table that is being checked."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


def is_stored(info: ValidationInfo) -> bool:
    return info.context is STORED


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for a name that is not among `known`."""
    names = list(known)
    close = [name for name in names if name.lower() == word.lower()] or get_close_matches(word, names, 1)
    if close:
        return f"did you mean {close[0]!r}?"
    return f"choose from: {', '.join(names)}" if names else "none is defined"


def refuse_unknown(table: dict[str, Any], known: Iterable[str]) -> None:
    names = list(known)
    for key in table:
        if key not in names:
            raise Mistake(f"unknown key; {suggest(key, names)}", key)


class Section(BaseModel):
    """A table of a file. It refuses any key that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    formerly: ClassVar[Mapping[str, object]] = {}
    """For each key whose default changes a value or U: what a session that was stored without it is evaluated with."""

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, dict):
            return table
        if is_stored(info):
            for base in cls.__mro__:
                table = {**vars(base).get("formerly", {}), **table}
            return table
        table = cls.prepare(dict(table))
        refuse_unknown(table, cls.model_fields)
        return table

    @classmethod
    def prepare(cls, table: dict[str, Any]) -> dict[str, Any]:
        """Rearrange the table as written into the model's fields."""
        return table


def to_si(written: Any, unit: str, *, difference: bool = False) -> float:
    if isinstance(written, str):
        return parse_quantity(written, unit, difference=difference)
    if isinstance(written, bool) or not isinstance(written, int | float):
        raise ValueError(f'expected a quantity in quotes, such as "2.5 {unit}"' if unit != "1" else "expected a number")
    if unit != "1":
        raise ValueError(f'the unit is missing; write it in quotes with its unit, such as "{written} {unit}"')
    return float(written)


def si(unit: str, *, difference: bool = False) -> BeforeValidator:
    """Marks a float field as written with a unit and kept in `unit`."""

    def convert(written: Any, info: ValidationInfo) -> Any:
        return written if is_stored(info) else to_si(written, unit, difference=difference)

    return BeforeValidator(convert)


def ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if not limits[0] < limits[1]:
        raise ValueError("the lower limit must come first, and lie below the upper one")
    return limits


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Text = Annotated[str, StringConstraints(max_length=2000)]
Count = Annotated[int, Field(strict=True, ge=1, le=1_000_000)]
Mass = Annotated[float, si("kg"), Field(gt=0)]
Duration = Annotated[float, si("s"), Field(ge=0, le=1e7)]
Pressure = Annotated[float, si("Pa"), Field(gt=0)]
Temperature = Annotated[float, si("K"), Field(gt=0)]
Fraction = Annotated[float, si("1"), Field(ge=0, le=1)]
Ordered = AfterValidator(ordered)
