"""The tables of a plan that describe gases: the parents, the aim, and the finished mixture."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated

import numpy as np
from pydantic import Field

from daq.config.calibration import Certified
from daq.config.fields import (
    Fraction,
    Mass,
    Mistake,
    Name,
    Pressure,
    Section,
    Text,
    quantity_schema,
    reads,
    suggest,
    to_si,
)
from daq.config.uncertainty import Measured, Uncertainty, measured, read_measured, uncertainty, uncertainty_schema
from daq.metrology.mixture import atoms

_BELOW = {
    "type": "object",
    "properties": {"below": {**quantity_schema("1"), "title": "Detection limit"}},
    "required": ["below"],
    "additionalProperties": False,
}


def _impurity(table: object) -> Measured:
    if isinstance(table, dict) and set(table) == {"below"}:
        half = to_si(table["below"], "1") / 2
        table = {"value": half, "distribution": "rectangular", "half_width": half}
    return read_measured(table, "1")


Impurity = Annotated[Measured, reads({"anyOf": [uncertainty_schema("1", with_value=True), _BELOW]}, _impurity)]
OfFraction = Annotated[Uncertainty, uncertainty("1")]


def check_formula(component: str, atomic_weights: Mapping[str, Measured], *place: str) -> None:
    try:
        missing = [element for element, _ in atoms(component) if element not in atomic_weights]
    except ValueError as error:
        raise Mistake(str(error), *place) from None
    if missing:
        raise Mistake(f"{component} needs the atomic weight of {missing[0]}; add it to [atomic_weights]", *place)


class Correlation(Section):
    between: tuple[Name, Name] = Field(title="Between", examples=[["CO2", "O2"]])
    r: Annotated[float, Field(ge=-1, le=1)] = Field(title="Correlation coefficient")


class Parent(Certified):
    main: Name = Field(title="Main component", examples=["N2"])
    """Its formula; its fraction is what the others leave."""
    impurities: dict[str, Impurity] = Field(default_factory=dict, title="Other components")
    """The amount fraction of each, by its formula."""
    correlations: tuple[Correlation, ...] = Field(default=(), title="Correlations")
    """Between the other components of a premixture."""

    def composition(self) -> dict[str, float]:
        impurities = {name: found.value for name, found in self.impurities.items()}
        return {self.main: 1 - sum(impurities.values()), **impurities}

    def correlation_matrix(self) -> list[list[float]]:
        stated = {frozenset(pair.between): pair.r for pair in self.correlations}
        return [[stated.get(frozenset((a, b)), float(a == b)) for b in self.impurities] for a in self.impurities]

    def check(self, atomic_weights: Mapping[str, Measured], *place: str) -> None:
        composition = self.composition()
        if self.main in self.impurities or composition[self.main] <= 0:
            raise Mistake("the main component is what the impurities leave: list the others, with units", *place)
        for component in composition:
            check_formula(component, atomic_weights, *place)
        pairs = [frozenset(pair.between) for pair in self.correlations]
        for index, pair in enumerate(pairs):
            if len(pair & self.impurities.keys()) != 2 or pair in pairs[:index]:
                cure = f"name each pair once, from: {', '.join(self.impurities) or 'the impurities'}"
                raise Mistake(f"this is no new pair of its impurities; {cure}", *place, "correlations", index)
        if pairs and np.linalg.eigvalsh(self.correlation_matrix())[0] < -1e-9:
            raise Mistake("no fractions can have these correlations; copy every digit", *place, "correlations")


class Aim(Section):
    total_mass: Mass = Field(title="Total mass", examples=["870 g"])
    fractions: dict[str, Fraction] = Field(title="Amount fractions", examples=[{"CO2": "20 %"}])
    """One fewer than there are fills."""


class ResidualGas(Section):
    gas: Name = Field(title="Gas", examples=["N2"])
    """The formula of the gas with which the cylinder was last flushed."""
    pressure: Annotated[Measured, measured("Pa")] = Field(title="Pressure")
    """In the evacuated cylinder."""


class Mixture(Section):
    residual: ResidualGas | None = Field(default=None, title="Gas left in the evacuated cylinder")
    stability: dict[str, OfFraction] = Field(default_factory=dict, title="Stability")
    """By formula: how far a component's fraction may change until the mixture expires."""
    verification: dict[str, OfFraction] = Field(default_factory=dict, title="Verification")
    """By formula: the uncertainty of the analysis that checks a component's fraction."""
    analysed: dict[str, Fraction] = Field(default_factory=dict, title="Analysed fractions")
    """What that analysis found, if it is known already; otherwise the session asks at its end."""
    expires: date | None = Field(default=None, title="Expiry date", examples=["2030-12-31"])
    pressure: Pressure | None = Field(default=None, title="Filling pressure", examples=["13 MPa"])
    lowest_pressure: Pressure | None = Field(default=None, title="Lowest pressure of use", examples=["1 MPa"])
    storage: Text = Field(default="", title="Storage", examples=["10 °C to 30 °C"])

    def check(self, components: list[str]) -> None:
        for key in ("stability", "verification", "analysed"):
            for name in getattr(self, key):
                if name not in components:
                    raise Mistake(f"the mixture has no {name}; {suggest(name, components)}", "mixture", key, name)
        for name in self.analysed.keys() - self.verification.keys():
            raise Mistake(f"add the analysis's uncertainty, as verification.{name}", "mixture", "analysed", name)
        if self.pressure and self.lowest_pressure and self.lowest_pressure >= self.pressure:
            raise Mistake("this must lie below the filling pressure", "mixture", "lowest_pressure")
