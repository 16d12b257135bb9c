"""The simulated vacuum bench: a plant built to the bench file within its stated uncertainties, and its sensors.

Tweaks: `noise`, `drift`, `zero` (factors), `sigma_slope` (relative, per Pa), `outgassing` (Pa·m³/s), `base_pressure`,
`supply` (Pa), `warming` (K/s), `forward_switch` (m), and what differs from stroke to stroke: `relative_noise`, and
`absolute_noise` (Pa). Troubles act on the rotor's residual drag, but for thermal lag, which warms the flowmeter.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from simulators.physics.gases import BOLTZMANN, Molecule
from simulators.physics.probe import Probe, before_correction, share
from simulators.physics.stored import Action, Stored
from simulators.physics.vacuum_plant import Design, Plant
from simulators.physics.world import World

_USUAL_ROTOR: Stored = {"diameter": 4.5e-3, "density": 7700.0, "drag_slope": None, "expansion": 1.2e-5}
_ROTOR_NOISE = 5e-9
"""Of a deceleration that is measured for 10 s. It falls with the power 3/2 of the time."""
_LAG_WARMING, _REFERENCE_LAG = 8e-6, 3 * 3600.0
"""K/s by which the motor warms the flowmeter for each unit of thermal lag, and the reference volume's time constant."""


class Gauge:
    """Its zero is off. Its calibration error is that of a reading against its zero, so zeroing does not remove it."""

    def __init__(self, world: World, name: str, actual: Callable[[], float], zero: float, noise: float) -> None:
        self._channel, self._actual = world.bench["instruments"][name]["calibration"]["pressure"], actual
        self._zero, self._noise = (
            world.chance.fixed(f"{name} zero").gauss(0, zero * world.tweaks.get("zero", 1.0)),
            noise,
        )
        self._error = world.chance.error(f"{name} pressure", self._channel["uncertainty"])
        self._random = world.chance.noise(name)

    def sample(self, quantity: str) -> float:
        value, stated = self._actual(), self._channel["uncertainty"]
        value += self._error * share(stated, value) * (value if stated and stated["relative"] else min(abs(value), 1.0))
        bent = (before_correction(value, self._channel) - value) * min(abs(value), 1.0)
        return value + bent + self._zero + self._random.gauss(0, self._noise)


class Encoder:
    """On the screw, so it sends nothing while the motor stalls."""

    def __init__(self, plant: Plant, microsteps: float, time_base: float) -> None:
        self._plant, self._microsteps, self.time_base = plant, microsteps, time_base

    def total(self, at: float) -> int:
        return math.floor(self._plant.at(at).distance / self._microsteps)


class Ball:
    def __init__(self, world: "VacuumBench", name: str) -> None:
        self.diameter, self.density = world.rotor["diameter"], world.rotor["density"]
        self._plant, self._random, self._noise = world.plant, world.chance.noise(name), world.noise * _ROTOR_NOISE
        self._channel = world.bench["instruments"][name]["calibration"]["deceleration"]
        self._error = world.chance.error(f"{name} deceleration", self._channel["uncertainty"])

    def deceleration(self, start: float, end: float) -> float:
        rate, stated = (self._plant.at(end).slowing - self._plant.at(start).slowing) / (end - start), self._channel
        rate += self._error * (rate if stated["uncertainty"] and stated["uncertainty"]["relative"] else 1.0)
        return before_correction(rate + self._random.gauss(0, self._noise * (10 / (end - start)) ** 1.5), stated)

    def frequency(self) -> float:
        return self._plant.now().frequency


class Tap:
    def __init__(self, plant: Plant, valve: str) -> None:
        self._plant, self._valve = plant, valve

    @property
    def is_open(self) -> bool:
        return self._plant.valves.get(self._valve, False)

    @is_open.setter
    def is_open(self, is_open: bool) -> None:
        self._plant.turn(self._valve, is_open)


class VacuumBench(World):
    """Without a plan it holds the first gas that the bench lists, and a 4.5 mm steel ball."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._apparatus = apparatus = self.bench["apparatus"]["srg"]
        self._gas = self.plan.get("gas") or next(iter(apparatus["gases"]))
        self._molecule, self._trouble = Molecule.named(self._gas, self.bench), self.trouble("the rotor")
        self.rotor = self.plan.get("rotor") or _USUAL_ROTOR
        self.noise = self.tweaks.get("noise", 1.0)
        self._valves = {valve["instrument"]: part for part, valve in apparatus["valves"].items() if valve}
        random = self.chance.fixed("rotor")
        self._sigma, self._sigma_slope = random.uniform(0.95, 1.03), self.tweaks.get("sigma_slope", -0.018)
        self._residual = random.uniform(3e-7, 7e-7)
        self._drift = random.choice((-1, 1)) * random.uniform(0.5e-9, 2e-9) * self.tweaks.get("drift", 1.0)
        slope = self.rotor["drag_slope"]
        self._drag_slope = self.chance.true_value("drag slope", slope) if slope else random.gauss(0, 1e-10)
        self._flowmeter_temperature = self._climate(
            "flowmeter", 296.3, 0.04, _LAG_WARMING * self._trouble.size("thermal-lag")
        )
        self._chamber_temperature = self._climate("chamber", 295.95, 0.1)
        self._gradient = self.chance.offset("gradient", self.plan.get("temperature_gradient"), 296.0)
        self._following = self.chance.fixed("ball's warming").random()
        self._head_error = self.chance.error("transpiration", (self._head or {}).get("uncertainty"))
        found = self.chance.fixed("as found")
        advance, fill = found.uniform(0, 0.5) * apparatus["piston"]["travel"], found.uniform(0, 0.05) * self._limit
        self.plant = Plant(self._design(), self.clock, advance, fill, found.uniform(436, 440))
        self.plant.reference_volume = (
            apparatus["flowmeter"]["volume"]["value"] / 2 * bool(apparatus["valves"]["bypass"])
        )
        self.plant.reference_lag = _REFERENCE_LAG if self._trouble.size("thermal-lag") else 0.0
        self._stroke, self._stroke_errors = 0, (0.0, 0.0)

    @property
    def _limit(self) -> float:
        return float(self._apparatus["flowmeter"]["pressure_limit"])

    @property
    def _head(self) -> Stored | None:
        head: Stored | None = self._apparatus["flowmeter"]["heated_head"]
        return head

    def _climate(self, place: str, usual: float, swing: float, heating: float = 0.0) -> Callable[[float], float]:
        random, warming = self.chance.fixed(f"{place} climate"), self.tweaks.get("warming", 0.0) + heating
        middle, phase = usual + random.uniform(-0.2, 0.2), random.uniform(0, math.tau)
        return lambda time: float(middle + swing * math.sin(time / 2000 + phase) + warming * time)

    def _design(self) -> Design:
        apparatus, true, tweaks = self._apparatus, self.chance.true_value, self.tweaks
        piston, gas, limit = apparatus["piston"], apparatus["gases"][self._gas], self._limit
        leak = gas["leak"] * self.chance.fixed("leak").uniform(0.97, 1.03)
        pumping = true("conductance", gas["conductance"]) * (1 - true("pressure ratio", gas["pressure_ratio"]))
        # The inlet's needle valve is set as an operator would: to take some seconds over the lowest fill.
        lowest = min(self.plan.get("points") or [math.inf]) * pumping / leak
        return Design(
            area=true("piston area", piston["area"]),
            microstep=true("travel per pulse", piston["travel_per_pulse"]) / piston["microsteps_per_pulse"],
            volume=true("flowmeter volume", apparatus["flowmeter"]["volume"]),
            forward_switch=tweaks.get("forward_switch", 1.04 * piston["travel"]),
            leak=lambda pressure: leak * (1 + 0.02 * pressure / limit),
            outgassing=tweaks.get("outgassing", 1e-10),
            supply=tweaks.get("supply", 0.98 * limit),
            filling_time=max(40.0, 10 * limit / lowest),
            pumping=pumping / math.sqrt(apparatus["orifice"]["temperature"]),
            base_pressure=tweaks.get("base_pressure", 2e-7),
            flowmeter_temperature=self._flowmeter_temperature,
            chamber_temperature=self._chamber_temperature,
            drag=self._drag,
        )

    def _sigma_at(self, pressure: float) -> float:
        return float(self._sigma / (1 - self._sigma_slope * pressure))

    def _drag(self, time: float, pressure: float, frequency: float) -> float:
        """Each molecule that strikes the ball leaves with the speed of its surface, times sigma."""
        mass, (part, offset) = self._molecule.mass, self._errors_of_stroke()
        temperature = self._chamber_temperature(time)
        strikes = (pressure * (1 + part) + offset) / math.sqrt(
            math.tau * mass * BOLTZMANN * (temperature + self._gradient)
        )
        by_gas = 10 * mass * strikes / (self.rotor["diameter"] * self.rotor["density"])
        residual = self._residual + self._drag_slope * (frequency - 435) - self._drift * math.expm1(-time / 7200)
        # The ball follows the chamber in part, and a larger ball turns more slowly.
        residual += 2 * self.rotor["expansion"] * self._following * (self._chamber_temperature(time + 1) - temperature)
        return float(by_gas * self._sigma_at(pressure) + residual + _ROTOR_NOISE * self._disturbance(time))

    def _errors_of_stroke(self) -> tuple[float, float]:
        """Relative and absolute. They are drawn anew whenever the leak is opened, and end when it is shut."""
        if self._stroke != self.plant.openings:
            self._stroke, random = self.plant.openings, self.chance.noise(f"stroke {self.plant.openings}")
            part, offset = (random.gauss(0, self.tweaks.get(f"{kind}_noise", 0.0)) for kind in ("relative", "absolute"))
            self._stroke_errors = part, offset
        return self._stroke_errors if self.plant.valves["leak"] else (0.0, 0.0)

    def _disturbance(self, time: float) -> float:
        """The ball cools after its spin-up, its suspension wanders, its drag rises and falls, a pump shakes it once."""
        trouble = self._trouble
        hump = (
            trouble.sign("curved-drift")
            * trouble.size("curved-drift")
            * math.sin(time / trouble.time("curved-drift")) ** 2
        )
        shaking = abs(trouble.outlier(self.plant.openings - 1)) if self.plant.valves["leak"] else 0.0
        return trouble.day - trouble.settling(time) + trouble.wander(time) + 5 * hump + shaking

    def _in_fill_gauge(self) -> float:
        pressure = self.plant.now().pressure
        if not (head := self._head):
            return pressure
        cold = self._flowmeter_temperature(self.clock.now())
        excess = self._molecule.excess_in_head(pressure, cold, head["temperature"], head["bore"])
        return pressure * (1 + excess * (1 + self._head_error))

    def make_source(self, instrument: str) -> Any:
        plant, found, noise = self.plant, self.bench["instruments"][instrument], self.noise
        match next((part for part, name in self._apparatus.items() if name == instrument), None):
            case "fill_gauge":
                return Gauge(self, instrument, self._in_fill_gauge, 1e-4 * self._limit, 6e-6 * self._limit * noise)
            case "differential_gauge":
                difference = lambda: plant.now().pressure - plant.reference_pressure  # noqa: E731
                return Gauge(self, instrument, difference, 4e-6 * self._limit, 4e-7 * self._limit * noise)
            case "base_gauge":
                return Gauge(self, instrument, lambda: plant.now().chamber_pressure, 0.0, 2e-9)
            case "motor":
                return plant
            case "counter":
                gate = self.plan.get("gate", 240.0)
                error = self.chance.offset("time base", found["calibration"]["time"]["uncertainty"], gate)
                return Encoder(plant, self._apparatus["piston"]["microsteps_per_pulse"], 1 + error / gate)
            case "rotor_gauge":
                return Ball(self, instrument)
            case "flowmeter_thermometer":
                return self._thermometer(instrument, self._flowmeter_temperature)
        if instrument in self._valves or found["driver"] in ("scpi-relay", "tmcl-output"):
            return Tap(plant, self._valves.get(instrument, f"spare {instrument}"))
        return self._thermometer(instrument, self._chamber_temperature)

    def _thermometer(self, name: str, temperature: Callable[[float], float]) -> Probe:
        """Also stands for whatever else on the bench watches the room."""

        def actual(quantity: str) -> float:
            return {"pressure": 101_325.0, "humidity": 0.45}.get(quantity) or temperature(self.clock.now())

        calibration = self.bench["instruments"][name]["calibration"]
        return Probe(name, calibration, actual, self.chance, {"temperature": 3e-4 * self.noise})

    def truth(self) -> dict[str, float]:
        """At zero pressure, or as a line through the origin would find it over the plan's points."""
        points = [] if self.plan.get("extrapolate") else self.plan.get("points", [])
        if not points:
            return {"sigma": self._sigma}
        return {"sigma": sum(p * p * self._sigma_at(p) for p in points) / sum(p * p for p in points)}

    def act(self, action: Action) -> None:
        if "valve" in action:
            self.plant.turn(self._valves[action["valve"]], action["open"])
        if "fill" in action:
            plant = self.plant.now()
            plant.pressure = action["fill"] * self.chance.noise(f"fill {action['fill']}").uniform(0.99, 1.01)
            plant.reference_pressure = plant.pressure if plant.valves["bypass"] else plant.reference_pressure

    def command(self, words: list[str]) -> None:
        verb, rest = words[0], " ".join(words[1:])
        if verb in ("open", "close") and rest in self._valves:
            return self.act({"valve": rest, "open": verb == "open"})
        with suppress(ValueError):
            if verb == "fill" and 0 <= float(rest) < 1e6:
                return self.act({"fill": float(rest)})
            if verb == "stall" and 0 <= float(rest) < math.inf:
                self.plant.now().stall = (self.clock.now(), self.clock.now() + float(rest))
                return None
        raise ValueError(
            f"type 'fill PASCALS', 'stall SECONDS', or 'open' or 'close' and one of: {', '.join(self._valves)}"
        )
