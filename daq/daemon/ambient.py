"""Reads the room's pressure, temperature and humidity while no session runs."""

import logging
import threading
import time
from collections.abc import Callable, Sequence

from daq.config.bench import BY_HAND, Bench
from daq.daemon.shown import InstrumentView
from daq.daemon.view import instruments_view
from daq.errors import MeasurementError
from daq.evaluation.procedure import Sample
from daq.evaluation.samples import calibrated
from daq.sequencer.clocks import WallClock
from daq.sequencer.rig import Rig, met_simulator
from daq.sequencer.sessions import simulated_bench
from daq.session.events import reading_data
from daq.session.payloads import Read
from drivers.registry import driver_class
from drivers.roles import BoundingGauge, Reading

_log = logging.getLogger(__name__)

INTERVAL = 5.0
_LONGEST_DELAY = 60.0
_AMBIENT = {"pressure", "temperature", "humidity"}


class _Released(BaseException):
    """Breaks into an exchange. Not an Exception, so that no driver swallows it."""


def ambient_instruments(bench: Bench) -> list[str]:
    names = []
    for name, instrument in bench.instruments.items():
        quantities = instrument.quantities()
        if "temperature" in quantities:
            quantities -= {"resistance"}
        if instrument.driver not in BY_HAND and quantities and quantities <= _AMBIENT:
            names.append(name)
    return names


def current(rig: Rig, name: str) -> Sequence[Reading]:
    """To look at, where a gauge that is under range is no fault: it gives its bound."""
    bounding = issubclass(driver_class(rig.bench.instruments[name].driver), BoundingGauge)
    readings = rig.call(name, "vetted", rig.call(name, "read_or_bound")[:1]) if bounding else rig.call(name, "read")
    return list(readings)


class AmbientMonitor:
    """`publish` is given each reading and its calibrated value, and `changed` is called after each attempt."""

    def __init__(
        self, bench: Bench, simulate: bool, publish: Callable[[Read, Sample], None], changed: Callable[[], None]
    ) -> None:
        self._bench, self._simulate, self._publish, self._changed = bench, simulate, publish, changed
        self.met_simulator = False
        self._names = ambient_instruments(bench)
        self._latest: dict[str, list[Sample]] = {}
        self._times: dict[tuple[str, str], float] = {}
        self._faults: dict[str, str] = {}
        self._releasing = threading.Event()
        self._thread: threading.Thread | None = None

    def view(self) -> list[InstrumentView]:
        latest = [sample for samples in self._latest.copy().values() for sample in samples]
        return instruments_view(self._bench, self._bench.instruments, latest, self._times, self._faults.copy())

    def start(self) -> None:
        if self._names and self._thread is None:
            self._releasing.clear()
            self._thread = threading.Thread(target=self._work, name="ambient", daemon=True)
            self._thread.start()

    def release(self) -> None:
        """Returns once every link is closed."""
        if self._thread:
            self._releasing.set()
            self._thread.join()
            self._thread, self._latest, self._faults = None, {}, {}

    def _interrupt(self) -> None:
        if self._releasing.is_set():
            raise _Released

    def _work(self) -> None:
        clock, bench = WallClock(), self._bench
        try:
            rig = Rig(bench, clock, simulated_bench(bench, None, 0, clock).connect if self._simulate else None)
        except Exception as error:
            self._faults = dict.fromkeys(self._names, str(error))
            return
        rig.interrupt = self._interrupt
        due, delays = dict.fromkeys(self._names, 0.0), dict.fromkeys(self._names, INTERVAL)
        try:
            while True:
                name = min(due, key=due.__getitem__)
                if self._releasing.wait(max(due[name] - clock.now(), 0.0)):
                    return
                good = self._read(rig, name, clock.now())
                due[name] = clock.now() + (INTERVAL if good else delays[name])
                delays[name] = INTERVAL if good else min(2 * delays[name], _LONGEST_DELAY)
                self._changed()
        except _Released:
            pass
        finally:
            rig.close()

    def _read(self, rig: Rig, name: str, now: float) -> bool:
        try:
            if name not in self._latest:
                self.met_simulator |= met_simulator(rig.identify([name]))
            readings = [reading_data(name, reading, {}) for reading in current(rig, name)]
            samples = [calibrated(self._bench, now, data) for data in readings]
        except Exception as error:
            if not isinstance(error, MeasurementError) and name not in self._faults:
                _log.exception("The driver of %s met an internal error", name)
            self._latest.pop(name, None)
            self._faults[name] = str(error).removeprefix(f"{name}: ")
            rig.set_up_again(name)
            return False
        self._times = self._times | {(name, sample.quantity): time.time() for sample in samples}
        self._latest[name] = samples
        self._faults.pop(name, None)
        for data, sample in zip(readings, samples, strict=True):
            self._publish(data, sample)
        return True
