"""Bytes from Mettler-Toledo's MT-SICS reference manual (11781363L) and from public drivers."""

import pytest

from drivers.errors import BadReply, InvalidReading, NoReply, Refused, Restarted
from drivers.roles import Identity
from tests.drivers.transcript import playing

PROBE = (b"X\r\n", b"ES\r\n")
S = b"S\r\n"
WEIGHT = b"S S     100.00 g\r\n"
GREETING = b'I4 A "B021002593"\r\n'


@pytest.mark.parametrize(
    ("reply", "mass", "step"),
    [
        (WEIGHT, 0.1, 1e-5),
        (b"S S     14.256 g\r\n", 0.014256, 1e-6),
        (b"S S    100.00  g\r\n", 0.1, 1e-5),
        (b"S S    -0.0123 mg\r\n", -1.23e-8, 1e-10),
        (b"S S 10000.000012 kg\r\n", 10000.000012, 1e-6),
        (b"S S        512 ug\r\n", 5.12e-7, 1e-9),
        (b"\x11S S     100.00 g\r\n", 0.1, 1e-5),
    ],
)
def test_a_stable_weight(reply, mass, step):
    with playing("mt-sics", PROBE, (S, reply)) as balance:
        balance.open()
        [reading] = balance.read()
    assert (reading.value, reading.unit, reading.resolution, reading.raw) == (mass, "kg", step, reply)


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"S +\r\n", InvalidReading, "overloaded"),
        (b"S -\r\n", InvalidReading, "underload"),
        (b"S L\r\n", Refused, "refused"),
        (b"S S  Error 10b\r\n", InvalidReading, r"weighing electronics: Error 10b \(EEPROM\)"),
        (b"S S   Error 1t\r\n", InvalidReading, r"terminal: Error 1t \(boot\)"),
        (b"ES\r\n", Refused, "does not know"),
        (b"ET\r\n", Refused, "parity"),
        (b"EL\r\n", Refused, "cannot carry out"),
        (b"S S 12:07.50 lb:oz\r\n", BadReply, "not an MT-SICS weight"),
        (b"S S     100.00 pcs\r\n", BadReply, "'pcs' is not a known unit"),
        (b"S S        nan g\r\n", BadReply, "not an MT-SICS weight"),
        (b"S S     10S S     100.00 g\r\n", BadReply, "not an MT-SICS weight"),
        (b"S S     100.0", NoReply, "no whole reply"),
        (b"S\xa0S\xa0\xb100.00\xa0\xe7\x8d\n", BadReply, "parity"),
        (b"S\xa0S\xa0\xb100.00\xa0\xe7\x8d\x8a", BadReply, "parity"),
    ],
)
def test_what_is_never_a_mass(reply, error, cause):
    with playing("mt-sics", PROBE, (S, reply), PROBE, (S, WEIGHT)) as balance:
        with pytest.raises(error, match=cause):
            balance.read()
        assert balance.read()[0].value == 0.1


def test_asks_until_stable():
    with playing("mt-sics", PROBE, (S, b"S D     129.07 g\r\n"), (S, b"S I\r\n"), (S, WEIGHT)) as balance:
        assert balance.read()[0].value == 0.1


def test_gives_up_on_stability_at_the_timeout():
    with playing("mt-sics", PROBE, *[(S, 2.0, b"S I\r\n")] * 3, timeout=5) as balance:
        with pytest.raises(InvalidReading, match="no stable reading within 5 s"):
            balance.read()
        assert balance.link.clock.now() < 5.5


def test_replies_with_another_id_are_passed_over():
    with playing("mt-sics", PROBE, (S, b"Z A\r\n", b"ready\r\n", b"\r\n", WEIGHT)) as balance:
        assert balance.read()[0].value == 0.1


def test_an_abandoned_request_that_is_answered_too_does_not_put_us_behind():
    both = (S, 1.0, WEIGHT, 0.2, WEIGHT)
    with playing("mt-sics", PROBE, (S,), PROBE, both, (S, 0.3, b"S S     200.00 g\r\n")) as balance:
        with pytest.raises(NoReply):
            balance.read()
        assert [balance.read()[0].value, balance.read()[0].value] == [0.1, 0.2]


def test_a_restart_between_readings_is_reported_once():
    with playing("mt-sics", PROBE, (S, WEIGHT), PROBE, (S, WEIGHT)) as balance:
        balance.read()
        balance.transcript.unasked(b"\xff\x00" + GREETING)
        with pytest.raises(Restarted):
            balance.read()
        assert balance.read()[0].value == 0.1


def test_a_restart_in_place_of_the_reply():
    with playing("mt-sics", PROBE, (S, WEIGHT), (S, GREETING, WEIGHT)) as balance:
        balance.read()
        with pytest.raises(Restarted):
            balance.read()


def test_a_restart_during_reconnection_is_not_forgotten():
    with playing("mt-sics", PROBE, (S, WEIGHT), (b"X\r\n", GREETING, b"ES\r\n")) as balance:
        balance.read()
        balance.close()
        balance.open()
        with pytest.raises(Restarted):
            balance.read()


def test_power_on_before_the_first_weight_spoils_nothing():
    with playing("mt-sics", (b"X\r\n", b"\xfe\r\n", GREETING, b"ES\r\n"), (S, GREETING), (S, WEIGHT)) as balance:
        assert balance.read()[0].value == 0.1


def test_identity_is_no_restart():
    with playing(
        "mt-sics",
        PROBE,
        (S, WEIGHT),
        (b"I2\r\n", WEIGHT, b'I2 A "WMS404C-L WMS-Bridge 410.0090 g"\r\n'),
        (b"I3\r\n", b'I3 A "2.10 10.28.0.493.142"\r\n'),
        (b"I4\r\n", GREETING),
        (S, WEIGHT),
    ) as balance:
        balance.read()
        identity = balance.identify()
        balance.read()
    assert identity == Identity(
        "WMS404C-L WMS-Bridge", "B021002593", "2.10 10.28.0.493.142", {"capacity": "410.0090 g"}
    )


def test_a_balance_that_will_not_say_all():
    steps = (b"I2\r\n", b'I2 A "4\\"x"\r\n'), (b"I3\r\n", b"ES\r\n"), (b"I4\r\n", b"I4 I\r\n")
    with playing("mt-sics", PROBE, *steps) as balance:
        assert balance.identify() == Identity(model='4"x')
