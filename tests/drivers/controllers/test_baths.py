import pytest

from drivers.errors import BadReply, InvalidReading, Refused
from drivers.registry import driver_class
from tests.drivers.controllers.cases import FLUKE, JULABO, opened
from tests.drivers.transcript import playing

VER = (b"*ver\r", b"*ver\r\nver.7341,1.08\r\n")
UNIT = (b"u\r", b"u: f\r\n")
VERSION = (b"version\r", b"JULABO CRYOCOMPACT CF31 VERSION 5.0\r\n")
STARTED, STOPPED = (b"status\r", b"03 REMOTE START\r\n"), (b"status\r", b"02 REMOTE STOP\r\n")


@pytest.mark.parametrize(
    ("reply", "kelvins", "step"),
    [(b"t\r\nt: 55.69 C\r\n", 328.84, 0.01), (b"t: 55.6 C\r", 328.75, 0.1), (b"t\rt: -40.00 F\r", 233.15, 0.01 / 1.8)],
)
def test_fluke_with_and_without_echo_and_linefeed(reply, kelvins, step):
    with playing("fluke-bath", VER, (b"t\r", reply), **FLUKE.settings) as driver:
        (reading,) = driver.read()
    assert (reading.value, reading.resolution) == (kelvins, pytest.approx(step))


def test_fluke_takes_the_set_point_in_its_own_unit_between_unasked_lines():
    with playing(
        "fluke-bath",
        *(
            VER,
            (b"u\r", b"t: 70.00 F\r\nu: f\r\n"),
            UNIT,
            (b"c\r", b"cu: 250 F, in\r\n"),
            UNIT,
            (b"v\r", b"v: 0.00000\r\n"),
        ),
        *((b"s=122.00\r", b"s=122.00\r\n"), (b"s\r", b"s\r\nt: 70.01 F\r\nset: 122.00 F\r\n")),
        **FLUKE.settings,
    ) as driver:
        driver.set_to(323.15)


def test_fluke_without_a_cutout_or_a_vernier():
    rig = opened(FLUKE)
    rig.device.cutout = None
    assert rig.driver.identify().details == {"unit": "degC", "set point": "25.00 degC"}
    began = rig.clock.now()
    rig.driver.set_to(300.0)
    rig.check_read()
    assert rig.clock.now() - began < 2
    assert rig.device.written == []


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("cutout", 353.15, "cutout, 80 °C"), ("vernier", 0.5, "vernier of 0.5"), ("tripped", True, "tripped")],
)
def test_fluke_refuses_what_the_bath_would_make_of_a_set_point_but_still_rests(name, value, cause):
    rig = opened(FLUKE, rest="23 degC")
    setattr(rig.device, name, value)
    with pytest.raises((Refused, InvalidReading), match=cause):
        rig.driver.set_to(353.15)
    assert rig.source.aims == []
    assert "23 °C" in rig.driver.make_safe()


def test_fluke_says_that_it_has_no_safe_state_and_notices_a_set_point_turned_by_hand():
    rig = opened(FLUKE)
    rig.driver.set_to(323.15)
    rig.device.set_point = 324.15
    with pytest.raises(InvalidReading, match="set point is 51 °C, and no longer 50 °C"):
        rig.driver.read()
    assert "cannot be stopped, and stays at 51 °C" in rig.driver.make_safe()


@pytest.mark.parametrize(("case", "cause"), [(FLUKE, "but its set point is 25 °C"), (JULABO, "VALUE TOO LARGE")])
def test_a_set_point_that_the_bath_does_not_take(case, cause):
    rig = opened(case, highest="400 degC")
    with pytest.raises(Refused, match=cause):
        rig.driver.set_to(578.15)
    assert rig.source.aims == []


@pytest.mark.parametrize("case", [FLUKE, JULABO])
def test_rounding_never_passes_a_limit_and_rest_lies_within_them(case):
    rig = opened(case, highest="79.996 degC")
    rig.driver.set_to(273.15 + 79.996)
    assert rig.source.aims[-1] == pytest.approx(353.14)
    with pytest.raises(ValueError, match="rest must lie between"):
        driver_class(case.driver).Settings.model_validate({**case.settings, "rest": "0 degC"})


def test_julabo_the_whole_exchange_with_a_model_that_keeps_one_decimal():
    with playing(
        "julabo",
        *(VERSION, (b"in_mode_05\r", b"0\r\n"), (b"in_mode_01\r", b"0\r\n"), STOPPED),
        *((b"out_sp_00 55.47\r",), STOPPED, (b"in_sp_00\r", b"55.5\r\n")),
        *((b"in_mode_05\r", b"0\n"), (b"out_mode_05 1\r",), STARTED, (b"in_mode_05\r", b"1\n")),
        *((b"status\r", b"-03 EXCESS TEMPERATURE WARNING\r\n"), (b"in_mode_05\r", b"1\n"), (b"in_sp_00\r", b"55.5\n")),
        (b"in_pv_00\r", b"\x1355.\x1148\r\n"),
        *((b"out_mode_05 0\r",), VERSION, (b"in_mode_05\r", b"0\r\n")),
        **JULABO.settings,
    ) as driver:
        driver.set_to(328.62)
        assert driver.read()[0].value == 328.63
        assert driver.make_safe() == "the circulator is stopped"


@pytest.mark.parametrize("reply", [b"-08 INVALID COMMAND\r\n", b"-01\r\n", b"---.--\r\n"])
def test_julabo_an_error_is_not_a_negative_temperature(reply):
    with (
        playing("julabo", VERSION, STARTED, (b"in_pv_00\r", reply), **JULABO.settings) as driver,
        pytest.raises(BadReply),
    ):
        driver.read()


def test_julabo_in_fahrenheit_and_without_the_optional_words():
    rig = opened(JULABO, unit="degF")
    rig.device.modes.clear()
    assert rig.driver.identify().details == {"set point": "68.00 degF", "status": "02 REMOTE STOP"}
    rig.driver.set_to(323.15)
    assert rig.source.aims[-1] == pytest.approx(323.15)


def test_julabo_is_not_started_towards_another_of_its_set_points():
    rig = opened(JULABO)
    rig.device.modes["in_mode_01"] = "1"
    with pytest.raises(Refused, match="second or third set point"):
        rig.driver.set_to(300.0)
    assert not rig.device.running


def test_julabo_under_its_keypad_can_be_neither_set_nor_stopped():
    rig = opened(JULABO, rest="23 degC")
    rig.device.remote, rig.device.running = False, True
    for action in (lambda: rig.driver.set_to(300.0), rig.driver.make_safe):
        with pytest.raises(Refused, match="choose remote control"):
            action()


def test_julabo_rests_but_is_stopped_after_an_alarm_and_not_restarted_after_a_power_failure():
    rig = opened(JULABO, rest="23 degC")
    rig.driver.set_to(323.15)
    assert "23 °C" in rig.driver.make_safe()
    rig.device.alarm = "-01 LOW LEVEL ALARM"
    with pytest.raises(InvalidReading, match="LOW LEVEL"):
        rig.driver.read()
    assert "stopped, since" in rig.driver.make_safe()
    rig.device.alarm = ""
    rig.driver.set_to(323.15)
    rig.device.restart()
    rig.clock.sleep(5)
    with pytest.raises(InvalidReading, match="stopped controlling"):
        rig.driver.read()
    assert rig.driver.make_safe() == "the circulator is stopped"
