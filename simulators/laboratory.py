"""A whole simulated bench: its physics, a device at each address, and an operator to work it."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import cast

from simulators.device import Channel, Clock, Device
from simulators.links.memory import MemoryTransport, connect
from simulators.physics.stored import Action, Stored, Tweaks
from simulators.physics.world import Chance, World
from simulators.registry import device_class
from simulators.spares import fitting

_TYPED_AS = {"mass": (1e3, "g"), "pressure": (1.0, "Pa"), "temperature": (1.0, "K"), "humidity": (100.0, "%")}
_PATIENCE = 20.0


class Laboratory:
    """`bench` and `plan` are the files as a session stores them: plain data in SI units.

    The seed fixes the hidden truth and the calibration errors. Each `sitting` has noise of its own.
    """

    def __init__(
        self,
        world: str,
        bench: Stored,
        plan: Stored | None,
        seed: int,
        clock: Clock,
        sitting: int = 1,
        tweaks: Tweaks | None = None,
    ) -> None:
        self._instruments, self._clock = bench["instruments"], clock
        chance = Chance(seed, sitting)
        self._habits = chance.noise("operator")
        self.world: World = resolve_name(world)(bench, plan or {}, chance, clock, tweaks or {})
        self._devices: dict[str, Device] = {}
        self._moves: list[tuple[float, Mapping[str, object]]] = []
        self._on_pan: Mapping[str, object] | None = None

    def device_at(self, address: str) -> Device:
        if address not in self._devices:
            channels = [
                Channel(name, found["driver"], found["settings"], self._source(name))
                for name, found in self._instruments.items()
                if found["address"] == address
            ]
            self._devices[address] = device_class(channels[0].driver)(self._clock, channels)
        return self._devices[address]

    def _source(self, instrument: str) -> object:
        found = self._instruments[instrument]
        return fitting(self.world.source(instrument), found["driver"], found["settings"].get("quantity"), self._clock)

    def device(self, instrument: str) -> Device:
        return self.device_at(self._instruments[instrument]["address"])

    def connect(self, address: str) -> MemoryTransport:
        return connect(self.device_at(address))

    def truth(self) -> dict[str, float]:
        return self.world.truth()

    def act(self, told: Mapping[str, object]) -> None:
        action = cast(Action, told)
        if "set_point" in action:
            self.world.source(action["controller"]).aim(action["set_point"])
        else:
            self.world.act(action)

    def hesitation(self, action: Mapping[str, object]) -> float:
        """Seconds that the operator takes over a prompt: never the same twice, and now and then much longer."""
        usual = self._habits.uniform(25, 110) if "load" in action else self._habits.uniform(3, 15)
        return usual * (3 if self._habits.random() < 0.08 else 1)

    def moves(self, action: Mapping[str, object]) -> list[tuple[float, Mapping[str, object]]]:
        """How the operator changes the load: each move, after so many seconds. Some take the last load up again."""
        lift, seconds = {**action, "load": []}, self.hesitation(action)
        moves = [(seconds / 2, lift), (seconds / 2, action)]
        if self._on_pan and self._on_pan["load"] != action["load"] and self._habits.random() < 0.05:
            return [(5.0, lift), (8.0, self._on_pan), *moves]
        return moves

    def begin_loading(self, action: Mapping[str, object]) -> float:
        """For a balance that is watched. Gives the time at which the operator tires of waiting, and confirms."""
        time, self._moves = self._clock.now(), []
        for seconds, move in self.moves(action):
            time += seconds
            self._moves.append((time, move))
        self._on_pan = action
        return time + _PATIENCE

    def go_on_loading(self) -> None:
        while self._moves and self._moves[0][0] <= self._clock.now():
            self.act(self._moves.pop(0)[1])

    def found(self, told: Mapping[str, object]) -> str:
        """What the operator types when asked for a figure that no instrument of the bench shows."""
        return self.world.found(cast(Action, told))

    def typed(self, instrument: str) -> str:
        """What the operator reads off a display."""
        quantity = self._instruments[instrument]["settings"].get("quantity", "mass")
        source = self.world.source(instrument)
        if quantity == "mass":
            self._clock.sleep(source.stable_in())
            value = round(source.indication() / source.step) * source.step
        else:
            value = source.sample(quantity)
        scale, unit = _TYPED_AS.get(quantity, (1.0, "ohm"))
        return f"{value * scale:.9f} {unit}"
