"""What the electronics of every simulated balance do: round, watch the range and wait for stability."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import cache

from simulators.device import INSTANT, Channel, Clock, Device
from simulators.signals import Pan

_LOOK_AGAIN = 1.0


@cache
def _in_grams(step: float) -> Decimal:
    return (Decimal(f"{step:.6g}") * 1000).normalize()


class Balance(Device):
    latency = 0.05

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        super().__init__(clock, channels)
        self.pan: Pan = self.channels[0].source
        self.zero = self.tare = 0.0
        self.repeating = False
        self._request = 0

    def power_on(self) -> None:
        self.zero = self.tare = 0.0
        self.repeating = False
        self.pan.rezero()

    def panel(self) -> Mapping[str, object]:
        return {"zero": self.zero, "tare": self.tare, "repeating": self.repeating}

    def set_zero(self) -> None:
        self.zero, self.tare = self.pan.indication(), 0.0

    def set_tare(self) -> None:
        self.tare = self.pan.indication() - self.zero

    def is_stable(self) -> bool:
        return self.pan.stable_in() <= INSTANT

    def display(self) -> str:
        """The indication in grams, or just `+` or `-` outside the range."""
        indication = self.pan.indication()
        if abs(indication) > self.pan.capacity + 9 * self.pan.step:
            return "+" if indication > 0 else "-"
        return self.grams(indication - self.zero - self.tare)

    def grams(self, mass: float) -> str:
        return f"{round(mass / self.pan.step) * _in_grams(self.pan.step):f}"

    def when_stable(self, line: Callable[[], bytes], patience: float = float("inf"), otherwise: bytes = b"") -> None:
        """Reply once the pan is stable, or with `otherwise` when patience runs out, unless cancelled first."""
        self.cancel()
        request, give_up = self._request, self.now() + patience

        def look() -> None:
            if request != self._request:
                return
            if self.is_stable():
                self.reply(line())
            elif (left := give_up - self.now()) <= INSTANT:
                self.reply(otherwise)
            else:
                self.schedule(min(self.pan.stable_in(), left, _LOOK_AGAIN), look)

        look()

    def repeat(self, interval: float, line: Callable[[], bytes]) -> None:
        """Send a line at each interval, until cancelled."""
        self.cancel()
        request, self.repeating = self._request, True
        self.stream(interval, lambda: line() if request == self._request else None)

    def cancel(self) -> None:
        self._request += 1
        self.repeating = False
