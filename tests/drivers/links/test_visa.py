"""GPIB and LAN instruments, through pyvisa-py."""

from contextlib import closing, contextmanager

import pytest
import pyvisa

from drivers.clock import RealClock
from drivers.errors import LinkError, NoReply, SettingsError
from drivers.generic.line import Line
from drivers.links import prologix
from drivers.links.link import Link
from drivers.links.scpi import SCPI
from drivers.links.transports import SerialSettings, check_address, open_transport
from drivers.probing import probe
from tests.drivers.links.lan_servers import Hislip, Meter, Prologix, Vxi11

every_server = pytest.mark.parametrize("serve", [Vxi11, Hislip, Prologix])


@contextmanager
def reading(address, timeout=5.0):
    link = Link(lambda: open_transport(address, SerialSettings(), timeout), RealClock(), timeout)
    with closing(Line(link, Line.Settings(quantity="voltage", query="READ?", unit="V"))) as driver:
        yield driver


def value(driver):
    return driver.read()[0].value


@pytest.mark.parametrize(
    ("serve", "takes_clear"), [(Vxi11, True), (Vxi11, False), (Hislip, True), (Prologix, True), (Prologix, False)]
)
def test_after_a_late_reply_the_readings_are_not_one_behind(serve, takes_clear):
    meter = Meter(delays={2: 1.0}, takes_clear=takes_clear)
    with serve(meter) as server, reading(server.address(), 0.6) as driver:
        driver.link.timeout = 5.0
        assert value(driver) == 1
        with pytest.raises(NoReply), driver.link.exchange(driver._dialect) as link:
            link.query(b"READ?\r\n", 0.6)
        assert [value(driver), value(driver)] == [meter.count - 2, meter.count - 1] == [4, 5]


@every_server
@pytest.mark.parametrize("takes_clear", [True, False])
def test_a_reply_left_by_an_earlier_program_is_not_the_first_reading(serve, takes_clear):
    meter = Meter(takes_clear=takes_clear)
    meter.write(b"READ?")
    with serve(meter) as server, reading(server.address()) as driver:
        assert (value(driver), meter.clears) == (2, 1)


@pytest.mark.parametrize("serve", [Vxi11, Prologix])
def test_a_reply_that_ends_without_eoi(serve):
    with serve(Meter(ends_with_eoi=False)) as server, reading(server.address()) as driver:
        assert [value(driver), value(driver)] == [1, 2]


@pytest.mark.parametrize("serve", [Vxi11, Prologix])
def test_a_scpi_instrument_is_never_read_when_it_has_nothing_to_say(serve):
    with serve(meter := Meter(delays={1: 0.3})) as server, reading(server.address()) as driver:
        with driver.link.exchange(SCPI) as link:
            link.send(b"*CLS\n")
            assert link.query(b"READ?\n") == b"1.0\n"
        assert meter.empty_reads == 0


def test_hislip_prints_nothing(capsys):
    with Hislip(Meter()) as server, reading(server.address()) as driver:
        assert value(driver) == 1
    assert capsys.readouterr() == ("", "")


def test_closing_lets_a_read_end_first():
    def interrupt():
        if meter.commands and driver.link._transport._message:
            raise KeyboardInterrupt

    with Vxi11(meter := Meter(delays={1: 0.5})) as server:
        with reading(server.address()) as driver, pytest.raises(KeyboardInterrupt):
            driver.link.interrupt = interrupt
            driver.read()
        assert (server.calls_during_a_read, meter.replies) == (0, [])


def test_another_visa_library_is_used_if_it_is_named(monkeypatch):
    manager, libraries = pyvisa.ResourceManager("@py"), []
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda library: libraries.append(library) or manager)
    monkeypatch.setenv("PYVISA_LIBRARY", "@ivi")
    with Vxi11(Meter(ends_with_eoi=False)) as server, reading(server.address()) as driver:
        assert value(driver) == 1
        driver.link._transport._session = None  # a vendor's library shows none
        assert (value(driver), libraries) == (2, ["@ivi"])


def test_two_instruments_behind_one_adapter_share_its_connection():
    slow = Meter(first=100, delays={101: 0.5})
    with Prologix(Meter(), slow) as adapter, reading(adapter.address(5)) as five, reading(adapter.address(6)) as six:
        assert [value(five), value(six), value(five)] == [1, 100, 2]
        six.link.timeout = 0.3
        with pytest.raises(NoReply):
            six.read()
        assert (value(five), adapter.connections) == (3, 1)


def test_a_reply_slower_than_an_adapter_can_wait_is_fetched(monkeypatch):
    monkeypatch.setattr(prologix, "_LONGEST_READ", 0.1)
    with Prologix(Meter(delays={1: 0.5})) as adapter, reading(adapter.address()) as driver:
        assert value(driver) == 1


def test_a_command_is_never_taken_for_the_adapters_own():
    with Prologix(meter := Meter()) as adapter, reading(adapter.address()) as driver:
        commands = [b"++addr 6\r\n", b"\x1bP\n++clr\r", b"V+1"]
        with driver.link.exchange(SCPI) as link:
            for command in commands:
                link.send(command)
        assert (value(driver), meter.commands[1:4]) == (1, commands)


@pytest.mark.parametrize(
    "address",
    ["PRLGX-TCPIP::127.0.0.1::1234::INTFC", "PRLGX-ASRL::3::INTFC", "PRLGX-TCPIP::127.0.0.1::1234::31::INSTR"],
)
def test_an_adapter_without_a_gpib_address_is_refused(address):
    with pytest.raises(SettingsError, match="GPIB address"):
        check_address(address)
    with pytest.raises(LinkError, match="GPIB address"):
        open_transport(address, SerialSettings(), 1)


def test_a_usb_adapter_is_reached_as_a_serial_port():
    assert prologix.parse("PRLGX-ASRL::COM3::22::INSTR") == ("ASRL3::INSTR", 22)
    assert prologix.parse("PRLGX-ASRL0::/dev/ttyUSB0::5::INSTR") == ("ASRL/dev/ttyUSB0::INSTR", 5)


def test_an_instrument_on_a_bus_can_be_probed(monkeypatch):
    monkeypatch.setattr("drivers.probing.driver_names", lambda: ["line"])
    monkeypatch.setattr("drivers.probing._LISTEN", 0.1)
    with Vxi11(Meter()) as server:
        found = probe(server.address())
    assert (found.driver, found.keys["identity_query"], found.missing) == ("line", "*IDN?", ("quantity",))
