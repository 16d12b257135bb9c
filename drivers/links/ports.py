"""This computer's serial ports."""

import re
from dataclasses import dataclass
from pathlib import Path

_BY_ID = Path("/dev/serial/by-id")


@dataclass(frozen=True)
class Port:
    """A field is empty where the system cannot tell."""

    address: str
    description: str
    manufacturer: str
    usb_id: str
    """Vendor and product, such as 0403:6001."""
    serial_number: str
    """Of the adapter, not of the instrument behind it."""
    stable_address: str
    """On Linux, a name that stays the same when the adapter is plugged in again."""


def serial_ports() -> list[Port]:
    """Opens none of them."""
    from serial.tools import list_ports  # not above, so that a system that cannot list ports still runs the daemon

    stable = {str(link.resolve()): str(link) for link in _BY_ID.glob("*")}
    ports = [
        Port(
            found.device,
            "" if found.description in (None, "n/a", found.name) else found.description,
            found.manufacturer or "",
            "" if found.vid is None or found.pid is None else f"{found.vid:04x}:{found.pid:04x}",
            found.serial_number or "",
            stable.get(found.device, ""),
        )
        for found in list_ports.comports()
    ]
    return sorted(ports, key=lambda port: re.sub("[0-9]+", lambda number: number[0].zfill(9), port.address))
