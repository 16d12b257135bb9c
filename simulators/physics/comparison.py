"""The simulated bench of a comparison: a chamber with gauges on it, or a bath with thermometers in it.

Tweaks, each a factor: `noise`, `drift` (of zeros), `hysteresis`, `lag` (of devices), `ripple` (of the controller).
`stuck at` is a level beyond which the controller cannot go, and `runaway` a set point at which it goes on rising.
"""

import math
from contextlib import suppress

from simulators.device import Clock
from simulators.physics.compared import Compared, Gauge, Setting, SpinningRotor, Thermometer
from simulators.physics.gases import Molecule
from simulators.physics.probe import Probe
from simulators.physics.room import Room
from simulators.physics.stored import Action, Stored, Tweaks
from simulators.physics.vessel import Vessel
from simulators.physics.world import Chance, World


class Regulator:
    """`sensor` is given where the controller's own sensor is the reference."""

    def __init__(self, vessel: Vessel, by_hand: bool, sensor: Gauge | Thermometer | None) -> None:
        self._vessel, self._by_hand, self._sensor = vessel, by_hand, sensor

    def aim(self, value: float | None) -> None:
        self._vessel.aim(value, at_once=self._by_hand)

    def sample(self, quantity: str) -> float:
        return self._sensor.sample(quantity) if self._sensor else self._vessel.level()


class ComparisonBench(World):
    """Without a plan it has the chamber, if there is one, and an instrument without an uncertainty is a device."""

    def __init__(self, bench: Stored, plan: Stored, chance: Chance, clock: Clock, tweaks: Tweaks) -> None:
        super().__init__(bench, plan, chance, clock, tweaks)
        self._apparatus = apparatus = bench["apparatus"]["comparison"]
        self._gauges = plan["points"][0]["unit"] == "Pa" if plan else bool(apparatus["chamber"])
        self._table = table = apparatus["chamber" if self._gauges else "bath"]
        usual = [10.0, 1e4] if self._gauges else [273.15, 373.15]
        self._points: list[float] = [point["value"] for point in plan["points"]] if plan else usual
        self._room = Room(chance, clock, tweaks, self.trouble("the room"))
        stated, random = table.get("temperature"), chance.fixed("vessel")
        self._gas_temperature = chance.true_value("gas temperature", stated) if stated else random.uniform(294, 297)
        self._base = random.uniform(0, table.get("base_pressure", 0.0))
        self._offset, ripple = random.gauss(), tweaks.get("ripple", 1.0)
        if self._gauges:
            self.vessel = Vessel(clock, random, self._base, 5.0, self._reached, lambda level: 2e-6 * level * ripple)
        else:
            self.vessel = Vessel(clock, random, 296.15, 90.0, self._reached, lambda level: 5e-4 * ripple)
        gas, ends = Molecule.named(plan.get("gas", "N2") if self._gauges else "N2", bench), self._points
        self._setting = Setting(self, self.vessel, table, ends[0], ends[-1], gas, self._gas_temperature)
        self._truth: dict[str, float] | None = None

    def _reached(self, set_point: float) -> float:
        """The controller's own sensor is a little off."""
        if math.isclose(set_point, self.tweaks.get("runaway", -1.0), rel_tol=1e-3):
            return 2 * self._points[-1]
        level = set_point * (1 + 1e-3 * self._offset) + self._base if self._gauges else set_point + 0.02 * self._offset
        return min(level, self.tweaks.get("stuck at", math.inf))

    def make_source(self, instrument: str) -> object:
        found, plan = self.bench["instruments"][instrument], self.plan
        calibration, devices = found["calibration"], plan.get("devices", ())
        if device := next((each for each in devices if each["high_current"] == instrument), None):
            return Thermometer(self._setting, device["instrument"], device, False, device["current_ratio"] ** 2)
        probes = [plan["reference"], *devices] if plan else []
        probe = next((each for each in probes if each["instrument"] == instrument), None)
        if instrument == self._table["controller"]:
            sensor = self._compared(instrument, probe, True) if probe else None
            return Regulator(self.vessel, found["driver"] == "manual", sensor)
        if instrument == self._table.get("thermometer"):
            return Probe(instrument, calibration, lambda _: self._gas_temperature, self.chance, {"temperature": 2e-3})
        if instrument in self._apparatus["ambient"] or (plan and probe is None):
            return self._room.probe(instrument, calibration)
        certified = calibration["pressure" if self._gauges else "temperature"]["uncertainty"]
        return self._compared(instrument, probe or {}, probe is plan["reference"] if plan else bool(certified))

    def _compared(self, name: str, probe: Stored, is_reference: bool) -> Gauge | Thermometer:
        if not self._gauges:
            return Thermometer(self._setting, name, probe, is_reference)
        spinning = self.bench["instruments"][name]["driver"] == "mks-srg3"
        return (SpinningRotor if spinning else Gauge)(self._setting, name, probe, is_reference)

    def truth(self) -> dict[str, float]:
        """With series both ways, the middle of the loop; unless only some points are measured falling."""
        if self._truth is None:
            ways = {"up"} if self.plan.get("falling_points") else set(self.plan.get("series", ()))
            direction, self._truth = ("up" in ways) - ("down" in ways), {}
            for number, probe in enumerate(self.plan.get("devices", ()), 1):
                device: Compared = self.source(probe["instrument"])
                for point, level in enumerate(self._points, 1):
                    key = f"error_{point}" if number == 1 else f"device_{number}_error_{point}"
                    self._truth[key] = device.error(self._reached(level), direction)
        return self._truth

    def act(self, action: Action) -> None:
        if "level" in action:
            self.vessel.aim(action["level"], at_once=True)

    def command(self, words: list[str]) -> None:
        with suppress(ValueError):
            if len(words) == 2 and words[0] == "set" and 0 <= float(words[1]) < 1e6:
                return self.act({"level": float(words[1])})
        raise ValueError(f"type 'set {'PASCALS' if self._gauges else 'KELVINS'}'")
