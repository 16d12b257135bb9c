"""The bench file: what is on the table."""

import math
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from daq.config.amounts import Capability
from daq.config.calibration import Calibration, Certified
from daq.config.fields import Findings, Mass, Mistake, Name, Section, Text, refuse_unknown, si, suggest
from daq.config.gases import OwnGas
from daq.config.laboratory import Laboratory
from daq.config.uncertainty import Measured, Uncertainty, measured, uncertainty
from daq.config.weights import Expansion, Height, History, ToleranceTable
from daq.metrology.air import CONVENTIONAL_AIR
from daq.metrology.vacuum import GASES, Gas
from drivers.errors import SettingsError
from drivers.links.transports import SerialSettings, check_address
from drivers.registry import driver_class

BY_HAND = ("manual", "operator")
"""Drivers that need no link: the operator types the reading, or turns the valve."""

Density = Annotated[Measured, measured("kg/m^3")]


def _validate(model: type[BaseModel], table: object, findings: Findings, *place: str) -> None:
    with findings.under(*place):
        if not isinstance(table, dict):
            raise Mistake("expected a table")
        refuse_unknown(table, model.model_fields)
        model.model_validate(table)


class Instrument(Section):
    driver: str = Field(title="Kind of instrument")
    address: str = ""
    timeout: Annotated[float, si("s"), Field(gt=0, le=3600)] | None = None
    """How long to wait for a reply."""
    serial: dict[str, Any] = Field(default_factory=dict)
    serial_number: Text = ""
    """If it is given, an instrument with another number is refused."""
    calibration: Calibration = Calibration()
    settings: dict[str, Any] = Field(default_factory=dict)
    """The driver's own keys, which the file writes beside the others."""

    @classmethod
    def prepare(cls, table: dict[str, Any]) -> dict[str, Any]:
        common = [key for key in cls.model_fields if key != "settings"]
        name = table.get("driver")
        if not isinstance(name, str):
            misspelt = get_close_matches("driver", table, 1) or ["driver"]
            raise Mistake('the driver is missing; write a line such as driver = "mt-sics"', misspelt[0])
        if name == "operator":
            refuse_unknown(table, common)
            return table
        try:
            own = driver_class(name).Settings
        except SettingsError as error:
            raise Mistake(str(error), "driver") from None
        refuse_unknown(table, [*common, *own.model_fields])
        settings = {key: value for key, value in table.items() if key not in common}
        findings = Findings()
        _validate(own, settings, findings)
        _validate(SerialSettings, table.get("serial", {}), findings, "serial")
        if name not in BY_HAND:
            try:
                if not isinstance(table.get("address"), str):
                    raise SettingsError('the address is missing; add a line such as address = "COM3"')
                check_address(table["address"])
            except SettingsError as error:
                findings.found.append(Mistake(str(error), "address"))
        findings.report()
        return {**{key: table[key] for key in common if key in table}, "settings": settings}

    @property
    def typed(self) -> bool:
        """Whether the operator types its readings."""
        return self.driver == "manual"

    def quantities(self) -> frozenset[str]:
        """What it measures, once its calibration is applied."""
        if self.driver == "operator":
            return frozenset({"state"})
        driver = driver_class(self.driver)
        found = driver.quantities(driver.Settings.model_validate(self.settings))
        probe = self.calibration.temperature
        return found | {"temperature"} if "resistance" in found and (probe.cvd or probe.its90) else found

    def serial_settings(self) -> SerialSettings:
        return SerialSettings.model_validate({**dict(driver_class(self.driver).serial_defaults), **self.serial})


class Weight(Certified):
    """A standard of mass, with its certificate."""

    nominal: Mass = Field(title="Nominal value", examples=["100 g"])
    conventional_mass: Annotated[Measured, measured("kg")] = Field(
        examples=[{"value": "100 g + 0.03 mg", "U": "0.05 mg", "k": 2}]
    )
    density: Density = Field(examples=[{"value": "7950 kg/m^3", "U": "140 kg/m^3", "k": 2}])
    instability: Annotated[Uncertainty, uncertainty("kg")] | None = None
    """How far it may have drifted since its calibration."""
    air_density_at_calibration: Annotated[float, si("kg/m^3"), Field(ge=0, le=2)] | None = None
    use: Literal["reference", "check", "tare"] = Field(default="reference", title="Used as")
    """Only a reference is chosen for the weights of a set."""
    height: Height | None = Field(default=None, title="Height of the centre of gravity")
    expansion: Expansion | None = Field(default=None, title="Cubic expansion")
    """The part by which the volume grows for each kelvin above 20 °C."""
    history: History | None = Field(default=None, title="History as a check standard")
    """By default it is taken from the earlier sessions in the same folder."""

    @property
    def u(self) -> float:
        """Of its conventional mass today."""
        instability = self.instability.about(self.nominal).u if self.instability else 0.0
        return math.hypot(self.conventional_mass.estimate.u, instability)

    @property
    def air_leverage(self) -> float:
        """The change of the certified mass with 1/density, through the air in which it was calibrated."""
        air = self.air_density_at_calibration
        return 0.0 if air is None else (air - CONVENTIONAL_AIR) * self.nominal

    @property
    def own_variance(self) -> float:
        """The certified variance, less the part that came from the density."""
        from_density = self.air_leverage * self.density.estimate.u / self.density.value**2
        return self.conventional_mass.estimate.u**2 - from_density**2

    def check(self, name: str) -> None:
        if abs(self.conventional_mass.value / self.nominal - 1) > 0.25:
            message = "this is far from the nominal value; give the whole mass, not its deviation"
            raise Mistake(message, "weights", name, "conventional_mass")
        check_density(self.density, "weights", name, "density")
        if self.history and (past := self.history.statistics()) and abs(past.mean / self.nominal - 1) > 0.25:
            raise Mistake("these are far from the nominal value; give whole masses", "weights", name, "history")
        if self.own_variance < 0:
            message = "in this air the density's uncertainty alone exceeds the certified one; check all three"
            raise Mistake(message, "weights", name, "air_density_at_calibration")


def check_density(density: Measured, *place: str | int) -> None:
    if not 500 <= density.value <= 23000 or density.estimate.u > density.value / 5:
        raise Mistake("a weight's density lies between 500 and 23000 kg/m^3, and is known to 20 % or better", *place)


class Bench(Section):
    name: Name = Field(examples=["mass"])
    """Sessions are filed under it."""
    simulated: bool = False
    """The addresses lead to simulators. `daq simulate` sets this in the copy that it writes."""
    laboratory: Laboratory = Laboratory()
    instruments: dict[Name, Instrument]
    weights: dict[Name, Weight] = Field(default_factory=dict)
    weight_classes: dict[Name, ToleranceTable] = Field(default_factory=dict, title="Own classes of weights")
    """For each class, the tolerance at each nominal value."""
    gases: dict[Name, OwnGas] = Field(default_factory=dict, title="Own gases")
    """Gases that are not built in, or your own figures for one that is."""
    cmc: tuple[Capability, ...] = Field(default=(), title="Calibration and measurement capabilities")
    apparatus: dict[str, Any] = Field(default_factory=dict)
    """Each procedure's own table, which the file writes at its top level under the procedure's name."""

    def check(self) -> None:
        first_at: dict[str, str] = {}
        for name, instrument in self.instruments.items():
            if instrument.driver not in BY_HAND:
                other = first_at.setdefault(instrument.address, name)
                if instrument.serial and other != name and self.instruments[other].serial != instrument.serial:
                    message = f"this link is shared with {other!r}: give the serial settings there alone"
                    raise Mistake(message, "instruments", name, "serial")
        findings = Findings()
        for name, weight in self.weights.items():
            with findings.under():
                weight.check(name)
        findings.report()

    def certified(self) -> dict[str, Certified]:
        return {**{name: found.calibration for name, found in self.instruments.items()}, **self.weights}

    def gas(self, name: str, *place: str | int) -> Gas:
        """The gas that a plan or an apparatus names at `place`."""
        if name in self.gases:
            return self.gases[name].gas
        if name not in GASES:
            cure = f"{suggest(name, [*GASES, *self.gases])} (or describe it under [gases] in the bench file)"
            raise Mistake(f"there are no data for this gas; {cure}", *place)
        return GASES[name]

    def need(self, name: str, quantity: str, *place: str | int) -> Instrument:
        """The instrument that a plan or an apparatus names at `place`, if it measures `quantity`."""
        if name not in self.instruments:
            raise Mistake(f"the bench has no instrument {name!r}; {suggest(name, self.instruments)}", *place)
        instrument = self.instruments[name]
        if quantity not in (found := instrument.quantities()):
            hint = "; add its calibration.temperature.cvd or .its90" if "resistance" in found else ""
            raise Mistake(f"{name!r} measures {', '.join(sorted(found))}, and not {quantity}{hint}", *place)
        return instrument
