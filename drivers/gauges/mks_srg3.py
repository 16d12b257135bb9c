"""MKS SRG-3 spinning rotor gauge controllers.

Commands are postfix (`0 unt`). A reply is any data, a line end, and a prompt: `>` accepted, `?` refused. `val` repeats
the last result, so only bit 4 of `sts` shows that one is new. The unit is set to the raw deceleration, on which the
controller's gas, temperature and sigma have no effect, and is put back on closing. The rotor is never started or
stopped: that can shift sigma.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from pydantic import Field

from drivers.base import Driver
from drivers.errors import BadReply, InvalidReading, LinkError, Refused, Restarted
from drivers.links.link import Dialect
from drivers.links.scpi import measured
from drivers.links.width import Width
from drivers.roles import UNITS, Identity, Reading
from drivers.signature import Signature
from drivers.units import NUMBER, Seconds, last_digit, to_si

_FRAME = re.compile(rb"[>\s]*+(?:.*?\n[>?]|[^\n]*\?\Z)", re.DOTALL)
_WORDS = re.compile(rb"[\r\n -~]*[A-Za-z]{2}[\r\n -~]*>")
_NUMBER = re.compile(NUMBER)
_NEW_DATA, _POWER_FAILURE = 16, 128
_STARTING, _MEASURING = 5, 6
_STATES = ("disarmed", "no sensor", "dismount sensor", "idle", "standby", "starting", "", "stopping", "shutting down")
_DRIVE_RUNNING, _UNSTABLE = 32, 64
_RECORDED = ("dia", "den", "acc", "gas", "tmp", "unt", "mti")
_UNITS = ("1/s", "Pa", "mbar", "Torr")
_LONGEST_INTERVAL = 60.0
_POLL = 0.25


def _reply_length(data: bytes) -> int:
    """Stray prompts before a reply are part of its frame."""
    return match.end() if (match := _FRAME.match(data)) else 0


def _up_to_prompt(data: bytes) -> int:
    """A command that has no data to give may get the prompt alone."""
    return len(data) if data.endswith((b">", b"?")) else 0


_DIALECT = Dialect(_reply_length, b"idy\r", lambda frame: _WORDS.fullmatch(frame) is not None, filler=b">\r\n ")


class MksSrg3(Driver):
    class Settings(Driver.Settings):
        interval: Seconds | None = Field(default=None, ge=5, le=60, multiple_of=1, title="Measuring time")
        """Whole seconds from 5 s to 60 s; without it the controller keeps its own."""

    settings: Settings
    signatures = (Signature(b"idy\r", rb"SRG[ -~]*\r\n>"),)
    _interval = _LONGEST_INTERVAL
    _first_status: int | None = None
    _remote = _restarted = False
    _offers_frequency = True
    _ready = False
    """False after any failure, in which a restart or the end of an interval may have gone unseen."""
    _began_too_early = True
    _disturbance = ""

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"deceleration", "frequency"})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(_number(raw), UNITS[quantity], quantity)

    def open(self) -> None:
        self._ready, self._offers_frequency = False, True
        try:
            with self.link.exchange(_DIALECT):
                self._set_up()
        except Refused:
            self._give_back()
            raise
        self._ready = True

    def _set_up(self) -> None:
        unit, interval = self._unit(), self._measuring_time()
        self.as_found.change("unit", unit, _UNITS[0], self._write_unit)
        self._check_offset()
        if self.settings.interval is not None:
            ours = f"{self.settings.interval:.0f} s"
            if interval is None:
                self._write_measuring_time(ours)
            else:
                self.as_found.change("measuring time", interval, ours, self._write_measuring_time)
            interval = self._measuring_time()
        if interval is not None:
            self.as_found.watch("measuring time", interval)
            self._interval = min(abs(float(interval.split()[0])), _LONGEST_INTERVAL)
        self._drop_interval()

    def _unit(self) -> str:
        if (code := self._whole_number("unt")) >= len(_UNITS):
            raise BadReply(f"the controller gives {code} as its unit, not 0 to 3")
        return _UNITS[code]

    def _measuring_time(self) -> str | None:
        with suppress(Refused):
            return f"{float(_number(self._ask('mti'))):g} s"
        return None

    def _write_unit(self, unit: str) -> None:
        with self.link.exchange(_DIALECT):
            self._tell(f"{_UNITS.index(unit)} unt")
            if self._unit() != unit:
                raise Refused(f"the controller does not take {unit} as its unit")

    def _write_measuring_time(self, interval: str) -> None:
        with self.link.exchange(_DIALECT):
            self._tell(f"{interval.split()[0]} mti")

    def _check_offset(self) -> None:
        if float(offset := _number(self._ask("ofs"))) != 0:
            raise Refused(f"the controller subtracts a zero offset of {offset}; set it to 0 on the front panel")

    def identify(self) -> Identity:
        details = {}
        with self.link.exchange(_DIALECT):
            name = " ".join(_data(self._ask("idy")).split())
            for word in _RECORDED:
                with suppress(Refused):
                    details[word] = _data(self._ask(word))
        found = self.as_found.record()
        if "unit" in found:
            details["unt"] = str(_UNITS.index(found["unit"]))
        if "measuring time" in found:
            details["mti"] = found["measuring time"].split()[0]
        if self._first_status is not None:
            details["sts"] = str(self._first_status)
        serial, firmware = re.search(r"(?:\bS/?N\b|#)[: ]*(\S+)", name), re.search(r"\bV([0-9][0-9.]*)", name)
        model = name[: min((match.start() for match in (serial, firmware) if match), default=None)]
        return Identity(
            model.strip(" ,") or name, serial[1] if serial else "", firmware[1] if firmware else "", details
        )

    def discard_interval(self) -> None:
        ready, self._ready = self._ready, False
        with self.link.exchange(_DIALECT):
            self._drop_interval()
        self._ready = ready

    def poll(self) -> Sequence[Reading]:
        if not self._ready:
            self.open()
        self._ready = False
        with self.link.exchange(_DIALECT):
            readings = self._poll()
        self._ready = True
        return readings

    def read(self) -> Sequence[Reading]:
        self.poll()  # whatever has finished is of unknown age
        self._disturbance = ""
        allowed = 2 * self._interval + self.link.timeout
        deadline = self.link.clock.now() + allowed
        while not (readings := self.poll()):
            if self.link.clock.now() >= deadline:
                cause = self._disturbance or "the controller finished none"
                raise InvalidReading(f"no new measurement within {allowed:.3g} s: {cause}")
            self.link.sleep(_POLL)
        return readings

    def close(self) -> None:
        self._give_back()
        super().close()

    def _give_back(self) -> None:
        """Any command locks the front panel's keys, so they are freed last."""
        self.as_found.put_back()
        if self._remote:
            with suppress(LinkError):
                self.link.send_now(b"rtl\r")
                self.link.clock.sleep(0.1)
        self._remote = self._ready = False

    def _poll(self) -> list[Reading]:
        status = self._status()
        if self._restarted:
            self._restarted = False
            raise Restarted("the SRG controller lost power; the rotor was suspended anew, which can shift sigma")
        control = self._whole_number("rcs")
        if (state := control & 15) not in (_STARTING, _MEASURING):
            name = _STATES[state] if state < len(_STATES) else f"state {state}"
            raise InvalidReading(f"the rotor is not measuring ({name}); start it on the controller")
        if state == _STARTING or control & (_DRIVE_RUNNING | _UNSTABLE):
            self._disturbance = "the sensor is unstable" if control & _UNSTABLE else "the rotor's drive is running"
            self._drop_interval()
            return []
        if not status & _NEW_DATA:
            return []
        readings = [] if self._began_too_early else [self._reading("deceleration", "val")]
        if readings:  # in another unit, or less an offset, the value would look just as good
            self.as_found.watch("unit", self._unit())
            self._check_offset()
        self._tell("0 sts")
        self._began_too_early = False
        if readings and self._offers_frequency:
            try:
                readings.append(self._reading("frequency", "rot"))
            except Refused:
                self._offers_frequency = False
        return readings

    def _drop_interval(self) -> None:
        self._began_too_early = True
        self._status()  # clearing the status would also hide a power failure
        self._tell("0 sts")

    def _status(self) -> int:
        """Reading it clears the power failure bit. Before our first look that bit only tells of switching on."""
        status = self._whole_number("sts")
        if self._first_status is None:
            self._first_status = status
        elif status & _POWER_FAILURE:
            self._restarted = True
        return status

    def _reading(self, quantity: str, word: str) -> Reading:
        raw = self._widths[quantity].whole(lambda: self._ask(word), _number)
        value = self.decode(quantity, raw, {})
        return Reading(quantity, value, raw, resolution=last_digit(_number(raw), UNITS[quantity], quantity))

    @cached_property
    def _widths(self) -> dict[str, Width]:
        return {"deceleration": Width(layout=r"^-?[0-9]\.[0-9]{4}E[+-][0-9]{2}"), "frequency": Width()}

    def _whole_number(self, word: str) -> int:
        value = float(_number(raw := self._ask(word)))
        if not (value.is_integer() and 0 <= value < 256):
            raise BadReply(f"the reply to {word} is not a whole number from 0 to 255", raw)
        return int(value)

    def _ask(self, word: str) -> bytes:
        self._remote = True
        return _accepted(word, self.link.query(f"{word}\r".encode()))

    def _tell(self, command: str) -> None:
        self._remote = True
        self.link.send(f"{command}\r".encode())
        _accepted(command, self.link.receive(_up_to_prompt))


def _accepted(command: str, raw: bytes) -> bytes:
    if not raw.isascii():
        raise BadReply("the reply is not text", raw)
    if raw.endswith(b"?"):
        cause = " ".join(raw.decode().strip(">?").split())
        raise Refused(f"the SRG controller refused {command!r}" + (f": {cause[:80]!r}" if cause else ""))
    return raw


def _data(raw: bytes) -> str:
    if not (raw.isascii() and raw.endswith(b"\n>")):
        raise BadReply("the reply is not data and a prompt", raw)
    return raw.decode().strip("> \r\n")


def _number(raw: bytes) -> str:
    if not _NUMBER.fullmatch(number := _data(raw)):
        raise BadReply("the reply is not a number", raw)
    return measured(number)
