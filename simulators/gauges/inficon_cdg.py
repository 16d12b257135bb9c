"""A heated INFICON CDG that is up to temperature. Its range is the key `full_scale`, or 100 Torr.

It is set to Torr, or to mbar if the bench file has the key `divisor`. In mbar it counts to that, or else to 24000.
"""

import math
from collections.abc import Mapping, Sequence

from simulators.device import Channel, Clock, Device
from simulators.units import from_si, setting_in_si

_PERIOD = 0.02
_COUNTS = 32000
_RANGES = {
    high << 4 | low: mantissa * 10.0 ** (low - 3)
    for high, mantissa in enumerate((1, 1.1, 2, 2.5, 5))
    for low in range(8)
}
_HOST_BUFFER = 4096 // 9
"""In frames."""
_WARM, _MBAR, _TORR = 0x80, 0, 1


class InficonCdg(Device):
    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        torr = from_si(setting_in_si(channels[0].settings.get("full_scale") or "100 Torr"), "Torr")
        self._range = next((code for code, size in _RANGES.items() if math.isclose(size, torr, rel_tol=1e-3)), -1)
        if self._range < 0:
            raise ValueError(f"to simulate {channels[0].name}, give it a full_scale of 1, 1.1, 2, 2.5 or 5 × 10ⁿ Torr")
        serial = dict(enumerate(self.serial_number.encode()[:16], start=25))
        divisor = channels[0].settings.get("divisor")
        self._counts_in_mbar = int(divisor or 24000)
        self._variables = {
            0: 0,
            1: _MBAR if divisor else _TORR,
            2: 0,
            16: 20,
            **dict.fromkeys(range(25, 41), 0),
            **serial,
        }
        self._start(_PERIOD)

    def panel(self) -> Mapping[str, object]:
        return {name: self._variables[address] for address, name in enumerate(("polled", "unit", "filter"))}

    def power_on(self) -> None:
        self._start(self.boot_time)

    def split(self, data: bytes) -> int:
        return 1 if data[0] != 3 else 5 if len(data) >= 5 else 0

    def handle(self, command: bytes) -> None:
        if len(command) != 5 or sum(command[1:4]) & 0xFF != command[4]:
            self._error = 0x01
            return
        service, address, data = command[1:4]
        self._toggle ^= 0x08
        if service == 0x10 and address in (0, 1, 2):
            self._variables[address] = data
        if service in (0x00, 0x10) and address in self._variables:
            self._shown, self._error = self._variables[address], 0
        else:
            self._error = 0x02
        if self._variables[0]:
            self.reply(self._frame())

    def _start(self, delay: float) -> None:
        self._toggle, self._error, self._shown, self._last = 0, 0, self._variables[16], b""
        self.schedule(delay, self._tick)

    def _tick(self) -> None:
        """A time in which nobody listened leaves the host a buffer of old frames, made in one piece."""
        missed = max(0, int((self.clock.now() - self.now()) / _PERIOD))
        self.schedule(_PERIOD * max(1, missed), self._tick)
        if self._variables[0]:
            return
        if missed:
            self.emit(self._last * min(missed, _HOST_BUFFER))
        else:
            self._last = self._frame()
            self.reply(self._last, 0.0)

    def _frame(self) -> bytes:
        torr = from_si(self.channels[0].source.sample("pressure"), "Torr")
        counts = _COUNTS if self._variables[1] == _TORR else self._counts_in_mbar
        high, low = round(min(max(torr / _RANGES[self._range] * counts, -32768), 32767)).to_bytes(2, signed=True)
        status = _WARM | (self._variables[1] & 3) << 4 | self._toggle | bool(self._variables[0])
        body = (3, status, self._error, high, low, self._shown, self._range)
        return bytes((7, *body, sum(body) & 0xFF))
