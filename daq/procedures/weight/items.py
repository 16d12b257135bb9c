"""What a plan says of its weights: one by one, as a boxed set, and which are weighed together."""

import math
import re
from collections import Counter
from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.balance_cycles.plan import A_BALANCE, A_STANDARD
from daq.config.bench import Bench, Density
from daq.config.fields import Count, Mass, Mistake, Name, Section, to_si
from daq.config.uncertainty import Measured, measured
from daq.config.weights import Expansion, Height
from daq.metrology.rounding import format_estimate
from daq.metrology.weight_classes import MATERIALS, Material, WeightClass, permissible_error

APART = " (item)"
"""Ends the names of a set's weights where the bench has standards with those names."""


def parts(load: str) -> list[str]:
    """The weights of a load such as `"200 g + 200 g* + 100 g"`."""
    return [name.strip() for name in load.split("+")]


def nominal_text(nominal: float) -> str:
    return format_estimate(nominal, 0.0, "kg")


class Kind(Section):
    material: Material | None = Field(default=None, title="Material", examples=["stainless steel"])
    """It gives the density, where that was not measured."""
    density: Density | None = Field(default=None, title="Density")
    oiml_class: WeightClass | None = Field(default=None, title="OIML class", examples=["E2"])
    own_class: Name | None = Field(default=None, title="Other class")
    """One of the bench file's weight_classes."""
    expansion: Expansion | None = Field(default=None, title="Cubic expansion")
    """The part by which the volume grows for each kelvin above 20 °C."""

    @model_validator(mode="after")
    def _one_class(self) -> Self:
        if self.oiml_class and self.own_class:
            raise Mistake("give either oiml_class or own_class", "own_class")
        return self


class Against(Section):
    balance: Name | None = Field(default=None, title="Comparator", json_schema_extra=A_BALANCE)
    """By default the bench's best for this load."""
    reference: Name | None = Field(default=None, title="Reference", json_schema_extra=A_STANDARD)
    """A standard or a weight of this plan, or several joined by +. By default the bench's best."""
    check_standard: Name | None = Field(default=None, title="Check standard", json_schema_extra=A_STANDARD)
    sensitivity_weight: Name | None = Field(default=None, title="Sensitivity weight", json_schema_extra=A_STANDARD)
    cycles: Count | None = Field(default=None, title="Cycles")


class Traits(Against, Kind):
    height: Height | None = Field(default=None, title="Height of the centre of gravity")
    previous: Annotated[Measured, measured("kg")] | None = Field(default=None, title="Last certificate's value")
    """Its conventional mass, which the new certificate shows beside the new one."""


class _Named(Section):
    name: Name = Field(title="Name", examples=["200 g*"])
    nominal: Mass = Field(title="Nominal value", examples=["200 g"])


class Item(Traits, _Named):
    @property
    def marking(self) -> str:
        return self.name.removesuffix(APART)

    @property
    def grade(self) -> str:
        return self.oiml_class or self.own_class or ""

    def mpe(self, bench: Bench) -> float | None:
        """None without a class, or where the class has no such weight."""
        if self.oiml_class:
            return permissible_error(self.nominal, self.oiml_class)
        table = bench.weight_classes.get(self.own_class or "", ())
        return next((error for nominal, error in table if math.isclose(nominal, self.nominal)), None)

    def with_density(self) -> "Item":
        """A material's density is written in, so that the session keeps the one that it used."""
        if self.density or not self.material:
            return self
        value, expanded = MATERIALS[self.material]
        return self.model_copy(update={"density": Measured(value=value, u=expanded / 2)})

    @property
    def density_assumed(self) -> bool:
        return bool(self.material) and self.density == self.model_copy(update={"density": None}).with_density().density


class Group(Against):
    """Weights that are determined together."""

    weights: Annotated[tuple[Name, ...], Field(min_length=1)] = Field(title="Weights")
    comparisons: tuple[tuple[Name, ...], ...] = Field(default=(), title="Comparisons")
    """Lists of loads. By default the reference with each weight."""


def _series(first: float, last: float) -> list[float]:
    """1-2-2-5, from one end to the other."""
    low, high = sorted((first, last))
    every = [float(f"{digit}e{power}") for power in range(-9, 5) for digit in (1, 2, 2, 5)]
    if not all(any(math.isclose(end, nominal) for nominal in every) for end in (low, high)):
        raise ValueError("a range runs in the series 1-2-2-5, so each end must be of it; list other weights singly")
    found = [nominal for nominal in every if low * 0.999 < nominal < high * 1.001]
    return found if first <= last else found[::-1]


_BETWEEN_ENTRIES = re.compile(r";|(?<![0-9]),|,(?![0-9])")
"""A comma between digits is a decimal one, which is refused."""


class Box(Kind):
    composition: Name | Annotated[tuple[Name, ...], Field(min_length=1)] = Field(
        title="Composition", examples=["1 kg to 1 mg"]
    )
    """A range in the series 1-2-2-5, or nominal values and ranges with commas between them."""
    subdivide: bool = Field(default=False, title="Subdivide the decades")
    """Each whole decade is derived from the one above, with a check standard of its smallest value."""
    weights: dict[Name, Traits] = Field(default_factory=dict, title="Single weights")
    """What differs for one weight, under its marking, such as "200 g*"."""

    def members(self) -> dict[str, float]:
        """The nominal value of each marking. Weights of one value are told apart by stars."""
        nominals = []
        lines = [self.composition] if isinstance(self.composition, str) else self.composition
        for entry in (part.strip() for line in lines for part in _BETWEEN_ENTRIES.split(line.rstrip(",; "))):
            try:
                ends = [to_si(end.rstrip("* "), "kg") for end in re.split(r"\s+(?:to|[–…])\s+", entry, maxsplit=1)]
                if min(ends) <= 0:
                    raise ValueError("a nominal value is greater than zero")
                nominals += _series(*ends) if len(ends) > 1 else ends
            except ValueError as error:
                raise Mistake(f"{entry!r}: {error}", "composition") from None
        seen: Counter[str] = Counter()
        found = {}
        for nominal in nominals:
            text = nominal_text(nominal)
            found[text + "*" * seen[text]] = nominal
            seen[text] += 1
        return found

    def item(self, marking: str, nominal: float, name: str) -> Item:
        own = self.weights.get(marking, Traits())
        shared = {key: getattr(self, key) for key in Kind.model_fields}
        if own.material:
            shared |= {"density": None, "expansion": None}
        if own.oiml_class or own.own_class:
            shared |= {"oiml_class": None, "own_class": None}
        stated = {key: value for key, value in own if value is not None}
        return Item.model_construct(name=name, nominal=nominal, **(shared | stated))
