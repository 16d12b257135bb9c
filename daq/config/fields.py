"""The building blocks of bench and plan files: strict tables, and quantities with units.

A session stores each file twice: as text, and as these models dump it, in SI. Validating with the context
`STORED` reads the second form back unchanged, so that no later change to unit parsing can move an old result.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import partial
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue

from daq.units import parse_quantity

STORED = {"stored": True}


class Mistake(ValueError):
    """A fault at `place`, a path of keys below the table that is being checked."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


class Mistakes(Mistake):
    """Several at once. Caught as one, it is the first."""

    def __init__(self, found: Sequence[Mistake]) -> None:
        super().__init__(str(found[0]), *found[0].place)
        self.found = found


_PLAIN_WORDS = {
    "missing": "this key is missing; add it",
    "model_type": "expected a table",
    "dict_type": "expected a table",
    "tuple_type": "expected a list in square brackets",
    "string_type": "expected text in quotes",
    "float_parsing": "expected a plain number, with a decimal point and no comma or unit",
    "int_type": "expected a whole number, without quotes",
}


def mistakes_in(error: ValueError, *under: str | int) -> list[Mistake]:
    """All that a failed validation found, each with its whole place."""
    if not isinstance(error, ValidationError):
        found = error.found if isinstance(error, Mistakes) else [error]
        return [Mistake(str(each), *under, *getattr(each, "place", ())) for each in found]
    mistakes = []
    for details in error.errors():
        place = [*under, *(key for key in details["loc"] if key != "[key]")]
        if isinstance(cause := details.get("ctx", {}).get("error"), ValueError):
            mistakes += mistakes_in(cause, *place)
        elif details["type"].startswith("date_"):
            mistakes.append(Mistake("expected a date, written as 2031-12-31", *place))
        else:
            words = _PLAIN_WORDS.get(details["type"]) or re.sub(r"^\w+ should", "must", details["msg"])
            mistakes.append(Mistake(words, *place))
    return mistakes


class Findings:
    """Gathers the mistakes of checks that do not depend on each other, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Mistake] = []

    @contextmanager
    def under(self, *place: str | int) -> Iterator[None]:
        try:
            yield
        except (ValidationError, Mistake) as error:
            self.found += mistakes_in(error, *place)

    def report(self) -> None:
        if self.found:
            raise Mistakes(self.found)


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
    if unknown := [Mistake(f"unknown key; {suggest(key, names)}", key) for key in table if key not in names]:
        raise Mistakes(unknown)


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
        try:
            prepared = cls.prepare(dict(table))
            refuse_unknown(prepared, cls.model_fields)
        except Mistake as error:
            found = mistakes_in(error)
            raise Mistakes([*found, *cls._other_mistakes(table, found)]) from None
        return prepared

    @classmethod
    def _other_mistakes(cls, table: Mapping[str, object], found: Sequence[Mistake]) -> list[Mistake]:
        """What is wrong in the rest of a table, apart from what follows from the keys that are at fault."""
        blamed = {mistake.place[0] for mistake in found if mistake.place}
        rest, others = {key: value for key, value in table.items() if key not in blamed}, Findings()
        if len(rest) < len(table):
            with others.under():
                cls.model_validate(rest)
        meant = {key for mistake in found for key in re.findall(r"did you mean '(.*)'", str(mistake))} - set(table)
        return [other for other in others.found if other.place and other.place[0] not in blamed | meant]

    @classmethod
    def as_written(cls, schema: JsonSchemaValue) -> None:
        """Alter the model's JSON Schema where `prepare` or a validator takes a table of another form."""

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


def reads(written: JsonSchemaValue, read: Callable[[Any], object]) -> BeforeValidator:
    """Marks a field that a file gives in the form `written`, and that a session stores as `read` returns it."""

    def convert(value: Any, info: ValidationInfo) -> Any:
        return value if is_stored(info) else read(value)

    vars(convert)["written"] = written
    return BeforeValidator(convert)


def quantity_schema(unit: str) -> JsonSchemaValue:
    return {"type": ["number", "string"] if unit == "1" else "string", "x-kind": "quantity", "x-unit": unit}


def si(unit: str, *, difference: bool = False) -> BeforeValidator:
    """Marks a float field as written with a unit and kept in `unit`."""
    return reads(quantity_schema(unit), partial(to_si, unit=unit, difference=difference))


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
