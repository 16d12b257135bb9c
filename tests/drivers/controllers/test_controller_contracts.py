"""What every controller owes, beyond what every driver does."""

import math
from contextlib import suppress

import pytest

from drivers.errors import InstrumentError, Refused
from drivers.registry import driver_class
from drivers.roles import Controller
from simulators.faults import KINDS
from tests.drivers.contract import Contract
from tests.drivers.controllers import cases
from tests.drivers.transcript import playing


class ControllerContract:
    set_point: float
    safe_aim: float | None = None
    safe_keys = {}  # noqa: RUF012

    def test_a_set_point_reaches_the_bench_and_the_safe_state_follows(self):
        rig = cases.opened(self.case, **self.safe_keys)
        assert isinstance(rig.driver, Controller)
        rig.driver.set_to(self.set_point)
        assert rig.source.aims[-1] == pytest.approx(self.set_point, rel=1e-12)
        rig.check_read()
        assert rig.driver.make_safe()
        assert rig.source.aims[-1] == pytest.approx(self.safe_aim)
        rig.check_read()

    def test_a_set_point_outside_the_limits_is_refused_before_any_byte_is_sent(self):
        with playing(self.case.driver, **self.case.settings) as driver:
            driver.open()
            limits = driver.limits(driver.settings)
            for value in (limits.lowest - 0.001, limits.highest + 0.001, math.nan, math.inf, -math.inf):
                with pytest.raises(Refused, match="outside the bench file's limits"):
                    driver.set_to(value)

    def test_there_is_no_controller_without_limits(self):
        keys = {key: value for key, value in self.case.settings.items() if key != "highest"}
        with pytest.raises(ValueError, match="highest"):
            driver_class(self.case.driver).Settings.model_validate(keys)

    def test_a_new_process_makes_safe_what_an_earlier_one_left(self):
        rig = cases.opened(self.case, **self.safe_keys)
        rig.driver.set_to(self.set_point)
        type(rig.driver)(rig.link, rig.driver.settings).make_safe()
        assert rig.source.aims[-1] == pytest.approx(self.safe_aim)

    def test_a_safe_state_that_cannot_be_read_back_is_an_error(self):
        rig = cases.opened(self.case, **self.safe_keys)
        rig.driver.set_to(self.set_point)
        rig.device.take, rig.device.next_due = lambda: b"", lambda: math.inf
        with pytest.raises(InstrumentError):
            rig.driver.make_safe()
        if self.safe_aim is None:  # a stop goes out, though nothing comes back
            assert rig.source.aims[-1] is None

    @pytest.mark.parametrize("kind", KINDS)
    def test_no_fault_sends_the_bench_elsewhere_or_keeps_it_from_the_safe_state(self, kind):
        for after in range(0, 24, 2):
            rig = cases.opened(self.case, **self.safe_keys)
            rig.device.inject(kind, after, seconds=4.0 if kind == "late" else None, seed=after)
            with suppress(InstrumentError):
                rig.driver.set_to(self.set_point)
            for _ in range(3):  # as the sequencer tries
                with suppress(InstrumentError):
                    rig.driver.make_safe()
                    break
            else:
                pytest.fail(f"not safe after {kind} at reply {after}")
            allowed = (None, pytest.approx(self.set_point), pytest.approx(self.safe_aim))
            assert all(aim in allowed for aim in rig.source.aims)
            assert (rig.source.aims or [None])[-1] == pytest.approx(self.safe_aim)


class TestDruckPace(ControllerContract, Contract):
    case, set_point = cases.PACE, 123456.0


class TestVatValve(ControllerContract, Contract):
    case, set_point = cases.VAT, 2500.0


class TestFlukeBath(ControllerContract, Contract):
    case, set_point = cases.FLUKE, 333.4
    safe_keys, safe_aim = {"rest": "23 degC"}, 296.15


class TestJulabo(ControllerContract, Contract):
    case, set_point = cases.JULABO, 333.4
