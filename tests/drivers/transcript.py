"""A transport that plays a literal transcript of bytes, on virtual time."""

from collections import deque
from contextlib import contextmanager

from drivers.links.link import Link
from drivers.registry import driver_class


class VirtualClock:
    def __init__(self):
        self.time = 0.0

    def now(self):
        return self.time

    def sleep(self, seconds):
        assert seconds >= 0
        self.time += seconds


class Transcript:
    """Each step is `(sent, *replies)`. A reply is bytes, or a number: so many seconds pass before the next."""

    def __init__(self, clock, steps):
        self.clock = clock
        self.steps = deque(steps)
        self._coming = []

    def unasked(self, *replies):
        due = self.clock.now()
        for reply in replies:
            if isinstance(reply, bytes):
                self._coming.append((due, reply))
            else:
                due += reply
        self._coming.sort(key=lambda item: item[0])

    def write(self, data):
        assert self.steps, f"{data!r} was sent after the end of the transcript"
        expected, *replies = self.steps.popleft()
        assert data == expected, f"{data!r} was sent in place of {expected!r}"
        self.unasked(*replies)

    def read(self, timeout):
        wait = self._coming[0][0] - self.clock.now() if self._coming else float("inf")
        self.clock.sleep(max(0.0, min(wait, timeout)))
        return self._coming.pop(0)[1] if wait <= timeout else b""

    def close(self):
        pass


@contextmanager
def playing(name, *steps, timeout=None, **settings):
    """Gives a driver, not yet opened, whose `transcript` must be used up by the end."""
    kind, clock = driver_class(name), VirtualClock()
    transcript = Transcript(clock, steps)
    link = Link(lambda: transcript, clock, timeout or kind.default_timeout)
    driver = kind(link, kind.Settings.model_validate(settings))
    driver.transcript = transcript
    yield driver
    assert not transcript.steps, f"never sent: {transcript.steps[0][0]!r}"
