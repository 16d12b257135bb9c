"""A connection to a simulated instrument with no port in between. On a virtual clock it never really waits."""

from simulators.device import INSTANT, Device


class MemoryTransport:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._connection: int | None = device.connection

    def write(self, data: bytes) -> None:
        self._check()
        self._device.receive(data)

    def read(self, timeout: float) -> bytes:
        device, clock = self._device, self._device.clock
        self._check()
        deadline = clock.now() + timeout
        while True:
            data = device.take()
            self._check()
            now = clock.now()
            if data or deadline - now <= INSTANT:
                return data
            clock.sleep(max(0.0, min(device.next_due(), deadline) - now))

    def close(self) -> None:
        self._connection = None

    def _check(self) -> None:
        if self._connection != self._device.connection:
            raise ConnectionResetError("the simulated instrument is disconnected")


def connect(device: Device) -> MemoryTransport:
    if device.unplugged_for():
        raise ConnectionRefusedError("the simulated instrument is disconnected")
    return MemoryTransport(device)
