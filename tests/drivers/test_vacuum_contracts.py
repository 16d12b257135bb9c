import time

import pytest

from simulators.faults import FAULTS
from tests.drivers.contract import Case, Contract, Rig, every_route
from tests.drivers.vacuum_sources import TORR, FakeMotor, FakePulses, FakeRotor, FakeSignal, fake_switch


def new_value(quantity, first, step):
    def change(rig, n):
        rig.source.values[quantity] = first + n * step
        return {quantity: first + n * step}

    return change


new_pressure = new_value("pressure", 10 * TORR, TORR / 32)
new_resistance = new_value("resistance", 109.0, 0.001)


def new_position(rig, n):
    target = (-1) ** n * n
    rig.driver.move_to(target, 10_000)
    rig.clock.sleep(0.02 * n)
    return {"position": target}


def new_state(rig, n):
    rig.driver.set_open(n % 2 == 1)
    assert rig.source.is_open == (n % 2 == 1)
    return {"state": n % 2}


def new_interval(rig, n):
    rig.device.interval = 0.01 + n / 8192
    return {"time": rig.device.interval}


def new_rate(rig, n):
    rig.source.rate = 1000.0 * n
    return {"count": 50 * n}


def new_drag(rig, n):
    rig.source.rate = (11000 + n) * 1e-8
    return {"deceleration": rig.source.rate, "frequency": 439.0}


def turn_tpg(mnemonic, value):
    return lambda device: device.settings[mnemonic].update({2: value})


def last_user(device):
    device.saved |= {"TRIG:SOUR": "EXT", "TRIG:COUN": "INF", "FRES:AVER:STAT": "1", "FRES:REF:STAT": "1"}
    device.reset()


class HurriedClock:
    def now(self):
        return 100 * time.monotonic()


def hurried_rig(case, clock):
    rig = Rig(case, HurriedClock())
    rig.link.clock = clock
    return rig


class SlowInstrument(Contract):
    @every_route
    def test_over_a_real_port(self, route, monkeypatch):
        """Only the instrument's clock runs fast."""
        monkeypatch.setattr("tests.drivers.contract.Rig", hurried_rig)
        super().test_over_a_real_port(route)


class TestMks670(Contract):
    case = Case(
        "mks-670",
        FakeSignal,
        new_value("pressure", 1000, 0.1),
        {"unit": "mbar"},
        has_serial_number=False,
        watched={
            "head": lambda device: device.parameters.update({"000": "1"}),
            "range": lambda device: device.parameters.update({"170": "2"}),
        },
    )


class TestInficonCdg(Contract):
    case = Case("inficon-cdg", FakeSignal, new_pressure)


class TestPfeifferTpg(Contract):
    case = Case(
        "pfeiffer-tpg",
        FakeSignal,
        new_value("pressure", 1000, 0.1),
        {"channel": "2"},
        watched={
            "calibration factor": turn_tpg("CAL", "1.020"),
            "full scale": turn_tpg("FSR", "4"),
            "filter": turn_tpg("FIL", "2"),
            "offset correction": turn_tpg("OFC", "1"),
            "gauge": lambda device: device.types.update({2: "PKR"}),
        },
    )


class TestPlainMeter(Contract):
    case = Case("scpi-dmm", FakeSignal, new_resistance)


class TestKeysightScannerWithAGauge(Contract):
    case = Case(
        "scpi-dmm",
        FakeSignal,
        new_value("pressure", 10 * TORR, TORR / 100),
        {"channel": "111", "function": "voltage", "full_scale": "100 Torr"},
    )


class TestKeithleyScanner(Contract):
    case = Case("scpi-dmm", FakeSignal, new_resistance, {"channel": 101, "model": "2700"}, owner=last_user)


class TestFlukeInOhms(SlowInstrument):
    case = Case("fluke-1529", FakeSignal, new_resistance, {"channel": "3", "quantity": "resistance"})


class TestFlukeInDegrees(SlowInstrument):
    case = Case("fluke-1529", FakeSignal, new_value("temperature", 296.15, 0.001), {"quantity": "temperature"})


class TestTmcl(Contract):
    case = Case("tmcl", FakeMotor, new_position, {"pulse_divisor": "5"}, has_serial_number=False)

    @pytest.mark.parametrize("kind", [kind for kind in FAULTS if kind != "restart"])
    def test_a_fault_gives_the_right_value_or_a_typed_error(self, kind):
        """There is no recovery from a restart: test_tmcl.py shows what happens instead."""
        super().test_a_fault_gives_the_right_value_or_a_typed_error(kind)


class TestTmclOutput(Contract):
    case = Case("tmcl-output", fake_switch, new_state, {"port": "1", "open_when": "off"}, has_serial_number=False)


class TestKeysightRelay(Contract):
    case = Case("scpi-relay", fake_switch, new_state, {"channel": "201"})


class TestKeithleyRelay(Contract):
    case = Case("scpi-relay", fake_switch, new_state, {"channel": "201", "model": 2700, "open_when": "open"})


class TestCounterTiming(Contract):
    case = Case(
        "keysight-counter",
        FakePulses,
        new_interval,
        watched={"time base": lambda device: setattr(device, "time_base", "EXT")},
    )


class TestCounterCounting(Contract):
    case = Case("keysight-counter", FakePulses, new_rate, {"function": "count", "gate": "50 ms"})


class TestMksSrg3(SlowInstrument):
    case = Case(
        "mks-srg3", FakeRotor, new_drag, {"interval": "5 s"}, owner=lambda device: device.stored.update(mti=30.0)
    )


class TestIsotechMillik(SlowInstrument):
    case = Case("isotech-millik", FakeSignal, new_resistance, {"channel": 11})
