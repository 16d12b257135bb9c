import pytest

from drivers.errors import BadReply, InvalidReading, Refused
from tests.drivers.controllers.cases import PACE, opened
from tests.drivers.transcript import playing

IDN = (b"*IDN?\n", b"*IDN GE Druck,PACE5000,2765613,DK0367  v03.02.11\r\n")
MBAR = (b":UNIT:PRES?\n", b":UNIT:PRES MBAR\r\n")
RANGE = (b":SENS:PRES:RANG?\n", b':SENS:PRES:RANG "4.50bara"\r\n')


def pace(*steps, **keys):
    return playing("druck-pace", IDN, MBAR, *steps, **{"highest": "4 bar", **keys})


def test_a_reading_after_a_service_request():
    with pace(MBAR, RANGE, (b":SENS:PRES?\n", b":SRQ 192\r\n:SENS:PRES 3616.9282227\r\n")) as driver:
        (reading,) = driver.read()
    assert (reading.value, reading.resolution) == (361692.82227, None)


def test_the_whole_exchange_of_a_set_point_and_of_giving_the_controller_back():
    mode, overshoot, rate = b":SOUR:PRES:SLEW:MODE", b":SOUR:PRES:SLEW:OVER", b":SOUR:PRES:SLEW"
    with pace(
        *(MBAR, RANGE, (b":SOUR:PRES:RANG?\n", b':SOUR:PRES:RANG "4.50bara"\n')),
        (b":INST:LIM?\n", b':INST:LIM "7.00barg", 7350.0000000, -1100.0000000\n'),
        *((mode + b"?\n", mode + b" MAX\n"), (mode + b" LIN\n",), (mode + b"?\n", mode + b" LIN\n")),
        (overshoot + b"?\n", overshoot + b":STAT 0\n"),
        *((rate + b"?\n", rate + b" 4.0000000\n"),),
        *((b":SOUR:PRES 1500.0000000\n",), (b":SOUR:PRES?\n", b":SOUR:PRES:LEV:IMM:AMPL 1500.0000000\n")),
        *((b":OUTP:STAT 1\n",), (b":OUTP:STAT?\n", b":OUTP:STAT 1\n")),
        *((b":OUTP:STAT 0\n",), IDN, (b":OUTP:STAT 0\n",), (b":OUTP:STAT?\n", b":OUTP:STAT 0\n")),
        *((mode + b" MAX\n",), (mode + b"?\n", mode + b" MAX\n"), (b":LOC\n",)),
        rate="4 mbar",
    ) as driver:
        driver.set_to(150e3)
        assert "stays where it is" in driver.make_safe()
        driver.close()


@pytest.mark.parametrize("reply", [b":SOUR:PRES:LEV:IMM:AMPL 0.5\n", b":SENS2:PRES 990.05\n", b"990.05\n"])
def test_another_header_is_no_reading(reply):
    with pace(MBAR, RANGE, (b":SENS:PRES?\n", reply)) as driver, pytest.raises(BadReply):
        driver.read()


@pytest.mark.parametrize(
    ("header", "value", "cause"),
    [
        ("UNIT:PRES", "USER1", "unit is USER1"),
        ("SENS:PRES:RANG", '"2.00barg"', "not for absolute pressure"),
        ("SOUR:PRES:RANG", '"7.00bara"', "choose one for both"),
    ],
)
def test_what_would_set_another_pressure_is_refused_and_does_not_bar_the_safe_state(header, value, cause):
    rig = opened(PACE)
    rig.device.modules[1].words[header] = value
    with pytest.raises(Refused, match=cause):
        rig.driver.set_to(1e5)
    assert rig.source.aims == []
    rig.driver.make_safe()


def test_the_controllers_own_limit_and_range():
    rig = opened(PACE, highest="300 bar")
    with pytest.raises(Refused, match=r"outside the controller's range, 210\.00bara"):
        rig.driver.set_to(250e5)
    rig.source.values["pressure"] = 240e5
    with pytest.raises(InvalidReading, match="over the controller's range"):
        rig.driver.read()


def test_it_approaches_gently_in_its_own_unit_and_is_given_back_as_found():
    rig = opened(PACE, module=2, ending="cr", rate="1 kPa")
    module = rig.device.modules[2]
    module.words["UNIT:PRES"] = "PSI"
    found = rig.device.panel()
    rig.driver.set_to(1e5)
    assert rig.source.aims == [pytest.approx(1e5, abs=1e-3)]
    assert (module.words["SOUR:PRES:SLEW:MODE"], module.words["SOUR:PRES:SLEW:OVER"]) == ("LIN", "0")
    assert module.pascals["SOUR:PRES:SLEW"] == pytest.approx(1000, abs=1e-3)
    rig.driver.make_safe()
    rig.driver.close()
    assert {key for key, value in rig.device.panel().items() if value != found[key]} == {"SOUR:PRES of module 2"}
    assert not rig.device.remote


def test_a_restart_or_another_set_point_is_noticed():
    rig = opened(PACE)
    rig.driver.set_to(1e5)
    rig.device.modules[1].set("SOUR:PRES", "900")
    with pytest.raises(InvalidReading, match="set point is 90000 Pa, and no longer 100000 Pa"):
        rig.driver.read()
    rig.device.restart()
    rig.clock.sleep(5)
    with pytest.raises(InvalidReading, match="stopped controlling"):
        rig.driver.read()


def test_it_vents_only_when_told_to_and_waits_for_the_end():
    rig = opened(PACE, safe_state="vent")
    assert "vented" in rig.driver.make_safe()
    assert rig.source.aims[-1] == 101325
    assert rig.clock.now() >= 5


def test_control_at_switch_on_is_warned_of():
    rig = opened(PACE)
    rig.device.modules[1].words["SYST:SET"] = "CONT, 100.0000000"
    assert rig.driver.identify().details["rate mode"] == "MAX"
    assert "by itself" in rig.driver.as_found.warnings[0]


def test_a_resumed_session_puts_back_what_a_killed_one_changed():
    rig = opened(PACE)
    found, recorded = rig.device.panel(), rig.driver.identify().details
    rig.driver.set_to(1e5)
    again = type(rig.driver)(rig.link, rig.driver.settings)
    again.as_found.resume(recorded)
    again.set_to(0.0)
    again.make_safe()
    again.close()
    assert rig.device.panel() == found


def test_a_unit_that_lost_a_byte_sets_nothing():
    steps = IDN, (b":UNIT:PRES?\n", b":UNIT:PRES PA\n"), (b":UNIT:PRES?\n", b":UNIT:PRES KPA\n")
    with playing("druck-pace", *steps, highest="4 bar") as driver, pytest.raises(BadReply, match="different units"):
        driver.set_to(1000.0)
