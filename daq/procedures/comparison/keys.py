"""Keys that hold a pressure in one plan and a temperature in another. Each keeps the SI unit that it was given in."""

import re
from contextlib import suppress
from functools import partial
from typing import Annotated

from daq.config.fields import Section, reads, to_si
from daq.config.varying import Varying, read_varying, varying_schema
from daq.units import si_unit, split_quantity

_TEXT = {"type": "string"}
_PARTS = ("%", "ppm", "ppb")


class Level(Section):
    value: float
    unit: str
    written_in: str = ""


def _read_level(written: object) -> Level:
    unit = si_unit(split_quantity(written)[1]) if isinstance(written, str) else ""
    if unit not in ("Pa", "K"):
        raise ValueError('expected a pressure or a temperature in quotes, such as "100 Pa" or "20 degC"')
    if (value := to_si(written, unit)) < 0:
        raise ValueError("this lies below absolute zero, or below a perfect vacuum")
    return Level(value=value, unit=unit, written_in=split_quantity(str(written))[1])


class Allowance(Section):
    """A part of the level, an amount, or their sum."""

    part: float = 0.0
    amount: float = 0.0
    unit: str = ""

    def at(self, level: float) -> float:
        return self.part * abs(level) + self.amount

    def text(self, unit: str, size: float) -> str:
        """With the amount in a unit of this size."""
        terms = [f"{self.part * 100:g} %"] * bool(self.part) + [f"{self.amount / size:g} {unit}"] * bool(self.amount)
        return " + ".join(terms)


def _read_allowance(written: object, per: str = "") -> Allowance:
    examples = '"0.01 %/min + 1 mPa/min" or "2 mK/min"' if per else '"0.1 % + 0.02 Pa" or "5 mK"'
    found: dict[str, float] = {}
    for term in re.split(r"(?<![eE])\+", written) if isinstance(written, str) else [""]:
        relative = any(part in term for part in _PARTS)
        for unit in {"1"} - found.keys() if relative else {"Pa", "K"} if not found.keys() - {"1"} else ():
            with suppress(ValueError):
                found[unit] = to_si(term.strip(), unit + per, difference=True)
                break
        else:
            raise ValueError(f"expected a part of the value, an amount, or their sum, such as {examples}")
    if min(found.values()) < 0 or not any(found.values()):
        raise ValueError("must be greater than zero")
    part = found.pop("1", 0.0)
    return Allowance(part=part, amount=sum(found.values()), unit="".join(found))


class Readout(Varying):
    unit: str = ""
    """Empty if it is a part of the reading, and the same at every level."""


def _read_readout(table: object) -> Readout:
    amounts = [table.get(key) for key in ("u", "U", "half_width")] if isinstance(table, dict) else []
    first = next(filter(None, amounts), "")
    while isinstance(first, list) and first:
        first = first[0]
    written = split_quantity(first)[1] if first and isinstance(first, str) else ""
    unit = "" if not written or written in _PARTS else si_unit(written)
    return Readout(**dict(read_varying(table, unit or "ohm")), unit=unit)


WrittenLevel = Annotated[Level, reads(_TEXT, _read_level)]
WrittenAllowance = Annotated[Allowance, reads(_TEXT, _read_allowance)]
WrittenSlope = Annotated[Allowance, reads(_TEXT, partial(_read_allowance, per="/s"))]
WrittenReadout = Annotated[Readout, reads(varying_schema("ohm"), _read_readout)]
