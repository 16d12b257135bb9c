"""An Isotech milliK, with as many millisKanners as the bench's channels need."""

import re
from collections.abc import Sequence

from simulators.device import Channel, Clock, Device

_MEASURE = re.compile(r"MEAS(?:URE)?:RES(?:ISTANCE)?([0-9]{1,2})\? *([0-9]{1,9}), *(NORM|NORMAL|ROOT2), *[34]")
_RANGES = (115, 460, 500_000)
_MEASURING_TIME = 0.8


class IsotechMillik(Device):
    terminator = b"\r"

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._probes = {int(channel.settings.get("channel", 1)): channel.source for channel in channels}
        self._at_current = {
            (int(channel.settings.get("channel", 1)), channel.settings.get("current") == "1.414 mA"): channel.source
            for channel in channels
        }
        """A bench file may name one thermometer twice, once for each current."""
        self.scanners = max(self._probes) // 10
        self.remote, self.calibration = False, "Calibration Okay"

    def power_on(self) -> None:
        self.remote = False

    def handle(self, command: bytes) -> None:
        line = command.decode("latin-1").strip().upper()
        own = f"Isothermal Technology,milliK,{self.serial_number},4.0.0\r"
        if line in ("MILLIK:REMOTE", "MILLIK:LOCAL"):
            self.remote = line.endswith("REMOTE")
        elif line == "*IDN?":
            self.reply(own.encode())
        elif line in ("MILL:LIST?", "MILLIK:LIST?"):
            scanners = (f"Isothermal Technology,millisKanner,SIM-K{n + 1},2.01\r" for n in range(self.scanners))
            self.reply(("".join(scanners) + own).encode())
        elif line in ("CAL:VAL?", "CALIBRATE:VALID?"):
            self.reply(f"{self.calibration}\r".encode())
        elif match := _MEASURE.fullmatch(line):
            self.reply(
                f"{self._measure(int(match[1]), int(match[2]), match[3] == 'ROOT2')}\r".encode(), _MEASURING_TIME
            )
        elif line.endswith("?"):
            self.reply(b"Error: Invalid command\r")

    def _measure(self, channel: int, largest: int, higher: bool) -> str:
        if channel not in self._probes:
            return "Error: Invalid channel"
        if (size := next((size for size in _RANGES if size >= largest), None)) is None:
            return "Error: Invalid range"
        ohms = self._at_current.get((channel, higher), self._probes[channel]).sample("resistance")
        return f"{ohms:.8E}" if ohms <= size else "Error: Over range"
