"""What every simulated instrument is: bytes in, and bytes out at their time. It has no thread and never waits."""

import heapq
import itertools
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, ClassVar, Protocol

from simulators.faults import DEFAULT_SECONDS, KINDS, Fault

INSTANT = 1e-6
"""Times this close are the same: a virtual clock cannot always land on one exactly."""

_LONGEST_COMMAND = 4096
_BACKLOG = 20


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


@dataclass(frozen=True)
class Channel:
    """One instrument of the bench file."""

    name: str
    driver: str
    settings: Mapping[str, Any]
    """The driver's keys as the bench file has them."""
    source: Any
    """Meets the fitting protocol of `simulators.signals`."""


class Device(ABC):
    """Serves every instrument at one address. A protocol gives `handle`, and perhaps `split` and `power_on`."""

    latency: ClassVar[float] = 0.02
    terminator: ClassVar[bytes] = b"\n"
    boot_time: ClassVar[float] = 1.0
    """After a restart the device is deaf for so long."""

    def __init__(self, clock: Clock, channels: Sequence[Channel]) -> None:
        self.clock = clock
        self.channels = tuple(channels)
        self.faults_fired = 0
        self.connection = 0
        """Changes whenever the host's connection is broken."""
        self._faults: list[Fault] = []
        self._input = b""
        self._output: deque[tuple[float, bytes]] = deque()
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._event_time: float | None = None
        self._boots = 0
        self._deaf_until = self._unplugged_until = float("-inf")

    @abstractmethod
    def handle(self, command: bytes) -> None:
        """Act on one command, which comes with its terminator."""

    def split(self, data: bytes) -> int:
        """The length of the first whole command, or 0."""
        start = data.find(self.terminator)
        return start + len(self.terminator) if start >= 0 else 0

    def power_on(self) -> None:  # noqa: B027 - many instruments start in silence
        """What the instrument does on a restart, when all that was scheduled is gone. Not called at the start."""

    def panel(self) -> Mapping[str, object]:
        """Every setting that a host can change, as it is now: what must be as found once the host has gone."""
        return {}

    @property
    def serial_number(self) -> str:
        return "SIM-" + "".join(c if c.isascii() and c.isalnum() else "-" for c in self.channels[0].name)

    def now(self) -> float:
        """Inside a scheduled action, the time for which it was scheduled."""
        return self.clock.now() if self._event_time is None else self._event_time

    def reply(self, data: bytes, delay: float | None = None) -> None:
        """Send one whole reply, which an injected fault may strike."""
        delay = self.latency if delay is None else delay
        if self._faults and (fault := self._next_fault()):
            self._suffer(fault, data, delay)
        else:
            self.emit(data, delay)

    def emit(self, data: bytes, delay: float = 0.0) -> None:
        """Send bytes that no fault strikes, such as an echo. Output keeps its order, as on a wire."""
        due = self.now() + delay
        self._output.append((max(due, self._output[-1][0]) if self._output else due, data))

    def schedule(self, delay: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (self.now() + delay, next(self._order), action))

    def stream(self, interval: float, produce: Callable[[], bytes | None]) -> None:
        """Reply with `produce()` at each interval, until it gives None or the device restarts."""

        def tick() -> None:
            boots = self._boots
            if (data := produce()) is None:
                return
            self.reply(data, 0.0)
            if boots == self._boots:
                # Of a long time in which nobody listened, only the last few frames are worth making.
                missed = int((self.clock.now() - self.now()) / interval)
                self.schedule(interval * max(1, missed - _BACKLOG), tick)

        self.schedule(interval, tick)

    def inject(self, kind: str, after: int = 0, *, seconds: float | None = None, seed: int = 0) -> None:
        """Make the reply after `after` further good ones suffer a fault.

        `seconds` is how late a reply is, how long the gap in a split one, or how long reconnecting fails.
        """
        if kind not in KINDS:
            raise ValueError(f"there is no fault {kind!r}; use one of {', '.join(KINDS)}")
        seconds = DEFAULT_SECONDS.get(kind, 0.0) if seconds is None else seconds
        random = Random(f"{seed} {after} {self.faults_fired + len(self._faults)}")
        self._faults.append(Fault(kind, after, seconds, random))

    @property
    def faults_pending(self) -> int:
        return len(self._faults)

    def restart(self) -> None:
        self._boots += 1
        self._input = b""
        self._output.clear()
        self._events.clear()
        self._deaf_until = self.now() + self.boot_time
        self.power_on()

    def unplugged_for(self) -> float:
        """Seconds until a host can connect again."""
        return max(0.0, self._unplugged_until - self.clock.now())

    def receive(self, data: bytes) -> None:
        """Bytes from the host."""
        now = self._catch_up()
        if now < self._deaf_until - INSTANT:
            return
        self._input += data
        while self._input and (length := self.split(self._input)):
            command, self._input = self._input[:length], self._input[length:]
            self.handle(command)
        self._input = self._input[-_LONGEST_COMMAND:]

    def take(self) -> bytes:
        """The bytes for the host that are due by now."""
        now = self._catch_up()
        data = b""
        while self._output and self._output[0][0] <= now + INSTANT:
            data += self._output.popleft()[1]
        return data

    def next_due(self) -> float:
        """The clock time before which `take` will give nothing; infinite if the device is idle."""
        due = self._output[0][0] if self._output else float("inf")
        return min(due, self._events[0][0]) if self._events else due

    def _catch_up(self) -> float:
        now = self.clock.now()
        while self._events and self._events[0][0] <= now + INSTANT:
            self._event_time, _, action = heapq.heappop(self._events)
            try:
                action()
            finally:
                self._event_time = None
        return now

    def _next_fault(self) -> Fault | None:
        for index, fault in enumerate(self._faults):
            if fault.after <= 0:
                self.faults_fired += 1
                return self._faults.pop(index)
        for fault in self._faults:
            fault.after -= 1
        return None

    def _suffer(self, fault: Fault, data: bytes, delay: float) -> None:
        match fault.kind:
            case "late":
                self.emit(data, delay + fault.seconds)
            case "cut":
                self.emit(fault.head(data), delay)
            case "split":
                head = fault.head(data)
                self.emit(head, delay)
                self.emit(data[len(head) :], delay + fault.seconds)
            case "junk":
                self.emit(fault.garble(data), delay)
            case "flip":
                self.emit(fault.flip(data), delay)
            case "lose":
                self.emit(fault.lose(data), delay)
            case "disconnect":
                self.connection += 1
                self._input = b""
                self._output.clear()
                self._unplugged_until = self.now() + fault.seconds
            case "restart":
                self.restart()
