"""What the three evaluations share: checked numbers in SI on the way in, the result document on the way out."""

import re
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daq.errors import InputError
from daq.metrology.quantity import Quantity
from daq.metrology.rounding import format_estimate
from daq.units import convert, si_unit

Array: TypeAlias = NDArray[np.float64]
Document: TypeAlias = dict[str, Any]
File: TypeAlias = str | PathLike[str]

LARGEST = 1e70
"""Of a number's size, so that its fourth power is still a float."""


def finite_numbers(values: ArrayLike, name: str) -> Array:
    try:
        given = np.asarray(values)
        if given.dtype.kind in "cbSUMm":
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


class Scale:
    """Takes one quantity from the unit that it is written in to SI. A unit that is not known stays a label."""

    def __init__(self, name: str, written: str, warnings: list[str]) -> None:
        self.name, self.written = name, written
        try:
            if re.fullmatch(r"[a-cefi-knp-ru-z]", written):  # the (a) and (b) of a heading are no year and barn
                raise InputError
            self.unit, self.known = si_unit(written), True
        except InputError:
            self.unit, self.known = written, False
            warnings.append(f"{name}: {written!r} is not a unit that converts to SI, so the numbers stand as written")

    @property
    def has_offset(self) -> bool:
        return convert(0.0, self.written, self.unit) != 0

    def si(self, values: ArrayLike, name: str | None = None, *, difference: bool = False) -> Array:
        numbers = finite_numbers(values, name or self.name)
        if self.unit == self.written:
            return numbers
        converted = [convert(x, self.written, self.unit, difference=difference) for x in numbers.ravel().tolist()]
        return finite_numbers(converted, name or self.name).reshape(numbers.shape)

    def column(self, values: ArrayLike) -> Array:
        numbers = self.si(values)
        if numbers.ndim != 1 or not numbers.size:
            raise InputError(f"{self.name} must be a flat sequence of at least one number")
        return numbers


def check_coverage(coverage: float) -> None:
    if not 0.5 <= coverage <= 0.999999:
        raise InputError(f"coverage is {coverage}; give a probability from 0.5 to 0.999999, such as 0.95")


def without_uncertainty(quantity: Quantity, reason: str) -> Quantity:
    """For a result whose uncertainty came out as zero although it is not exact."""
    return quantity | {"text": f"{format_estimate(quantity['value'], 0, quantity['unit'])} ({reason})"}


def document(results: dict[str, Quantity], warnings: list[str], **beside: Any) -> Document:
    return {
        "format": 1,
        "session": None,
        "status": "complete",
        "simulated": False,
        "warnings": warnings,
        "results": results,
        **beside,
    }
