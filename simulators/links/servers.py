"""Simulated instruments for any program, in real time: on a loopback TCP port, or on a pseudo-terminal."""

import os
import select
import socket
import sys
import tempfile
import threading
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, Self

from simulators.device import Device

_LONGEST_NAP = 0.1
"""While output is pending. The device's clock may run faster than real time."""


class _Server(ABC):
    """`lock` is held whenever the device runs. Give every server of one bench the same: they share its physics."""

    address: str

    def __init__(self, device: Device, lock: AbstractContextManager[Any] | None) -> None:
        self._device = device
        self._lock = threading.Lock() if lock is None else lock
        self._connection = device.connection
        self._stop, self._stopped = socket.socketpair()
        self._thread = threading.Thread(target=self._serve, name=f"simulator at {self.address}", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stop.close()
        self._thread.join()

    def _serve(self) -> None:
        device = self._device
        data = b""
        try:
            while True:
                with self._lock:
                    if data:
                        device.receive(data)
                    output = device.take()
                    unplugged = device.unplugged_for()
                    nap = min(device.next_due() - device.clock.now(), unplugged or float("inf"))
                if self._connection != device.connection:
                    self._connection = device.connection
                    self._hang_up()
                if output:
                    self._send(output)
                timeout = None if nap == float("inf") else min(max(nap, 0.0), _LONGEST_NAP)
                ready = select.select([self._stopped, *self._sources(bool(unplugged))], [], [], timeout)[0]
                if self._stopped in ready:
                    return
                data = self._receive(ready)
        finally:
            self._stopped.close()
            self._release()

    @abstractmethod
    def _sources(self, unplugged: bool) -> list[Any]:
        """What to wait on."""

    @abstractmethod
    def _receive(self, ready: list[Any]) -> bytes: ...

    @abstractmethod
    def _send(self, data: bytes) -> None:
        """Never waits: what the host has no room for is lost, as on a wire."""

    @abstractmethod
    def _hang_up(self) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...


class TcpServer(_Server):
    """Like a serial device server, it has one client at a time: a new one takes over."""

    def __init__(self, device: Device, port: int = 0, lock: AbstractContextManager[Any] | None = None) -> None:
        self._listener = socket.create_server(("127.0.0.1", port))
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self.port: int = self._listener.getsockname()[1]
        self.address = f"socket://127.0.0.1:{self.port}"
        super().__init__(device, lock)

    def _sources(self, unplugged: bool) -> list[Any]:
        return [self._listener, self._client] if self._client else [self._listener]

    def _receive(self, ready: list[Any]) -> bytes:
        if self._client and self._client in ready:
            with suppress(OSError):
                if data := self._client.recv(4096):
                    return data
            self._hang_up()
        if self._listener in ready:
            self._hang_up()
            with suppress(OSError):
                self._client = self._listener.accept()[0]
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._device.unplugged_for():
                self._hang_up()
        return b""

    def _send(self, data: bytes) -> None:
        if self._client:
            with suppress(OSError):
                self._client.send(data)

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def _release(self) -> None:
        self._hang_up()
        self._listener.close()


class PtyServer(_Server):
    """POSIX only. The address is a symbolic link, which outlasts a disconnection as a USB adapter's name does."""

    def __init__(self, device: Device, lock: AbstractContextManager[Any] | None = None) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals; serve the simulator over TCP")
        self._path = Path(tempfile.mkdtemp(prefix="calbench-")) / "port"
        self.address = str(self._path)
        self._ends: tuple[int, ...] = ()
        self._plug_in()
        super().__init__(device, lock)

    def _plug_in(self) -> None:
        if sys.platform != "win32":
            import tty

            # Holding the host's end open too keeps ours from failing while no host is there.
            self._ends = ours, hosts = os.openpty()
            tty.setraw(hosts)
            os.set_blocking(ours, False)
            self._path.symlink_to(os.ttyname(hosts))

    def _sources(self, unplugged: bool) -> list[Any]:
        if not self._ends and not unplugged:
            self._plug_in()
        return list(self._ends[:1])

    def _receive(self, ready: list[Any]) -> bytes:
        with suppress(OSError):
            return os.read(ready[0], 4096) if ready else b""
        return b""

    def _send(self, data: bytes) -> None:
        if self._ends:
            with suppress(OSError):
                os.write(self._ends[0], data)

    def _hang_up(self) -> None:
        self._path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def _release(self) -> None:
        self._hang_up()
        self._path.parent.rmdir()
