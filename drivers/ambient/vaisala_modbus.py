"""Vaisala humidity probes and transmitters over Modbus: HMP, HMT330, PTU300, and the Indigo500 with its barometer.

A value is a 32-bit float in two registers, low word first; a missing one is NaN. One register means different things
on different models, so the model is asked first and an unknown one is refused. The status is read with each reading.
"""

import math
import re
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, field_validator

from drivers.ambient import modbus
from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, Refused
from drivers.links.link import Link
from drivers.links.wire import SerialSettings
from drivers.possible import IN_AIR
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import to_si

_HUMIDITY_AND_TEMPERATURE, _PRESSURE = 0x0000, 0x002A
_NO_ERRORS, _LIVE, _ERROR_BITS, _SETTINGS_HASH, _VALUE_STATUS = 0x0200, 0x0201, 0x0203, 0x0205, 0x0207
_PLACES = {"pressure": (0, 4, "hPa"), "temperature": (4, 8, "degC"), "humidity": (0, 8, "%")}
"""Where in a reply's data the value starts, how long those data are, and its unit."""
_FLAWS = {
    1: "unavailable",
    2: "unreliable",
    4: "under range",
    8: "over range",
    32: "locked",
    128: "from a failed sensor",
}
_FLAWS |= {256: "not ready"}
_INDIGO, _INDIGO_PROBES = 240, (241, 242)


@dataclass(frozen=True)
class _Family:
    pattern: str
    status: tuple[int, ...]
    """The status registers that it has, beside the one for errors."""
    barometer: bool = False


_HMP_SERIES = _Family(r"HMP[1-9]\b", (_LIVE, _SETTINGS_HASH, _VALUE_STATUS))
_TRANSMITTER = _Family(r"INDIGO ?5", _HMP_SERIES.status, barometer=True)
_FAMILIES = (
    _HMP_SERIES,
    _TRANSMITTER,
    _Family(r"HMP11[0-9]|HM[DSW]W?11[0-9]", (_SETTINGS_HASH,)),
    _Family(r"HMT33[0-9]", (_LIVE,)),
    _Family(r"PTU30[0-9]", (_LIVE,), barometer=True),
)
_ASK_PRODUCT = modbus.identity_request(_INDIGO, modbus.PRODUCT)
_ALL_THREE = ["pressure", "temperature", "humidity"]


class VaisalaModbus(Driver):
    class Settings(Driver.Settings):
        quantities: tuple[Literal["pressure", "temperature", "humidity"], ...] = Field(
            default=("temperature", "humidity"), min_length=1, title="Quantities", examples=[_ALL_THREE]
        )
        """Only an Indigo500 with a barometer and a PTU300 have a pressure."""
        protocol: modbus.Framing = Field(default="rtu", title="Kind of Modbus", examples=["rtu", "tcp"])
        """A serial line takes rtu, also behind a serial server; an Indigo's Ethernet port takes tcp."""
        device: int = Field(default=240, ge=1, le=247, title="Modbus address")
        """The probes of an Indigo are 241 and 242."""

        @field_validator("quantities", mode="before")
        @classmethod
        def _from_text(cls, value: object) -> object:
            return value.replace(",", " ").split() if isinstance(value, str) else value

    settings: Settings
    serial_defaults = SerialSettings(baud_rate=19200, stop_bits=2)
    usual_serial = (SerialSettings(baud_rate=19200, parity="even"),)
    possible_values = IN_AIR
    signatures = (
        Signature(modbus.framed(_ASK_PRODUCT, "rtu"), rb"(?s)^\xf0\x2b\x0e.{7}HM[A-Z]"),
        Signature(modbus.framed(_ASK_PRODUCT, "rtu"), rb"(?s)^\xf0\x2b\x0e.{7}PTU", {"quantities": _ALL_THREE}),
        Signature(
            modbus.framed(_ASK_PRODUCT, "tcp"),
            rb"(?s)\x00\x00\x00.\xf0\x2b\x0e.{7}(?i:INDIGO)",
            {"protocol": "tcp", "device": 241},
        ),
    )
    _family: _Family | None = None

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        behind_indigo = settings.protocol == "tcp" and settings.device in _INDIGO_PROBES
        self._host = _INDIGO if behind_indigo else settings.device
        """The device that has the identity and any barometer."""
        self._bus = modbus.Modbus(link, settings.protocol, self._host)

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset(settings.quantities)

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        start, length, unit = _PLACES[quantity]
        if len(data := modbus.registers_in(raw, context["protocol"])) != length:
            raise BadReply(f"the reply does not hold a {quantity}: {raw[:30].hex(' ')}")
        (value,) = struct.unpack(">f", data[start + 2 : start + 4] + data[start : start + 2])
        if not math.isfinite(value):
            raise InvalidReading(f"the instrument has no {quantity} to give; check its probe, or the key quantities")
        return to_si(f"{value:.8e}", unit, quantity)

    def open(self) -> None:
        self._family = None

    def identify(self) -> Identity:
        model, firmware, serial = (
            self._bus.identity(self._host, item) for item in (modbus.PRODUCT, modbus.FIRMWARE, modbus.SERIAL_NUMBER)
        )
        details = {}
        with suppress(Refused):
            details["calibrated"] = self._bus.identity(self._host, modbus.CALIBRATION_DATE)
        if (family := _family_of(model)) and self._has_probe(family):
            self._watch_settings(family)
        return Identity(f"Vaisala {model}", serial, firmware, details)

    def read(self) -> Sequence[Reading]:
        family = self._family = self._family or self._find_family()
        wanted, context, replies = self.settings.quantities, {"protocol": self.settings.protocol}, {}
        if "pressure" in wanted:
            replies["pressure"] = self._bus.registers(self._host, _PRESSURE, 2)
        if humid := {"temperature", "humidity"} & set(wanted):
            replies |= dict.fromkeys(humid, self._bus.registers(self.settings.device, _HUMIDITY_AND_TEMPERATURE, 4))
        if humid or family is not _TRANSMITTER:
            self._check_status(family)
            self._watch_settings(family)
        return self.vetted(
            [
                Reading(name, self.decode(name, replies[name], context), replies[name], context)
                for name in _PLACES
                if name in replies
            ]
        )

    def _has_probe(self, family: _Family) -> bool:
        return family is not _TRANSMITTER or self.settings.device != self._host

    def _find_family(self) -> _Family:
        model, wanted = self._bus.identity(self._host, modbus.PRODUCT), set(self.settings.quantities)
        if (family := _family_of(model)) is None:
            raise Refused(f"the registers of a {model[:40]!r} are not known, only an HMP's, HMT330's or PTU300's")
        if "pressure" in wanted and not family.barometer:
            raise Refused(f"a {model} has no barometer; take pressure out of the key quantities")
        if wanted != {"pressure"} and not self._has_probe(family):
            raise Refused("an Indigo's temperature and humidity are its probes'; set the key device to 241 or 242")
        return family

    def _check_status(self, family: _Family) -> None:
        if self._number(_NO_ERRORS) != 1:
            raise InvalidReading(f"the instrument reports an error, with the bits {self._number(_ERROR_BITS, 2):#x}")
        if _LIVE in family.status and self._number(_LIVE) != 1:
            raise InvalidReading("the instrument's output is locked, as in a purge or a start-up; wait some minutes")
        if _VALUE_STATUS in family.status:
            for offset, name in enumerate(("humidity", "temperature")):
                status = self._optional(_VALUE_STATUS + offset, 1) if name in self.settings.quantities else None
                if flaws := [flaw for bit, flaw in _FLAWS.items() if (status or 0) & bit]:
                    raise InvalidReading(f"the probe's {name} is {' and '.join(flaws)}")

    def _watch_settings(self, family: _Family) -> None:
        """The hash changes with any setting or adjustment, and with the probe."""
        if _SETTINGS_HASH in family.status and (found := self._optional(_SETTINGS_HASH, 2)) is not None:
            self.as_found.watch("adjustment", f"{found:08x}")

    def _optional(self, address: int, count: int) -> int | None:
        """Older firmware lacks some registers."""
        try:
            return self._number(address, count)
        except Refused:
            return None

    def _number(self, address: int, count: int = 1) -> int:
        data = modbus.registers_in(self._bus.registers(self.settings.device, address, count), self.settings.protocol)
        return int.from_bytes(data[2:] + data[:2])


def _family_of(model: str) -> _Family | None:
    return next((family for family in _FAMILIES if re.match(family.pattern, model.upper())), None)
