"""The bench that a daemon holds: its file as last read, its claim, its broker, and the watch on its room."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from daq.config.bench import BY_HAND, Bench
from daq.daemon.ambient import AmbientMonitor
from daq.daemon.errors import NotNow
from daq.errors import InputError
from daq.evaluation.procedure import Sample
from daq.evaluation.setup import BenchFile, load_bench
from daq.sequencer.rig import claim_bench
from daq.session.events import utc_now
from daq.session.payloads import Read
from daq.textfile import read_text
from drivers.links.transports import SIMULATOR

if TYPE_CHECKING:
    from daq.mqtt import Publisher


class InUse(NotNow):
    """Another process has the bench."""


def has_own_simulators(bench: Bench) -> bool:
    """Whether its file asks for simulators in place of all its instruments."""
    addresses = [found.address for found in bench.instruments.values() if found.driver not in BY_HAND]
    return bool(addresses) and all(address.startswith(SIMULATOR) for address in addresses)


class Station:
    """Its methods that change the bench are for one thread at a time, and only while no session runs.

    `connect` gives the publisher for a bench's name. With `exclusive`, other processes are kept off the bench.
    """

    def __init__(
        self,
        *,
        simulate: bool,
        exclusive: bool,
        connect: "Callable[[str], Publisher] | None",
        changed: Callable[[], None],
    ) -> None:
        self.told_to_simulate, self._exclusive, self._connect, self._changed = simulate, exclusive, connect, changed
        self.path: Path | None = None
        self.file: BenchFile | None = None
        """As it was when it was last sound."""
        self.problem = ""
        """Why the file cannot be used as it is now."""
        self.publisher: Publisher | None = None
        self.monitor: AmbientMonitor | None = None
        self._claim, self._broker = ExitStack(), ExitStack()
        self._seen: str | None = None

    @property
    def simulate(self) -> bool:
        """Whether simulators in this process stand in for the instruments."""
        return self.told_to_simulate or bool(self.file and has_own_simulators(self.file.bench))

    @property
    def simulated(self) -> bool:
        file, monitor = self.file, self.monitor
        return self.simulate or bool(file and file.bench.simulated) or bool(monitor and monitor.met_simulator)

    def sound(self) -> BenchFile:
        if self.problem:  # a new certificate must never be passed over
            raise InputError(self.problem)
        if self.file is None:
            raise NotNow("there is no bench yet; set one up on the page")
        return self.file

    def outdated(self) -> bool:
        try:
            return self.path is not None and read_text(self.path) != self._seen
        except InputError as error:
            return str(error) != self.problem

    def take(self, path: Path) -> None:
        """A faulty file is taken too, with its `problem`. Raises InUse, and then keeps the bench that it had."""
        text = None
        try:
            text = read_text(path)
            file = load_bench(path)
        except InputError as error:
            if path != self.path:
                self.leave()
            self.path, self.problem, self._seen = path, str(error), text
        else:
            self._hold(file)
            self.path, self.problem, self._seen = path, "", file.text
        self._changed()

    def refresh(self) -> bool:
        """Takes the file again if it has changed, and says whether it had."""
        if not self.path or not self.outdated():
            return False
        try:
            self.take(self.path)
        except InUse as error:
            self.problem, self._seen = str(error), None
        return True

    def _lay_claim(self, file: BenchFile) -> None:
        self._claim.close()
        if self._exclusive:
            real = not (self.told_to_simulate or has_own_simulators(file.bench))
            self._claim.enter_context(claim_bench(file.bench, file.path, instruments=real))

    def _hold(self, file: BenchFile) -> None:
        before = self.file
        try:
            self._lay_claim(file)
        except InputError as error:
            if before:
                self._lay_claim(before)
            raise InUse(str(error)) from None
        self.release()
        if self._connect and not (before and before.bench.name == file.bench.name):
            self.publisher = None
            self._broker.close()
            self.publisher = self._broker.enter_context(self._connect(file.bench.name))
        self.file = file
        self.monitor = AmbientMonitor(file.bench, self.simulate, self._publish, self._changed)
        self.watch()

    def watch(self) -> None:
        if self.monitor:
            self.monitor.start()

    def release(self) -> None:
        """Returns once the instruments are free."""
        if self.monitor:
            self.monitor.release()

    def leave(self) -> None:
        self.release()
        self.file = self.monitor = self.publisher = None
        self._broker.close()
        self._claim.close()

    def _publish(self, data: Read, sample: Sample) -> None:
        if publisher := self.publisher:
            utc, simulated = utc_now(), self.simulated
            publisher.publish_reading(data | {"utc": utc, "simulated": simulated})
            publisher.publish_value(sample, utc, simulated)
