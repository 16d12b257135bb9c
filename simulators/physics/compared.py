"""The gauges and thermometers of a simulated comparison. A reference is wrong as its certificate says it may be.

A device has errors that no file knows of.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from simulators.physics.gases import BOLTZMANN, Molecule
from simulators.physics.probe import before_correction, resistance, share
from simulators.physics.stored import Stored
from simulators.physics.vessel import Vessel
from simulators.physics.world import World

_GRAVITY, _ICE, _ROOM = 9.81, 273.15, 296.15
_IN_QUICK_SUCCESSION = 4.0


class Setting(NamedTuple):
    world: World
    vessel: Vessel
    table: Stored
    """The bench's description of the chamber or the bath."""
    lowest: float
    highest: float
    gas: Molecule
    gas_temperature: float


class Compared(ABC):
    """`probe` is what the plan says of it."""

    def __init__(self, setting: Setting, name: str, probe: Stored, is_reference: bool, quantity: str) -> None:
        self.setting, self.name, self.probe, self.is_reference = setting, name, probe, is_reference
        world = self.world = setting.world
        self.channel: Stored = world.bench["instruments"][name]["calibration"][quantity]
        self.random, self.hidden = world.chance.noise(name), world.chance.fixed(f"{name} as made")
        self.trouble, self.lag = world.trouble(name), 0.0
        self._errors: dict[str, float] = {}
        self._read_at, self._struck_in = -math.inf, -1

    def drawn(self, name: str, stated: Stored | None, level: float, whole: float | None = None) -> float:
        """An error within a stated uncertainty; a relative one is a part of `whole`, by default of the level."""
        if not stated:
            return 0.0
        if name not in self._errors:
            self._errors[name] = self.world.chance.error(name, stated)
        part = (level if whole is None else whole) if stated["relative"] else 1.0
        return self._errors[name] * share(stated, level) * part

    def as_certified(self, value: float) -> float:
        return value + sum(
            self.drawn(f"{self.name} {key}", self.channel[key], value) for key in ("uncertainty", "drift")
        )

    def at_its_place(self, level: float) -> float:
        gradient = None if self.is_reference else self.setting.table["gradient"]
        return level + self.drawn(f"{self.name} gradient", gradient, level)

    def disturbed(self, noise: float) -> float:
        """The noise of one reading and, for a device, a bad day's troubles."""
        found, vessel, now, trouble = self.random.gauss(), self.setting.vessel, self.world.clock.now(), self.trouble
        if not self.is_reference:
            found += (
                trouble.wander(now) + trouble.lag(now) - vessel.direction * trouble.settling(now - vessel.changed_at)
            )
            if now - self._read_at < _IN_QUICK_SUCCESSION and self._struck_in != vessel.changes:
                found, self._struck_in = found + trouble.outlier(vessel.changes - 1), vessel.changes
            self._read_at = now
        return found * noise * self.world.tweaks.get("noise", 1.0)

    @abstractmethod
    def error(self, level: float, direction: int) -> float:
        """The true error of a device where the vessel is at this level; direction 0 is the middle of its loop."""


class Gauge(Compared):
    """A capacitance diaphragm gauge, or a Pirani gauge."""

    def __init__(self, setting: Setting, name: str, probe: Stored, is_reference: bool) -> None:
        super().__init__(setting, name, probe, is_reference, "deceleration" if probe.get("rotor") else "pressure")
        hidden, tweaks, self._pirani = self.hidden, self.world.tweaks, probe.get("kind") == "pirani"
        self.lag = hidden.uniform(0.5, 1.0) if self._pirani else hidden.uniform(0.05, 0.2)
        self._span, self._bend = (hidden.gauss(0, size) for size in ((0.03, 0.04) if self._pirani else (2e-3, 4e-4)))
        self._loop = hidden.uniform(0.5, 1) * 1e-4 * tweaks.get("hysteresis", 1.0)
        self._floor = min(1e-7 * setting.highest, 1e-4 * setting.lowest)
        zeroed = self.world.plan.get("zeros") != "none" and (
            not self._pirani if probe.get("zeroed") is None else probe["zeroed"]
        )
        self._zero = zeroed * hidden.gauss(0, 200 * self._floor)
        self._creep = zeroed * hidden.gauss(0, 2 * self._floor / 3600) * tweaks.get("drift", 1.0)

    def in_head(self, level: float) -> tuple[float, float]:
        """The pressure that it feels, and that which its error is counted from."""
        setting, head = self.setting, self.probe.get("heated_head")
        rise = self.probe.get("height", 0.0) * setting.gas.mass * _GRAVITY / (BOLTZMANN * setting.gas_temperature)
        outside = self.at_its_place(level) * math.exp(-rise)
        if not head or (self.is_reference and not head["corrected"]):  # its certificate holds the effect
            return outside, outside
        excess = setting.gas.excess_in_head(outside, setting.gas_temperature, head["temperature"], head["bore"])
        inside = outside * (1 + excess + self.drawn(f"transpiration {head}", head["uncertainty"], excess))
        return inside, inside if head["corrected"] else outside

    def response(self, pressure: float, direction: int) -> float:
        """Of a device, without its zero."""
        part = pressure / self.setting.highest
        bend = math.sin(math.log(max(pressure, 1e-9)) / 1.5) if self._pirani else part
        return pressure * (1 + self._span + self._bend * bend - direction * self._loop * max(1 - part, 0.0))

    def error(self, level: float, direction: int) -> float:
        felt, standard = self.in_head(level)
        return self.response(felt, direction) - standard

    def sample(self, quantity: str) -> float:
        vessel, now = self.setting.vessel, self.world.clock.now()
        felt, _ = self.in_head(vessel.level(self.lag))
        if self.is_reference:
            value = (
                before_correction(self.as_certified(felt), self.channel) if felt > self.setting.lowest / 10 else felt
            )
        else:
            value = self.response(felt, vessel.direction)
            value += self.trouble.warm_up(now) * self._floor * bool(self._zero)
        value += self.drawn(f"{self.name} readout", self.probe.get("readout"), value) * (
            felt > self.setting.lowest / 10
        )
        noise = self._floor + (1e-4 if self._pirani else 1e-5) * felt
        return value + self._zero + self._creep * now + self.disturbed(noise)


class SpinningRotor(Gauge):
    def __init__(self, setting: Setting, name: str, probe: Stored, is_reference: bool) -> None:
        super().__init__(setting, name, probe, is_reference)
        rotor = probe.get("rotor") or {"diameter": 4.5e-3, "density": 7700.0}
        self.diameter, self.density = rotor["diameter"], rotor["density"]
        self.sigma, self._residual = self.hidden.uniform(0.95, 1.03), self.hidden.uniform(3e-7, 7e-7)

    def response(self, pressure: float, direction: int) -> float:
        return pressure * self.sigma / (1 + 0.018 * pressure)

    def deceleration(self, start: float, end: float) -> float:
        mass, (felt, _) = self.setting.gas.mass, self.in_head(self.setting.vessel.level())
        strikes = 1 / math.sqrt(math.tau * mass * BOLTZMANN * self.setting.gas_temperature)
        per_pascal = 10 * mass * strikes / (self.diameter * self.density)
        if not self.is_reference:
            rate = per_pascal * self.response(felt, 0)
        elif felt > self.setting.lowest / 10:
            rate = before_correction(self.as_certified(per_pascal * felt), self.channel)
        else:
            rate = per_pascal * felt
        return float(rate + self._residual + self.disturbed(5e-10 * (10 / (end - start)) ** 1.5))

    def frequency(self) -> float:
        return 438.0


class Thermometer(Compared):
    """A platinum thermometer. `warming` is the square of its current over the usual one."""

    def __init__(self, setting: Setting, name: str, probe: Stored, is_reference: bool, warming: float = 1.0) -> None:
        super().__init__(setting, name, probe, is_reference, "temperature")
        hidden, tweaks = self.hidden, self.world.tweaks
        self.lag = hidden.uniform(3, 9) * (1 if is_reference else tweaks.get("lag", 1.0))
        nominal = probe.get("nominal_resistance", 100.0)
        self._nominal = {"R0": nominal, "A": 3.9083e-3, "B": -5.775e-7, "C": -4.183e-12}
        self.coefficients = {
            "R0": nominal * (1 + hidden.gauss(0, 1.5e-4)),
            "A": 3.9083e-3 * (1 + hidden.gauss(0, 3e-4)),
            "B": -5.775e-7 * (1 + hidden.gauss(0, 5e-3)),
            "C": -4.183e-12,
        }
        self._loop = hidden.uniform(0.5e-5, 1e-5) * tweaks.get("hysteresis", 1.0)
        stated, unknown = probe.get("self_heating"), 0.0 if is_reference else hidden.uniform(2e-3, 6e-3)
        self.self_heating = self.world.chance.true_value(f"{name} heating", stated) if stated else unknown
        self._warming = warming

    def _looped(self, kelvin: float, direction: int) -> float:
        low, high = self.setting.lowest, self.setting.highest
        width = 4 * max((kelvin - low) * (high - kelvin), 0.0) / (high - low) if high > low else 0.0
        return kelvin - direction * self._loop * width

    def _nominally(self, ohms: float) -> float:
        kelvin = _ICE
        for _ in range(30):
            kelvin += (ohms - resistance(kelvin, {"cvd": self._nominal})) / (0.0039 * self._nominal["R0"])
        return kelvin

    def error(self, level: float, direction: int) -> float:
        kelvin, subtracted = self.at_its_place(level), self.probe.get("self_heating") or self.probe.get("high_current")
        element = self._looped(kelvin, direction) + (0.0 if subtracted else self.self_heating)
        return self._nominally(resistance(element, {"cvd": self.coefficients})) - kelvin

    def sample(self, quantity: str) -> float:
        vessel, world, readout = self.setting.vessel, self.world, self.probe.get("readout")
        kelvin = self.at_its_place(vessel.level(self.lag)) + 2e-4 * world.trouble("bath").warm_up(world.clock.now())
        kelvin += self.drawn(f"{self.name} stem", self.probe.get("stem_conduction"), kelvin, kelvin - _ROOM)
        kelvin += self.self_heating * self._warming + self.disturbed(2e-4)
        if self.is_reference:
            shown = before_correction(self.as_certified(kelvin), self.channel)
            value = resistance(shown, self.channel) if quantity == "resistance" else shown
        else:
            value = resistance(self._looped(kelvin, vessel.direction), {"cvd": self.coefficients})
            value = value if quantity == "resistance" else self._nominally(value)
        bridge = world.bench["instruments"][self.name]["address"] or self.name
        return value + self.drawn(f"readout at {bridge}", readout, value)
