"""What the three evaluations share: checked numbers and arguments, in SI."""

import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike, fspath
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_estimate
from daq.units import convert, si_unit
from drivers.units import is_gauge

Array: TypeAlias = NDArray[np.float64]
File: TypeAlias = str | PathLike[str]
Stated = TypeVar("Stated", bound=Quantity)

LARGEST = 1e70
"""Of a number's size, so that its fourth power is still a float."""


def finite_numbers(values: object, name: str) -> Array:
    try:
        given = np.asarray(values)
        if given.dtype.kind in "cbSUMmV" or (given.dtype.kind == "O" and any(x is None for x in given.flat)):
            raise TypeError
        numbers = given.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a sequence of real numbers") from None
    if not (fine := np.abs(numbers) < LARGEST).all():
        place = int(np.argmin(fine))
        raise InputError(f"{name}: number {place + 1} is {numbers.flat[place]}; it must be finite and below {LARGEST}")
    if numbers.size and 0 < np.abs(numbers).max() < 1 / LARGEST:
        raise InputError(f"{name}: the numbers are all smaller than {1 / LARGEST:.0e}; give them in a smaller unit")
    return numbers


def difference_unit(degrees: str) -> str:
    """The unit of a difference of temperatures that are in `degrees`."""
    return "K" if convert(1.0, degrees, "K", difference=True) == 1 else "delta_degF"


class Scale:
    """Takes one quantity from the unit that it is written in to SI. A unit that is not known stays a label."""

    def __init__(self, name: str, written: str, warnings: list[str]) -> None:
        if not (isinstance(name, str) and isinstance(written, str)):
            raise InputError(f'a name and a unit are text, such as "mass" and "g", and not {name!r} and {written!r}')
        self.name, self.written = name, written
        try:
            if re.fullmatch(r"[a-cefi-knp-ru-z]", written):  # the (a) and (b) of a heading are no year and barn
                raise InputError
            self.unit, self.known = si_unit(written), True
        except InputError:
            self.unit, self.known = written, False
            what = "a gauge pressure, not an absolute one" if is_gauge(written) else "not a unit that converts to SI"
            warnings.append(f"{name}: {written!r} is {what}, so the numbers stand as written")

    @property
    def has_offset(self) -> bool:
        return convert(0.0, self.written, self.unit) != 0

    @property
    def for_differences(self) -> str:
        """What to do where a column in °C or °F holds no temperatures."""
        unit = difference_unit(self.written)
        return f'for differences or corrections, give the unit as {unit} (--unit "{self.name}={unit}")'

    def si(self, values: object, name: str | None = None, *, difference: bool = False) -> Array:
        numbers = finite_numbers(values, name or self.name)
        if self.unit == self.written:
            return numbers
        different, places = np.unique(numbers.ravel(), return_inverse=True)  # a long log repeats its readings
        converted = np.array([convert(x, self.written, self.unit, difference=difference) for x in different.tolist()])
        return finite_numbers(converted[places], name or self.name).reshape(numbers.shape)

    def text(self, value: float, u: float) -> str:
        return format_estimate(value, u, self.unit)

    def column(self, values: object) -> Array:
        numbers = self.si(values)
        if numbers.ndim != 1 or not numbers.size:
            raise InputError(f"{self.name} must be a flat sequence of at least one number")
        return numbers


def check_coverage(coverage: object) -> float:
    if not (isinstance(coverage, float | np.floating) and 0.5 <= coverage <= 0.999999):
        raise InputError(f"coverage is {coverage!r}; give a probability from 0.5 to 0.999999, such as 0.95")
    return float(coverage)


def check_file(file: object, name: str) -> None:
    path = fspath(file) if isinstance(file, PathLike) else file
    if not isinstance(path, str) or "\0" in path:
        raise InputError(f"{name} must be the path of a file, and is {repr(file)[:60]}")


def items_of(given: object, name: str, example: str) -> Sequence[object]:
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        raise InputError(f"{name} must be a sequence such as {example}, and is {repr(given)[:60]}")
    return given if isinstance(given, list | tuple | range) else list(given)


def without_uncertainty(quantity: Stated, reason: str) -> Stated:
    """For a result whose uncertainty came out as zero although it is not exact."""
    quantity["text"] = f"{format_estimate(quantity['value'], 0, quantity['unit'])} ({reason})"
    return quantity
