"""A valve on a relay of a SCPI switch unit.

`ROUT:CLOS (@201)` and `ROUT:OPEN (@201)` move the relay, and `ROUT:CLOS? (@201)` answers 1 or 0. On a Keithley
those would move the meter's input, so it gets `ROUT:MULT:...`, whose query lists the closed relays: `(@101,201)`.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import Field

from drivers.actuators.valve import SwitchedValve
from drivers.errors import BadReply
from drivers.links import scpi
from drivers.roles import Reading

_LIST = re.compile(r"\(@((?:[0-9]{1,4}(?:,[0-9]{1,4})*)?)\)")


class ScpiRelay(SwitchedValve, scpi.Mainframe):
    class Settings(scpi.Mainframe.Settings):
        channel: int = Field(ge=1, le=9999, title="Relay", examples=[201])
        """The channel of the switch card that works the valve."""
        open_when: Literal["closed", "open"] = Field(default="closed", title="Open when the relay is")
        """The state of the relay in which the valve is open."""

    settings: Settings

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        line = scpi.text(raw).replace(" ", "")
        if listed := _LIST.fullmatch(line):
            closed = context["channel"] in listed[1].split(",")
        elif line in ("0", "1", "+0", "+1"):
            closed = line.endswith("1")
        else:
            raise BadReply("the reply is not the state of a relay", raw)
        return float(closed == (context["open_when"] == "closed"))

    def read(self) -> Sequence[Reading]:
        channel = self.settings.channel
        context = {"channel": str(channel), "open_when": self.settings.open_when}
        query = "ROUT:MULT:CLOS?\n" if self._is_keithley() else f"ROUT:CLOS? (@{channel})\n"
        with self.link.exchange(scpi.SCPI) as link:
            raw = link.query(query.encode())
            if channel > 99 and re.search(rb"[@,] *[0-9]{1,2}[,)]", raw):
                raise BadReply("a relay's number has lost a digit", raw)
            return [Reading("state", self.decode("state", raw, context), raw, context)]

    def _switch(self, is_open: bool) -> None:
        route = "ROUT:MULT" if self._is_keithley() else "ROUT"
        action = "CLOS" if is_open == (self.settings.open_when == "closed") else "OPEN"
        with self.link.exchange(scpi.SCPI) as link:
            cure = "; check that the key channel names a relay of a switch card"
            scpi.command(link, f"{route}:{action} (@{self.settings.channel})", cure=cure)
