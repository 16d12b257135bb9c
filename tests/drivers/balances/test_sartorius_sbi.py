"""Lines laid out from the column tables of Sartorius manuals, and from public drivers."""

from contextlib import suppress

import pytest

from drivers.errors import BadReply, InstrumentError, InvalidReading, NoReply, Restarted
from drivers.roles import Identity
from tests.drivers import test_mass_contracts as contracts
from tests.drivers.contract import Rig
from tests.drivers.transcript import playing

P = b"\x1bP\r\n"
NET = b"N     +   0.1234 g  \r\n"
GROSS = b"G#    +   1255.7 g  \r\n"


@pytest.mark.parametrize(
    ("reply", "mass", "step"),
    [
        (b"+   1255.7 g  \r\n", 1.2557, 1e-4),
        (b"-   1255.7 g  \r\n", -1.2557, 1e-4),
        (b"   111.255 g  \r\n", 0.111255, 1e-6),
        (b"+111.25507 mg \r\n", 0.00011125507, 1e-11),
        (b"+  123.5[6]g  \r\n", 0.12356, 1e-5),
        (b"+   1255,7 g  \r\n", 1.2557, 1e-4),
        (GROSS, 1.2557, 1e-4),
        (NET, 0.0001234, 1e-7),
        (b"G     +   9.9999 kg \r\n", 9.9999, 1e-4),
        (b"N1    -  10000.00001 g\r\n", -10.00000001, 1e-8),
    ],
)
def test_a_stable_weight(reply, mass, step):
    with playing("sartorius-sbi", (P, reply)) as balance:
        balance.open()
        [reading] = balance.read()
    assert (reading.value, reading.resolution) == (mass, step)


def test_a_line_without_a_unit_is_not_stable():
    unstable = [b"N     +   5.4321    \r\n", b"+   1255.7    \r\n", b"      --      \r\n", b"              \r\n"]
    with playing("sartorius-sbi", *[(P, line) for line in unstable], (P, 20.0, NET)) as balance:
        assert balance.read()[0].raw == NET


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"      High    \r\n", InvalidReading, "overloaded"),
        (b"      L       \r\n", InvalidReading, "underload"),
        (b"Stat        H       \r\n", InvalidReading, "overloaded"),
        (b"   Err 123    \r\n", InvalidReading, "fault: Err 123"),
        (b"Stat     ERR 123    \r\n", InvalidReading, "fault: ERR 123"),
        (b"Stat     APP.ERR    \r\n", InvalidReading, "fault"),
        (b"Stat       OFF      \r\n", InvalidReading, "display is off"),
        (b"Stat     Cal.Ext.   \r\n", InvalidReading, "adjusting"),
        (b"Qnt   +      253 pcs\r\n", InvalidReading, "application"),
        (b"SerNo.    0031801165\r\n", BadReply, "not an SBI weight"),
        (b"T     +   1255.7 g  \r\n", NoReply, "no reply"),
        (b"+   1255.7 ct \r\n", BadReply, "'ct' is not a known unit"),
        (b"   1255.7 g  \r\n", BadReply, "not an SBI weight"),  # its sign is lost
        (b"55.7 g  \r\n", BadReply, "not an SBI weight"),
        (b"-     111.255 g  \r\n", BadReply, "not an SBI weight"),  # the sign of a cut line, and then a whole one
    ],
)
def test_what_is_never_a_mass(reply, error, cause):
    with playing("sartorius-sbi", (P, reply)) as balance, pytest.raises(error, match=cause):
        balance.read()


def test_a_printed_block_gives_its_net_weight():
    block = b"24.03.2021   10:15  \r\n", GROSS, 0.02, b"T     +   1255.6 g  \r\n", 0.02, NET
    with playing("sartorius-sbi", (P, *block), (P, *block)) as balance:
        assert balance.read()[0].raw == balance.read()[0].raw == NET


def test_taring_in_mid_series_voids_the_cycle():
    with playing("sartorius-sbi", (P, GROSS), (P, NET)) as balance:
        balance.read()
        with pytest.raises(Restarted, match="gross and net"):
            balance.read()


def test_a_weight_printed_unasked_is_not_the_reply():
    with playing("sartorius-sbi", (P, 0.2, NET)) as balance:
        balance.open()
        balance.transcript.unasked(b"N     +  99.99", 0.1, b"99 g  \r\n")
        assert balance.read()[0].raw == NET


def test_identity_among_printed_weights():
    with playing(
        "sartorius-sbi",
        (b"\x1bx1_\r\n", NET, b"MSE1203S\r\n"),
        (b"\x1bx2_\r\n", b"SerNo.    0031801165\r\n"),
        (b"\x1bx3_\r\n", b"00-39-21\r\n"),
    ) as balance:
        assert balance.identify() == Identity("MSE1203S", "0031801165", "00-39-21")


def test_an_old_balance_has_no_identity_but_a_dead_one_fails():
    with playing("sartorius-sbi", (b"\x1bx1_\r\n",), (P, NET)) as balance:
        assert balance.identify() == Identity()
    with playing("sartorius-sbi", (b"\x1bx1_\r\n",), (P,)) as balance, pytest.raises(NoReply):
        balance.identify()


@pytest.mark.parametrize("line", [b"+   1255.7 g  \r\n", GROSS, b"+111.25507 mg \r\n", b"N1    -  10000.00001 g\r\n"])
def test_a_line_that_lost_a_byte_is_refused(line):
    for lost in range(len(line) - 2):
        short = line[:lost] + line[lost + 1 :]
        with playing("sartorius-sbi", (P, line), (P, short), (P, line), (P, line), timeout=5) as balance:
            [first] = balance.read()
            with suppress(InstrumentError):
                assert balance.read() == [first]
            balance.transcript.steps.clear()


def test_a_first_line_one_byte_short_of_the_standard_is_asked_for_again():
    with playing("sartorius-sbi", (P, b"+   125.7 g  \r\n"), (P, b"+   1255.7 g  \r\n")) as balance:
        assert balance.read()[0].value == 1.2557


def test_a_byte_with_bad_parity_spoils_the_line_wherever_it_is():
    line = b"-   1255.7 g  \r\n"
    with playing("sartorius-sbi") as balance:
        for place in range(len(line) - 4):
            with pytest.raises(BadReply):
                balance.decode("mass", line[:place] + b"\0" + line[place + 1 :], {})


@pytest.mark.parametrize("interval", [0.05, 0.2, 1.0])
def test_a_balance_that_prints_by_itself_is_only_listened_to(interval):
    rig = Rig(contracts.TestSartoriusSbi.case)
    rig.device.print_automatically(interval)
    rig.driver.open()
    assert rig.driver.identify().serial == "SIM-it"
    for _ in range(5):
        rig.check_read()
    rig.device.inject("junk")
    rig.check_recovery()
    assert rig.device.repeating


def test_printing_that_begins_later_is_not_stopped_and_one_that_ends_is_replaced_by_asking():
    rig = Rig(contracts.TestSartoriusSbi.case)
    rig.check_read()
    rig.device.print_automatically()
    rig.clock.sleep(1)
    rig.check_read()
    assert rig.device.repeating
    rig.device.cancel()
    with pytest.raises(NoReply, match="still sends unasked") as silence:
        rig.check_read()
    assert "cable" not in str(silence.value)
    rig.check_read()


def test_an_old_balance_that_prints_by_itself_is_identified_without_esc_p():
    with playing("sartorius-sbi", (b"\x1bx1_\r\n",)) as balance:
        balance.transcript.unasked(*[0.4, NET, 0.4, b"      High    \r\n"] * 20)
        assert balance.identify() == Identity()
