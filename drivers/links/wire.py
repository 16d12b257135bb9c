"""What every kind of transport shares: its interface, the serial settings, and the care of a socket."""

import os
import re
import select
import socket
from typing import Literal, Protocol

from pydantic import BaseModel, ConfigDict, Field, field_validator

from drivers.errors import SettingsError


class Transport(Protocol):
    """An OSError or a LinkError from any method means that the link is gone."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Whatever is there, as soon as anything is; nothing at the timeout. A timeout of 0 does not wait."""

    def close(self) -> None: ...


class SerialSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    baud_rate: int = Field(default=9600, ge=50, le=12_000_000)
    data_bits: int = Field(default=8, ge=5, le=8)
    parity: Literal["none", "even", "odd", "mark", "space"] = "none"
    stop_bits: float = 1
    flow_control: Literal["none", "xon/xoff", "rts/cts", "dsr/dtr"] = "none"
    dtr: bool = True
    rts: bool = True

    @field_validator("stop_bits")
    @classmethod
    def _possible(cls, stop_bits: float) -> float:
        if stop_bits not in (1, 1.5, 2):
            raise SettingsError("stop_bits must be 1, 1.5 or 2")
        return stop_bits


def settings_for(port: str, serial: SerialSettings) -> SerialSettings:
    """A pseudo-terminal has no wire, and rejects parity and word length."""
    if re.fullmatch(r"/dev/(pts/[0-9]+|ttys[0-9]{3,})", os.path.realpath(port)):
        return SerialSettings(flow_control="xon/xoff" if serial.flow_control == "xon/xoff" else "none")
    return serial


def receive(connection: socket.socket, timeout: float, flags: int = 0) -> bytes:
    if not select.select([connection], [], [], timeout)[0]:
        return b""
    if data := connection.recv(4096, flags):
        return data
    raise ConnectionResetError("the other end closed the connection")
