"""Platinum resistance thermometers: resistance to temperature."""

import math
from collections.abc import Callable, Sequence

ZERO_CELSIUS = 273.15
TRIPLE_POINT = 273.16

# The ITS-90 reference function: below the triple point of water, and from 0 °C to the silver point.
_LOW = (
    *(-2.13534729, 3.18324720, -1.80143597, 0.71727204, 0.50344027, -0.61899395, -0.05332322),
    *(0.28021362, 0.10715224, -0.29302865, 0.04459872, 0.11868632, -0.05248134),
)
_HIGH = (
    *(2.78157254, 1.64650916, -0.13714390, -0.00649767, -0.00234444),
    *(0.00511868, 0.00187982, -0.00204472, -0.00046122, 0.00045724),
)


def _polynomial(coefficients: Sequence[float], x: float) -> float:
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def _invert(ratio_at: Callable[[float], float], ratio: float, low: float, high: float) -> float:
    """The temperature at which a nearly linear, rising function has this value (secant method)."""
    miss_low, miss_high = ratio_at(low) - ratio, ratio_at(high) - ratio
    if not miss_low <= 0 <= miss_high:
        raise ValueError(f"R/R0 = {ratio:.6g} lies outside {low:.0f} K to {high:.0f} K, where the equation holds")
    while abs(high - low) > 1e-10 and miss_high != miss_low:
        low, high = high, high - miss_high * (high - low) / (miss_high - miss_low)
        miss_low, miss_high = miss_high, ratio_at(high) - ratio
    return high


def callendar_van_dusen(resistance: float, r0: float, a: float, b: float, c: float) -> float:
    """Temperature in K, from −200 °C to 850 °C. The C term counts only below 0 °C."""

    def ratio_at(kelvin: float) -> float:
        t = kelvin - ZERO_CELSIUS
        return 1 + a * t + b * t * t + (c * (t - 100) * t**3 if t < 0 else 0.0)

    return _invert(ratio_at, resistance / r0, 73.0, 1123.3)


def reference_ratio(kelvin: float) -> float:
    """The ITS-90 reference function W_r."""
    if kelvin < ZERO_CELSIUS:
        return math.exp(_polynomial(_LOW, (math.log(kelvin / TRIPLE_POINT) + 1.5) / 1.5))
    return _polynomial(_HIGH, (kelvin - 754.15) / 481)


def its90(resistance: float, r_tpw: float, a: float, b: float, c: float, *, argon_range: bool = False) -> float:
    """Temperature in K, from the argon point to the aluminium point.

    The deviation function is a(W−1) + b(W−1)² + c(W−1)³ at the measured W, or a(W−1) + b(W−1)·ln W in the
    sub-range from argon to water. The reference function is inverted itself, not by its approximate inverse.
    """
    w = resistance / r_tpw
    if w <= 0:
        raise ValueError("the resistance is not positive")
    deviation = (w - 1) * (a + b * math.log(w)) if argon_range else _polynomial((0.0, a, b, c), w - 1)
    return _invert(reference_ratio, w - deviation, 83.0, 273.2 if argon_range else 934.0)
