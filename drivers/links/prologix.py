"""GPIB instruments behind a Prologix adapter, or one that takes its commands.

pyvisa-py carries the bytes, but the commands are ours. Its own Prologix session asks for a reply once, and an adapter
waits for at most 3 s, so a slower reply would never be fetched.
"""

import math
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from drivers.errors import LinkError, SettingsError
from drivers.links.wire import Medium, SerialSettings, Transport

_ADDRESS = re.compile(
    r"PRLGX-(?:TCPIP[0-9]*::(?P<host>[^:]+)::(?P<port>[0-9]+)|ASRL[0-9]*::(?:COM)?(?P<device>[^:]+))"
    r"::(?P<gpib>[0-9]{1,2})::INSTR",
    re.IGNORECASE,
)
_SET_UP = (b"++savecfg 0", b"++mode 1", b"++auto 0", b"++eoi 1", b"++eot_enable 0")
"""The first keeps the rest out of the adapter's memory: they last until its power is cut."""
_ENDINGS = (b"\r\n", b"\r", b"\n", b"")
"""In the order of the numbers that `++eos` takes."""
_LONGEST_READ = 3.0
_IN_TRANSIT = 0.1

Connect = Callable[[str, SerialSettings], Transport]


def is_adapter(address: str) -> bool:
    return address.upper().startswith("PRLGX")


def parse(address: str) -> tuple[str, int]:
    """The VISA resource that reaches the adapter, and the instrument's address on the bus."""
    if not (match := _ADDRESS.fullmatch(address)) or int(match["gpib"]) > 30:
        raise SettingsError(
            f"{address!r} needs the instrument's GPIB address, 0 to 30, or whichever was last chosen would answer;"
            " for address 5 write PRLGX-TCPIP::HOST::1234::5::INSTR or PRLGX-ASRL::COM3::5::INSTR"
        )
    carrier = f"TCPIP::{match['host']}::{match['port']}::SOCKET" if match["host"] else f"ASRL{match['device']}::INSTR"
    return carrier, int(match["gpib"])


class _Adapter:
    """It takes one connection, so all the instruments on its bus share this."""

    def __init__(self, wire: Transport) -> None:
        self.wire = wire
        self.users = 0
        self.broken = False
        self.reading_until = 0.0
        """While it may still pass on bytes of the instrument that it addressed."""
        self._settings: dict[bytes, int] = {}
        wire.write(b"".join(command + b"\n" for command in _SET_UP))
        self.reading_until = time.monotonic() + _IN_TRANSIT

    def has(self, name: bytes, value: int) -> bool:
        return self._settings.get(name) == value

    def set(self, name: bytes, value: int) -> None:
        if not self.has(name, value):
            self.wire.write(b"++%s %d\n" % (name, value))
            self._settings[name] = value

    def turn_to(self, gpib: int) -> None:
        """Let any read end, and drop what it brings: it must not pass for another's reply."""
        while (left := self.reading_until - time.monotonic()) > 0:
            self.wire.read(left)
        self.wire.read(0)
        self.set(b"addr", gpib)


_adapters: dict[str, _Adapter] = {}
_lock = threading.Lock()


class Instrument:
    medium: Medium = "bus"

    def __init__(self, address: str, connect: Connect) -> None:
        self._carrier, self._gpib = parse(address)
        self._until = 0.0
        self._last_byte: int | None = None
        with _lock:
            if self._carrier not in _adapters or _adapters[self._carrier].broken:
                _adapters[self._carrier] = _Adapter(connect(self._carrier, SerialSettings(baud_rate=115200)))
            self._adapter = _adapters[self._carrier]
            self._adapter.users += 1

    def listen(self, seconds: float, last_byte: int | None) -> None:
        self._until, self._last_byte = time.monotonic() + seconds, last_byte

    def clear(self) -> None:
        with suppress(OSError, LinkError):
            self._adapter.turn_to(self._gpib)
            self._adapter.wire.write(b"++clr\n")

    def write(self, data: bytes) -> None:
        ending = next(ending for ending in _ENDINGS if data.endswith(ending))
        try:
            self._adapter.turn_to(self._gpib)
            self._adapter.set(b"eos", _ENDINGS.index(ending))
            self._adapter.wire.write(re.sub(rb"[\r\n\x1b+]", b"\x1b\\g<0>", data.removesuffix(ending)) + b"\n")
        except (OSError, LinkError):
            self._break_off()
            raise

    def read(self, timeout: float) -> bytes:
        try:
            return self._read(timeout)
        except (OSError, LinkError):
            self._break_off()
            raise

    def close(self) -> None:
        with _lock:
            self._adapter.users -= 1
            if not self._adapter.users and not self._adapter.broken:
                del _adapters[self._carrier]
                self._adapter.wire.close()

    def _read(self, timeout: float) -> bytes:
        adapter = self._adapter
        if not adapter.has(b"addr", self._gpib):
            if not timeout:
                return b""
            adapter.turn_to(self._gpib)
        data = adapter.wire.read(0)
        if not data and timeout:
            if (now := time.monotonic()) >= adapter.reading_until:
                tenths = math.ceil(10 * min(max(timeout, self._until - now), _LONGEST_READ))
                adapter.set(b"read_tmo_ms", 100 * tenths)
                adapter.wire.write(b"++read eoi\n")
                adapter.reading_until = now + tenths / 10 + _IN_TRANSIT
            data = adapter.wire.read(timeout)
        if data:
            adapter.reading_until = 0.0 if data[-1] == self._last_byte else time.monotonic() + _IN_TRANSIT
        return data

    def _break_off(self) -> None:
        if not self._adapter.broken:
            self._adapter.broken = True
            with suppress(OSError, LinkError):
                self._adapter.wire.close()
