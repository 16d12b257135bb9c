"""Replies as a national laboratory's driver for the H1006 and H10005 expects them."""

import pytest

from drivers.balances.mettler_ax import MettlerAx
from drivers.balances.mt_sics import MtSics
from drivers.errors import Refused, Restarted
from drivers.links.link import Link
from drivers.roles import Identity, WeightHandler
from simulators.device import Channel
from simulators.links.memory import connect
from simulators.registry import device_class
from tests.drivers.contract import Case, Rig
from tests.drivers.transcript import VirtualClock, playing
from tests.simulators.sources import FakePan, FakeTurntable

PROBE = (b"X\r\n", b"ES\r\n")


def moves(command, status, reply=b"ready\r\n"):
    return (command + b"\r\n", 40.0, reply), (b"STATUS\r\n", status + b" position. ready\r\n")


def test_identity_and_position():
    with playing(
        "mettler-ax",
        PROBE,
        (b"IDENTIFY\r\n", b"H1006, serial number #0040, software V 1.23. ready\r\n"),
        (b"STATUS\r\n", b"\r\n", b"ready\r\n", b"\r3 in weighing position. ready\r\r\n"),
        (b"STATUS\r\n", b"3 in top position. ready\r\n"),
    ) as handler:
        assert isinstance(handler, WeightHandler)
        assert handler.identify() == Identity("H1006", "0040", "1.23")
        assert [handler.read()[0].value, handler.read()[0].value] == [3, 0]


@pytest.mark.parametrize("heights", [[b"weighing"], [b"panbraking", b"weighing"]])
def test_loading_stops_at_the_weighing_position(heights):
    sinks = [step for height in heights for step in moves(b"SINK", b"2 in " + height)]
    with playing("mettler-ax", PROBE, *moves(b"MOVE2", b"2 in top"), *sinks) as handler:
        handler.load(2)


def test_unloading_from_the_calibration_position_and_from_the_top():
    at_top = moves(b"LIFT", b"1 in top", b"ERROR: In top position already. ready\r\n")
    steps = *moves(b"LIFT", b"1 in weighing"), *moves(b"LIFT", b"1 in top"), *at_top
    with playing("mettler-ax", PROBE, *steps) as handler:
        handler.unload()
        handler.unload()


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        (moves(b"MOVE2", b"3 in top"), "reports 3 in top position"),
        (moves(b"MOVE2", b"2 in top") + moves(b"SINK", b"2 in calibration"), "not 2 in weighing"),
        ([(b"MOVE2\r\n", b"FATAL ERROR: Light barriers not connected!\r\n")], "Light barriers"),
        ([(b"MOVE2\r\n", b"ES\r\n")], "weight handler is connected"),
    ],
)
def test_a_move_that_is_not_confirmed_fails(steps, cause):
    with playing("mettler-ax", PROBE, *steps) as handler, pytest.raises(Refused, match=cause):
        handler.load(2)


def test_a_position_that_does_not_exist_moves_nothing():
    with playing("mettler-ax") as handler, pytest.raises(Refused, match="1 to 4"):
        handler.load(5)


def test_the_balance_learns_of_a_restart_that_its_handler_overheard():
    clock = VirtualClock()
    turntable = FakeTurntable(clock)
    channels = [Channel("handler", "mettler-ax", {}, turntable), Channel("balance", "mt-sics", {}, FakePan(clock))]
    device = device_class("mettler-ax")(clock, channels)
    link = Link(lambda: connect(device), clock, 30)
    balance, handler = MtSics(link, MtSics.Settings()), MettlerAx(link, MettlerAx.Settings())
    handler.load(4)
    assert (turntable.on_pan, balance.read()[0].value) == (4, 0.1)
    device.restart()
    clock.sleep(5)
    handler.unload()
    assert turntable.on_pan is None
    with pytest.raises(Restarted):
        balance.read()


@pytest.mark.parametrize(("settings", "wait"), [({}, 5), ({"brake_wait": "20 s"}, 20)])
def test_an_h10005_rests_on_its_pan_brake_and_a_stop_ends_the_rest(settings, wait):
    rig = Rig(Case("mettler-ax", FakeTurntable, None, settings))
    rig.device.handler.has_pan_brake = True
    sinks, handle = [], rig.device.handle
    rig.device.handle = lambda command: (command == b"SINK\r\n" and sinks.append(rig.clock.now()), handle(command))
    rig.driver.load(1)
    assert sinks[1] - sinks[0] == pytest.approx(4 + wait, abs=0.3)  # the simulator takes 4 s for a step
    rig.driver.unload()

    def stop():
        if len(sinks) == 3 and rig.clock.now() > sinks[2] + 6:
            raise KeyboardInterrupt

    rig.link.interrupt = stop
    with pytest.raises(KeyboardInterrupt):
        rig.driver.load(1)
    assert (len(sinks), rig.source.on_pan) == (3, None)
