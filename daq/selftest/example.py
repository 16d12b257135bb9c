"""What a published example is, and how a figure of ours is held against a published one."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, TypedDict


class Figure(TypedDict):
    name: str
    unit: str
    published: str
    """With the digits that the source gives."""
    ours: float | None
    """None if it is no finite number."""
    tolerance: float
    agrees: bool


def figure(name: str, published: str, ours: float | None, unit: str = "", within: float | None = None) -> Figure:
    """Unless `within` is given, ours must round to the published digits."""
    tolerance = float(Decimal(5).scaleb(last_place(published) - 1)) if within is None else within
    found = float(ours) if ours is not None and math.isfinite(ours) else None
    agrees = found is not None and abs(found - float(published)) <= tolerance
    return Figure(name=name, unit=unit, published=published, ours=found, tolerance=tolerance, agrees=agrees)


def share(name: str, published: str, ours: float, unit: str, part: float) -> Figure:
    """With a tolerance that is this part of the published figure."""
    return figure(name, published, ours, unit, float(f"{part * abs(float(published)):.2g}"))


def last_place(published: str) -> int:
    return int(Decimal(published).as_tuple().exponent)


class Folders(NamedTuple):
    published: Path
    """The plans and tables that come with calbench."""
    scratch: Path
    """Empty, and removed afterwards."""


class Example(NamedTuple):
    title: str
    source: str
    note: str
    """Why a tolerance is wider than the rounding of the published figure."""
    figures: Callable[[Folders], Iterable[Figure]]
    left_out: str = ""
    """Published figures that are not compared, because ours differ."""
