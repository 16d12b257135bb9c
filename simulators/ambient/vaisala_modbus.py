"""Vaisala over Modbus: an Indigo with its probes on TCP; on RTU an HMP7, or a PTU300 where a pressure is wanted."""

import math
import struct
from collections.abc import Sequence

from simulators.device import Channel, Clock, Device
from simulators.signals import Signal
from simulators.units import from_si

_INDIGO = 240
_GAP = 0.004
"""On RTU, a silence this long ends a frame."""
_UNKNOWN_FUNCTION, _BAD_ADDRESS, _BAD_REQUEST = 1, 2, 3


def _crc(data: bytes) -> bytes:
    register = 0xFFFF
    for bit in (byte >> n & 1 for byte in data for n in range(8)):
        register = register >> 1 ^ 0xA001 * (register & 1 ^ bit)
    return struct.pack("<H", register)


def _words(address: int, value: float) -> dict[int, int]:
    return dict(enumerate(struct.unpack("<HH", struct.pack("<f", value)), start=address))


class VaisalaModbus(Device):
    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._tcp = channels[0].settings.get("protocol") == "tcp"
        self._probes: dict[int, Signal] = {int(c.settings.get("device", 240)): c.source for c in channels}
        self._barometer = next((c.source for c in channels if "pressure" in c.settings.get("quantities", ())), None)
        self.model = "INDIGO5X0" if self._tcp else "PTU300" if self._barometer else "HMP7"
        self.status = {0x200: 1, 0x201: 1, 0x203: 0, 0x204: 0, 0x205: 0x5A17, 0x206: 0xC0DE, 0x207: 0, 0x208: 0}
        self._last_heard = clock.now()

    def receive(self, data: bytes) -> None:
        if self.clock.now() - self._last_heard > _GAP:
            self._input = b""
        self._last_heard = self.clock.now()
        super().receive(data)

    def split(self, data: bytes) -> int:
        if self._tcp:
            return 6 + data[5] if len(data) >= 6 and len(data) >= 6 + data[5] else 0
        return next((n for n in range(4, min(len(data), 32) + 1) if _crc(data[: n - 2]) == data[n - 2 : n]), 0)

    def handle(self, command: bytes) -> None:
        message = command[6:] if self._tcp else command[:-2]
        if len(message) < 2 or (self._tcp and command[2:5] != bytes(3)):
            return
        device, function, data = message[0], message[1], message[2:]
        if device not in self._probes and not (self._tcp and device == _INDIGO):
            return
        serve = {0x03: self._registers, 0x2B: self._identity}.get(function)
        answer = serve(device, data) if serve else _UNKNOWN_FUNCTION
        body = bytes([device, function | 0x80, answer]) if isinstance(answer, int) else message[:2] + answer
        self.reply(command[:4] + len(body).to_bytes(2) + body if self._tcp else body + _crc(body))

    def _identity(self, device: int, data: bytes) -> bytes | int:
        items = {0: "Vaisala", 1: self.model, 2: "1.2.3", 0x80: self.serial_number, 0x81: "2020-01-31"}
        if self._tcp and device != _INDIGO:
            return _UNKNOWN_FUNCTION
        if len(data) != 3 or data[:2] != b"\x0e\x04":
            return _BAD_REQUEST
        if data[2] not in items:
            return _BAD_ADDRESS
        return bytes([0x0E, 4, 0x83, 0, 0, 1, data[2], len(items[data[2]])]) + items[data[2]].encode()

    def _registers(self, device: int, data: bytes) -> bytes | int:
        if len(data) != 4:
            return _BAD_REQUEST
        start, count = struct.unpack(">HH", data)
        has_probe = not (self._tcp and device == _INDIGO)
        words = _words(0x1F01, -123.45) | (self.status if has_probe else {})
        if start < 4:
            sample = self._probes[device].sample if has_probe else lambda quantity: math.nan
            words |= _words(0, 100 * sample("humidity")) | _words(2, from_si(sample("temperature"), "degC"))
        elif start == 0x2A and self.model.startswith("HMP"):
            words |= _words(start, 1013.0)  # a water concentration, which looks like a pressure
        elif start == 0x2A:
            words |= _words(start, self._barometer.sample("pressure") / 100 if self._barometer else math.nan)
        if not 0 < count < 126 or not all(address in words for address in range(start, start + count)):
            return _BAD_ADDRESS
        return bytes([2 * count]) + b"".join(words[address].to_bytes(2) for address in range(start, start + count))
