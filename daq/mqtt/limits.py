"""What a broker has shown that it takes.

In MQTT 3.1.1 a broker cannot say why it refuses a message: it hangs up. So a message unlike any that has passed is sent
alone, and one that breaks the connection twice in a row is the cause.
"""

import math
from typing import NamedTuple

_ANY_BROKER_TAKES = 2048
_STRIKES = 2


class Parcel(NamedTuple):
    size: int
    retained: bool
    """As its topic asks."""


class BrokerLimits:
    def __init__(self) -> None:
        self.retains: bool | None = None
        """None until that is known."""
        self.too_large = math.inf
        self._largest = _ANY_BROKER_TAKES
        self._strikes = 0
        self._without_retaining = False

    def retain(self, parcel: Parcel) -> bool:
        return parcel.retained and self.retains is not False and not self._without_retaining

    def doubtful(self, parcel: Parcel) -> bool:
        return parcel.size > self._largest or (parcel.retained and self.retains is None)

    def passed(self, parcel: Parcel) -> None:
        if parcel.retained and self.retains is None:
            self.retains = not self._without_retaining
        self._largest, self._strikes = max(self._largest, parcel.size), 0
        if parcel.size >= self.too_large:
            self.too_large = math.inf

    def broke(self, parcel: Parcel) -> bool:
        """The connection broke while this was sent alone. Whether it is now known to be too large."""
        self._strikes += 1
        if self._strikes < _STRIKES and parcel.size < self.too_large:
            return False
        self._strikes = 0
        self._without_retaining = self.retains is None and self.retain(parcel)
        if self._without_retaining or parcel.size <= _ANY_BROKER_TAKES:
            return False
        self.too_large = min(self.too_large, parcel.size)
        return True
