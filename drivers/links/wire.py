"""What every kind of transport shares: its interface, the serial settings, and the care of a socket."""

import os
import re
import select
import socket
import sys
from contextlib import suppress
from typing import Any, Literal, Protocol, runtime_checkable

from pydantic import BaseModel, ConfigDict, Field, field_validator

from drivers.errors import SettingsError

Medium = Literal["serial", "network", "bus"]
"""A transport's attribute `medium`; without it, it counts as serial. A bus is GPIB, USBTMC, VXI-11 or HiSLIP."""

_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPALIVE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
"""Seconds and tries. The first two are one option, by its names on different systems."""


class Transport(Protocol):
    """An OSError or a LinkError from any method means that the link is gone."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Whatever is there, as soon as anything is; nothing at the timeout. A timeout of 0 does not wait."""

    def close(self) -> None: ...


@runtime_checkable
class Addressed(Protocol):
    """A transport whose instrument talks only when told to, and keeps its reply until then."""

    def listen(self, seconds: float, last_byte: int | None) -> None:
        """The link will now `read` for up to so long. A message ends at this byte, too. It never fails."""

    def clear(self) -> None:
        """Have the instrument drop any reply that it owes. It never fails, since some take a clear badly."""


class SerialSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    baud_rate: int = Field(default=9600, ge=50, le=12_000_000, title="Baud rate", examples=[9600])
    """The speed that is set in the instrument's interface menu."""
    data_bits: int = Field(default=8, ge=5, le=8, title="Data bits", examples=[8])
    """7 or 8, as in the instrument's menu."""
    parity: Literal["none", "even", "odd", "mark", "space"] = Field(default="none", title="Parity", examples=["even"])
    """As in the instrument's menu; even or odd lets a damaged digit be noticed."""
    stop_bits: float = Field(default=1, title="Stop bits")
    """1, 1.5 or 2."""
    flow_control: Literal["none", "xon/xoff", "rts/cts", "dsr/dtr"] = Field(default="none", title="Handshake")
    """How either end asks the other to wait."""
    dtr: bool = Field(default=True, title="Raise DTR")
    """A raised line satisfies an instrument that is set to hardware handshake."""
    rts: bool = Field(default=True, title="Raise RTS")
    """A raised line satisfies an instrument that is set to hardware handshake."""

    @field_validator("stop_bits")
    @classmethod
    def _possible(cls, stop_bits: float) -> float:
        if stop_bits not in (1, 1.5, 2):
            raise SettingsError("stop_bits must be 1, 1.5 or 2")
        return stop_bits

    def in_short(self) -> str:
        """As manuals write it: 9600 8N1."""
        return f"{self.baud_rate} {self.data_bits}{self.parity[0].upper()}{self.stop_bits:g}"


def settings_for(port: str, serial: SerialSettings) -> SerialSettings:
    """A pseudo-terminal has no wire, and rejects parity and word length."""
    if re.fullmatch(r"/dev/(pts/[0-9]+|ttys[0-9]{3,})", os.path.realpath(port)):
        software = serial.flow_control == "xon/xoff"
        return SerialSettings(baud_rate=serial.baud_rate, flow_control="xon/xoff" if software else "none")
    return serial


def check_parity(port: Any) -> None:
    """Have a byte with bad parity arrive as NUL, which no text protocol takes. pyserial passes it on as it is.

    Call it after the last change of the pyserial port's settings, each of which undoes it.
    """
    if sys.platform == "win32":
        import ctypes

        from serial import win32

        state = win32.DCB()
        if (handle := getattr(port, "_port_handle", None)) and win32.GetCommState(handle, ctypes.byref(state)):
            state.fParity, state.fErrorChar, state.ErrorChar = 1, 1, b"\0"
            win32.SetCommState(handle, ctypes.byref(state))
    elif (descriptor := getattr(port, "fd", None)) is not None:
        import termios

        flags = termios.tcgetattr(descriptor)
        flags[0] = (flags[0] | termios.INPCK) & ~(termios.IGNPAR | termios.PARMRK)  # IGNPAR would drop the digit
        termios.tcsetattr(descriptor, termios.TCSANOW, flags)


def tune(connection: socket.socket) -> None:
    """Send small writes at once, and notice within half a minute a peer that has gone without a word."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEPALIVE.items():
        with suppress(AttributeError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def receive(connection: socket.socket, timeout: float, flags: int = 0) -> bytes:
    if not select.select([connection], [], [], timeout)[0]:
        return b""
    if data := connection.recv(4096, flags):
        return data
    raise ConnectionResetError("the other end closed the connection")
