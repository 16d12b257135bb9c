from contextlib import suppress

import pytest

from drivers.actuators.tmcl_frames import reply_value, request
from drivers.errors import BadReply, InstrumentError, NoReply, Refused, Restarted, SettingChanged
from drivers.roles import Stepper, Valve
from simulators.faults import FAULTS
from tests.drivers.transcript import VirtualClock, playing
from tests.drivers.vacuum_sources import FakeMotor, fake_switch, on_one_link

STOP = "01 03 00 00 00 00 00 00 04"
POSITION = "01 06 01 00 00 00 00 00 08"
GET_MARKER = "01 0A 37 02 00 00 00 00 44"


def step(sent, value=0, status=100, module=1):
    sent = bytes.fromhex(sent)
    body = bytes([2, module, status, sent[1]]) + value.to_bytes(4, signed=True)
    return sent, body + bytes([sum(body) % 256])


VERSION = step("01 88 01 00 00 00 00 00 8A", 1140 << 16 | 0x012E)
VERSION_IN_WORDS = bytes.fromhex("01 88 00 00 00 00 00 00 89")
MARKER = step(GET_MARKER, 77)


def test_the_pair_of_frames_in_the_manual():
    assert request(1, 0x13, 2, 0, -5000) == bytes.fromhex("01 13 02 00 FF FF EC 78 78")
    assert reply_value(bytes.fromhex("02 01 64 13 FF FF EC 78 DC"), 0x13) == -5000


def test_a_move_on_a_tmcm_1140():
    """1000 units at a pulse divisor of 3 are 16e6 × 1000 / (8 × 65536) = 30 517.6 microsteps a second."""
    with playing(
        "tmcl",
        VERSION,
        VERSION,
        step("01 06 9A 00 00 00 00 00 A1", 3),
        step(GET_MARKER, 0),
        step("01 09 37 02 00 00 00 01 44", 1),
        *[step(GET_MARKER, 1)] * 2,
        step("01 06 0C 00 00 00 00 00 13", 0),
        step("01 06 0D 00 00 00 00 00 14", 0),
        step("01 06 8C 00 00 00 00 00 93", 8),
        step("01 06 04 00 00 00 00 00 0B", 500),
        step("01 05 04 00 00 00 03 E8 F5", 1000),
        step("01 04 00 00 00 01 5F 90 F5", 90000),
        step("01 06 08 00 00 00 00 00 0F", 0),
        step("01 06 0A 00 00 00 00 00 11", 1),
        step("01 06 0B 00 00 00 00 00 12", 0),
        step(POSITION, -1000),
        step(GET_MARKER, 1),
    ) as motor:
        assert isinstance(motor, Stepper)
        motor.open()
        motor.move_to(90000, 30517.6)
        motion = motor.motion()
    assert (motion.position.value, motion.arrived, motion.at_limit_switch) == (-1000, False, True)


@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        (step(POSITION, 5)[1][:8] + b"\x00", BadReply, "checksum"),
        (step(POSITION, 5)[1] + b"\x73", BadReply, "not nine bytes"),
        (step(POSITION, 5, status=1)[1], BadReply, "request with a bad checksum"),
        (step(POSITION, 5, status=3)[1], Refused, "wrong type"),
        (step(POSITION, 5, status=101)[1], Refused, "download mode"),
        (step(POSITION, 5, module=3)[1], BadReply, "from module 3"),
        (step(STOP, 5)[1], BadReply, "to command 3"),
    ],
)
def test_what_is_no_position(reply, error, message):
    playback = playing("tmcl", VERSION, MARKER, (bytes.fromhex(POSITION), reply))
    with playback as motor, pytest.raises(error, match=message):
        motor.read()


def test_a_module_without_user_variables_is_read_but_not_moved():
    steps = VERSION, step(GET_MARKER, status=2), VERSION, step(POSITION, 12)
    with playing("tmcl", *steps, speed_unit="microsteps/s") as motor:
        assert motor.read()[0].value == 12
        with pytest.raises(Refused, match="not safe to move"):
            motor.move_to(100, 10)


def test_a_speed_unit_is_never_guessed():
    unknown = step("01 88 01 00 00 00 00 00 8A", 1161 << 16)
    with (
        playing("tmcl", unknown, unknown, (VERSION_IN_WORDS, b"\x021161V1.15")) as motor,
        pytest.raises(Refused, match=r"TMCM-1161 .* set speed_unit"),
    ):
        motor.move_to(100, 10)


def test_a_stop_is_the_first_frame_on_a_fresh_link():
    with playing("tmcl", step(STOP), VERSION, step(STOP)) as motor:
        motor.open()
        motor.stop()


@pytest.mark.parametrize(("open_when", "is_open"), [("on", True), ("off", False)])
def test_an_output_is_set_and_read_back(open_when, is_open):
    steps = VERSION, step("01 0E 00 02 00 00 00 01 12", 1), step("01 0F 00 02 00 00 00 00 12", 1)
    with playing("tmcl-output", *steps, open_when=open_when) as valve:
        assert isinstance(valve, Valve)
        valve.set_open(is_open)


class Bench:
    def __init__(self, **settings):
        self.clock, self.switch, self.sent = VirtualClock(), fake_switch(), []
        self.motor = FakeMotor(self.clock)
        instruments = ("tmcl", settings, self.motor), ("tmcl-output", {"port": 1}, self.switch)
        self.device, self.driver, self.valve = on_one_link(self.clock, *instruments)
        self.deliver = self.device.receive
        self.device.receive = lambda data: (self.sent.append(data), self.deliver(data))

    @property
    def moves(self):
        return sum(frame[1] == 4 for frame in self.sent)

    @property
    def is_still(self):
        return self.motor.speed == 0


def test_a_new_speed_does_not_send_the_target_again():
    bench = Bench()
    for speed in (100, 150, 200):
        bench.driver.move_to(10_000, speed)
        assert (bench.motor.target, bench.motor.speed, bench.moves) == (10_000, speed, 1)
    bench.driver.stop()
    assert bench.is_still
    bench.driver.move_to(10_000, 200)
    bench.driver.move_to(-50, 200)
    bench.clock.sleep(5)
    motion = bench.driver.motion()
    assert (motion.position.value, motion.arrived, motion.at_limit_switch, bench.moves) == (-50, True, False, 3)
    assert not any(frame[1] in (1, 2) or frame[1:3] == b"\x04\x01" for frame in bench.sent)


def test_speeds_at_the_ends_of_the_modules_range():
    bench, unit = Bench(pulse_divisor="8"), 16e6 / 256 / 65536
    for asked, given in [
        (100, 105 * unit),
        (0.4, 0),
        (0, 0),
        (1, unit),
        (1e9, 2047 * unit),
        (float("inf"), 2047 * unit),
    ]:
        bench.driver.move_to(10**6, asked)
        assert bench.motor.speed == pytest.approx(given)


@pytest.mark.parametrize(("position", "speed"), [(100, -1), (100, float("nan")), (2**31, 10)])
def test_an_impossible_move_stops_the_motor(position, speed):
    bench = Bench()
    bench.driver.move_to(10_000, 100)
    with pytest.raises(Refused, match="was stopped"):
        bench.driver.move_to(position, speed)
    assert bench.is_still


@pytest.mark.parametrize("kind", [kind for kind in FAULTS if kind != "restart"])
def test_a_move_is_sent_once_whichever_reply_is_lost(kind):
    for after in range(9):
        bench = Bench()
        bench.device.inject(kind, after, seconds=1.5, seed=after)
        for _ in range(8):
            with suppress(InstrumentError):
                bench.driver.move_to(10**6, 100)
            bench.clock.sleep(1)
        bench.driver.move_to(10**6, 123)
        assert (bench.moves, bench.motor.speed, bench.device.faults_fired) == (1, 123, 1)


def test_a_move_that_never_arrived_is_an_error_until_the_motor_is_stopped():
    bench = Bench()
    deliver, bench.deliver = bench.deliver, lambda data: data[1] == 4 or deliver(data)
    with pytest.raises(NoReply):
        bench.driver.move_to(1000, 100)
    bench.deliver = deliver
    with pytest.raises(Refused, match="not sent twice"):
        bench.driver.move_to(1000, 100)
    assert bench.moves == 1
    bench.driver.stop()
    bench.driver.move_to(1000, 100)
    assert bench.motor.target == 1000


@pytest.mark.parametrize("kind", FAULTS)
def test_a_stop_goes_out_first_when_the_link_is_out_of_step(kind):
    bench = Bench()
    bench.driver.move_to(10**6, 100)
    bench.device.inject(kind)
    with suppress(InstrumentError):
        bench.driver.motion()
    bench.sent.clear()
    position = bench.motor.position()
    with suppress(NoReply):
        bench.driver.stop()
    assert bench.sent[0] == bytes.fromhex(STOP)
    assert bench.is_still
    assert bench.motor.position() == position


def test_a_stop_gets_past_stray_bytes_in_the_module():
    bench = Bench()
    bench.driver.move_to(10**6, 100)
    bench.deliver(b"\x01\x06\x01")
    bench.driver.stop()
    assert bench.is_still


@pytest.mark.parametrize("reconnect", [False, True])
def test_after_a_restart_there_is_no_position_and_no_move(reconnect):
    bench = Bench()
    bench.valve.set_open(True)
    bench.driver.move_to(1000, 100)
    bench.clock.sleep(3)
    bench.device.restart()
    bench.clock.sleep(3)
    for call in (lambda: bench.driver.move_to(0, 100), bench.driver.motion, bench.driver.read) * 2:
        if reconnect:
            bench.driver.close()
            bench.driver.open()
        with pytest.raises(Restarted, match="lost its position"):
            call()
    bench.driver.stop()
    assert (bench.moves, bench.is_still, bench.switch.is_open, bench.valve.read()[0].value) == (1, True, False, 0)


def test_each_motor_on_a_bus_learns_of_a_restart():
    clock = VirtualClock()
    keys = {}, {"motor": 1}, {"module": 3}
    device, *drivers = on_one_link(clock, *(("tmcl", settings, FakeMotor(clock)) for settings in keys))
    for n, driver in enumerate(drivers):
        driver.move_to(n + 1, 1000)
    assert [driver.read()[0].value for driver in drivers] == [1, 2, 3]
    device.restart()
    clock.sleep(3)
    for driver in drivers:
        with pytest.raises(Restarted):
            driver.read()


@pytest.mark.parametrize(
    ("reply", "model", "firmware"),
    [(b"\x026110V100", "TMCM-6110", "1.00"), (step("01 88", status=3)[1], "", ""), (b"", "", "")],
)
def test_a_binary_version_that_holds_no_type(reply, model, firmware):
    binary = step("01 88 01 00 00 00 00 00 8A", 0x13010000)
    with playing("tmcl-output", binary, binary, (VERSION_IN_WORDS, reply)) as module:
        identity = module.identify()
    assert (identity.model, identity.firmware) == (model, firmware)


def test_such_a_module_moves_without_the_key():
    bench = Bench()
    bench.device.modules[1].type_in_binary = False
    bench.driver.move_to(1000, 100)
    assert bench.motor.speed == 100


@pytest.mark.parametrize(("parameter", "side"), [(12, "right"), (13, "left")])
def test_no_move_while_a_limit_switch_is_disabled(parameter, side):
    bench = Bench()
    parameters = bench.device.modules[1].axes[0].parameters
    parameters[parameter] = 1
    assert bench.driver.identify().details[f"{side} limit switch"] == "disabled"
    with pytest.raises(Refused, match=f"ignores its {side} limit switch"):
        bench.driver.move_to(-1000, 100)
    assert bench.moves == 0
    bench.driver.stop()
    parameters[parameter] = 0
    bench.driver.move_to(-1000, 100)
    assert bench.moves == 1


def test_other_microsteps_would_be_another_stroke():
    bench = Bench()
    bench.driver.identify()
    bench.device.modules[1].axes[0].parameters[140] = 4
    with pytest.raises(SettingChanged, match="microsteps has changed from 256 to 16"):
        bench.driver.move_to(1000, 100)


def test_the_owners_speed_is_put_back_only_once_the_motor_is_still():
    bench = Bench(pulse_divisor=8)
    bench.driver.move_to(10**6, 100)
    bench.sent.clear()
    bench.driver.close()
    commands = [frame[1] for frame in bench.sent]
    assert commands.index(3) < commands.index(5)
    parameters = bench.device.modules[1].axes[0].parameters
    assert (bench.is_still, parameters[4], parameters[154]) == (True, 1000, 3)
