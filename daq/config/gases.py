"""A gas that a bench file describes itself."""

from typing import Annotated

from pydantic import Field

from daq.config.fields import Section, si
from daq.metrology.vacuum import ANY_GAS, Gas

_Coefficient = Annotated[float, Field(ge=0, le=10)]


class OwnGas(Section):
    molar_mass: Annotated[float, si("kg/mol"), Field(ge=1e-3, le=1)] = Field(
        title="Molar mass", examples=["44.013 g/mol"]
    )
    """Of the gas as it is supplied."""
    viscosity: Annotated[float, si("Pa*s"), Field(ge=1e-6, le=1e-4)] = Field(title="Viscosity", examples=["14.8 uPa*s"])
    """At 25 °C and low pressure."""
    transpiration: tuple[_Coefficient, _Coefficient, _Coefficient] | None = Field(
        default=None, title="Coefficients of thermal transpiration"
    )
    """The three of Šetina's equation, if they were measured for this gas."""

    @property
    def gas(self) -> Gas:
        return Gas(self.molar_mass, self.viscosity, self.transpiration or ANY_GAS)
