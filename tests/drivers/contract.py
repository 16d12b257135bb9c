"""What every driver owes: subclass `Contract` as `TestSomething`, and give it a `case`."""

import math
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from random import Random
from typing import Any

import pytest

from drivers.clock import RealClock
from drivers.errors import InstrumentError, SettingChanged
from drivers.links.link import Link
from drivers.links.transports import open_transport
from drivers.registry import driver_class
from drivers.roles import UNITS
from simulators.device import Channel
from simulators.faults import FAULTS
from simulators.links.memory import connect
from simulators.links.servers import PtyServer, TcpServer
from simulators.registry import device_class
from tests.drivers import damage
from tests.drivers.transcript import VirtualClock

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")

ROUTES = {
    "socket": (TcpServer, lambda server: server.address),
    "visa-socket": (TcpServer, lambda server: f"TCPIP::127.0.0.1::{server.port}::SOCKET"),
    "serial": (PtyServer, lambda server: server.address),
    "visa-serial": (PtyServer, lambda server: f"ASRL{server.address}::INSTR"),
}
every_route = pytest.mark.parametrize(
    "route", [pytest.param(name, marks=[posix_only] if "serial" in name else []) for name in ROUTES]
)


@dataclass(frozen=True)
class Case:
    driver: str
    source: Callable[[Any], Any]
    """Makes the simulator's source, given the clock."""
    change: Callable[["Rig", int], Mapping[str, float]]
    """Puts the source in its nth state, unlike those near it, and returns the values that must then be read."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    tolerance: float = 1e-12
    """Relative."""
    has_serial_number: bool = True
    watched: Mapping[str, Callable[[Any], None]] = field(default_factory=dict)
    """For each setting that changes what a reading means: how someone changes it on the simulator's front panel."""
    owner: Callable[[Any], None] = lambda device: None
    """Leaves the simulator with settings that the driver has to change."""


class Rig:
    """A driver and its simulator, in memory unless given another way to connect."""

    def __init__(self, case, clock=None):
        self.case, self.clock = case, clock or VirtualClock()
        self.source = case.source(self.clock)
        self.device = device_class(case.driver)(self.clock, [Channel("it", case.driver, case.settings, self.source)])
        self.opener = lambda: connect(self.device)
        kind = driver_class(case.driver)
        self.link = Link(lambda: self.opener(), self.clock, kind.default_timeout)
        self.driver = kind(self.link, kind.Settings.model_validate(dict(case.settings)))
        self._state = 0

    def check_read(self):
        """Change the source and read: the values must be the new ones, and follow from their bytes."""
        self._state += 1
        expected = self.case.change(self, self._state)
        readings = self.driver.read()
        assert {reading.quantity for reading in readings} == self.driver.quantities(self.driver.settings)
        for reading in readings:
            assert type(self.driver).decode(reading.quantity, reading.raw, reading.context) == reading.value
            if reading.quantity in expected:
                assert reading.value == pytest.approx(expected[reading.quantity], rel=self.case.tolerance, abs=0)
        return readings

    def check_recovery(self, reconnect=False):
        """Only right values and typed errors, until every fault has struck and three reads in a row are good."""
        good, give_up = 0, self.clock.now() + 3600
        for _ in range(2000):
            fired = self.device.faults_fired
            try:
                self.check_read()
                good = good + 1 if fired == self.device.faults_fired else 0
            except InstrumentError:
                good = 0
                self.clock.sleep(0.2)
                if reconnect:
                    self.link.close()
                    with suppress(InstrumentError):
                        self.driver.open()
            if good >= 3 and not self.device.faults_pending:
                return
            assert self.clock.now() < give_up, "the driver did not recover"
        pytest.fail("the driver did not recover")


def every_case():
    """Those of all the contract tests, by the test's name."""
    found = {}
    for path in sorted(Path(__file__).parent.rglob("test_*contracts.py")):
        module = import_module(".".join(path.relative_to(Path(__file__).parents[2]).with_suffix("").parts))
        found |= {name[4:]: test.case for name, test in vars(module).items() if name.startswith("Test")}
    return found


def mutate(random, data):
    data = bytearray(data)
    for _ in range(random.randint(1, 3)):
        start = random.randint(0, len(data))
        end = min(len(data), start + random.choice([0, 1, 1, 3, 100]))
        words = [b"", b"nan", b"inf", b"1e999", b"_", b"-", b".", b" ", b"\r\n", b"9" * 400, "٣".encode(), bytes(data)]
        data[start:end] = random.choice([*words, random.randbytes(1), random.randbytes(20)])
    return bytes(data)


class _Mutating:
    def __init__(self, transport, random):
        self._transport, self._random = transport, random
        self.write, self.close = transport.write, transport.close

    def read(self, timeout):
        data = self._transport.read(timeout)
        return mutate(self._random, data) if data and self._random.random() < 0.5 else data


class Contract:
    case: Case

    @pytest.fixture
    def rig(self):
        rig = Rig(self.case)
        rig.driver.open()
        return rig

    def test_reads_the_source_and_can_be_opened_again(self, rig):
        for _ in range(3):
            assert all(reading.quantity in UNITS for reading in rig.check_read())
            rig.check_read()
            rig.driver.close()
            rig.driver.open()

    def test_the_simulator_shows_in_the_identity(self, rig):
        assert rig.driver.identify().serial.startswith("SIM-") == self.case.has_serial_number
        rig.check_read()

    def test_an_instrument_that_has_gone_silent_is_not_identified(self, rig):
        rig.device.take = lambda: b""
        rig.device.next_due = lambda: math.inf
        rig.clock.sleep(10)
        with pytest.raises(InstrumentError):
            rig.driver.identify()

    def test_a_setting_that_changes_a_readings_meaning_is_recorded_and_watched(self):
        for name, turn in self.case.watched.items():
            rig = Rig(self.case)
            rig.driver.open()
            rig.driver.identify()
            record = rig.driver.as_found.record()
            assert name in record
            rig.check_read()
            turn(rig.device)
            with pytest.raises(SettingChanged, match=name):
                rig.check_read()
            assert rig.driver.as_found.record()[name] == record[name]

    def test_the_instrument_is_left_as_found_and_any_change_is_recorded(self):
        rig = Rig(self.case)
        self.case.owner(rig.device)
        found = deepcopy(rig.device.panel())
        for _ in range(2):  # as after a fault: the second opening finds our own settings
            rig.driver.open()
            rig.driver.identify()
            rig.check_read()
        if rig.device.panel() != found:
            assert any(name.endswith("(set by calbench)") for name in rig.driver.as_found.record())
        rig.driver.close()
        assert rig.device.panel() == found

    def test_an_impossible_value_is_no_reading(self, rig):
        """Through `vetted`, as the sequencer reads."""
        impossible = {"temperature": -5.0, "resistance": -109.0, "humidity": 1.5}
        if "ambient" in type(rig.driver).__module__:
            impossible["pressure"] = 0.0
        for quantity in (
            impossible.keys() & self.case.change(rig, 1).keys() & rig.driver.quantities(rig.driver.settings)
        ):
            self.case.change(rig, 1)
            rig.source.values[quantity] = impossible[quantity]
            rig.clock.sleep(60)
            with pytest.raises(InstrumentError):
                rig.driver.vetted(rig.driver.read())

    def test_an_unknown_key_is_refused(self):
        with pytest.raises(ValueError, match="no_such_key"):
            driver_class(self.case.driver).Settings.model_validate({**self.case.settings, "no_such_key": 1})

    @pytest.mark.parametrize("kind", FAULTS)
    def test_a_fault_gives_the_right_value_or_a_typed_error(self, kind):
        for seed in range(8):
            rig = Rig(self.case)
            rig.driver.open()
            rig.check_read()
            seconds = {"late": [None, 1.5 * rig.link.timeout], "disconnect": [None, 2.0]}.get(kind, [None, None])
            rig.device.inject(kind, after=seed % 3, seconds=seconds[seed // 4], seed=seed)
            rig.check_recovery(reconnect=seed % 2)
            assert rig.device.faults_fired == 1

    def test_one_damaged_byte_is_noticed_where_the_protocol_allows(self):
        for kind in damage.noticed_by(self.case.driver, self.case.settings.get("protocol")):
            assert damage.survey(lambda: Rig(self.case), kind, most=40)["unnoticed"] == 0, kind

    def test_decode_gives_a_finite_value_or_a_typed_error(self, rig):
        random = Random(1)
        for reading in rig.check_read():
            for trial in range(1000):
                raw = mutate(random, reading.raw) if trial % 4 else random.randbytes(random.randrange(40))
                with suppress(InstrumentError):
                    assert math.isfinite(type(rig.driver).decode(reading.quantity, raw, reading.context))

    def test_mutated_replies_give_a_finite_reading_or_a_typed_error(self, rig):
        random = Random(2)
        rig.link.close()
        rig.opener = lambda: _Mutating(connect(rig.device), random)
        for trial in range(150):
            with suppress(InstrumentError):
                if trial % 10 == 0:
                    rig.driver.open()
                    rig.driver.identify()
                assert all(math.isfinite(reading.value) for reading in rig.driver.read())

    @every_route
    def test_over_a_real_port(self, route):
        rig = Rig(self.case, RealClock())
        serve, address = ROUTES[route]
        with serve(rig.device) as server:
            rig.opener = lambda: open_transport(address(server), rig.driver.serial_defaults, rig.link.timeout)
            try:
                rig.driver.open()
                rig.check_read()
            finally:
                rig.link.close()
