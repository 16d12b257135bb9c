"""Rotronic HygroClip 2 probes on one line, each at the address that its key `device` gives, or at 00."""

import re
from collections.abc import Sequence

from simulators.device import Channel, Clock, Device
from simulators.units import from_si

_REQUEST = re.compile(rb"\{[F ]([0-9]{2})RDD.\r")
_ANY = 99
_WARM_UP = 1.5


class Rotronic(Device):
    latency = 0.3
    terminator = b"\r"

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._probes = {int(channel.settings.get("device", _ANY)) % _ANY: channel.source for channel in channels}
        self.alarms, self.unit, self.serial = 0, "C", self.serial_number
        self._ready = clock.now()

    def power_on(self) -> None:
        self._ready = self.now() + _WARM_UP

    def handle(self, command: bytes) -> None:
        if request := _REQUEST.search(command):
            for address in self._probes:
                if int(request[1]) in (address, _ANY):
                    self.reply(self._measurement(address))

    def _measurement(self, address: int) -> bytes:
        humidity = temperature = "---.--"
        if self.now() >= self._ready:
            sample = self._probes[address].sample
            humidity = f"{sample('humidity') * 100:6.2f}"
            temperature = f"{from_si(sample('temperature'), 'deg' + self.unit):6.2f}"
        body = (
            f"{{F{address:02}rdd 001;{humidity};%rh;000;=;{temperature};°{self.unit};000;=;"
            f"nc;---.- ;°{self.unit};000; ;001;V2.0-2;{self.serial};HC2         ;{self.alarms:03};"
        ).encode("latin-1")
        return body + bytes([sum(body) % 64 + 32]) + b"\r"
