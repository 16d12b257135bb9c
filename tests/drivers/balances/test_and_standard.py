"""Lines laid out from the figures of A&D's manuals, and from a public driver."""

import pytest

from drivers.errors import BadReply, InvalidReading, NoReply, Refused
from drivers.roles import Identity
from tests.drivers import test_mass_contracts as contracts
from tests.drivers.contract import Rig
from tests.drivers.transcript import playing

Q = b"Q\r\n"
STABLE = b"ST,+001234.5  g\r\n"


@pytest.mark.parametrize(
    ("line", "mass", "step"),
    [
        (STABLE, 1.2345, 1e-4),
        (b"ST,-0001.234 kg\r\n", -1.234, 1e-3),
        (b"ST,+01.234567  g\r\n", 0.001234567, 1e-9),
        (b"ST,+0123.456 mg\r\n", 0.000123456, 1e-9),
        (b"ST,+001234,5  g\r\n", 1.2345, 1e-4),
        (b"ST,OK,+0001.234 kg\r\n", 1.234, 1e-3),
        (b"ST,+0001.278,  g\r\n", 0.001278, 1e-6),
        (b"ST;+0001,278;  g\r\n", 0.001278, 1e-6),
    ],
)
def test_a_stable_weight(line, mass, step):
    with playing("and-standard", (Q, line)) as balance:
        [reading] = balance.read()
    assert (reading.value, reading.resolution) == (mass, step)


def test_it_is_asked_again_until_it_is_stable():
    with playing("and-standard", (Q, b"US,-00295.87  g\r\n"), (Q, b"EC,E02\r\n"), (Q, STABLE)) as balance:
        assert balance.read()[0].raw == STABLE


def test_the_menus_additions_are_passed_over():
    additions = b"\x06\r\n", b"PT,+000100.0  g\r\n", b"LAB-0123\r\n", b"No.001\r\n", b"2009/12/31\r\n", b"12:34:56\r\n"
    with playing("and-standard", (Q, *additions, STABLE)) as balance:
        assert balance.read()[0].raw == STABLE


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"OL,+9999999E+19\r\n", InvalidReading, "overloaded"),
        (b"OL,-9999999E+19\r\n", InvalidReading, "underload"),
        (b"OL,+999999.9  g\r\n", InvalidReading, "overloaded"),
        (b"QT,+00001234 PC\r\n", InvalidReading, "pieces or percent"),
        (b"ST,+000123.4  %\r\n", InvalidReading, "pieces or percent"),
        (b"ST,+0001.278 ct\r\n", BadReply, "'ct' is not a known unit"),
        (b"EC,E00\r\n", Refused, "parity"),
        (b"WT    +1234.5  g\r\n", BadReply, "tYPE 0"),
        (b"ST,+00124.5  g\r\n", BadReply, "not a weight"),
        (b"ST,+0001.234 g\r\n", BadReply, "not a weight"),  # the k of kg is lost
    ],
)
def test_what_is_never_a_mass(reply, error, cause):
    with playing("and-standard", (Q, STABLE), (Q, reply)) as balance, pytest.raises(error, match=cause):
        balance.read(), balance.read()


def test_identity_of_a_new_an_old_and_a_dead_balance():
    unknown = (b"?TN\r\n", b"EC,E01\r\n")
    with playing(
        "and-standard", (b"?TN\r\n", STABLE, b"TN,  FX-300i\r\n"), (b"?SN\r\n", b"SN,15600001\r\n")
    ) as balance:
        assert balance.identify() == Identity("FX-300i", "15600001")
    with playing("and-standard", unknown, (Q, STABLE), unknown, (b"?SN\r\n",)) as balance:
        assert balance.identify() == Identity()
    with playing("and-standard", (b"?TN\r\n",), (b"Q\rQ\r\nQ\r\n",)) as balance, pytest.raises(NoReply):
        balance.identify()


@pytest.mark.parametrize("identify_first", [False, True])
@pytest.mark.parametrize("reports_errors", [False, True])
@pytest.mark.parametrize("ending", [b"\r", b"\r\n"])
def test_it_works_with_each_choice_in_the_menu_and_for_the_next_program(ending, reports_errors, identify_first):
    rig = Rig(contracts.TestAndStandard.case)
    rig.device.ending, rig.device.reports_errors = ending, reports_errors
    for _ in range(2):
        if identify_first:
            assert rig.driver.identify() == Identity("Simulated", "SIM-it")
        for _ in range(4):
            rig.check_read()
        rig.driver.close()
        rig.driver = type(rig.driver)(rig.link, rig.driver.settings)
