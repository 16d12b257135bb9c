"""Druck PACE5000 and PACE6000 pressure controllers.

SCPI, but each reply repeats a header: `:SENS:PRES?` gives `:SENS:PRES 3616.9282227`, in the unit set on the panel.
A setting has no reply, so each is read back. The unit and the range are never changed, nor the zero valve opened.
"""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.controllers.controller import Pascals, PressureController
from drivers.controllers.set_points import in_unit, in_words
from drivers.errors import BadReply, InvalidReading, LinkError, Refused, SettingsError
from drivers.links import scpi
from drivers.links.link import Dialect, Link
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import NUMBER, to_si

_UNITS = {name.upper(): name for name in ("mbar", "bar", "Pa", "hPa", "kPa", "MPa", "Torr", "psi", "mmHg", "inHg")}
_ENDINGS = {"lf": b"\n", "cr": b"\r"}
_SET_POINT, _RATE, _VENT = "SOUR:PRES", "SOUR:PRES:SLEW", "SOUR:PRES:LEV:IMM:AMPL:VENT"
_APPROACH = {"rate mode": "SOUR:PRES:SLEW:MODE", "overshoot": "SOUR:PRES:SLEW:OVER"}
_REPLY = re.compile(r":([A-Z]+)([12]?)((?::[A-Z]+)+) +(\S.*)")
_LONG_HEADERS = {_SET_POINT: "SOUR:PRES:LEV:IMM:AMPL", "SOUR:PRES:SLEW:OVER": "SOUR:PRES:SLEW:OVER:STAT"}
_RANGE = re.compile(r"([0-9]+(?:\.[0-9]+)?)(mbar|bar|psi|kPa|MPa)([ag])")
_LIMITS = re.compile(rf'"([^"]*)", *({NUMBER}), *({NUMBER})')
_OVER_RANGE = 1.1
_FULL_SWING = 60.0
"""Seconds from the lowest set point to the highest, at the default rate."""
_QUEUE = 6
_VENTING, _VENTED = "1", "2"


class _OtherMode(Refused):
    """A gauge range where an absolute one is wanted, or the reverse."""


class DruckPace(PressureController):
    class Settings(PressureController.Settings):
        safe_state: Literal["measure", "vent"] = Field(default="measure", title="Safe state")
        """Either control ends and the pressure stays, or the bench is also vented, which lets air into a vacuum."""
        rate: Pascals | None = Field(default=None, gt=0, title="Change in one second")
        """By default the pressure takes a minute from the lowest set point to the highest."""
        mode: Literal["absolute", "gauge"] = Field(default="absolute", title="Kind of pressure")
        """A controller that is on a range of the other kind is refused."""
        module: int = Field(default=1, ge=1, le=2, title="Control module")
        """A PACE6000 may have a second one."""
        ending: Literal["lf", "cr"] = Field(default="lf", title="End of a command")
        """The terminator that the controller's communications menu shows."""

        @model_validator(mode="after")
        def _possible(self) -> Self:
            if self.lowest < 0 and self.mode == "absolute":
                raise SettingsError('an absolute pressure is not below zero; raise lowest, or add mode = "gauge"')
            return self

    settings: Settings
    signatures = (
        Signature(b"*IDN?\n", rb"\*IDN [ -~]*(?i:PACE) ?[56]000"),
        Signature(b"*IDN?\r", rb"\*IDN [ -~]*(?i:PACE) ?[56]000", {"ending": "cr"}),
    )
    _remote = False
    _unit_name = ""

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        self._ending = _ENDINGS[settings.ending]
        self._dialect = Dialect(scpi.SCPI.framing, b"*IDN?" + self._ending, _is_identity, filler=scpi.SCPI.filler)
        self._rate = settings.rate or (settings.highest - settings.lowest) / _FULL_SWING

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return _pascals(_data(raw, "SENS:PRES", context["module"]), context["unit"])

    def identify(self) -> Identity:
        with self.link.exchange(self._dialect):
            if not _is_identity(raw := self._query(self._dialect.probe)):
                raise BadReply("the reply to *IDN? is not a PACE's", raw)
            named = scpi.identity(raw.replace(b"*IDN ", b"", 1))
            with suppress(_OtherMode):
                self._range()
            details = {"unit": self._get("UNIT:PRES"), "at switch-on": self._get("SYST:SET")}
            details |= {name: self._get(header) for name, header in _APPROACH.items()}
            with suppress(Refused):
                details["rate"] = self._found_rate(self._unit())
        if details["at switch-on"].startswith("CONT"):
            self.as_found.warn("it starts to control by itself when it is switched on, also after a power failure")
        return Identity(named.model, named.serial, named.firmware, details)

    def read(self) -> Sequence[Reading]:
        with self.link.exchange(self._dialect):
            context = {"unit": self._unit(), "module": str(self.settings.module)}
            name, full_scale = self._range()
            if self._target is not None:
                controls = self._get("OUTP:STAT") == "1"
                self._confirm_control(_pascals(self._get(_SET_POINT), context["unit"]) if controls else None)
            raw = self._width.whole(partial(self._query, self._line("SENS:PRES", "?")), scpi.text)
            value = self.decode("pressure", raw, context)
        if value > _OVER_RANGE * full_scale:
            raise InvalidReading(f"{in_words(value, 'pressure')} is over the controller's range, {name}")
        return [Reading("pressure", value, raw, context)]

    def close(self) -> None:
        self.as_found.put_back()
        if self._remote:
            self._remote = False
            with suppress(LinkError):
                self.link.send_now(b":LOC" + self._ending)
                self.link.clock.sleep(0.1)
        super().close()

    def _same(self, one: float, other: float) -> bool:
        """As nearly as single precision, or seven decimals of a megapascal, can tell."""
        return math.isclose(one, other, rel_tol=1e-6, abs_tol=0.1)

    def _start(self, value: float) -> float:
        with self.link.exchange(self._dialect):
            unit = self._unit()
            self._check_range(value, unit)
            self._change("rate mode", "LIN")
            self._change("overshoot", "0")
            self.as_found.change("rate", self._found_rate(unit), f"{self._rate:.6g} Pa/s", self._write_rate)
            held = self._set_pressure(_SET_POINT, self._written(value, unit, 7), unit)
            self._set("OUTP:STAT", "1")
        return held

    def _check_range(self, value: float, unit: str) -> None:
        name, highest = self._range()
        if (controlled := self._get("SOUR:PRES:RANG").strip('"')) != name:
            raise Refused(f"the controller reads its range {name}, but controls on {controlled}; choose one for both")
        lowest = -math.inf
        if self.settings.module == 1 and (own := _LIMITS.fullmatch(self._get("INST:LIM"))) and own[1] == name:
            highest, lowest = _pascals(own[2], unit), _pascals(own[3], unit)
        if not lowest <= value <= highest:
            raise Refused(f"the set point {in_words(value, 'pressure')} is outside the controller's range, {name}")

    def _secure(self) -> str:
        self._remote = True
        self.link.send_now(self._line("OUTP:STAT", " 0"))
        with self.link.exchange(self._dialect) as link:
            self._set("OUTP:STAT", "0")
            if self.settings.safe_state == "measure":
                return "control is off, and the pressure stays where it is"
            link.send(self._line(_VENT, " 1"))
            allowed = _FULL_SWING + (self.settings.highest - self.settings.lowest + 1e5) / self._rate
            deadline = link.clock.now() + allowed
            while (state := self._get(_VENT)) == _VENTING and link.clock.now() < deadline:
                link.sleep(0.5)
        if state != _VENTED:
            raise Refused(f"control is off, but the controller has not vented (its vent's state is {state})")
        return "control is off, and the bench is vented"

    def _range(self) -> tuple[str, float]:
        """Its name, and its full scale where the name tells."""
        name = self._get("SENS:PRES:RANG").strip('"')
        if not name.endswith(self.settings.mode[0]):
            raise _OtherMode(f"its range {name} is not for {self.settings.mode} pressure; see the key mode")
        self.as_found.watch("range", name)
        return name, to_si(size[1], size[2], "pressure") if (size := _RANGE.fullmatch(name)) else math.inf

    def _unit(self) -> str:
        """A new one must be named twice: KPA that has lost a byte would set a thousand times the pressure."""
        if (name := self._get("UNIT:PRES")) != self._unit_name and self._get("UNIT:PRES") != name:
            raise BadReply("two replies name different units")
        self._unit_name = name
        if name not in _UNITS:
            raise Refused(f"the controller's unit is {name[:20]}; set it to one of {', '.join(_UNITS.values())}")
        return _UNITS[name]

    def _change(self, name: str, ours: str) -> None:
        self.as_found.change(name, self._get(_APPROACH[name]), ours, partial(self._set, _APPROACH[name]))

    def _found_rate(self, unit: str) -> str:
        return f"{_pascals(self._get(_RATE), unit):.6g} Pa/s"

    def _write_rate(self, rate: str) -> None:
        with self.link.exchange(self._dialect):
            unit = self._unit()
            self._set_pressure(_RATE, f"{in_unit(float(rate.split()[0]), unit, 'pressure'):.7f}", unit)

    def _set_pressure(self, header: str, number: str, unit: str) -> float:
        self.link.send(self._line(header, f" {number}"))
        if not self._same(held := _pascals(self._get(header), unit), _pascals(number, unit)):
            raise self._refusal(header, f"{number} {unit}")
        return held

    def _set(self, header: str, word: str) -> None:
        with self.link.exchange(self._dialect) as link:
            link.send(self._line(header, f" {word}"))
            if self._get(header) != word:
                raise self._refusal(header, word)

    def _refusal(self, header: str, value: str) -> Refused:
        cause = ""
        for _ in range(_QUEUE):
            if (entry := self._get("SYST:ERR")).startswith("0"):
                break
            cause = f": {entry}"
        return Refused(f"the controller did not take :{header} {value}{cause}")

    def _line(self, header: str, rest: str, module: int | None = None) -> bytes:
        first, _, others = header.partition(":")
        return f":{first}{'2' if (module or self.settings.module) == 2 else ''}:{others}{rest}".encode() + self._ending

    def _get(self, header: str) -> str:
        module = 1 if header.startswith("SYST") else self.settings.module
        return _data(self._query(self._line(header, "?", module)), header, str(module))

    def _query(self, line: bytes) -> bytes:
        self._remote = True
        raw = self.link.query(line)
        while raw.lstrip().startswith(b":SRQ"):
            self.link.discard(raw)
            raw = self.link.receive()
        return raw


def _is_identity(raw: bytes) -> bool:
    return raw.isascii() and raw.lstrip(scpi.SCPI.filler).startswith(b"*IDN ")


def _data(raw: bytes, header: str, module: str) -> str:
    match = _REPLY.fullmatch(scpi.text(raw))
    if not match or match[1] + match[3] not in (header, _LONG_HEADERS.get(header)) or (match[2] or "1") != module:
        raise BadReply(f"the reply is not to :{header}? of module {module}", raw)
    return match[4]


def _pascals(number: str, unit: str) -> float:
    value = to_si(number, unit, "pressure")
    scpi.measured(number)
    return value
