"""Values that no working instrument gives. The limits are wide: they catch a dead sensor, not a doubtful reading."""

import math
from collections.abc import Mapping

from drivers.errors import InvalidReading
from drivers.roles import Reading

Limits = Mapping[str, tuple[float, float]]
"""For a quantity, two values in SI units between which a reading must lie."""

ANYWHERE: Limits = {
    "temperature": (0.0, math.inf),
    "resistance": (-0.1, math.inf),  # a short circuit reads a little to either side of zero
    "humidity": (-0.05, 1.1),  # a sensor overshoots in dry gas, and when dew forms on it
    "frequency": (-1e-9, math.inf),
    "count": (-0.5, math.inf),
}
"""A pressure has no limit here: a gauge may be relative, or have its zero below nothing."""

IN_AIR: Limits = {**ANYWHERE, "pressure": (4e3, 2e5), "temperature": (173.15, 473.15)}
"""For barometers and the other sensors of a room."""


def check_possible(reading: Reading, limits: Limits) -> None:
    low, high = limits.get(reading.quantity, (-math.inf, math.inf))
    if not low < reading.value < high:
        shown = f"{reading.value:g} {reading.unit}"
        if reading.quantity == "humidity":
            shown = f"{100 * reading.value:g} %"
        raise InvalidReading(
            f"a {reading.quantity} of {shown.removesuffix(' 1')} is impossible; check the sensor and its unit"
        )
