"""A sensor whose indication is wrong in just the ways that its calibration says it may be."""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise

from simulators.physics.stored import Stored
from simulators.physics.world import Chance

# ITS-90's polynomials for temperature from the reference ratio, below and above the triple point of water.
_BELOW = (
    *(0.183324722, 0.240975303, 0.209108771, 0.190439972, 0.142648498, 0.077993465, 0.012475611, -0.032267127),
    *(-0.075291522, -0.056470670, 0.076201285, 0.123893204, -0.029201193, -0.091173542, 0.001317696, 0.026025526),
)
_ABOVE = (439.932854, 472.418020, 37.684494, 7.472018, 2.920828, 0.005184, -0.963864, -0.188732, 0.191203, 0.049025)
_PT100 = {"R0": 100.0, "A": 3.9083e-3, "B": -5.775e-7, "C": -4.183e-12}


def _its90_temperature(ratio: float, probe: Stored) -> float:
    excess = ratio - 1
    if probe["subrange"] == "argon-water":
        ratio -= excess * (probe["a"] + probe["b"] * math.log(ratio))
    else:
        ratio -= probe["a"] * excess + probe["b"] * excess**2 + probe["c"] * excess**3
    if ratio < 1:
        return 273.16 * math.fsum(c * ((ratio ** (1 / 6) - 0.65) / 0.35) ** i for i, c in enumerate(_BELOW))
    return 273.15 + math.fsum(c * ((ratio - 2.64) / 1.64) ** i for i, c in enumerate(_ABOVE))


def resistance(kelvin: float, channel: Stored) -> float:
    """Of the probe in this temperature calibration, or of a Pt100."""
    t = kelvin - 273.15
    if probe := channel.get("its90"):
        ratio = 1 + t / 255
        for _ in range(8):
            ratio += (kelvin - _its90_temperature(ratio, probe)) / 255
        return float(probe["R_tpw"] * ratio)
    cvd = channel.get("cvd") or _PT100
    return float(cvd["R0"] * (1 + cvd["A"] * t + cvd["B"] * t**2 + cvd["C"] * (t - 100) * min(t, 0.0) ** 3))


def before_correction(value: float, channel: Stored) -> float:
    """The indication that the channel's calibration curve corrects to `value`."""
    if not (curve := channel.get("curve")):
        return value
    for (shown0, true0), (shown1, true1) in pairwise(curve):
        if true0 <= value <= true1:
            return float(shown0 + (shown1 - shown0) * (value - true0) / (true1 - true0))
    shown, true = curve[0] if value < curve[0][1] else curve[-1]
    return float(value + shown - true)


def share(uncertainty: Stored | None, value: float) -> float:
    """Of an uncertainty that varies over the range: the part of its largest that holds at this value."""
    if not (uncertainty and uncertainty["u"] and (along := uncertainty.get("along"))):
        return 1.0
    for (low, u_low), (high, u_high) in pairwise(along):
        if low <= value <= high:
            return float((u_low + (u_high - u_low) * (value - low) / (high - low)) / uncertainty["u"])
    return float(along[0 if value < along[0][0] else -1][1] / uncertainty["u"])


class Probe:
    """`actual` gives the true value of a quantity now; `noise` is the standard deviation of a reading of each."""

    def __init__(
        self,
        name: str,
        calibration: Stored,
        actual: Callable[[str], float],
        chance: Chance,
        noise: Mapping[str, float],
    ) -> None:
        self._calibration, self._actual, self._noise = calibration, actual, noise
        self._random = chance.noise(name)
        self._errors = {
            quantity: chance.error(f"{name} {quantity}", calibration[quantity]["uncertainty"])
            for quantity in ("pressure", "temperature", "humidity")
        }

    def sample(self, quantity: str) -> float:
        if quantity == "resistance":
            return resistance(self.sample("temperature"), self._calibration["temperature"])
        channel, value = self._calibration[quantity], self._actual(quantity)
        relative = channel["uncertainty"] and channel["uncertainty"]["relative"]
        value += self._errors[quantity] * share(channel["uncertainty"], value) * (value if relative else 1.0)
        return before_correction(value + self._random.gauss(0, self._noise.get(quantity, 0.0)), channel)
