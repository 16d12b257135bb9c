"""Bytes to and from an address: a serial port, a pyserial URL or a VISA resource. Framing is the link's job."""

import re
import socket
import time
from urllib.parse import urlsplit

import serial as pyserial

from drivers.errors import LinkError, SettingsError
from drivers.links.wire import SerialSettings, Transport, receive, settings_for

__all__ = ["SerialSettings", "Transport", "check_address", "open_transport"]

_FORMS = "write a serial port (COM3, /dev/ttyUSB0), socket://HOST:PORT or a VISA resource (GPIB0::5::INSTR)"
_NETWORK_SCHEMES = ("socket", "rfc2217")
_LOCAL_SCHEMES = ("loop", "hwgrep", "spy", "alt", "cp2110")
_SERIAL_SLICE = 0.02
_LONGEST_CONNECT = 5.0


def check_address(address: str) -> None:
    """Raises SettingsError unless the address is well formed. Opens nothing."""
    if not address or address != address.strip() or not address.isprintable():
        raise SettingsError(f"{address!r} is not an address; {_FORMS}")
    if _is_visa(address):
        from drivers.links.visa import check_resource

        check_resource(address)
    elif "://" in address:
        _check_url(address)
    elif not re.fullmatch(r"COM[0-9]+|\\\\\.\\.+|\.{0,2}/.+", address, re.IGNORECASE):
        raise SettingsError(f"{address!r} is not an address; {_FORMS}")


def open_transport(address: str, serial: SerialSettings, timeout: float) -> Transport:
    """Raises SettingsError for a malformed address, and LinkError for one that cannot be opened."""
    check_address(address)
    try:
        if _is_visa(address):
            from drivers.links.visa import open_resource

            return open_resource(address, serial, timeout, min(timeout, _LONGEST_CONNECT))
        if address.lower().startswith("socket://"):
            return _Socket(address, timeout)
        return _SerialPort(address, settings_for(address, serial), timeout)
    except Exception as error:  # pyserial and pyvisa-py raise anything from termios.error to a bare Exception
        cause = " ".join(str(error).split())
        raise LinkError(
            f"cannot open {address}: {cause}; check the address, the cable and that no other program holds it"
        ) from error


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

    def __init__(self, address: str, timeout: float) -> None:
        url = urlsplit(address)
        self._socket = socket.create_connection((url.hostname, url.port or 0), min(timeout, _LONGEST_CONNECT))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(timeout)

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def read(self, timeout: float) -> bytes:
        return receive(self._socket, timeout)

    def close(self) -> None:
        self._socket.close()


class _SerialPort:
    """The port's timeout is set once, because pyserial reprograms the port at each change."""

    def __init__(self, address: str, serial: SerialSettings, timeout: float) -> None:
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
            write_timeout=None if address.lower().startswith("rfc2217://") else timeout,
            exclusive=True,
        )
        self._port.dtr = serial.dtr
        self._port.rts = serial.rts
        self._port.open()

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
