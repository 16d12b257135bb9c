"""How a driver lets `daq probe` know its instrument."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Signature:
    """The query goes to whatever is at the address, so it must be harmless to every instrument, not only this one."""

    query: bytes
    """An identity query with its terminator; empty for what the instrument sends unasked."""
    reply: bytes
    """A regular expression, found in what this instrument then sends and in what no other does."""
    keys: Mapping[str, object] = field(default_factory=dict)
    """The driver's keys that such a reply calls for in the bench file."""

    def fits(self, heard: bytes) -> bool:
        return re.search(self.reply, heard) is not None
