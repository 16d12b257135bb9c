"""Frames laid out from the examples and column tables of Radwag's manuals."""

import pytest

from drivers.errors import BadReply, InvalidReading, Refused
from drivers.roles import Identity
from tests.drivers import test_mass_contracts as contracts
from tests.drivers.contract import Rig
from tests.drivers.transcript import playing

PROBE = (b"NB\r\n", b'NB A "1234567"\r\n')
S, BEGUN = b"S\r\n", b"S A\r\n"
STABLE = b"S    -      8.5 g  \r\n"


@pytest.mark.parametrize(
    ("frame", "mass", "step"),
    [
        (STABLE, -0.0085, 1e-4),
        (b"S          18.5 kg \r\n", 18.5, 0.1),
        (b"S     -      8.5 g  \r\n", -0.0085, 1e-4),
        (b"S      18.32[0] g  \r\n", 0.01832, 1e-6),
        (b"S     1000.000012 g  \r\n", 1.000000012, 1e-9),
        (b"S      5000.001 mg \r\n", 0.005000001, 1e-9),
    ],
)
def test_a_stable_weight(frame, mass, step):
    with playing("radwag", PROBE, (S, BEGUN, 4.0, frame)) as balance:
        [reading] = balance.read()
    assert (reading.value, reading.resolution, reading.raw) == (mass, step, frame)


def test_what_the_balance_sends_by_itself_is_not_the_reply():
    unasked = b"SI         18.5 g  \r\n", b"SUI? -   58.237 kg \r\n", b"      1832.0 g  \r\n", b"Date  2020.01.02\r\n"
    with playing("radwag", PROBE, (S, BEGUN, *unasked, STABLE)) as balance:
        assert balance.read()[0].raw == STABLE


def test_it_is_asked_again_until_it_is_stable():
    steps = (S, b"S I\r\n"), (S, BEGUN, 10.0, b"S E\r\n"), (S, BEGUN, b"S  ?       18.5 kg \r\n"), (S, BEGUN, STABLE)
    with playing("radwag", PROBE, *steps) as balance:
        assert balance.read()[0].raw == STABLE


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"S  ^      0.000 kg \r\n", InvalidReading, "overloaded"),
        (b"S  v      0.000 kg \r\n", InvalidReading, "underload"),
        (b"S ^\r\n", InvalidReading, "overloaded"),
        (b"ES \r\n", Refused, "Computer"),
        (b"S    -  172.135 N  \r\n", BadReply, "'N' is not a known unit"),
        (b"S S     100.00 g\r\n", BadReply, "use the driver mt-sics"),
        (STABLE.replace(b"-", b""), BadReply, "not a Radwag weight"),
    ],
)
def test_what_is_never_a_mass(reply, error, cause):
    with playing("radwag", PROBE, (S, BEGUN, reply)) as balance, pytest.raises(error, match=cause):
        balance.read()


def test_identity_of_a_full_and_of_a_simple_balance():
    full = (b"BN\r\n", STABLE, b'BN A "AS"\r\n'), (b"RV\r\n", b'RV A "1.1.1"\r\n'), (b"FS\r\n", b'FS A "220.0000"\r\n')
    with playing("radwag", PROBE, *full, PROBE) as balance:
        assert balance.identify() == Identity("Radwag AS", "1234567", "1.1.1", {"capacity": "220.0000"})
    simple = (b"BN\r\n", b"ES\r\n"), (b"RV\r\n", b"RV I\r\n"), (b"FS\r\n", b"ES\r\n")
    with playing("radwag", PROBE, *simple, PROBE) as balance:
        assert balance.identify() == Identity("Radwag", "1234567")


def test_continuous_output_goes_on_and_does_no_harm():
    rig = Rig(contracts.TestRadwag.case)
    rig.device.receive(b"C1\r\n")
    assert rig.driver.identify().serial == "SIM-it"
    for _ in range(5):
        rig.check_read()
    assert rig.device.repeating
