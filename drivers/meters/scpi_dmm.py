"""SCPI multimeters, plain or with a scanner (Keysight 34970A, Keithley 2700): 4-wire resistance, or DC voltage.

Each reading sets the function, range, integration time and channel afresh, finds the error queue empty, and only then
sends `READ?`. So it does not matter what another channel, the front panel or a restart did in between. Where the reply
names its unit or channel, as in `+1.00029100E+02OHM4W,101`, those are checked too.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from drivers.errors import BadReply, InvalidReading, LinkError, SettingsError
from drivers.links import scpi
from drivers.links.link import Link
from drivers.links.width import Width
from drivers.links.wire import SerialSettings
from drivers.meters import queries
from drivers.meters.resolution import CYCLES, resolution
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import NUMBER, last_digit, parse_setting, to_si, with_unit

_FULL_SCALE_VOLTS = 10.0
_FUNCTIONS = {"resistance": "FRES", "voltage": "VOLT:DC"}
_DEFAULT_RANGES = {"resistance": "1000 ohm", "voltage": "10 V"}
_UNITS = {"resistance": "ohm", "voltage": "V"}
# Keithley glues the unit to the number, and its plain OHM is 2-wire. Keysight puts a space before it.
_SUFFIXES = {"resistance": ("", "OHM4W", " OHM"), "voltage": ("", "VDC", " VDC", " V")}
_VALUE = re.compile(rf"({NUMBER})( ?[A-Z][A-Z0-9]*|)")
_CHANNEL = re.compile(r"([0-9]{3,4}$|[0-9]{1,4}(?=INTCHAN))(?:INTCHAN)?", re.IGNORECASE)
_OTHER_FIELD = re.compile(r"[+-]?[0-9]+(?:\.[0-9]+)?(?:SECS|RDNG#?|LIMITS)?", re.IGNORECASE)
# Keysight's CONF undoes what a user left on; a Keithley must be told. They are put back last first, so that
# measuring starts again only when the rest is as it was.
_KEITHLEY_SETTINGS = {
    "continuous measuring": ("INIT:CONT", "OFF"),
    "reply format": ("FORM:ELEM", "READ,UNIT,CHAN"),
    "scan": ("ROUT:SCAN:LSEL", "NONE"),
    "trigger source": ("TRIG:SOUR", "IMM"),
    "trigger count": ("TRIG:COUN", "1"),
    "sample count": ("SAMP:COUN", "1"),
    "math": ("CALC:STAT", "OFF"),
    "relative reading": ("{}:REF:STAT", "OFF"),
    "filter": ("{}:AVER:STAT", "OFF"),
}
_CYCLE = 0.05
"""The longest that one cycle of the power line adds to a reading, with the meter's own zero measurement."""


class ScpiDmm(scpi.Mainframe):
    class Settings(scpi.Mainframe.Settings):
        channel: int | None = Field(default=None, ge=1, le=9999, title="Scanner channel", examples=[101])
        """Leave it out for a meter that has no scanner."""
        function: Literal["resistance", "voltage"] = Field(default="resistance", title="Measures", examples=["voltage"])
        """A 4-wire resistance, or a DC voltage."""
        range: str | None = Field(default=None, title="Range")
        """The fixed range, with its unit: by default 1000 ohm or 10 V."""
        nplc: float = Field(default=10, title="Integration time, in cycles of the power line")
        """A longer time resolves more: at 10, a millionth of the range."""
        full_scale: Annotated[float, with_unit("pressure"), Field(gt=0)] | None = Field(
            default=None, title="Pressure at 10 V"
        )
        """For a gauge with a 0-10 V output, whose reading is then a pressure."""

        @model_validator(mode="after")
        def _consistent(self) -> Self:
            if self.full_scale is not None and self.function != "voltage":
                raise SettingsError('full_scale is for a gauge with a 0-10 V output; add function = "voltage"')
            if _range(self) <= 0:
                raise SettingsError("range must be above zero")
            if self.nplc not in CYCLES:
                raise SettingsError(f"nplc must be one of {', '.join(f'{cycles:g}' for cycles in CYCLES)}")
            return self

    settings: Settings
    usual_serial = (SerialSettings(data_bits=7, parity="even", stop_bits=2), SerialSettings(baud_rate=57600))
    signatures = (
        Signature(b"*IDN?\n", rb"(?i)(?:HEWLETT|Agilent|Keysight)[ -~]*, *(?:344[0-9]{2}|349[78][0-9]|DAQ97[03])A,"),
        Signature(b"*IDN?\n", rb"KEITHLEY[ -~]*,MODEL (?:200[0-2]|2010|27[05][01])\b"),
    )
    _name = ""
    """The model, once it has been identified."""
    _remote = False

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        (self._quantity,) = self.quantities(settings)
        self._range = _range(settings)
        self._context = {"channel": str(settings.channel or 0), "nplc": f"{settings.nplc:g}"}
        self._width = Width(layout=r"^[+-][0-9]\.[0-9]{8}E[+-][0-9]{2}")
        self._offered: dict[str, bool] = {}
        """Which of a Keithley's settings this model has."""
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
        """A 34401A on a serial line measures only in remote mode. On any other link it refuses to be told so."""
        if self._is_keithley():
            for name, (header, ours) in self._keithley_settings().items():
                self._take_over(name, header, ours)
        else:
            with self.link.exchange(scpi.SCPI) as link:
                self._remote = True
                link.send(b"*CLS\n")
                link.send(b"SYST:REM\n")
                self._remote = queries.setting(link, "SYST:ERR").lstrip("+").startswith("0")

    def identify(self) -> Identity:
        named, settings = super().identify(), self.settings
        self._name = named.model.upper()
        details = {"range": f"{self._range:g} {_UNITS[settings.function]}", "nplc": f"{settings.nplc:g}"}
        return Identity(named.model, named.serial, named.firmware, details)

    def read(self) -> Sequence[Reading]:
        keithley, settings, function = self._is_keithley(), self.settings, self.settings.function
        number = partial(_number, function=function, channel=settings.channel or 0)
        with self.link.exchange(scpi.SCPI) as link:
            if keithley:  # unchecked, since a model may lack one; a restart or the front panel may have undone any
                for name, (header, ours) in self._keithley_settings().items():
                    if self._offered.get(name):
                        link.send(f"{header} {ours}\n".encode())
            setup = self._keithley_setup() if keithley else self._keysight_setup()
            scpi.command(link, *setup, cure="; check the keys channel, function, range and nplc against the meter")
            ask = partial(link.query, b"READ?\n", link.timeout + settings.nplc * _CYCLE)
            raw = self._width.whole(ask, number)
            value = self.decode(self._quantity, raw, self._context)
        step = last_digit(number(raw), _UNITS[function], function)
        step = max(step, resolution(self._name, settings.nplc, self._range))
        step *= 1.0 if settings.full_scale is None else settings.full_scale / _FULL_SCALE_VOLTS
        return self.vetted([Reading(self._quantity, value, raw, self._context, step)])

    def close(self) -> None:
        if self._remote:
            self._remote = False
            with suppress(LinkError):
                self.link.send_now(b"SYST:LOC\n")
                self.link.clock.sleep(0.1)
        super().close()

    def _keithley_settings(self) -> dict[str, tuple[str, str]]:
        function = _FUNCTIONS[self.settings.function]
        return {name: (header.format(function), ours) for name, (header, ours) in _KEITHLEY_SETTINGS.items()}

    def _take_over(self, name: str, header: str, ours: str) -> None:
        found = queries.setting_if_offered(self.link, header) if self._offered.get(name, True) else None
        self._offered[name] = found is not None
        if found is not None:
            self.as_found.change(name, _as_written(found, ours), ours, partial(queries.write, self.link, header))
            return
        with self.link.exchange(scpi.SCPI) as link:
            link.send(f"{header} {ours}\n".encode())

    def _keysight_setup(self) -> list[str]:
        name, channel = _FUNCTIONS[self.settings.function], self.settings.channel
        lines = [f"CONF:{name} {self._range:g}", f"SENS:{name}:NPLC {self.settings.nplc:g}"]
        if channel is None:
            return lines
        return [*(f"{line},(@{channel})" for line in lines), f"ROUT:SCAN (@{channel})", "FORM:READ:CHAN ON"]

    def _keithley_setup(self) -> list[str]:
        name = _FUNCTIONS[self.settings.function]
        function = [f"FUNC '{name}'", f"SENS:{name}:RANG {self._range:g}", f"SENS:{name}:NPLC {self.settings.nplc:g}"]
        route = [] if self.settings.channel is None else [f"ROUT:CLOS (@{self.settings.channel})"]
        # In this order the ohmmeter's current never flows into a gauge's output. A channel's sense leads close with
        # it only if the function is 4-wire by then, so it is closed a second time.
        return ["INIT:CONT OFF", *(route if name == "FRES" else []), *function, *route]


def _as_written(reply: str, ours: str) -> str:
    """A Keithley's setting, in the form in which a command takes it."""
    if not re.fullmatch("[A-Za-z0-9+., ]*", reply):
        raise BadReply(f"{reply[:40]!r} is not a setting of a meter")
    if ours == "OFF":
        return {"0": "OFF", "1": "ON"}.get(reply, reply)
    if re.fullmatch(NUMBER, reply):
        return "INF" if float(reply) > 9e37 else f"{float(reply):.0f}"
    return ",".join(field.strip() for field in reply.split(",") if field.strip())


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
