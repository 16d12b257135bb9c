"""Bytes to and from an address: a serial port, a pyserial URL or a VISA resource. Framing is the link's job."""

import re
import socket
import time
from collections.abc import Callable
from functools import partial
from urllib.parse import urlsplit

import serial as pyserial

from drivers.clock import Clock, RealClock
from drivers.errors import LinkError, SettingsError
from drivers.links import prologix, trace
from drivers.links.wire import Medium, SerialSettings, Transport, check_parity, receive, settings_for, tune

__all__ = [
    "SIMULATOR",
    "SerialSettings",
    "Transport",
    "check_address",
    "open_transport",
    "opener",
    "takes_serial_settings",
]

SIMULATOR = "simulator://"
"""Starts the address of an instrument that exists only on a simulated bench."""

_FORMS = "write a serial port (COM3, /dev/ttyUSB0), socket://HOST:PORT or a VISA resource (GPIB0::5::INSTR)"
_NETWORK_SCHEMES = ("socket", "rfc2217")
_LOCAL_SCHEMES = ("loop", "hwgrep", "spy", "alt", "cp2110")
_NO_WIRE = ("socket://", "trace://", SIMULATOR)
_SERIAL_SLICE = 0.02
_LONGEST_CONNECT = 5.0


def check_address(address: str) -> None:
    """Raises SettingsError unless the address is well formed. Opens nothing."""
    if not address or address != address.strip() or not address.isprintable():
        raise SettingsError(f"{address!r} is not an address; {_FORMS}")
    if address.startswith(SIMULATOR):
        return
    if trace.is_trace(address):
        trace.path_of(address)
    elif prologix.is_adapter(address):
        check_address(prologix.parse(address)[0])
    elif _is_visa(address):
        from drivers.links.visa import check_resource

        check_resource(address)
    elif "://" in address:
        _check_url(address)
    elif not re.fullmatch(r"COM[0-9]+|\\\\\.\\.+|\.{0,2}/.+", address, re.IGNORECASE):
        raise SettingsError(f"{address!r} is not an address; {_FORMS}")


def opener(address: str, serial: SerialSettings, timeout: float, clock: Clock) -> Callable[[], Transport]:
    """For a link, which may open its address many times. A trace then goes on from where it was."""
    if trace.is_trace(address):
        return trace.Playback(trace.path_of(address), clock).open
    return partial(open_transport, address, serial, timeout)


def open_transport(address: str, serial: SerialSettings, timeout: float) -> Transport:
    """Raises LinkError for an address that cannot be opened."""
    try:
        check_address(address)
    except SettingsError as error:  # a stored session may hold an address that is no longer taken
        raise LinkError(str(error)) from None
    if address.startswith(SIMULATOR):
        raise LinkError(f"{address} is a simulator: add --simulate, or give the instrument's address")
    if trace.is_trace(address):
        return trace.Playback(trace.path_of(address), RealClock()).open()
    try:
        if _is_visa(address):
            from drivers.links.visa import open_resource

            connect = partial(open_resource, timeout=timeout, open_timeout=min(timeout, _LONGEST_CONNECT))
            return prologix.Instrument(address, connect) if prologix.is_adapter(address) else connect(address, serial)
        if address.lower().startswith("socket://"):
            return _Socket(address, timeout)
        return _SerialPort(address, serial, timeout)
    except Exception as error:  # pyserial and pyvisa-py raise anything from termios.error to a bare Exception
        cause = _cause(error)
        raise LinkError(
            f"cannot open {address}: {cause}; check the address, the cable and that no other program holds it"
        ) from error


def _cause(error: BaseException) -> str:
    """The system's own words, which pyserial wraps in two more copies of the address."""
    inner = error.__context__
    if isinstance(error, pyserial.SerialException) and isinstance(inner, FileNotFoundError | PermissionError):
        return inner.strerror or str(inner)
    return " ".join((str(error) or str(error.__cause__)).split())


def takes_serial_settings(address: str) -> bool:
    return address.upper().startswith("ASRL") or not (_is_visa(address) or address.lower().startswith(_NO_WIRE))


def _is_visa(address: str) -> bool:
    return address.upper().startswith("ASRL") or ("::" in address and "://" not in address)


def _check_url(address: str) -> None:
    scheme = address.partition("://")[0].lower()
    if scheme in _LOCAL_SCHEMES:
        return
    if scheme not in _NETWORK_SCHEMES:
        raise SettingsError(f"{address!r} has the unknown scheme {scheme!r}; {_FORMS}")
    try:
        url = urlsplit(address)
        complete = bool(url.hostname and url.port)
    except ValueError:
        complete = False
    if not complete:
        raise SettingsError(f"{address!r} needs a host and a port from 1 to 65535; write {scheme}://HOST:PORT")


class _Socket:
    """pyserial's own socket:// handler sleeps on closing, drops early input and leaves Nagle's delay on."""

    medium: Medium = "network"

    def __init__(self, address: str, timeout: float) -> None:
        url = urlsplit(address)
        self._socket = socket.create_connection((url.hostname, url.port or 0), min(timeout, _LONGEST_CONNECT))
        tune(self._socket)
        self._socket.settimeout(timeout)

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def read(self, timeout: float) -> bytes:
        return receive(self._socket, timeout)

    def close(self) -> None:
        self._socket.close()


class _SerialPort:
    """The port's timeout is set once, because pyserial reprograms the port at each change."""

    def __init__(self, address: str, wanted: SerialSettings, timeout: float) -> None:
        serial, remote = settings_for(address, wanted), address.lower().startswith("rfc2217://")
        self.medium: Medium = "network" if remote else "serial"
        self._port = pyserial.serial_for_url(
            address,
            do_not_open=True,
            baudrate=serial.baud_rate,
            bytesize=serial.data_bits,
            parity=serial.parity[0].upper(),
            stopbits=serial.stop_bits,
            xonxoff=serial.flow_control == "xon/xoff",
            rtscts=serial.flow_control == "rts/cts",
            dsrdtr=serial.flow_control == "dsr/dtr",
            timeout=_SERIAL_SLICE,
            write_timeout=None if remote else timeout,
            exclusive=True,
        )
        self._port.dtr = serial.dtr
        self._port.rts = serial.rts
        self._port.open()
        if remote:
            tune(vars(self._port)["_socket"])
        elif wanted.parity != "none":
            check_parity(self._port)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        data = b""
        while not data and time.monotonic() < deadline:
            data = self._port.read(1)
        waiting = self._port.in_waiting
        return data + self._port.read(waiting) if waiting else data

    def close(self) -> None:
        self._port.close()
