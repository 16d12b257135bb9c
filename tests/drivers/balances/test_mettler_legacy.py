"""Tokens from a national laboratory's AT106 driver. No capture of the exact columns is known."""

import pytest

from drivers.errors import BadReply, InvalidReading, Refused, Restarted
from tests.drivers.transcript import playing

PROBE = (b"X\r\n", b"ES\r\n")
S = b"S\r\n"
WEIGHT = b"S   100.0000 g\r\n"


@pytest.mark.parametrize(
    ("reply", "mass"), [(WEIGHT, 0.1), (b"S    -24.3   g\r\n", -0.0243), (b"S      12.345 kg \r\n", 12.345)]
)
def test_a_stable_weight(reply, mass):
    with playing("mettler-legacy", PROBE, (S, reply)) as balance:
        balance.open()
        assert balance.read()[0].value == mass


def test_only_a_stable_reply_counts():
    steps = (S, b"SD   99.98   g\r\n"), (S, b"SI\r\n"), (S, b"OK\r\n", b"     55.0000 g\r\n", WEIGHT)
    with playing("mettler-legacy", PROBE, *steps) as balance:
        assert balance.read()[0].value == 0.1


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"SI+\r\n", InvalidReading, "overloaded"),
        (b"SI-\r\n", InvalidReading, "underload"),
        (b"EL\r\n", Refused, "EL"),
        (b"S S     100.00 g\r\n", BadReply, "use the driver mt-sics"),
        (b"S   10S   100.0000 g\r\n", BadReply, "not a weight"),
    ],
)
def test_what_is_never_a_mass(reply, error, cause):
    with playing("mettler-legacy", PROBE, (S, reply)) as balance, pytest.raises(error, match=cause):
        balance.read()


def test_the_first_tare_after_power_on_is_a_restart():
    with playing("mettler-legacy", PROBE, (S, WEIGHT), (S, b"STANDARD V10.50.00\r\n", 5.0, b"TA\r\n")) as balance:
        balance.read()
        with pytest.raises(Restarted):
            balance.read()


def test_a_balance_without_id_has_an_empty_identity():
    with playing("mettler-legacy", PROBE, (b"ID\r\n", b"ES\r\n")) as balance:
        assert balance.identify().serial == ""
