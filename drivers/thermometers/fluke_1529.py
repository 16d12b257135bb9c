"""Fluke (Hart) 1529 Chub-E4 thermometer readouts.

It measures at its own pace, and `FETC? 2` repeats the last result. After `FORM:STAM ON`, which a power cycle undoes,
the reply is `1,2,100.0291,O,14,5,35,2000,9,5`: new or already read, channel, value, unit, time and date.
`SENS2:DATA?` gives the raw input behind a temperature, with no unit: `100.0291, 0.0000`.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

from pydantic import Field

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, Refused
from drivers.links import scpi
from drivers.links.width import Width
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import NUMBER, last_digit, to_si

_NUMBER = re.compile(NUMBER)
_STAMPED = re.compile(r"([01]), *([1-4]), *([^,]*?) *, *([^,]*?) *(?:, *[0-9]{1,4}){6}")
_RAW_INPUT = re.compile(rf"({NUMBER}) *, *({NUMBER})")
_ECHO_OR_PRINTOUT = re.compile(rb"\s*(?:FETC|FORM|SENS|\*IDN|[1-4] +\S+ +\S+ +[0-9]+:[0-9]+:)")
_UNITS = {
    **{label: ("temperature", unit) for label, unit in (("C", "degC"), ("F", "degF"), ("K", "K"))},
    **dict.fromkeys(["O", "OHM", "OHMS"], ("resistance", "ohm")),
    **dict.fromkeys(["KO", "KOHM", "KOHMS"], ("resistance", "kohm")),
}
_NOMINAL_PLATINUM = (25.25, 100.0)
_POLL = 0.2


class Fluke1529(Driver):
    class Settings(Driver.Settings):
        channel: int = Field(default=1, ge=1, le=4, title="Channel", examples=[1])
        """The readout's input that the thermometer is connected to."""
        quantity: Literal["resistance", "temperature"] | None = Field(
            default=None, title="Quantity", examples=["resistance"]
        )
        """Take the resistance to apply the bench file's coefficients, or the temperature to use the readout's own."""

    settings: Settings
    default_timeout = 10.0
    signatures = (Signature(b"*IDN?\n", rb"(?i)(?:HART|FLUKE),1529"),)
    _last_fetch = float("-inf")

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({settings.quantity} if settings.quantity else {"resistance", "temperature"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(*_value(quantity, raw), quantity)

    def open(self) -> None:
        self._last_fetch = float("-inf")
        with self.link.exchange(scpi.SCPI):
            stamped = "," in _text(self._ask(f"FETC? {self.settings.channel}"))
            self.as_found.change("time stamps", "ON" if stamped else "OFF", "ON", self._write_stamps)

    def identify(self) -> Identity:
        with self.link.exchange(scpi.SCPI):
            return scpi.identity(self._ask("*IDN?"))

    def read(self) -> Sequence[Reading]:
        return self.vetted(self._read())

    def _read(self) -> list[Reading]:
        wanted, channel = self.settings.quantity, self.settings.channel
        with self.link.exchange(scpi.SCPI):
            raw = self._widths[0].whole(self._next_measurement, lambda raw: "".join(_stamped(raw).group(3, 4)))
            shown = self._reading(_unit(_stamped(raw))[0], raw)
            if wanted is None:  # this decides whose coefficients make the temperature
                self.as_found.watch("display", shown.quantity)
            if shown.quantity == wanted or (shown.quantity == "resistance" and wanted is None):
                return [shown]
            if wanted == "temperature":
                raise Refused(f'channel {channel} shows ohms; set it to degrees, or use quantity = "resistance"')
            resistance = self._resistance_behind(shown)
        if wanted is None:
            return [shown, *resistance]
        if not resistance:
            raise Refused(f"channel {channel} does not seem to have a Pt25 or Pt100 on it; set it to show ohms")
        return resistance

    @cached_property
    def _widths(self) -> tuple[Width, Width]:
        """Of the value shown, and of the raw input."""
        return Width(), Width()

    def _next_measurement(self) -> bytes:
        """An unread measurement is known to be recent only if the fetch before it was."""
        clock, timeout = self.link.clock, self.link.timeout
        deadline = clock.now() + timeout
        while True:
            raw, now = self._fetch(), clock.now()
            recent, self._last_fetch = now - self._last_fetch <= timeout, now
            if recent and _stamped(raw)[1] == "1":
                return raw
            if now >= deadline:
                raise InvalidReading(
                    f"channel {self.settings.channel} made no new measurement within {timeout:g} s;"
                    " check that it is on, and that the timeout is longer than the measuring period"
                )
            self.link.sleep(_POLL)

    def _fetch(self) -> bytes:
        query = f"FETC? {self.settings.channel}"
        if "," not in _text(raw := self._ask(query)):
            self._last_fetch = float("-inf")
            self.as_found.change("time stamps", "OFF", "ON", self._write_stamps)
            raw = self._ask(query)
        if int(_stamped(raw)[2]) != self.settings.channel:
            raise BadReply(f"the reply is not from channel {self.settings.channel}", raw)
        return raw

    def _resistance_behind(self, temperature: Reading) -> list[Reading]:
        """The raw input may be a thermistor's or a thermocouple's. It is taken as ohms only if it fits platinum."""
        raw = self._widths[1].whole(lambda: self._ask(f"SENS{self.settings.channel}:DATA?"), scpi.text)
        if not (fields := _RAW_INPUT.fullmatch(scpi.text(raw))):
            raise BadReply("the reply is not a channel's raw input", raw)
        self._fetch()  # had a measurement ended just now, the next read would give its resistance again
        resistance, t = self._reading("resistance", raw), temperature.value - 273.15
        ratio = 1 + 3.93e-3 * t - 5.8e-7 * t * t
        fits = any(abs(resistance.value / nominal - ratio) < 0.04 for nominal in _NOMINAL_PLATINUM)
        return [resistance] if fits and float(fields[2]) == 0 else []

    def _reading(self, quantity: str, raw: bytes) -> Reading:
        value = self.decode(quantity, raw, {})
        return Reading(quantity, value, raw, resolution=last_digit(*_value(quantity, raw), quantity))

    def _write_stamps(self, state: str) -> None:
        with self.link.exchange(scpi.SCPI) as link:
            link.send(f"FORM:STAM {state}\n".encode())
            link.clock.sleep(0.1)  # the port may be closed next

    def _ask(self, query: str) -> bytes:
        raw = self.link.query(f"{query}\n".encode())
        while _ECHO_OR_PRINTOUT.match(raw):
            self.link.discard(raw)
            raw = self.link.receive()
        return raw


def _text(raw: bytes) -> str:
    return scpi.text(raw.replace("Ω".encode(), b"O"))


def _stamped(raw: bytes) -> re.Match[str]:
    if not (match := _STAMPED.fullmatch(_text(raw))):
        raise BadReply("the reply is not a measurement with its channel, unit and time", raw)
    return match


def _unit(stamped: re.Match[str]) -> tuple[str, str]:
    if (known := _UNITS.get(stamped[4].upper())) is None:
        raise Refused(f"channel {stamped[2]} shows {stamped[4][:20]!r}; set it to ohms or degrees")
    return known


def _value(quantity: str, raw: bytes) -> tuple[str, str]:
    if quantity == "resistance" and (fields := _RAW_INPUT.fullmatch(_text(raw))):
        return scpi.measured(fields[1]), "ohm"
    stamped = _stamped(raw)
    if not _NUMBER.fullmatch(stamped[3]):
        raise InvalidReading(f"channel {stamped[2]} shows {stamped[3][:20]!r} in place of a value; check its probe")
    shown, unit = _unit(stamped)
    if shown != quantity:
        raise BadReply(f"the reply is not a {quantity}", raw)
    return scpi.measured(stamped[3]), unit
