"""An MKS 670 signal conditioner, showing the unit that the bench file names. Its other heads see a tenth as much."""

import re
from collections.abc import Mapping, Sequence

from simulators.device import Channel, Clock, Device
from simulators.units import from_si

_OF_EACH_HEAD = {"11": "1", "17": "0", "18": "1"}
"""Response time, range and zero correction."""
_RANGE_ZERO = 0.05
"""Pascals by which each range's zero differs from the one before."""


class Mks670(Device):
    latency = 0.1
    terminator = b"\r"

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._own_head = str(int(channels[0].settings.get("head") or 1) - 1)
        self.parameters = {"000": self._own_head, "010": "0", "040": "0"}
        self.parameters |= {name + head: value for name, value in _OF_EACH_HEAD.items() for head in "012"}

    def panel(self) -> Mapping[str, object]:
        return self.parameters

    def handle(self, command: bytes) -> None:
        match = re.fullmatch(r"@([0-9]{3})(\?|[0-9])", command.decode("latin-1").strip())
        if match and match[0] == "@020?":
            mantissa, exponent = f"{self._shown():.4E}".split("E")
            self.reply(f"@020 {mantissa}E{int(exponent):+d}\r".encode())
        elif match and match[1] in self.parameters:
            if match[2] != "?":
                self.parameters[match[1]] = match[2]
            self.reply(f"@{match[1]}{self.parameters[match[1]]}\r".encode(), self.latency / 5)
        else:
            self.reply(b">\r")

    def _shown(self) -> float:
        channel, head = self.channels[0], self.parameters["000"]
        pascals = channel.source.sample("pressure") * (1 if head == self._own_head else 0.1)
        pascals += _RANGE_ZERO * (int(self.parameters[f"17{head}"]) % 3)
        return from_si(pascals if self.parameters["010"] == "0" else 0.0, channel.settings.get("unit", "Torr"))
