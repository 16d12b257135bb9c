"""The simulators' own bytes, held to the layouts in the makers' manuals."""

import pytest

from simulators.device import Channel
from simulators.links.memory import connect
from simulators.registry import device_class
from tests.drivers.transcript import VirtualClock
from tests.simulators.sources import FakeAir, FakePan


def simulate(name, source=FakePan, **settings):
    clock = VirtualClock()
    source = source(clock)
    source.step = 1e-5
    device = device_class(name)(clock, [Channel("it", name, settings, source)])
    transport = connect(device)

    def ask(command):
        transport.write(command)
        return transport.read(60)

    return ask, source, device


@pytest.mark.parametrize(
    ("name", "command", "mass", "moving", "reply"),
    [
        ("mt-sics", b"S\r\n", 0.100004, 0, b"S S     100.00 g\r\n"),
        ("mt-sics", b"S\r\n", -1e-9, 0, b"S S       0.00 g\r\n"),
        ("mt-sics", b"SI\r\n", 0.12906, 1, b"S D     129.07 g\r\n"),
        ("mt-sics", b"S\r\n", 0.1, 100, b"S I\r\n"),
        ("mt-sics", b"S\r\n", 2, 0, b"S +\r\n"),
        ("mt-sics", b"s\r\n", 0.1, 0, b"ES\r\n"),
        ("mt-sics", b"@\r\n", 0.1, 0, b'I4 A "SIM-it"\r\n'),
        ("mettler-legacy", b"S\r\n", -0.1, 5, b"S    -100.00 g\r\n"),
        ("mettler-legacy", b"SI\r\n", 0.1, 1, b"SD    100.01 g\r\n"),
        ("mettler-legacy", b"SI\r\n", -2, 0, b"SI-\r\n"),
        ("sartorius-sbi", b"\x1bP", -0.1, 0, b"N     -   100.00 g  \r\n"),
        ("sartorius-sbi", b"\x1bP\r\n", 0.1, 1, b"N     +   100.01    \r\n"),
        ("sartorius-sbi", b"\x1bP\r\n", 2, 0, b"Stat        High    \r\n"),
    ],
)
def test_balance_replies(name, command, mass, moving, reply):
    ask, pan, _ = simulate(name)
    pan.mass, pan.stable_at = mass, moving
    assert ask(command) == reply


def test_s_waits_for_stability_and_can_be_overtaken():
    ask, pan, device = simulate("mt-sics")
    pan.stable_at = 7.5
    assert ask(b"S\r\nX\r\n") == b"ES\r\n"
    assert ask(b"") == b"S S     100.00 g\r\n"
    assert device.clock.now() == pytest.approx(7.5 + device.latency)


def test_sir_repeats_until_si():
    ask, _, _ = simulate("mt-sics")
    assert ask(b"SIR\r\n") == ask(b"") == ask(b"SI\r\n") == b"S S     100.00 g\r\n"
    assert ask(b"") == b""


def test_an_empty_line_repeats_a_legacy_command():
    ask, _, _ = simulate("mettler-legacy")
    assert ask(b"SI\r\n") == ask(b"\r\n") == b"S     100.00 g\r\n"


@pytest.mark.parametrize("name", ["mt-sics", "mettler-legacy", "sartorius-sbi"])
def test_a_restart_takes_a_new_zero(name):
    _, pan, device = simulate(name)
    device.restart()
    assert pan.zeros_taken == 1


def test_vaisala_echo_and_format():
    ask, _, _ = simulate("vaisala-ptu300", FakeAir)
    assert ask(b"SEND\r").split() == b"SEND P= 1013.2 hPa T= 20.0 'C RH= 50.0 %RH >".split()
    ask(b"echo off\r")
    assert ask(b'form "RH=" 4.2 rh U5 #t "T=" t U3 #r #n\r') == b"OK\r\n"
    assert ask(b"send\r") == b"RH=   50.00%RH  \tT=   20.00'C \r\n"


def test_line_follows_its_example():
    settings = {"quantity": "pressure", "query": r"\x1bP", "pattern": r"0,(\S+) (?P<unit>\w+)"}
    ask, _, _ = simulate("line", FakeAir, example="0,+9.4771E-05 Torr", read_terminator=r"\r", **settings)
    assert ask(b"\x1bP\r\n") == b"0,+7.6000E+02 Torr\r"
    with pytest.raises(ValueError, match="give it the key example"):
        simulate("line", FakeAir, **settings)


def test_the_mt_sics_balance_takes_what_other_programs_send():
    clock = VirtualClock()
    pan = FakePan(clock)
    pan.step = 1e-5
    balance = device_class("mt-sics")(clock, [Channel("it", "mt-sics", {}, pan)])

    def ask(command, mass):
        pan.mass = mass
        balance.receive(command + b"\r\n")
        clock.sleep(1)
        return balance.take()

    assert ask(b"Z", 0.1) == b"Z A\r\n"
    assert ask(b"T", 0.15) == b"T S      50.00 g\r\n"
    assert ask(b"S", 0.175) == b"S S      25.00 g\r\n"
    assert ask(b"ZI", 0.175) == b"ZI S\r\n"
    assert ask(b"TA", 0.175) == b"TA A       0.00 g\r\n"
    assert ask(b"S", 0.1) == b"S S     -75.00 g\r\n"
    assert (ask(b"Z", 2.0), ask(b"T", -2.0)) == (b"Z +\r\n", b"T -\r\n")
    *more, last = ask(b"I0", 0).splitlines()
    assert (more[0], last) == (b'I0 B 0 "I0"', b'I0 A 1 "TAC"')
    assert all(ask(line.split(b'"')[1], 0) != b"ES\r\n" for line in more)
    assert ask(b"I1", 0).startswith(b'I1 A "01" ')
    assert ask(b"I5", 0).startswith(b'I5 A "')
