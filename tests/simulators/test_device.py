import pytest

from simulators.device import Channel, Device
from simulators.links.memory import connect
from tests.drivers.transcript import VirtualClock

REPLY = b"0123456789\r\n"


class Simple(Device):
    def handle(self, command):
        self.reply(REPLY)

    def power_on(self):
        self.emit(b"hello\r\n", self.boot_time)


@pytest.fixture
def device():
    return Simple(VirtualClock(), [Channel("my gauge", "", {}, None)])


def hear(device, commands=b"?\n"):
    """Each piece of output, and when it came."""
    transport, heard = connect(device), []
    transport.write(commands)
    while data := transport.read(1000):
        heard.append((round(device.clock.now(), 6), data))
    return heard


def test_a_reply_takes_exactly_its_latency(device):
    assert hear(device) == [(0.02, REPLY)]
    assert device.serial_number == "SIM-my-gauge"


def test_a_fault_waits_its_turn(device):
    device.inject("silence", after=2)
    assert [bool(hear(device)) for _ in range(4)] == [True, True, False, True]
    assert (device.faults_fired, device.faults_pending) == (1, 0)


def test_later_replies_queue_behind_a_late_one(device):
    device.inject("late", seconds=7)
    assert hear(device, b"?\n?\n") == [(7.02, REPLY * 2)]


def test_cut_and_split(device):
    device.inject("cut")
    [(_, head)] = hear(device)
    assert REPLY.startswith(head)
    assert head.isdigit()
    device.inject("split")
    (_, head), (_, tail) = hear(device)
    assert head + tail == REPLY


def test_junk_follows_its_seed():
    def junk(seed):
        device = Simple(VirtualClock(), [])
        device.inject("junk", seed=seed)
        return hear(device)[0][1]

    assert junk(1) == junk(1) != junk(2)
    assert not any(junk(seed).isascii() for seed in range(30))


def test_reconnecting_fails_for_a_while(device):
    device.inject("disconnect", seconds=5)
    with pytest.raises(ConnectionResetError):
        hear(device)
    with pytest.raises(ConnectionRefusedError):
        connect(device)
    device.clock.sleep(5)
    assert hear(device) == [(5.02, REPLY)]


def test_a_restart_loses_the_commands_and_greets(device):
    device.inject("restart")
    assert hear(device, b"?\n?\n") == [(1.0, b"hello\r\n")]


def test_a_stream_that_nobody_hears_does_not_pile_up(device):
    device.stream(0.02, lambda: b"x")
    device.clock.sleep(86400)
    transport = connect(device)
    assert len(transport.read(0)) < 30
    assert transport.read(1) == b"x"


def test_an_unknown_fault(device):
    with pytest.raises(ValueError, match="use one of silence"):
        device.inject("fire")
