"""The operator reads the instrument's display and types what it shows, or sets a controller by hand."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from pydantic import Field, model_validator

from drivers.base import Driver
from drivers.controllers.set_points import check_set_point, in_words
from drivers.errors import BadReply, InvalidReading, SettingsError
from drivers.roles import UNITS, Identity, Limits, Reading
from drivers.units import check_quantity, check_unit, last_digit, parse_setting, to_si

_TYPED = re.compile(r"([+-]?) *([0-9.,][0-9.,' _]*?(?:[eE][+-]?[0-9]+)?)(?: *([^0-9.,' _].*)| +(1/s))?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_PLAIN = str.maketrans({"−": "-", "–": "-", "’": "'"})


class Manual(Driver):
    """Has no link: `ask` puts a question to the operator and returns the answer.

    `instruct` gives an instruction, with the set point that it names, and returns when that is done.
    """

    class Settings(Driver.Settings):
        quantity: str = Field(default="mass", title="Quantity", examples=["mass", "pressure", "temperature"])
        """What the operator reads or sets."""
        unit: str | None = Field(default=None, title="Unit on the display", examples=["g"])
        """The unit of a number typed without one, and of the set points that are asked for."""
        lowest: str | None = Field(default=None, title="Lowest set point")
        """The operator is never asked to set less than this, written with its unit."""
        highest: str | None = Field(default=None, title="Highest set point")
        """The operator is never asked to set more than this, written with its unit."""

        @model_validator(mode="after")
        def _known(self) -> Self:
            check_quantity(self.quantity)
            if self.unit is not None:
                check_unit(self.unit, self.quantity)
            if (limits := Manual.limits(self)).lowest >= limits.highest:
                raise SettingsError("lowest must be below highest")
            return self

    settings: Settings

    def __init__(
        self, ask: Callable[[str], str], settings: Settings, instruct: Callable[[str, float], object] | None = None
    ) -> None:
        self._ask = ask
        self._instruct = instruct or (lambda text, value: ask(text))
        self.settings = settings

    @classmethod
    def quantities(cls, settings: Any) -> frozenset[str]:
        return frozenset({settings.quantity})

    @classmethod
    def decode(cls, quantity: str, raw: bytes, context: Mapping[str, str]) -> float:
        return to_si(*_understand(quantity, raw, context), quantity)

    @classmethod
    def limits(cls, settings: Any) -> Limits:
        quantity = settings.quantity
        lowest = 0.0 if settings.lowest is None else parse_setting(settings.lowest, quantity)
        highest = math.inf if settings.highest is None else parse_setting(settings.highest, quantity)
        return Limits(quantity, lowest, highest)

    def set_to(self, value: float) -> None:
        quantity = self.settings.quantity
        check_set_point(value, self.limits(self.settings))
        self._instruct(f"Set the {quantity} to {in_words(value, quantity, self.settings.unit)}", value)

    def make_safe(self) -> str:
        return f"the {self.settings.quantity} is set by hand, and stays as it is until the operator changes it"

    def identify(self) -> Identity:
        return Identity(model="typed by the operator")

    def question(self) -> str:
        unit = self.settings.unit
        return f"Type the {self.settings.quantity} shown, " + (f"in {unit}" if unit else "with its unit")

    def understand(self, text: str) -> Reading:
        """Raises BadReply or InvalidReading for what is no reading."""
        quantity, unit, raw = self.settings.quantity, self.settings.unit, text.encode("utf-8", "replace")
        context = {"unit": unit} if unit else {}
        step = last_digit(*_understand(quantity, raw, context), quantity)
        return self.vetted([Reading(quantity, self.decode(quantity, raw, context), raw, context, step)])[0]

    def read(self) -> Sequence[Reading]:
        cause = ""
        while True:
            try:
                return [self.understand(self._ask(cause + self.question()))]
            except (BadReply, InvalidReading) as error:
                cause = f"Not taken: {error}. "

    def close(self) -> None:
        pass


def _understand(quantity: str, raw: bytes, context: Mapping[str, str]) -> tuple[str, str]:
    """The number, with a decimal point, and its unit."""
    text = " ".join(raw.decode("utf-8", "replace").translate(_PLAIN).split())
    if len(text) > 80 or quantity not in UNITS or not (match := _TYPED.fullmatch(text)):
        raise BadReply(f"{text[:40]!r} is not a number")
    sign, digits = match[1], match[2]
    if re.search(r"[' _]", digits) or digits.count(",") + digits.count(".") > 1:
        raise BadReply(f"{digits!r} has grouped digits or two decimal signs; type only digits and one decimal sign")
    if _THOUSANDS.fullmatch(digits):
        raise BadReply(f"{digits!r} could mean {digits.replace(',', '.')} or {digits.replace(',', '')}; type which")
    unit = match[3] or match[4] or context.get("unit") or ("1" if quantity in ("count", "position", "state") else "")
    if not unit:
        raise BadReply(f"{text!r} has no unit")
    try:
        return sign + digits.replace(",", "."), check_unit(unit, quantity)
    except SettingsError as error:
        raise BadReply(str(error)) from None
