"""Transports over pyvisa. Imported only when an address is a VISA resource."""

import logging
import os
import socket
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa
from pyvisa import constants, rname
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa_py.protocols import hislip  # type: ignore[import-untyped]

from drivers.errors import LinkError, SettingsError
from drivers.links.wire import Medium, SerialSettings, Transport, check_parity, receive, settings_for, tune

_FLOW_CONTROL = {"none": "none", "xon/xoff": "xon_xoff", "rts/cts": "rts_cts", "dsr/dtr": "dtr_dsr"}
_SERIAL_POLL = 0.005
_LONGEST_CLEAR = 2.0
_CHUNK = 20480

# It prints a server's preferences. Redirecting standard output instead would catch the other threads' too.
vars(hislip)["print"] = logging.getLogger(__name__).debug


def check_resource(address: str) -> None:
    try:
        resource = rname.parse_resource_name(address)
    except ValueError as error:
        raise SettingsError(f"{address!r} is not a VISA resource: {error}") from None
    if isinstance(resource, rname.TCPIPSocket) and not (resource.port.isdecimal() and 0 < int(resource.port) < 65536):
        raise SettingsError(f"{address!r} needs a port from 1 to 65535; write TCPIP::HOST::PORT::SOCKET")


def open_resource(address: str, serial: SerialSettings, timeout: float, open_timeout: float) -> Transport:
    manager = pyvisa.ResourceManager(os.environ.get("PYVISA_LIBRARY") or "@py")
    resource: Any = manager.open_resource(address, open_timeout=max(1, round(open_timeout * 1000)))
    try:
        resource.timeout = max(1, timeout * 1000)
        name = rname.parse_resource_name(address)
        if isinstance(name, rname.ASRLInstr):
            return _SerialResource(resource, settings_for(name.board, serial), serial.parity != "none")
        if isinstance(name, rname.TCPIPSocket):
            return _SocketResource(resource)
        return _MessageResource(resource, timeout)
    except BaseException:
        resource.close()
        raise


@contextmanager
def _as_link_error() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the back ends share no base class for their errors
        raise LinkError(str(error)) from error


class _Resource:
    def __init__(self, resource: Any) -> None:
        self._resource = resource
        self._session: Any = getattr(resource.visalib, "sessions", {}).get(resource.session)
        self._underlying: Any = getattr(self._session, "interface", None)
        """pyvisa-py's socket or pyserial port; None with a vendor's library."""

    def write(self, data: bytes) -> None:
        with _as_link_error():
            self._resource.write_raw(data)

    def close(self) -> None:
        with _as_link_error():
            self._resource.close()

    def _take(self, count: int | None) -> bytes:
        """So many bytes, or one message; nothing at the timeout."""
        with _as_link_error():
            try:
                return bytes(self._resource.read_raw() if count is None else self._resource.read_bytes(count))
            except pyvisa.VisaIOError as error:
                if error.error_code != StatusCode.error_timeout:
                    raise
        return b""


class _SerialResource(_Resource):
    """Asks only for bytes that have arrived, since a VISA read that times out loses what it had."""

    def __init__(self, resource: Any, serial: SerialSettings, has_parity: bool) -> None:
        super().__init__(resource)
        if self._underlying is not None:
            self._underlying.exclusive = True
        resource.baud_rate = serial.baud_rate
        resource.data_bits = serial.data_bits
        resource.parity = constants.Parity[serial.parity]
        resource.stop_bits = constants.StopBits(round(serial.stop_bits * 10))
        resource.flow_control = constants.ControlFlow[_FLOW_CONTROL[serial.flow_control]]
        resource.end_input = constants.SerialTermination.none
        for line, raised in (("dtr", serial.dtr), ("rts", serial.rts)):
            if not raised and self._underlying is not None:
                setattr(self._underlying, line, False)
            elif not raised:
                resource.set_visa_attribute(ResourceAttribute[f"asrl_{line}_state"], constants.LineState.unasserted)
        if has_parity and self._underlying is not None:
            check_parity(self._underlying)

    def read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        with _as_link_error():
            while not (waiting := self._resource.bytes_in_buffer) and time.monotonic() < deadline:
                time.sleep(_SERIAL_POLL)
        return self._take(waiting) if waiting else b""


class _SocketResource(_Resource):
    """pyvisa-py notices neither a refused nor a closed connection, so we watch its socket ourselves."""

    medium: Medium = "network"

    def __init__(self, resource: Any) -> None:
        super().__init__(resource)
        if self._underlying is None:
            resource.set_visa_attribute(ResourceAttribute.tcpip_nodelay, True)
            resource.set_visa_attribute(ResourceAttribute.tcpip_keepalive, True)
            return
        if code := self._underlying.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(code, os.strerror(code))
        self._underlying.getpeername()
        tune(self._underlying)

    def read(self, timeout: float) -> bytes:
        if self._underlying is not None:
            waiting = len(receive(self._underlying, timeout, socket.MSG_PEEK))
            return self._take(waiting) if waiting else b""
        with _as_link_error():
            usual, self._resource.timeout = self._resource.timeout, timeout * 1000
            try:
                return self._take(1)
            finally:
                self._resource.timeout = usual


class _MessageResource(_Resource):
    """GPIB, USB and LAN instruments, which talk only when addressed.

    Giving a read up half way is an error to them. So each wait of the link is one whole read, which a thread makes
    while the link goes on waiting in short slices. Nothing else uses the connection until that read has ended.
    """

    medium: Medium = "bus"

    def __init__(self, resource: Any, timeout: float) -> None:
        super().__init__(resource)
        self._timeout = timeout
        self._reader = ThreadPoolExecutor(1, "visa-read")
        self._message: Future[bytes] | None = None
        self._until = 0.0
        self._last_byte: int | None = None

    def listen(self, seconds: float, last_byte: int | None) -> None:
        self._until, self._last_byte = time.monotonic() + seconds, last_byte

    def clear(self) -> None:
        self._let_read_end()
        with suppress(LinkError), _as_link_error():
            self._resource.timeout = min(self._timeout, _LONGEST_CLEAR) * 1000
            self._resource.clear()

    def write(self, data: bytes) -> None:
        self._let_read_end()
        with _as_link_error():
            self._resource.timeout = max(1, self._timeout * 1000)
        super().write(data)

    def read(self, timeout: float) -> bytes:
        end = time.monotonic() + timeout
        if self._message is None and timeout > 0:
            self._message = self._reader.submit(self._take_message, max(timeout, self._until - time.monotonic()))
        if self._message is None or not wait([self._message], timeout).done:
            return b""
        message, self._message = self._message, None
        if not (data := message.result()):
            time.sleep(max(0.0, end - time.monotonic()))  # HiSLIP gives nothing, at once, after a whole reply
        return data

    def close(self) -> None:
        self._let_read_end()
        self._reader.shutdown()
        with suppress(LinkError):
            super().close()

    def _let_read_end(self) -> None:
        """What it brings is the reply to a query that was given up."""
        if self._message is not None:
            wait([self._message])
            self._message = None

    def _take_message(self, seconds: float) -> bytes:
        with _as_link_error():
            self._resource.timeout = max(1, seconds * 1000)
            self._resource.read_termination = None if self._last_byte is None else chr(self._last_byte)
            if self._session is None:
                return self._take(None)
            data, status = self._session.read(_CHUNK)  # unlike pyvisa, this keeps what came before a timeout
            if status < 0 and status != StatusCode.error_timeout:
                raise pyvisa.VisaIOError(status)
            return bytes(data)
