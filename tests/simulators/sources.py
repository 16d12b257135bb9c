"""Small stand-ins for a bench's physics."""


class FakePan:
    step = 1e-8
    capacity = 1.0

    def __init__(self, clock):
        self.clock = clock
        self.mass = 0.1
        self.stable_at = 0.0
        self.zeros_taken = 0

    def indication(self):
        return self.mass + 1e-5 * self.stable_in()

    def stable_in(self):
        return max(0.0, self.stable_at - self.clock.now())

    def rezero(self):
        self.zeros_taken += 1


class FakeAir:
    def __init__(self, clock):
        self.values = {"pressure": 101325.0, "temperature": 293.15, "humidity": 0.5}

    def sample(self, quantity):
        return self.values[quantity]


class FakeTurntable:
    def __init__(self, clock):
        self.on_pan = None

    def place(self, position):
        self.on_pan = position
