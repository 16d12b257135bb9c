"""What the baths share: limits, a resting temperature, and queries that only some models answer."""

import math
from abc import abstractmethod
from contextlib import suppress
from functools import cached_property
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from drivers.base import Driver
from drivers.controllers.controller import LinkedController
from drivers.controllers.set_points import in_words
from drivers.errors import NoReply, Refused, SettingsError
from drivers.units import last_digit, to_si, with_unit

Kelvins = Annotated[float, with_unit("temperature"), Field(gt=0)]

_OPTIONAL_WAIT = 1.5
_COARSEST_STEP = 0.1


class Bath(LinkedController):
    quantity = "temperature"
    always_answered: ClassVar[str]
    """A query that every model knows."""

    class Settings(Driver.Settings):
        lowest: Kelvins = Field(title="Lowest set point", examples=["5 degC"])
        """No lower temperature is ever set: the fluid decides it, not the bath."""
        highest: Kelvins = Field(title="Highest set point", examples=["80 degC"])
        """No higher temperature is ever set: the fluid and the thermometers decide it, not the bath."""
        rest: Kelvins | None = Field(default=None, title="Resting temperature", examples=["23 degC"])
        """The bath is sent to this temperature when a session pauses, fails or ends."""

        @model_validator(mode="after")
        def _in_order(self) -> Self:
            if self.lowest >= self.highest:
                raise SettingsError("lowest must be below highest")
            if self.rest is not None and not self.lowest <= self.rest <= self.highest:
                raise SettingsError("rest must lie between lowest and highest")
            return self

    @abstractmethod
    def _ask(self, word: str, timeout: float | None = None) -> bytes:
        """One query, in an exchange of its own."""

    @cached_property
    def _offered(self) -> dict[str, bool]:
        return {}

    def _optional(self, word: str) -> bytes | None:
        """Outside an exchange. A model that lacks a word stays silent, so it takes two silences to show that."""
        if word in self._offered:
            return self._ask(word) if self._offered[word] else None
        for _ in range(2):
            self._ask(self.always_answered)
            with suppress(NoReply):
                reply, self._offered[word] = self._ask(word, _OPTIONAL_WAIT), True
                return reply
        self._ask(self.always_answered)
        self._offered[word] = False
        return None

    def _rest(self) -> str:
        set_point = in_words(self._start(self.settings.rest), "temperature")
        return f"the bath is set to its resting temperature, {set_point}"


def read_back(sent: str, sent_unit: str, held: str, held_unit: str) -> float:
    """The set point that a bath holds, if it is the one sent. Some models keep only one decimal."""
    value, wanted = to_si(held, held_unit, "temperature"), to_si(sent, sent_unit, "temperature")
    step = min(last_digit(held, held_unit, "temperature"), _COARSEST_STEP)
    if not math.isclose(value, wanted, abs_tol=step / 2 + 1e-9):
        raise Refused(
            f"the bath was sent {in_words(wanted, 'temperature')}, but its set point is "
            f"{in_words(value, 'temperature')}; check the bath's own limits"
        )
    return value
