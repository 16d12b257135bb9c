"""Trying an instrument before it is in a bench file: probing its port, and reading it."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TypedDict

from pydantic import ValidationError

from daq.config.bench import BY_HAND, Bench, Instrument
from daq.config.fields import Mistake, mistakes_in
from daq.daemon.ambient import current
from daq.daemon.daemon import Daemon
from daq.daemon.errors import NotNow
from daq.daemon.rewriting import Table
from daq.daemon.shown import ReadingView
from daq.daemon.station import has_own_simulators
from daq.daemon.vetting import Vetting, vet_address
from daq.daemon.view import reading_view
from daq.daemon.workshop import Refused, schema
from daq.errors import InputError, MeasurementError
from daq.evaluation.samples import calibrated
from daq.sequencer.clocks import SimulatedClock, WallClock
from daq.sequencer.rig import InstrumentFault, Rig, claim_bench, met_simulator
from daq.sequencer.sessions import simulated_bench
from daq.session.events import reading_data
from drivers.errors import InstrumentError, SettingsError
from drivers.probing import Found, probe

_NAME = "instrument"


class Tried(TypedDict):
    model: str
    serial: str
    simulated: bool
    readings: list[ReadingView]


class _Stopped(BaseException):
    """Not an Exception, so that no driver swallows it."""


class Trials:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._stopping = threading.Event()
        self.progress = 0, 0, ""
        """Of the probe under way: the attempts made, the most that there will be, and what is tried now."""

    def stop(self) -> None:
        self._stopping.set()

    def _attend(self) -> None:
        if self._stopping.is_set() or self._daemon.closing.is_set():
            raise _Stopped

    @contextmanager
    def _port(self, address: str | None) -> Iterator[None]:
        """Free of the daemon's own watch on the room, and of other processes."""
        with self._daemon.lending():
            station = self._daemon.station
            held = station.file.bench.instruments.values() if station.file and not station.simulate else ()
            claim = nullcontext()
            if address and address.casefold() not in {found.address.casefold() for found in held}:
                alone = {_NAME: Instrument.model_construct(driver="", address=address)}
                claim = claim_bench(Bench.model_construct(name=address, instruments=alone), None)  # type: ignore[assignment]
            self._stopping.clear()
            try:
                with claim:
                    yield
            except _Stopped:
                raise NotNow("stopped") from None

    def probe(self, address: str) -> Found:
        def progress(done: int, total: int, trying: str) -> None:
            self.progress = done, total, trying
            self._attend()

        try:
            vet_address(address)
            with self._port(address):
                self.progress = 0, 0, ""
                return probe(address, progress)
        except (Mistake, SettingsError) as error:
            raise Refused([Mistake(str(error), "address")]) from None
        except InstrumentError as error:
            raise MeasurementError(str(error)) from None

    def _instrument(self, table: Table) -> Instrument:
        path = self._daemon.station.path or self._daemon.folder.root / "benches" / "new.toml"
        vetting = Vetting(self._daemon.folder, path, schema("benches"))
        vetting.table({}, {"instruments": {_NAME: table}})
        if vetting.mistakes:
            raise Refused([Mistake(str(found), *found.place[2:]) for found in vetting.mistakes])
        try:
            return Instrument.model_validate(table)
        except ValidationError as error:
            raise Refused(mistakes_in(error)) from None

    def read(self, table: Table) -> Tried:
        """`table` is the instrument's, as a bench file has it."""
        bench = Bench(name=_NAME, instruments={_NAME: (instrument := self._instrument(table))})
        if instrument.driver in BY_HAND:
            raise InputError("this instrument has no link to read")
        simulate = self._daemon.station.told_to_simulate or has_own_simulators(bench)
        with self._port(None if simulate else instrument.address):
            clock = SimulatedClock() if simulate else WallClock()
            seed = time.monotonic_ns() % 2**31
            rig = Rig(bench, clock, simulated_bench(bench, None, 0, clock, seed).connect if simulate else None)
            rig.interrupt = self._attend
            try:
                identities = rig.identify([_NAME])
                samples = [calibrated(bench, 0.0, reading_data(_NAME, found, {})) for found in current(rig, _NAME)]
            except InstrumentFault as fault:
                raise MeasurementError(str(fault.cause)) from None
            finally:
                rig.close()
        return {
            "model": identities[_NAME]["model"],
            "serial": identities[_NAME]["serial"],
            "simulated": simulate or met_simulator(identities),
            "readings": [reading_view(sample, time.time()) for sample in samples],
        }
