from contextlib import suppress
from random import Random

import pytest

from drivers.errors import InstrumentError
from simulators.faults import FAULTS
from tests.drivers.contract import Case, Contract, Rig
from tests.simulators.sources import FakeAir, FakePan, FakeTurntable


def new_load(rig, n):
    rig.source.mass = (-1) ** n * (0.1 + n * 1e-5)
    rig.source.stable_at = rig.clock.now() + (2.0 if n % 4 == 0 else 0.0)
    return {"mass": rig.source.mass}


def new_air(rig, n):
    rig.source.values = {"pressure": 9e4 + 10 * n, "temperature": 283.15 + n / 10, "humidity": (300 + n % 500) / 1000}
    return rig.source.values


def new_position(rig, n):
    if n == 1:  # real time has no patience for the turntable
        return {"position": 0}
    rig.driver.load(n % 4 + 1)
    assert rig.source.on_pan == n % 4 + 1
    return {"position": n % 4 + 1}


def bare_numbers(transmitter):
    transmitter.form = '4.3 P " " 3.3 T " " 3.3 RH " " SN " " #r #n'


class TestMtSics(Contract):
    case = Case("mt-sics", FakePan, new_load)


class TestMettlerLegacy(Contract):
    case = Case("mettler-legacy", FakePan, new_load)


class TestSartoriusSbi(Contract):
    case = Case("sartorius-sbi", FakePan, new_load)


class TestRadwag(Contract):
    case = Case("radwag", FakePan, new_load)


class TestAndStandard(Contract):
    case = Case("and-standard", FakePan, new_load)


class TestMettlerAx(Contract):
    case = Case("mettler-ax", FakeTurntable, new_position)

    def test_the_instrument_is_left_as_found_and_any_change_is_recorded(self):
        """Only a load moves it."""
        rig = Rig(self.case)
        found = rig.device.panel()
        rig.driver.open(), rig.driver.identify(), rig.driver.read(), rig.driver.close()
        assert rig.device.panel() == found


class TestVaisala(Contract):
    case = Case("vaisala-ptu300", FakeAir, new_air)


class TestVaisalaInOurFormat(Contract):
    case = Case("vaisala-ptu300", FakeAir, new_air, {"set_format": "true"}, owner=bare_numbers)


class TestLineWithABareNumber(Contract):
    settings = {"quantity": "pressure", "query": "READ?", "unit": "hPa", "identity_query": "*IDN?"}  # noqa: RUF012
    case = Case("line", FakeAir, new_air, settings)


class TestLineThatStreams(Contract):
    settings = {"quantity": "temperature", "pattern": r"t=(\S+) (?P<unit>\S+)", "example": "t=20.00 °C"}  # noqa: RUF012
    case = Case("line", FakeAir, new_air, settings, has_serial_number=False)


@pytest.mark.parametrize("contract", [TestMtSics, TestMettlerLegacy, TestMettlerAx, TestRadwag])
def test_a_distinctive_probe_withstands_faults_on_top_of_each_other(contract):
    for seed in range(100):
        random, rig = Random(seed), Rig(contract.case)
        with suppress(InstrumentError):
            rig.check_read()
        for _ in range(3):
            rig.device.inject(random.choice(FAULTS), after=random.randrange(3), seed=seed)
        rig.check_recovery(reconnect=seed % 2)
        assert rig.device.faults_fired == 3
