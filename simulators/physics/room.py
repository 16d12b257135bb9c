"""The laboratory's air: weather and air conditioning, as smooth functions of time."""

import math

from simulators.device import Clock
from simulators.physics.probe import Probe
from simulators.physics.stored import Stored, Tweaks
from simulators.physics.trouble import Trouble
from simulators.physics.world import Chance

# Usual value, its spread from day to day, and the amplitude and period in hours of its wander.
_CLIMATE = {
    "pressure": (100_900.0, 700.0, 450.0, 20.0),
    "temperature": (293.35, 0.25, 0.08, 11.0),
    "humidity": (0.48, 0.03, 0.015, 15.0),
}
_NOISE = {"pressure": 1.0, "temperature": 0.003, "humidity": 0.0005}
_HUNTING = 0.05
"""Kelvin by which the air swings for each unit of thermal lag."""


class Room:
    def __init__(self, chance: Chance, clock: Clock, tweaks: Tweaks, trouble: Trouble) -> None:
        self._chance, self._clock, self._trouble = chance, clock, trouble
        random = chance.fixed("weather")
        # Each starts on a slope, as the published weighings did.
        self._waves = {
            quantity: (
                usual + random.uniform(-spread, spread) + tweaks.get(f"{quantity}_offset", 0.0),
                amplitude * random.choice((-1, 1)) * tweaks.get("weather", 1.0),
                math.tau / (3600 * hours),
                random.uniform(-0.8, 0.2),
            )
            for quantity, (usual, spread, amplitude, hours) in _CLIMATE.items()
        }
        self.carbon_dioxide = 4e-4
        self._formula_error = random.gauss(0, 22e-6)

    def actual(self, quantity: str) -> float:
        middle, amplitude, rate, phase = self._waves[quantity]
        now = self._clock.now()
        hunting = _HUNTING * self._trouble.swing(now) if quantity == "temperature" else 0.0
        return middle + amplitude * math.sin(rate * now + phase) + hunting

    def probe(self, name: str, calibration: Stored) -> Probe:
        return Probe(name, calibration, self.actual, self._chance, _NOISE)

    def density(self) -> float:
        """Moist air as a mixture of real gases, with the constants of CIPM-2007."""
        p, kelvin = self.actual("pressure"), self.actual("temperature")
        t = kelvin - 273.15
        saturation = math.exp(33.93711047 - 6343.1645 / kelvin + kelvin * (1.2378847e-5 * kelvin - 1.9121316e-2))
        water = self.actual("humidity") * saturation / p * (1.00062 + 3.14e-8 * p + 5.6e-7 * t * t)
        virial = 1.58123e-6 + t * (1.1043e-10 * t - 2.9331e-8)
        virial += water * (5.707e-6 - 2.051e-8 * t + water * (1.9898e-4 - 2.376e-6 * t))
        compressibility = 1 - virial * p / kelvin + (1.83e-11 - 0.765e-8 * water**2) * (p / kelvin) ** 2
        molar_mass = (1 - water) * (28.96546 + 12.011 * (self.carbon_dioxide - 4e-4)) + water * 18.01528
        return p * molar_mass / (8314.472 * compressibility * kelvin) * (1 + self._formula_error)
