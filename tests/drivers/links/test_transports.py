"""The traps of pyserial and pyvisa, on real loopback sockets and pseudo-terminals."""

import socket
from contextlib import ExitStack, closing, contextmanager

import pytest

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
def test_small_writes_are_not_held_back_and_a_dead_peer_is_noticed(route):
    with parrot(route) as (_, _, link):
        connection = getattr(link._transport, "_socket", None) or link._transport._underlying
        assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        assert connection.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)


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


@posix_only
@pytest.mark.parametrize("address", ["{}", "ASRL{}::INSTR"])
def test_with_parity_the_port_turns_a_bad_byte_into_nul(address):
    import termios

    with PtyServer(Parrot(RealClock(), [])) as server:
        flags = termios.tcgetattr(server._ends[1])
        termios.tcsetattr(server._ends[1], termios.TCSANOW, [flags[0] | termios.IGNPAR, *flags[1:]])
        with closing(open_transport(address.format(server.address), AWKWARD, 1)) as transport:
            transport.write(b"hello\n")
            assert transport.read(5)
            flags = termios.tcgetattr(server._ends[1])
    assert flags[0] & (termios.INPCK | termios.IGNPAR | termios.PARMRK) == termios.INPCK
    assert flags[4] == termios.B1200


@pytest.mark.parametrize("address", ["socket://127.0.0.1:{}", "TCPIP::127.0.0.1::{}::SOCKET"])
def test_a_link_that_only_listens_finds_a_peer_again_that_died_without_a_word(address):
    with socket.create_server(("127.0.0.1", 0)) as server, ExitStack() as stack:
        name, peers = address.format(server.getsockname()[1]), []

        def opener():
            transport = open_transport(name, SerialSettings(), 5)
            peers.append(stack.enter_context(server.accept()[0]))
            return transport

        link = stack.enter_context(closing(Link(opener, RealClock(), 0.2)))
        with pytest.raises(NoReply), link.exchange(Dialect(terminated(b"\n"))):
            link.receive()
        with link.exchange(Dialect(terminated(b"\n"))):
            peers[1].sendall(b"1.5\n")
            assert link.overhear(5) == b"1.5\n"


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
