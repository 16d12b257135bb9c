"""A VAT control valve that has learnt its chamber, with one gauge of the key `full_scale`. It starts closed."""

from collections.abc import Mapping, Sequence

from simulators.device import Channel, Clock, Device
from simulators.signals import Regulator
from simulators.units import setting_in_si

_OPEN = 100_000
_STROKE_TIME = 2.0


class VatValve(Device):
    latency = 0.01

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._source: Regulator = channels[0].source
        self._full_scale = setting_in_si(channels[0].settings.get("full_scale", "1000 mbar"))
        self.counts = 1_000_000
        """The number that stands for the gauge's full scale."""
        self.access, self.state, self.warnings, self.simulation = "1", "3", "00000000", "0"
        self.stuck = False
        self._position = self._goal = self._set_point = 0
        self._arrives, self._power_ups = clock.now(), 17

    def panel(self) -> Mapping[str, object]:
        return {"access": self.access, "state": self.state, "set point": self._set_point}

    def power_on(self) -> None:
        self._power_ups += 1
        self._move("3", 0)

    def handle(self, command: bytes) -> None:
        line = command.decode("latin-1")
        if not line.endswith("\r\n"):
            reply = "E:000010"
        elif line[1:2] != ":":
            reply = "E:000011"
        else:
            reply = self._inquire(line[:-2]) if line[0] in "iAP" else self._act(line[:-2])
        self.reply(f"{reply}\r\n".encode("latin-1"))

    def _act(self, line: str) -> str:
        if line in ("c:0100", "c:0101", "c:0102"):
            self.access = line[-1]
            return "c:01"
        if line[0] not in "COS":
            return "E:000020"
        if len(line) != (10 if line[0] == "S" else 2):
            return "E:000012"
        if self.access == "0":
            return "E:000080"
        if self.state not in "23456":
            return "E:000082"
        if line[0] != "S":
            self._move(*(("3", 0) if line == "C:" else ("4", _OPEN)))
        elif not line[2:].isdecimal() or int(line[2:]) > self.counts:
            return "E:000030"
        else:
            self._set_point = int(line[2:])
            self._move("5", _OPEN // 4)
        return line[:2]

    def _move(self, state: str, goal: int) -> None:
        self._position = self._where()
        self.state, self._goal, self._arrives = state, goal, self.now() + _STROKE_TIME
        self._source.aim(self._set_point / self.counts * self._full_scale if state == "5" else None)

    def _where(self) -> int:
        return self._position if self.stuck or self.now() < self._arrives else self._goal

    def _pressure(self) -> str:
        share = self._source.sample("pressure") / self._full_scale
        return f"{round(min(max(share, -0.1), 1.1) * self.counts):08}"

    def _inquire(self, line: str) -> str:
        warning = int("1" in self.warnings)
        if line == "P:":
            return line + self._pressure()
        if line == "i:76":
            return f"{line}{self._where():06}{self._pressure()}{self.access}{self.state}{warning}"
        data = {
            "A:": f"{self._where():06}",
            "i:21": f"2{self.counts:07}",
            "i:30": f"{self.access}{self.state}0{warning}000{self.simulation}",
            "i:38": f"{self._set_point if self.state == '5' else self._goal:08}",
            "i:51": self.warnings,
            "i:60": "00000000",
            "i:72": f"{self._power_ups:010}",
            "i:82": "600P1G0002",
            "i:83": f"{self.serial_number[:20]:20}",
        }
        return line + data[line] if line in data else "E:000020"
