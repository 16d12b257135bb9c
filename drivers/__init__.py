"""Instrument drivers. This package imports nothing else of calbench.

`__all__` holds what a laboratory needs to write a driver; the roles that one can meet are in `drivers.roles`.
"""

from drivers.base import Driver
from drivers.errors import BadReply, InstrumentError, InvalidReading, Refused, Restarted
from drivers.links.link import Dialect, Link, fixed_length, prompted, terminated
from drivers.links.wire import SerialSettings
from drivers.roles import Identity, Reading
from drivers.signature import Signature
from drivers.units import to_si, with_unit

__all__ = [
    "BadReply",
    "Dialect",
    "Driver",
    "Identity",
    "InstrumentError",
    "InvalidReading",
    "Link",
    "Reading",
    "Refused",
    "Restarted",
    "SerialSettings",
    "Signature",
    "fixed_length",
    "prompted",
    "terminated",
    "to_si",
    "with_unit",
]
