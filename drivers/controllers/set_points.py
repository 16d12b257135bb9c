"""Set points: checked against the bench file's limits, and written in an instrument's or a person's unit."""

import math

from drivers.errors import Refused
from drivers.roles import UNITS, Limits
from drivers.units import last_digit, to_si


def in_unit(value: float, unit: str, quantity: str) -> float:
    return (value - to_si("0", unit, quantity)) / last_digit("1", unit, quantity)


def in_words(value: float, quantity: str, unit: str | None = None) -> str:
    unit = unit or ("°C" if quantity == "temperature" else UNITS[quantity])
    shown = in_unit(value, unit, quantity)
    return f"{round(shown, 9) + 0.0 if quantity == 'temperature' else shown:.9g} {unit}"


def check_set_point(value: float, limits: Limits) -> None:
    if value not in limits:
        wanted, lowest, highest = (in_words(v, limits.quantity) for v in (value, limits.lowest, limits.highest))
        raise Refused(f"the set point {wanted} is outside the bench file's limits, {lowest} to {highest}")


def nearest_step(value: float, step: float, lowest: float, highest: float) -> int:
    """In whole steps of an instrument, all in one unit. Rounding never carries a set point past a limit."""
    first, last = math.ceil(lowest / step - 1e-6), math.floor(highest / step + 1e-6)
    if first > last:
        raise Refused("the instrument has no set point between the keys lowest and highest; widen them")
    return min(max(round(value / step), first), last)
