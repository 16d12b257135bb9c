"""A reading of `daq read` in the terminal: in SI, and as the instrument's display has it."""

import math
import re
import sys
from contextlib import suppress

from daq.cli.output import say, show
from drivers.errors import InstrumentError
from drivers.roles import Reading
from drivers.units import to_si

_USUAL = {"mass": "g", "temperature": "°C", "humidity": "%", "pressure": "hPa"}
_SPELT = {"degC": "°C", "C": "°C", "degF": "°F", "F": "°F", "ug": "µg"}


def as_displayed(reading: Reading) -> str:
    """In the unit that the instrument named, or else in the usual one; nothing where that is the SI unit."""
    if reading.quantity not in _USUAL:
        return ""
    # A reply may hold several quantities, and a lone capital in it may be a status.
    named = re.findall(r"[A-Za-z]{2,}|(?<![A-Za-z])g\b|(?<=')[CF]", reading.raw.decode("latin-1"))
    for unit in (reading.context.get("unit", ""), *named, _USUAL[reading.quantity]):
        with suppress(InstrumentError):
            zero, one = (to_si(number, unit, reading.quantity) for number in "01")
            if (zero, one) == (0, 1):
                return ""
            value, step = (reading.value - zero) / (one - zero), (reading.resolution or 0) / (one - zero)
            if step > 1e-9:
                digits = f"{value:z.{max(0, math.ceil(-math.log10(step) - 1e-6))}f}"
            else:
                digits = f"{round(value, 9) if zero else value:z.10g}"
            return f"{digits} {_SPELT.get(unit, unit)}"
    return ""


def show_reading(reading: Reading) -> None:
    """What a script reads from standard output is the SI value alone."""
    line = f"{reading.quantity}: {reading.value!r} {'' if reading.unit == '1' else reading.unit}"
    familiar = as_displayed(reading)
    if familiar and sys.stdout and sys.stdout.isatty():
        show(f"{line.rstrip()}  = {familiar}")
        return
    show(line)
    if familiar:
        say(f"  = {familiar}")
