"""A valve worked by something that is on or off: a relay or a digital output."""

from abc import abstractmethod
from typing import Any

from drivers.base import Driver
from drivers.errors import Refused


class SwitchedValve(Driver):
    """Its `state` is the command that the switch holds, which says nothing of what the valve really did."""

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({"state"})

    def set_open(self, is_open: bool) -> None:
        self._switch(is_open)
        if self.read()[0].value != is_open:
            raise Refused(f"the valve was told to {'open' if is_open else 'close'}, but its switch did not follow")

    @abstractmethod
    def _switch(self, is_open: bool) -> None: ...
