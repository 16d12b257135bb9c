"""TMCL's binary frames, nine bytes each way.

A request is the module's address, command, type, motor or bank, a signed 32-bit value and a checksum. A reply is
the host's address, the module's, a status, the command, a value and a checksum.
"""

import re
import struct
from contextlib import suppress
from enum import IntEnum

from pydantic import Field

from drivers.base import Driver
from drivers.errors import BadReply, NoReply, Refused
from drivers.links.link import Dialect, Link, fixed_length
from drivers.roles import Identity

_FRAME = struct.Struct(">BBBBi")
_DONE, _GARBLED = 100, 1
SPEED_UNITS = {**dict.fromkeys([1110, 1140, 3110, 6110], "internal"), 1240: "microsteps/s"}
"""Of the types of module that we know."""
_VERSION_TEXT = re.compile(rb"(?s).0*([0-9]{3,4})V([0-9])\.?([0-9]{2})")
_REFUSALS = {
    2: "unknown command",
    3: "wrong type",
    4: "bad value",
    5: "its EEPROM is locked",
    6: "not available",
    101: "it stored the command, being in download mode",
}


class Command(IntEnum):
    STOP = 3
    MOVE = 4
    SET_AXIS_PARAMETER = 5
    GET_AXIS_PARAMETER = 6
    SET_GLOBAL_PARAMETER = 9
    GET_GLOBAL_PARAMETER = 10
    SET_OUTPUT = 14
    GET_INPUT_OR_OUTPUT = 15
    GET_VERSION = 136


def request(module: int, command: int, kind: int, motor_or_bank: int, value: int) -> bytes:
    body = _FRAME.pack(module, command, kind, motor_or_bank, value)
    return body + bytes([sum(body) & 0xFF])


def reply_value(raw: bytes, command: Command) -> int:
    if not _is_frame(raw):
        raise BadReply(f"the reply is not nine bytes with a good checksum: {raw[:27].hex(' ')}")
    _, _, status, answered, value = _FRAME.unpack_from(raw)
    if status == _GARBLED:
        raise BadReply("the module got a request with a bad checksum; check the cable and the baud_rate")
    if status != _DONE:
        action = command.name.lower().replace("_", " ")
        raise Refused(f"the module refused to {action}: status {status}, {_REFUSALS.get(status, 'unknown')}")
    if answered != command:
        raise BadReply(f"the reply is to command {answered}, not {command.value}")
    return int(value)


def _is_frame(raw: bytes) -> bool:
    return len(raw) == 9 and sum(raw[:8]) & 0xFF == raw[8]


def _is_version(raw: bytes) -> bool:
    return _is_frame(raw) and raw[3] == Command.GET_VERSION


def _with_any_surplus(data: bytes) -> int:
    """Noise inside a reply passes the checksum one time in 256, but it makes the reply too long."""
    return len(data) if len(data) >= 9 else 0


class TmclModule(Driver):
    class Settings(Driver.Settings):
        module: int = Field(default=1, ge=0, le=255, title="Module address")
        """Needed only where several modules share a line."""

    default_timeout = 1.0
    """Also long enough for a module to forget the start of a request that was cut short."""

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        probe = request(settings.module, Command.GET_VERSION, 1, 0, 0)
        self._dialect = Dialect(fixed_length(9), probe, _is_version, filler=b"")
        self._texts: dict[int, tuple[int | None, str]] = {}

    def identify(self) -> Identity:
        number, firmware, upper_half = self._version()
        details = {} if number == upper_half else {"model formerly": f"TMCM-{upper_half}"}
        return Identity(f"TMCM-{number}" if number else "", firmware=firmware, details=details)

    def _version(self) -> tuple[int | None, str, int]:
        """The type, if it can be told; the firmware; and the upper half of the binary reply.

        Some modules have their type there, and others their firmware. So only a type that we know is believed.
        """
        value = self._call(Command.GET_VERSION, 1)[0]
        upper_half = value >> 16 & 0xFFFF
        if upper_half in SPEED_UNITS and value & 0xFFFF:
            return upper_half, f"{value >> 8 & 0xFF}.{value & 0xFF:02}", upper_half
        if value not in self._texts:
            self._texts[value] = self._version_in_words()
        return *self._texts[value], upper_half

    def _version_in_words(self) -> tuple[int | None, str]:
        """The host's address and eight characters such as `6110V100`, with no checksum."""
        with suppress(NoReply), self.link.exchange(self._dialect) as link:
            link.send(request(self.settings.module, Command.GET_VERSION, 0, 0, 0))
            if match := _VERSION_TEXT.match(link.receive(_with_any_surplus) + link.drain(0.05)):
                return int(match[1]), f"{int(match[2])}.{match[3].decode()}"
        return None, ""

    def _call(self, command: Command, kind: int = 0, motor_or_bank: int = 0, value: int = 0) -> tuple[int, bytes]:
        """Sends the request once, whatever happens. Returns the reply's value and its bytes."""
        with self.link.exchange(self._dialect) as link:
            link.send(request(self.settings.module, command, kind, motor_or_bank, value))
            raw = link.receive(_with_any_surplus)
            answer = reply_value(raw, command)
            if raw[1] != self.settings.module:
                raise BadReply(f"the reply is from module {raw[1]}, not {self.settings.module}")
            return answer, raw
