"""SCPI multimeters, plain or with a scanner (Keysight 34970A, Keithley 2700): 4-wire resistance, or DC voltage.

Each reading sets the function, range and channel afresh, finds the error queue empty, and only then sends `READ?`.
So it does not matter what another channel, the front panel or a restart did in between. Where the reply names
its unit or channel, as in `+1.00029100E+02OHM4W,101`, those are checked too.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from drivers.errors import BadReply, InvalidReading, SettingsError
from drivers.links import scpi
from drivers.links.link import Link
from drivers.roles import Reading
from drivers.units import NUMBER, last_digit, parse_setting, to_si, with_unit

_FULL_SCALE_VOLTS = 10.0
_FUNCTIONS = {"resistance": "FRES", "voltage": "VOLT:DC"}
_DEFAULT_RANGES = {"resistance": "1000 ohm", "voltage": "10 V"}
_UNITS = {"resistance": "ohm", "voltage": "V"}
# Keithley glues the unit to the number, and its plain OHM is 2-wire. Keysight puts a space before it.
_SUFFIXES = {"resistance": ("", "OHM4W", " OHM"), "voltage": ("", "VDC", " VDC", " V")}
_VALUE = re.compile(rf"({NUMBER})( ?[A-Z][A-Z0-9]*|)")
_CHANNEL = re.compile(r"([0-9]{3,4})(?:INTCHAN)?")
_OTHER_FIELD = re.compile(r"[+-]?[0-9]+(?:\.[0-9]+)?(?:SECS|RDNG#?|LIMITS)?")


class ScpiDmm(scpi.Mainframe):
    class Settings(scpi.Mainframe.Settings):
        channel: int | None = Field(default=None, ge=1, le=9999)
        function: Literal["resistance", "voltage"] = "resistance"
        range: str | None = None
        full_scale: Annotated[float, with_unit("pressure"), Field(gt=0)] | None = None
        """The pressure at which a gauge gives 10 V."""

        @model_validator(mode="after")
        def _consistent(self) -> Self:
            if self.full_scale is not None and self.function != "voltage":
                raise SettingsError('full_scale is for a gauge with a 0-10 V output; add function = "voltage"')
            if _range(self) <= 0:
                raise SettingsError("range must be above zero")
            return self

    settings: Settings

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        (self._quantity,) = self.quantities(settings)
        self._range = _range(settings)
        self._context = {"channel": str(settings.channel or 0)}
        if settings.full_scale is not None:
            self._context["full_scale"] = repr(settings.full_scale)

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({settings.function if settings.full_scale is None else "pressure"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        function = "resistance" if quantity == "resistance" else "voltage"
        value = to_si(_number(raw, function, int(context["channel"])), _UNITS[function], function)
        if quantity != "pressure":
            return value
        if abs(value) > _FULL_SCALE_VOLTS:
            raise InvalidReading(f"the gauge is {'over' if value > 0 else 'under'} range: it gives {value:g} V")
        return value / _FULL_SCALE_VOLTS * float(context["full_scale"])

    def open(self) -> None:
        """Keysight's CONF undoes what a user left on; a Keithley must be told. A model that lacks one may refuse it."""
        if self._is_keithley():
            relative = f"{_FUNCTIONS[self.settings.function]}:REF:STAT OFF"
            with self.link.exchange(scpi.SCPI) as link:
                for line in (
                    "FORM:ELEM READ,UNIT,CHAN",
                    "ROUT:SCAN:LSEL NONE",
                    "SAMP:COUN 1",
                    "CALC:STAT OFF",
                    relative,
                ):
                    link.send(f"{line}\n".encode())
                link.query(b"SYST:ERR?\n")

    def read(self) -> Sequence[Reading]:
        setup = self._keithley_setup() if self._is_keithley() else self._keysight_setup()
        with self.link.exchange(scpi.SCPI) as link:
            scpi.command(link, *setup, cure="; check the keys channel, function and range against the meter's cards")
            raw = link.query(b"READ?\n")
            value = self.decode(self._quantity, raw, self._context)
        function, full_scale = self.settings.function, self.settings.full_scale
        step = last_digit(_number(raw, function, self.settings.channel or 0), _UNITS[function], function)
        step *= 1.0 if full_scale is None else full_scale / _FULL_SCALE_VOLTS
        return [Reading(self._quantity, value, raw, self._context, step)]

    def _keysight_setup(self) -> list[str]:
        configure, channel = f"CONF:{_FUNCTIONS[self.settings.function]} {self._range:g}", self.settings.channel
        if channel is None:
            return [configure]
        return [f"{configure},(@{channel})", f"ROUT:SCAN (@{channel})", "FORM:READ:CHAN ON"]

    def _keithley_setup(self) -> list[str]:
        name = _FUNCTIONS[self.settings.function]
        function = [f"FUNC '{name}'", f"SENS:{name}:RANG {self._range:g}"]
        route = [] if self.settings.channel is None else [f"ROUT:CLOS (@{self.settings.channel})"]
        # In this order the ohmmeter's current never flows into a gauge's output.
        return ["INIT:CONT OFF", *(route + function if name == "FRES" else function + route)]


def _range(settings: ScpiDmm.Settings) -> float:
    return parse_setting(settings.range or _DEFAULT_RANGES[settings.function], settings.function)


def _number(raw: bytes, function: str, channel: int) -> str:
    first, *others = (field.strip() for field in scpi.text(raw).split(","))
    if not (value := _VALUE.fullmatch(first)) or not all(
        _CHANNEL.fullmatch(field) or _OTHER_FIELD.fullmatch(field) for field in others
    ):
        raise BadReply("the reply is not one reading", raw)
    number = scpi.measured(value[1])
    if value[2] not in _SUFFIXES[function]:
        wanted = "4-wire resistance" if function == "resistance" else "DC voltage"
        raise BadReply(f"the meter measured {value[2].strip()}, not {wanted}", raw)
    named = next((int(match[1]) for field in others if (match := _CHANNEL.fullmatch(field))), channel)
    if named != channel:
        raise BadReply(f"the meter measured channel {named}, but the key channel is {channel or 'not set'}", raw)
    return number
