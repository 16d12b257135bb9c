"""The two Modbus functions that only read, registers and the identity, in RTU or TCP frames.

A reply is kept as the bytes that came, so a record can be checked, and the link does the waiting and the retrying.
"""

import struct
from typing import Literal

from drivers.errors import BadReply, Refused
from drivers.links.link import Dialect, Link

Framing = Literal["rtu", "tcp"]

_READ, _IDENTIFY, _EXCEPTION = 0x03, 0x2B, 0x80
_EXCEPTIONS = {1: "it does not know the function", 2: "it has no such register", 3: "the request is not valid"}
_TCP_HEADER = 6
_GAP = 0.005
"""The silence that ends an RTU frame: 3.5 bytes at 9600 baud."""
PRODUCT, FIRMWARE, SERIAL_NUMBER, CALIBRATION_DATE = 0x01, 0x02, 0x80, 0x81


def crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


def identity_request(device: int, item: int) -> bytes:
    return bytes([device, _IDENTIFY, 0x0E, 4, item])


def framed(message: bytes, framing: Framing, transaction: int = 0) -> bytes:
    return message + crc(message) if framing == "rtu" else struct.pack(">HHH", transaction, 0, len(message)) + message


def message_in(raw: bytes, framing: str) -> bytes:
    """The device's address, the function and the data."""
    if framing == "rtu" and len(raw) >= 5 and crc(raw[:-2]) == raw[-2:]:
        return raw[:-2]
    if framing == "tcp" and len(raw) >= 9 and struct.unpack_from(">HH", raw, 2) == (0, len(raw) - _TCP_HEADER):
        return raw[_TCP_HEADER:]
    raise BadReply(f"the reply is not a whole Modbus {framing.upper()} frame: {raw[:30].hex(' ')}")


def registers_in(raw: bytes, framing: str) -> bytes:
    message = message_in(raw, framing)
    if message[1] != _READ or message[2] != len(message) - 3:
        raise BadReply(f"the reply does not hold registers: {raw[:30].hex(' ')}")
    return message[3:]


def _rtu_length(data: bytes) -> int:
    """Bytes beyond a frame's own length make it a bad one: on RTU nothing follows without a silence."""
    if len(data) < 5:
        return 0
    if data[1] == _IDENTIFY and len(data) < 10:
        return 0
    length = 5 + data[2] if data[1] == _READ else 12 + data[9] if data[1] == _IDENTIFY else 5
    if len(data) < length:
        return 0
    return length if crc(data[: length - 2]) == data[length - 2 : length] else len(data)


def _tcp_length(data: bytes) -> int:
    if len(data) < _TCP_HEADER:
        return 0
    length = _TCP_HEADER + data[5]
    if data[2:5] != bytes(3) or (len(data) > length and data[length + 2 : length + 5].strip(b"\0")):
        return len(data)
    return length if len(data) >= length else 0


class Modbus:
    """An RTU reply does not say which register it holds. The identity, unlike any of them, gets the link in step."""

    def __init__(self, link: Link, framing: Framing, device: int) -> None:
        self._link, self._framing = link, framing
        self._transaction = 0
        probe = framed(identity_request(device, 0), framing)
        length = _rtu_length if framing == "rtu" else _tcp_length
        self.dialect = Dialect(length, probe, self._is_identity, filler=b"")

    def registers(self, device: int, address: int, count: int) -> bytes:
        """The whole reply."""
        with self._link.exchange(self.dialect):
            raw = self._call(struct.pack(">BBHH", device, _READ, address, count), f"register {address:#06x}")
            if len(registers_in(raw, self._framing)) != 2 * count:
                raise BadReply(f"the reply does not hold {count} registers: {raw[:30].hex(' ')}")
            return raw

    def identity(self, device: int, item: int) -> str:
        with self._link.exchange(self.dialect):
            message = message_in(self._call(identity_request(device, item), "its identity"), self._framing)
            if message[8:10] != bytes([item, max(0, len(message) - 10)]) or not message[10:].isascii():
                raise BadReply(f"the reply is not item {item} of an identity: {message[:30].hex(' ')}")
            return message[10:].decode().strip(" \0")

    def _call(self, request: bytes, what: str) -> bytes:
        self._transaction = self._transaction % 0xFFFF + 1
        self._link.clock.sleep(_GAP)
        raw = self._link.query(sent := framed(request, self._framing, self._transaction))
        device, function, code = message_in(raw, self._framing)[:3]
        if (device, function & ~_EXCEPTION) != tuple(request[:2]) or (self._framing == "tcp" and raw[:2] != sent[:2]):
            raise BadReply(f"the reply is to another request: {raw[:30].hex(' ')}")
        if function & _EXCEPTION:
            raise Refused(f"device {device} refused to give {what}: {_EXCEPTIONS.get(code, f'exception {code}')}")
        return raw

    def _is_identity(self, raw: bytes) -> bool:
        try:
            message = message_in(raw, self._framing)
        except BadReply:
            return False
        if self._framing == "tcp":
            return raw[:2] == bytes(2)
        return message[1] == _IDENTIFY | _EXCEPTION or (message[1] == _IDENTIFY and message[8:9] == b"\0")
