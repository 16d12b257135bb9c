"""A Keysight 53230A that counts the bench's pulses in a timed gate, or times a fixed pair of pulses."""

import math
from collections.abc import Mapping, Sequence

from simulators.device import INSTANT, Channel, Clock
from simulators.links.scpi import SETTINGS_CONFLICT, STALE, UNDEFINED_HEADER, ScpiDevice, ScpiError, number
from simulators.signals import Pulses

_NO_RESULT = 9.91e37
_INPUT_SETTINGS = {f"INP{input}:{name}" for input in ("", 1, 2) for name in ("COUP", "LEV", "SLOP")}


class KeysightCounter(ScpiDevice):
    latency = 0.002
    interval = 0.125
    """True seconds between the pulses of the pair."""

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self._pulses: Pulses = channels[0].source
        self._timeout, self.time_base = 1.0, "INT"
        self.reset()

    def panel(self) -> Mapping[str, object]:
        """What it keeps when it is switched off."""
        return {"timeout": self._timeout, "time base": self.time_base}

    def identity(self) -> str:
        return f"Agilent Technologies,53230A,{self.serial_number},02.05-1519.666-1.19-4.15-127-155-35"

    def reset(self) -> None:
        self._function, self._gate = "frequency", 0.1
        self._measurement: tuple[float, float] | None = None
        """The clock times at which it starts and ends."""
        self._held: list[bytes] | None = None
        """Commands that came while a query waits for the measurement."""

    def handle(self, command: bytes) -> None:
        if self._held is None:
            super().handle(command)
        else:
            self._held.append(command)

    def execute(self, header: str, argument: str) -> str | None:
        match header:
            case "CONF:TOT:TIM":
                self._gate = round(number(argument.partition(",")[0] or "0.1", 1e-6, 1000), 6)
                self._function, self._measurement = "count", None
            case "CONF:TINT":
                self._function, self._measurement = "interval", None
            case "SYST:TIM":
                self._timeout = math.inf if argument == "INF" else number(argument, 0.01, 2000)
            case "SYST:TIM?":
                return _written(min(self._timeout, 9.9e37))
            case "ROSC:SOUR?":
                return self.time_base
            case "TOT:GATE:TIME?":
                return _written(self._gate)
            case "ABOR":
                if self._remaining():
                    self._measurement = None
            case "INIT":
                self._start()
            case "READ?":
                self._start()
                return self._fetch()
            case "FETC?":
                return self._fetch()
            case _ if header not in _INPUT_SETTINGS:
                raise ScpiError(*UNDEFINED_HEADER)
        return None

    def _duration(self) -> float:
        return self._gate * self._pulses.time_base if self._function == "count" else self.interval

    def _remaining(self) -> float:
        left = self._measurement[1] - self.now() if self._measurement else 0.0
        return left if left > INSTANT else 0.0

    def _start(self) -> None:
        if self._remaining():
            raise ScpiError(-213, "Init ignored")
        if self._function == "frequency":
            raise ScpiError(*SETTINGS_CONFLICT)
        self._measurement = self.now(), self.now() + min(self._duration(), self._timeout)

    def _fetch(self) -> str | None:
        if self._measurement is None:
            raise ScpiError(*STALE)
        if left := self._remaining():
            self._held = [b"FETC?\n"]
            self.schedule(left, self._release)
            return None
        start, end = self._measurement
        if end - start < self._duration() - INSTANT:
            return _written(_NO_RESULT)
        if self._function == "interval":
            return _written(self.interval / self._pulses.time_base)
        return _written(self._pulses.total(min(end, self.clock.now())) - self._pulses.total(start))

    def _release(self) -> None:
        held, self._held = self._held or [], None
        for command in held:
            self.handle(command)


def _written(value: float) -> str:
    mantissa, exponent = f"{value:+.14E}".split("E")
    return f"{mantissa}E{int(exponent):+04d}"
