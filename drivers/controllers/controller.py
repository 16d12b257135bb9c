"""What the controllers with a link share: limits, and knowing whether one still works towards our set point.

None changes anything on opening, or refuses to open, so that nothing stands between a fault and the safe state.
"""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from drivers.base import Driver
from drivers.controllers.set_points import check_set_point, in_unit, in_words, nearest_step
from drivers.errors import InvalidReading, SettingsError
from drivers.links.width import Width
from drivers.roles import Limits
from drivers.units import with_unit

Pascals = Annotated[float, with_unit("pressure")]


class LinkedController(Driver):
    quantity: ClassVar[str]
    _target: float | None = None
    """The set point in force, as the instrument gave it back."""

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({cls.quantity})

    @classmethod
    def limits(cls, settings: Any) -> Limits:
        return Limits(cls.quantity, settings.lowest, settings.highest)

    def set_to(self, value: float) -> None:
        check_set_point(value, self.limits(self.settings))
        self._target = None
        self._target = self._start(value)

    def make_safe(self) -> str:
        self._target = None
        return self._secure()

    @abstractmethod
    def _start(self, value: float) -> float:
        """Returns the set point as read back."""

    @abstractmethod
    def _secure(self) -> str: ...

    @cached_property
    def _width(self) -> Width:
        return Width()

    def _written(self, value: float, unit: str, decimals: int) -> str:
        """A set point as a number in the instrument's unit."""
        wanted, *limits = (
            in_unit(v, unit, self.quantity) for v in (value, self.settings.lowest, self.settings.highest)
        )
        return f"{nearest_step(wanted, 10**-decimals, *limits) / 10**decimals:.{decimals}f}"

    def _same(self, one: float, other: float) -> bool:
        return one == other

    def _confirm_control(self, set_point: float | None) -> None:
        """Given what the instrument now works towards, or None if it does not control."""
        if self._target is None:
            return
        if set_point is None:
            raise InvalidReading("it has stopped controlling; it may have restarted, or been stopped by hand")
        if not self._same(set_point, self._target):
            now, ours = (in_words(value, self.quantity) for value in (set_point, self._target))
            raise InvalidReading(f"its set point is {now}, and no longer {ours}")


class PressureController(LinkedController):
    quantity = "pressure"

    class Settings(Driver.Settings):
        highest: Pascals = Field(title="Highest set point", examples=["100 kPa"])
        """No higher pressure is ever set: give what the weakest part of the bench can stand."""
        lowest: Pascals = Field(default=0.0, title="Lowest set point")
        """No lower pressure is ever set."""

        @model_validator(mode="after")
        def _in_order(self) -> Self:
            if self.lowest >= self.highest:
                raise SettingsError("lowest must be below highest")
            return self
