from copy import deepcopy

import pytest

from drivers import Driver, Identity, SerialSettings, Signature
from drivers.errors import NoReply
from drivers.probing import probe
from drivers.registry import driver_class, driver_names
from simulators.device import Device
from simulators.links.memory import connect
from tests.drivers.contract import Rig, every_case
from tests.drivers.serial_line import SerialLine, carried
from tests.drivers.transcript import VirtualClock

CASES = every_case()
FOUND_AS = {"scpi-relay": "scpi-dmm", "tmcl-output": "tmcl"}
"""Which relay or output works a valve, only the user knows."""
NAMELESS = {"LineThatStreams"}


def probed(device, serial, sent=None, **keywords):
    sent = [] if sent is None else sent
    return probe("COM7", connect=lambda ours: SerialLine(device, serial, ours, sent), clock=device.clock, **keywords)


def at(baud_rate, word="8N"):
    parity = {"N": "none", "E": "even", "O": "odd"}[word[1]]
    return SerialSettings(baud_rate=baud_rate, data_bits=int(word[0]), parity=parity)


def state(rig):
    """The simulator's settings, and all that it could have done to the bench."""
    source = {key: value for key, value in vars(rig.source).items() if key not in ("clock", "samples", "intervals")}
    return deepcopy((dict(rig.device.panel()), source))


def test_the_line_garbles_as_a_wire_does():
    assert carried(b"AC", at(9600, "7E"), at(9600, "8N")) == b"A\xc3"  # C has three bits set, so its parity bit is 1
    assert carried(b"AC", at(9600, "7E"), at(9600, "7O")) == b"\0\0"
    assert carried(b"\xff", at(9600), at(19200)) == b"\xfe"  # the start bit lasts for the first data bit too


def test_every_driver_with_a_wire_has_a_case():
    assert {case.driver for case in CASES.values()} == set(driver_names()) - {"manual"}


@pytest.mark.parametrize("name", sorted(CASES.keys() - NAMELESS))
def test_each_simulator_is_found_at_other_settings_than_its_default_and_left_as_it_was(name):
    rig = Rig(case := CASES[name])
    default = driver_class(case.driver).serial_defaults
    serial = default.model_copy(update={"baud_rate": 4800 if default.baud_rate == 2400 else 2400})
    case.owner(rig.device)
    before = state(rig)
    found = probed(rig.device, serial)
    assert (found.driver, found.trouble) == (FOUND_AS.get(case.driver, case.driver), "")
    assert (found.serial, found.answered_at) == ({"baud_rate": serial.baud_rate}, serial.in_short())
    assert found.missing or found.identity.serial.startswith("SIM-") == case.has_serial_number
    assert state(rig) == before


def every_query():
    return list(dict.fromkeys(s.query for name in driver_names() for s in driver_class(name).signatures if s.query))


@pytest.mark.parametrize("name", sorted(CASES))
def test_no_drivers_query_changes_any_simulator(name):
    """Understood at the right settings, whatever went before it: a search may stop at any point."""
    rig = Rig(CASES[name])
    before, queries = state(rig), every_query()
    for first in queries:
        for second in queries:
            rig.device.receive(first + second)
        rig.clock.sleep(1)
        rig.device.take()
    after = state(rig)
    for found in (before, after):
        found[0].pop("remote", None)  # an SRG-3 locks its keys at any byte, until its driver frees them
    assert after == before


@pytest.mark.parametrize(
    "serial", [at(9600), at(1200), at(19200), at(115200), at(9600, "8E")], ids=SerialSettings.in_short
)
def test_a_motor_obeys_nothing_in_a_whole_search(serial):
    """Every nine bytes that arrive in a row are tried as a frame, wherever the module may think that one starts.

    At a wrong speed most bytes arrive as 0 or as high bits alone, so a module with such an address is not held to it.
    """
    arrived = bytearray()

    class Deaf(Device):
        def receive(self, data):
            arrived.extend(data)

        def handle(self, command):
            pass

    with pytest.raises(NoReply, match="nothing came"):
        probed(Deaf(VirtualClock(), []), serial)
    frames = {bytes(arrived[n : n + 9]) for n in range(len(arrived) - 8)}
    taken = {frame for frame in frames if sum(frame[:8]) % 256 == frame[8]}
    # Rotate, stop, move, set or store a parameter, search for the reference, set an output, run a program, reset.
    acts = {1, 2, 3, 4, 5, 7, 8, 9, 11, 12, 13, 14, 128, 129, 130, 131, 132, 137, 255}
    assert b"\x01\x88\x01\x00\x00\x00\x00\x00\x8a" in taken
    assert not {
        frame for frame in taken if 1 <= frame[0] < 100 and frame[1] in acts and frame[3] < 6
    }  # the fourth byte is the motor or bank


@pytest.mark.parametrize(
    ("name", "serial", "talk"),
    [
        ("SartoriusSbi", at(9600, "8O"), lambda device: device.print_automatically()),
        ("SartoriusSbi", at(1200, "7O"), lambda device: device.print_automatically(0.7)),
        ("MtSics", at(19200, "7E"), lambda device: device.receive(b"SIR\r\n")),
        ("MettlerLegacy", at(9600), lambda device: device.receive(b"SIR\r\n")),
        ("Radwag", at(57600), lambda device: device.receive(b"C1\r\n")),
        ("AndStandard", at(4800, "7O"), lambda device: device.receive(b"SIR\r\n")),
    ],
)
def test_an_instrument_that_talks_unasked_is_known_by_listening_and_goes_on_talking(name, serial, talk):
    rig, sent, tried = Rig(CASES[name]), [], []
    talk(rig.device)
    found = probed(rig.device, serial, sent, progress=lambda done, total, trying: tried.append((trying, len(sent))))
    assert (found.driver, found.answered_at, found.identity.serial) == (rig.case.driver, serial.in_short(), "SIM-it")
    assert all("listening" in trying and not count for trying, count in tried)
    assert rig.device.repeating


def test_another_word_length_and_parity_are_found():
    found = probed(Rig(CASES["MtSics"]).device, at(4800, "7O"))
    assert (found.driver, found.serial) == ("mt-sics", {"baud_rate": 4800, "data_bits": 7, "parity": "odd"})


def test_an_unknown_talker_is_quoted_with_the_settings_at_which_it_makes_sense():
    rig = Rig(CASES["LineThatStreams"])
    rig.device.stream(0.5, lambda: b"t=20.00 C\r\n")
    rig.device._instruments.clear(), rig.device._events.pop(0)
    rig.device.receive = lambda data: None
    with pytest.raises(NoReply, match=r"at 4800 8N1 it sends 't=20.00 C.*the driver line"):
        probed(rig.device, at(4800))


def test_progress_counts_up_and_can_end_the_search():
    device, seen = Rig(CASES["Radwag"]).device, []

    def progress(done, total, trying):
        seen.append((done, total))
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        probed(device, at(1200), progress=progress)
    assert [done for done, _ in seen] == [0, 0, 1, 2, 3, 4, 5]
    assert len({total for _, total in seen}) == 1


class Hygrometer(Driver):
    signatures = (Signature(b"WHO\r\n", rb"I AM H[0-9]", {"probe": 2}),)
    usual_serial = (SerialSettings(baud_rate=300, stop_bits=2),)

    class Settings(Driver.Settings):
        probe: int

    def identify(self):
        return Identity("H1")

    read = quantities = decode = None


def test_a_laboratorys_own_driver_is_found_by_what_it_declares(monkeypatch):
    class Instrument(Device):
        def handle(self, command):
            if command == b"WHO\r\n":
                self.reply(b"I AM H1\r\n")

    names = driver_names()
    monkeypatch.setattr("drivers.probing.driver_names", lambda: [*names, "ours", "broken"])
    monkeypatch.setattr(
        "drivers.probing.driver_class", lambda name: Hygrometer if name == "ours" else driver_class(name)
    )
    found = probed(Instrument(VirtualClock(), []), Hygrometer.usual_serial[0])
    assert (found.driver, found.keys, found.serial) == ("ours", {"probe": 2}, {"baud_rate": 300, "stop_bits": 2})


def test_a_connection_has_no_serial_settings_to_try():
    rig, openings = Rig(CASES["Vaisala"]), []
    found = probe(
        "socket://127.0.0.1:1", connect=lambda serial: openings.append(1) or connect(rig.device), clock=rig.clock
    )
    assert (found.driver, found.serial, found.answered_at, len(openings)) == ("vaisala-ptu300", {}, "", 2)


@pytest.mark.parametrize(("driver", "word"), [("julabo", "JULABO"), ("druck-pace", "PACE")])
def test_an_instrument_that_needs_keys_is_named_by_its_answer(driver, word):
    rig = Rig(next(case for case in CASES.values() if case.driver == driver))
    assert word in probed(rig.device, driver_class(driver).serial_defaults).answer


def test_silence_on_a_network_is_not_blamed_on_a_cable(monkeypatch):
    class Mute(Device):
        def handle(self, command):
            pass

    monkeypatch.setattr(SerialLine, "medium", "network", raising=False)
    monkeypatch.setattr("drivers.probing.driver_names", lambda: ["radwag"])
    with pytest.raises(NoReply, match="nothing came: the connection is open"):
        probed(Mute(VirtualClock(), []), at(9600))
