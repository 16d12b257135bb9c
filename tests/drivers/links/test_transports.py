"""The traps of pyserial and pyvisa, on real loopback sockets and pseudo-terminals."""

import queue
import socket
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
import pyvisa

from drivers.clock import RealClock
from drivers.errors import LinkError, NoReply, SettingsError
from drivers.links.link import Dialect, Link, terminated
from drivers.links.transports import SerialSettings, check_address, open_transport
from simulators.device import Channel, Device
from simulators.links.servers import PtyServer
from tests.drivers.contract import ROUTES, every_route, posix_only

DIALECT = Dialect(terminated(b"\n"), b"X\n", lambda frame: frame.endswith(b"X\n"))
AWKWARD = SerialSettings(baud_rate=1200, data_bits=7, parity="odd", stop_bits=2, flow_control="rts/cts")


class Parrot(Device):
    latency = 0.0

    def handle(self, command):
        if command == b"trickle\n":
            self.stream(0.02, lambda: b"1")
        else:
            self.reply(command)


@contextmanager
def parrot(route, timeout=5.0):
    serve, address = ROUTES[route]
    device = Parrot(RealClock(), [Channel("parrot", "", {}, None)])
    with (
        serve(device) as server,
        closing(Link(lambda: open_transport(address(server), AWKWARD, 5.0), RealClock(), timeout)) as link,
    ):

        def ask(command, timeout=None):
            with link.exchange(DIALECT):
                return link.query(command, timeout)

        ask(b"hello\n")
        yield ask, device, link


@every_route
def test_every_byte_passes_even_split(route):
    message = bytes(byte for byte in range(256) if byte != 10) + b"\n"
    with parrot(route) as (ask, device, _):
        device.inject("split")
        assert ask(message) == message


@every_route
@pytest.mark.parametrize("reopen", [False, True])
def test_a_late_reply_never_answers_the_next_query(route, reopen):
    with parrot(route) as (ask, device, link):
        device.inject("late", seconds=0.3)
        with pytest.raises(NoReply):
            ask(b"first\n", 0.05)
        if reopen:
            link.close()
        assert ask(b"second\n") == b"second\n"


@every_route
def test_cut_and_trickling_replies_time_out(route):
    with parrot(route) as (ask, device, _):
        device.inject("cut")
        with pytest.raises(NoReply, match="no whole reply"):
            ask(b"123456\n", 0.3)
        assert ask(b"whole\n") == b"whole\n"
        with pytest.raises(NoReply):
            ask(b"trickle\n", 0.1)


@every_route
def test_a_disconnection_is_no_timeout_and_the_link_comes_back(route):
    with parrot(route, timeout=170) as (ask, device, link):
        device.inject("disconnect", seconds=0.1)
        with pytest.raises(LinkError, match="is gone"):
            ask(b"first\n")
        for _ in range(200):
            try:
                assert ask(b"second\n") == b"second\n"
                return
            except LinkError:
                link.sleep(0.05)
        pytest.fail("the link never came back")


@pytest.mark.parametrize("address", ["socket://127.0.0.1:{}", "TCPIP::127.0.0.1::{}::SOCKET"])
def test_a_refused_connection_does_not_open(address):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match="cannot open"):
            open_transport(address.format(unheard.getsockname()[1]), SerialSettings(), 1)


@pytest.mark.parametrize("route", ["socket", "visa-socket"])
def test_small_writes_are_not_held_back(route):
    with parrot(route) as (_, _, link):
        connection = getattr(link._transport, "_socket", None) or link._transport._underlying
        assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@posix_only
@pytest.mark.parametrize("second", ["{}", "ASRL{}::INSTR"])
@pytest.mark.parametrize("first", ["{}", "ASRL{}::INSTR"])
def test_a_serial_port_is_opened_exclusively(first, second):
    with PtyServer(Parrot(RealClock(), [])) as server:
        with closing(open_transport(first.format(server.address), AWKWARD, 1)), pytest.raises(LinkError, match="lock"):
            open_transport(second.format(server.address), AWKWARD, 1)
        open_transport(second.format(server.address), AWKWARD, 1).close()


@posix_only
@pytest.mark.parametrize("address", ["{}", "ASRL{}::INSTR"])
def test_a_missing_port(address, tmp_path):
    with pytest.raises(LinkError, match="cannot open"):
        open_transport(address.format(tmp_path / "none"), SerialSettings(), 1)


@pytest.mark.parametrize("address", ["loop://", "ASRLloop://::INSTR"])
def test_the_serial_settings_reach_the_port(address):
    with closing(open_transport(address, AWKWARD.model_copy(update={"dtr": False}), 1)) as transport:
        port = getattr(transport, "_port", None) or transport._underlying
        assert (port.baudrate, port.bytesize, port.parity, port.stopbits) == (1200, 7, "O", 2)
        assert (port.rtscts, port.xonxoff, port.dtr) == (True, False, False)


def test_a_gpib_instrument_is_read_once_for_each_query(monkeypatch):
    replies, reads, libraries = queue.Queue(), [], []

    def read_raw():
        reads.append(1)
        RealClock().sleep(0.15)
        return replies.get_nowait()

    resource = SimpleNamespace(visalib=None, session=1, write_raw=replies.put, read_raw=read_raw, close=lambda: None)
    manager = SimpleNamespace(open_resource=lambda *_, **__: resource)
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda library: libraries.append(library) or manager)
    monkeypatch.setenv("PYVISA_LIBRARY", "@ivi")
    with closing(Link(lambda: open_transport("GPIB0::5::INSTR", SerialSettings(), 5), RealClock(), 5)) as link:
        for command in (b"A\n", b"B\n"):
            with link.exchange(DIALECT):
                assert link.query(command) == command
    assert (len(reads), libraries) == (3, ["@ivi"])


@pytest.mark.parametrize(
    "address",
    ["COM3", "com12", "/dev/ttyUSB0", "socket://[::1]:4001", "rfc2217://moxa:950", "GPIB0::5::INSTR", "ASRL3"],
)
def test_good_addresses(address):
    assert check_address(address) is None


@pytest.mark.parametrize(
    "address",
    [
        "",
        "COM 3",
        "moxa:4001",
        "socket://moxa",
        "socket://moxa:99999",
        "tcp://moxa:1",
        "GBIP::5",
        "TCPIP::a::b::SOCKET",
    ],
)
def test_bad_addresses(address):
    with pytest.raises(SettingsError):
        check_address(address)


@pytest.mark.parametrize("settings", [{"baud": 9600}, {"parity": "E"}, {"stop_bits": 3}, {"data_bits": 9}])
def test_bad_serial_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        SerialSettings.model_validate(settings)
