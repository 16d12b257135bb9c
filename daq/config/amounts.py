"""What a laboratory states about a result of any procedure: corrections, tolerances, and its own best capability.

The unit of such a result is the procedure's, so each of these keeps the SI unit in which it was written.
"""

import math
import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any

from pydantic import Field, model_validator
from pydantic.json_schema import JsonSchemaValue

from daq.config.fields import Mistake, Name, Section, Text, refuse_unknown, suggest, to_si
from daq.config.uncertainty import UNCERTAINTY_KEYS, Uncertainty, read_uncertainty, uncertainty_schema
from daq.errors import InputError
from daq.metrology.conformity import Limits
from daq.metrology.model import Estimate
from daq.units import convert, si_unit, split_quantity

_PARTS = ("%", "ppm", "ppb")


def _unit_of(written: object, key: str) -> str:
    try:
        return split_quantity(written)[1] if isinstance(written, str) else ""
    except ValueError as error:
        raise Mistake(str(error), key) from None


def _common_unit(written: Iterable[tuple[str, object]]) -> str:
    """The SI unit of the first amount that is not a part of the result; empty if all are."""
    for key, amount in written:
        if (unit := _unit_of(amount, key)) not in _PARTS:
            try:
                return si_unit(unit) or "1"
            except ValueError as error:
                raise Mistake(str(error), key) from None
    return ""


def _number(written: object, unit: str, key: str, *, difference: bool = True) -> float:
    try:
        return to_si(written, unit, difference=difference)
    except ValueError as error:
        raise Mistake(str(error), key) from None


class Amount(Section):
    """In its table's unit or, if `relative`, a part of the result."""

    size: float = 0.0
    relative: bool = False

    @staticmethod
    def read(written: object, unit: str, key: str) -> "Amount":
        relative = _unit_of(written, key) in _PARTS
        return Amount(size=_number(written, "1" if relative else unit, key), relative=relative)

    def of(self, whole: float) -> float:
        return self.size * abs(whole) if self.relative else self.size


class OnResult(Section):
    result: Text = Field(default="", title="Result", examples=["conventional_mass"])
    """The result's key, in which * stands for any text. By default, the main result."""
    unit: str = ""

    @classmethod
    def as_written(cls, schema: JsonSchemaValue) -> None:
        keys, amount = schema["properties"], {"type": ["string", "number"], "x-kind": "amount"}
        del keys["unit"]
        if keys.pop("uncertainty", None):
            stated = uncertainty_schema(None)
            keys |= stated["properties"]
            schema |= {"required": ["name"], "oneOf": stated["oneOf"]}
        for name in keys.keys() & {"value", "u", "U", "half_width", "nominal", "within", "lower", "upper"}:
            keys[name] = amount | {word: keys[name][word] for word in ("title", "examples") if word in keys[name]}
        if "range" in keys:
            keys["range"] = {"type": ["array", "string", "number"], "prefixItems": [amount, amount], "maxItems": 2}

    def chooses(self, key: str, main: str) -> bool:
        return fnmatchcase(key, self.result or main)

    def fits(self, unit: str) -> bool:
        """Whether its amounts can be amounts of a result in this unit."""
        try:
            return self.unit in ("", unit) or convert(1.0, self.unit, unit or "1") == 1.0
        except InputError:
            return False

    def check(self, units: Mapping[str, str]) -> None:
        """`units` has the unit of each result, the main one first."""
        chosen = [key for key in units if self.chooses(key, next(iter(units)))]
        if not chosen:
            raise Mistake(f"there is no result {self.result!r}; {suggest(self.result, units)}", "result")
        for key in chosen:
            if not self.fits(units[key]):
                kind = "a pure number" if units[key] in ("", "1") else f"in {units[key]}"
                raise Mistake(f"the result {key} is {kind}; state the amounts likewise, or in %")


class Correction(OnResult):
    """The laboratory's own budget line."""

    name: Name = Field(title="Name", examples=["magnetism"])
    """What the budget calls it."""
    value: Amount = Field(default=Amount(), title="Value", examples=["0.005 mg"])
    """What is added to the result; in % or ppm, a part of it. By default zero."""
    uncertainty: Uncertainty

    @classmethod
    def prepare(cls, table: dict[str, Any]) -> dict[str, Any]:
        refuse_unknown(table, ("name", "result", "value", *UNCERTAINTY_KEYS))
        stated = {key: table.pop(key) for key in UNCERTAINTY_KEYS if key in table}
        amounts = [(key, {**table, **stated}.get(key)) for key in ("value", "u", "U", "half_width")]
        unit = _common_unit((key, amount) for key, amount in amounts if amount and not stated.get("relative"))
        if any(_unit_of(amount, key) in _PARTS for key, amount in amounts[1:]):
            if stated.get("relative") is False:
                raise Mistake("here % and ppm always mean a part of the result; write a plain number", "relative")
            stated["relative"] = True
        if stated.get("relative") and table.get("value"):
            unit = _common_unit(amounts[:1])
        value = Amount.read(table["value"], unit or "1", "value") if table.get("value") else Amount()
        return {**table, "unit": unit, "value": value, "uncertainty": read_uncertainty(stated, unit or "1")}

    def estimates(self) -> tuple[Estimate | None, Estimate | None]:
        """What is added to the result, and the part of the result that is added to it."""
        value, error = self.value, self.uncertainty
        if value.relative == error.relative or not value.size:
            whole = error.error._replace(value=value.size)
            return (None, whole) if error.relative else (whole, None)
        exact = Estimate(value.size, 0.0)
        return (error.error, exact) if value.relative else (exact, error.error)


class Tolerance(OnResult):
    """What the customer requires of a result."""

    name: Text = Field(default="", title="Specification", examples=["customer's specification"])
    """What the certificate calls it."""
    nominal: float | None = Field(default=None, title="Nominal value", examples=["400 g"])
    """The middle of the tolerance. By default the result's own nominal value, or zero for an error of indication."""
    within: Amount | None = Field(default=None, title="Within ±", examples=["0.5 %"])
    """How far from the nominal value the result may lie."""
    lower: float | None = Field(default=None, title="Lower limit")
    """In place of a nominal value; either limit may be left out."""
    upper: float | None = Field(default=None, title="Upper limit")

    @classmethod
    def prepare(cls, table: dict[str, Any]) -> dict[str, Any]:
        refuse_unknown(table, ("name", "result", "nominal", "within", "lower", "upper"))
        levels = [(key, table[key]) for key in ("nominal", "lower", "upper") if key in table]
        if ("within" in table) == ("lower" in table or "upper" in table):
            raise Mistake('give within, such as "0.5 %", with a nominal value; or lower, upper or both')
        unit = _common_unit([*levels, *([("within", table["within"])] if "within" in table else [])])
        unit = unit or ("1" if levels else "")
        found: dict[str, float] = {key: _number(level, unit, key, difference=False) for key, level in levels}
        for key in found.keys() - {"nominal"}:
            if found[key] != _number(table[key], unit, key):
                raise Mistake("this could be a temperature or a difference: write it in K, or use within", key)
        within = {"within": Amount.read(table["within"], unit, "within")} if "within" in table else {}
        return {**table, **found, **within, "unit": unit}

    @model_validator(mode="after")
    def _has_room(self) -> "Tolerance":
        if self.within and self.within.size <= 0:
            raise Mistake("must be greater than zero", "within")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise Mistake("the lower limit must lie below the upper one", "lower")
        return self

    def limits(self, nominal: float, level: float) -> Limits:
        """`level` is what a relative tolerance is a part of."""
        if self.within:
            return Limits(nominal - self.within.of(level), nominal + self.within.of(level))
        return Limits(-math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper)


class Capability(OnResult):
    """A calibration and measurement capability (CMC): the smallest U that the laboratory may report."""

    procedure: Name = Field(title="Procedure", examples=["weight"])
    result: Text = Field(default="", title="Result")
    """The result's key, in which * stands for any text. By default, every result in this unit."""
    range: tuple[float, float] | None = Field(default=None, title="Range", examples=[["200 g", "1 kg"]])
    """The nominal values for which it holds, ends included; or one value. By default, all."""
    U: Amount = Field(title="Expanded uncertainty", examples=["0.15 mg"])
    """In % or ppm, a part of the value."""

    @classmethod
    def prepare(cls, table: dict[str, Any]) -> dict[str, Any]:
        refuse_unknown(table, ("procedure", "result", "range", "U"))
        if "U" not in table:
            raise Mistake("this key is missing; add it", "U")
        ends = table.get("range", [])
        ends = list(ends) if isinstance(ends, list | tuple) else [ends]
        unit = _common_unit([*(("range", end) for end in ends), ("U", table["U"])]) or ("1" if ends else "")
        levels = [_number(end, unit, "range", difference=False) for end in ends]
        if len(levels) > 2 or levels != sorted(levels):
            raise Mistake("give one value, or the lowest and then the highest", "range")
        if (expanded := Amount.read(table["U"], unit, "U")).size <= 0:
            raise Mistake("must be greater than zero", "U")
        return {**table, "unit": unit, "U": expanded, "range": (levels[0], levels[-1]) if levels else None}

    def chooses(self, key: str, main: str) -> bool:
        """A key stands for its numbered fellows too."""
        return any(fnmatchcase(name, self.result or "*") for name in (key, re.sub(r"_\d+$", "", key)))

    def covers(self, level: float) -> bool:
        """A measured level lies a little off the nominal one that it stands for, hence the margin of 1 %."""
        low, high = self.range or (-math.inf, math.inf)
        return low - 0.01 * abs(low) <= level <= high + 0.01 * abs(high)
