"""Platinum resistance thermometers: resistance to temperature and back, and the classes of IEC 60751."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

ZERO_CELSIUS = 273.15
TRIPLE_POINT = 273.16
IEC_60751 = (3.9083e-3, -5.775e-7, -4.183e-12)
"""A, B and C."""

Class: TypeAlias = Literal["AA", "A", "B", "C"]
CLASSES: Mapping[Class, tuple[float, float]] = {
    "AA": (0.1, 0.0017),
    "A": (0.15, 0.002),
    "B": (0.3, 0.005),
    "C": (0.6, 0.01),
}
"""The tolerance in K at 0 °C, and its growth with each kelvin from there; the best class first."""

# The ITS-90 reference function: below the triple point of water, and from 0 °C to the silver point.
_LOW = (
    *(-2.13534729, 3.18324720, -1.80143597, 0.71727204, 0.50344027, -0.61899395, -0.05332322),
    *(0.28021362, 0.10715224, -0.29302865, 0.04459872, 0.11868632, -0.05248134),
)
_HIGH = (
    *(2.78157254, 1.64650916, -0.13714390, -0.00649767, -0.00234444),
    *(0.00511868, 0.00187982, -0.00204472, -0.00046122, 0.00045724),
)
_MOST_STEPS = 50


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
    # ITS-90's two functions leave a gap of 1.3 µK at 0 °C, about which the secant would swing for ever.
    for _ in range(_MOST_STEPS):
        if abs(high - low) <= 1e-10 or miss_high == miss_low:
            break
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


def class_tolerance(name: Class, kelvin: float) -> float:
    at_zero, growth = CLASSES[name]
    return at_zero + growth * abs(kelvin - ZERO_CELSIUS)


Form: TypeAlias = Literal["cvd", "mercury-aluminium", "argon-water"]


class Characteristic(NamedTuple):
    """One thermometer's resistance against temperature: Callendar-Van Dusen, or a sub-range of ITS-90."""

    form: Form
    coefficients: tuple[float, ...]
    """R0, A, B and C; or R_tpw, a, b and c."""

    @property
    def names(self) -> tuple[str, ...]:
        return ("R0", "A", "B", "C") if self.form == "cvd" else ("R_tpw", "a", "b", "c")

    @property
    def units(self) -> tuple[str, ...]:
        return ("ohm", "1/K", "1/K^2", "1/K^4") if self.form == "cvd" else ("ohm", "1", "1", "1")

    def temperature(self, resistance: float) -> float:
        r, a, b, c = self.coefficients
        if self.form == "cvd":
            return callendar_van_dusen(resistance, r, a, b, c)
        return its90(resistance, r, a, b, c, argon_range=self.form == "argon-water")

    def _terms(self, kelvin: float, ratio: float) -> tuple[float, float, float]:
        """What each of the last three coefficients multiplies."""
        if self.form == "cvd":
            t = kelvin - ZERO_CELSIUS
            return t, t * t, (t - 100) * min(t, 0.0) ** 3
        x = ratio - 1
        return (x, x * math.log(ratio), 0.0) if self.form == "argon-water" else (x, x * x, x**3)

    def resistance(self, kelvin: float) -> float:
        r, a, b, c = self.coefficients
        ratio = base = 1.0 if self.form == "cvd" else reference_ratio(kelvin)
        for _ in range(1 if self.form == "cvd" else 8):  # the deviation is a function of the ratio that it gives
            x, y, z = self._terms(kelvin, ratio)
            ratio = base + a * x + b * y + c * z
        return r * ratio

    def slope(self, kelvin: float) -> float:
        """dR/dT. The step is wide, as ITS-90's two reference functions differ by 1e-8 where they meet."""
        return (self.resistance(kelvin + 0.05) - self.resistance(kelvin - 0.05)) / 0.1

    def gradient(self, kelvin: float) -> list[float]:
        """The change of the resistance at this temperature with each coefficient."""
        r, *others = self.coefficients
        ratio = self.resistance(kelvin) / r
        terms, near = self._terms(kelvin, ratio), self._terms(kelvin, ratio + 1e-7)
        feedback = sum(k * (b - a) for k, a, b in zip(others, terms, near, strict=True)) / 1e-7
        return [ratio, *(r * term / (1 - feedback) for term in terms)]


def nominal(r0: float) -> Characteristic:
    return Characteristic("cvd", (r0, *IEC_60751))
