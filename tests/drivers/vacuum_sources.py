"""Small stand-ins for the vacuum bench's physics."""

import math
from types import SimpleNamespace

from drivers.links.link import Link
from drivers.registry import driver_class
from simulators.device import Channel
from simulators.links.memory import connect
from simulators.registry import device_class

TORR = 101325 / 760


class FakeSignal:
    def __init__(self, clock=None, **values):
        self.values = {"pressure": 1000.0, "resistance": 109.0, "temperature": 296.15, "voltage": 1.0, "humidity": 0.45}
        self.values |= values
        self.samples = 0

    def sample(self, quantity):
        self.samples += 1
        return self.values[quantity]


class FakeRegulator(FakeSignal):
    """It keeps its values: `aims` shows what a controller asked of it."""

    def __init__(self, clock=None):
        super().__init__(clock)
        self.aims = []

    def aim(self, value):
        self.aims.append(value)


class FakeMotor:
    def __init__(self, clock):
        self.clock, self.switches = clock, (False, False)
        self.put_at(0)

    def put_at(self, position):
        self.start, self.target, self.speed, self.since = position, position, 0.0, self.clock.now()

    def move_to(self, position, speed):
        self.put_at(self.position())
        self.target, self.speed = position, speed

    def stop(self):
        self.put_at(self.position())

    def position(self):
        way = self.target - self.start
        return self.start + int(math.copysign(min(abs(way), self.speed * (self.clock.now() - self.since)), way))

    def arrived(self):
        return self.position() == self.target

    def limit_switches(self):
        return self.switches


class FakePulses:
    time_base = 1.0

    def __init__(self, clock):
        self.clock, self.rate = clock, 1000.0

    def total(self, at):
        assert at <= self.clock.now()
        return math.floor(self.rate * at + 0.4321)


class FakeRotor:
    diameter, density = 4.5e-3, 7700.0

    def __init__(self, clock):
        self.clock, self.rate, self.intervals = clock, 1.1439e-4, []

    def deceleration(self, start, end):
        assert start < end <= self.clock.now()
        self.intervals.append((start, end))
        return self.rate

    def frequency(self):
        return 439.0


def fake_switch(clock=None):
    return SimpleNamespace(is_open=False)


def on_one_link(clock, *instruments):
    """The simulator, and then a driver not yet opened for each `(driver name, settings, source)`."""
    channels = [Channel(f"it{n}", *instrument) for n, instrument in enumerate(instruments)]
    device = device_class(channels[0].driver)(clock, channels)
    link = Link(lambda: connect(device), clock, driver_class(channels[0].driver).default_timeout)
    kinds = [(driver_class(channel.driver), channel.settings) for channel in channels]
    return device, *(kind(link, kind.Settings.model_validate(settings)) for kind, settings in kinds)
