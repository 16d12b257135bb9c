from contextlib import suppress

import pytest

from drivers.errors import InstrumentError, InvalidReading, Refused, Restarted, SettingChanged
from drivers.roles import RotorGauge
from simulators.faults import FAULTS
from tests.drivers.transcript import VirtualClock, playing
from tests.drivers.vacuum_sources import FakeRotor, on_one_link

CAPTURED = b" 2.3274E-07 \r\n>"
IDENTITY = (b"idy\r", b"SRG-3 V1.0.0\r\n>")


def number(word, value):
    return word + b"\r", b" %s \r\n>" % value


FOUND = number(b"unt", b"2"), number(b"mti", b"3.0000E+01")
RAW_RATE = number(b"unt", b"0"), number(b"ofs", b"0.0000E+00")


def opening(done=b">"):
    return IDENTITY, *FOUND, (b"0 unt\r", done), *RAW_RATE, number(b"sts", b"148"), (b"0 sts\r", done)


def closing(done=b">"):
    return (b"2 unt\r", done), number(b"unt", b"2"), (b"rtl\r", done)


def status(sts, rcs=6):
    return number(b"sts", b"%d" % sts), number(b"rcs", b"%d" % rcs)


@pytest.mark.parametrize(("done", "stray"), [(b">", b""), (b"\r\n>", b""), (b">", b">>>")])
def test_the_first_measurement_is_dropped_and_each_later_one_counts_once(done, stray):
    measurement = *status(20), (b"val\r", stray, CAPTURED[:-1], 0.01, b">"), *RAW_RATE, (b"0 sts\r", done)
    steps = *status(20), (b"0 sts\r", done), *status(4), *measurement, (b"rot\r", b"\r\n?"), *status(4), *measurement
    with playing("mks-srg3", *opening(done), *steps, *closing(done)) as gauge:
        assert isinstance(gauge, RotorGauge)
        gauge.open()
        values = [[reading.value for reading in gauge.poll()] for _ in range(5)]
        gauge.close()
    assert values == [[], [], [2.3274e-7], [], [2.3274e-7]]


def test_an_offset_is_refused_and_the_keys_are_freed_to_clear_it():
    steps = *opening()[:5], number(b"ofs", b"1.2000E-07"), IDENTITY, *closing()
    with playing("mks-srg3", *steps) as gauge, pytest.raises(Refused, match=r"zero offset of 1\.2000E-07"):
        gauge.open()


@pytest.mark.parametrize("refusal", [b"?", b"\r\n?", b"Error 11\r\n?", b"what?\r\n?"])
def test_a_refused_unit(refusal):
    steps = IDENTITY, *FOUND, (b"0 unt\r", refusal), IDENTITY, *closing()
    with playing("mks-srg3", *steps) as gauge, pytest.raises(Refused, match="'0 unt'"):
        gauge.open()


@pytest.mark.parametrize(
    ("rcs", "name"), [(0, "disarmed"), (3, "idle"), (4, "standby"), (7 + 48, "stopping"), (14, "14")]
)
def test_a_rotor_that_is_not_measuring(rcs, name):
    with playing("mks-srg3", *opening(), *status(20, rcs)) as gauge, pytest.raises(InvalidReading, match=name):
        gauge.poll()


class Bench:
    def __init__(self, **settings):
        self.clock = VirtualClock()
        self.rotor = FakeRotor(self.clock)
        self.device, self.gauge = on_one_link(self.clock, ("mks-srg3", settings, self.rotor))

    def intervals_polled(self, seconds):
        """The start and end of each interval that gave a reading."""
        found, end = [], self.clock.now() + seconds
        while self.clock.now() < end:
            if self.gauge.poll():
                found.append(tuple(round(time, 3) for time in self.rotor.intervals[-1]))
            self.clock.sleep(0.9)
        return found


def test_the_simulator_agrees_with_the_manuals_example_screens():
    bench = Bench()
    bench.clock.sleep(10)
    bench.device.receive(b"VAL\r")
    bench.clock.sleep(1)
    assert float(bench.device.take().rstrip(b">")) == pytest.approx(2.4538e-3, rel=2e-4)


def test_read_waits_beyond_the_links_timeout_and_close_leaves_the_rotor_running():
    bench = Bench(interval="1 min")
    assert [(r.quantity, r.value) for r in bench.gauge.read()] == [("deceleration", 1.1439e-4), ("frequency", 439)]
    assert 120 < bench.clock.now() < 122
    details = bench.gauge.identify().details
    expected = {"dia": 4.5, "den": 7.7, "acc": 1, "gas": 10, "tmp": 293.15, "unt": 2, "mti": 10, "sts": 132}
    assert {word: float(value) for word, value in details.items()} == expected
    bench.gauge.close()
    assert (bench.device.remote, bench.device.control) == (False, 6)


def test_equal_values_still_count_once_each():
    assert Bench().intervals_polled(65) == [(start, start + 10) for start in (10, 20, 30, 40, 50)]


def test_a_discarded_interval_and_one_already_finished_are_not_given():
    bench = Bench()
    bench.intervals_polled(25)
    bench.clock.sleep(10)
    bench.gauge.discard_interval()
    assert bench.intervals_polled(20) == [(40, 50)]


@pytest.mark.parametrize(("flag", "cause"), [(32, "drive is running"), (64, "unstable")])
def test_a_disturbed_interval_is_dropped(flag, cause):
    bench = Bench()
    bench.intervals_polled(23)
    bench.device.control = 6 | flag
    assert bench.intervals_polled(2) == []
    bench.device.control = 6
    assert bench.intervals_polled(20) == [(30, 40)]
    bench.device.control = 6 | flag
    with pytest.raises(InvalidReading, match=cause):
        bench.gauge.read()


@pytest.mark.parametrize("between", ["poll", "open", "discard_interval"])
def test_a_power_failure_is_reported_whatever_comes_first(between):
    bench = Bench()
    bench.gauge.read()
    bench.device.restart()
    bench.clock.sleep(100)
    with pytest.raises(Restarted, match="lost power"):
        getattr(bench.gauge, between)()
        bench.gauge.poll()
    assert bench.gauge.read()


@pytest.mark.parametrize("kind", FAULTS)
def test_no_fault_makes_a_measurement_count_twice(kind):
    for after in range(30):
        bench, found = Bench(interval="5 s"), []
        bench.gauge.read()
        bench.device.inject(kind, after, seconds=4.0, seed=after)
        for _ in range(110):
            bench.clock.sleep(0.1)
            with suppress(InstrumentError):
                found += bench.intervals_polled(0.1)
        assert len(found) == len(set(found)) > 0


def test_the_owners_unit_and_measuring_time_are_recorded_and_put_back():
    bench = Bench(interval="10 s")
    bench.device.stored["mti"] = 30.0
    for _ in range(2):
        bench.gauge.open()
    assert (bench.device.stored["unt"], bench.device.stored["mti"]) == (0, 10)
    details = bench.gauge.identify().details
    assert (details["unt"], details["mti"]) == ("2", "30")
    bench.gauge.close()
    assert (bench.device.stored["unt"], bench.device.stored["mti"], bench.device.remote) == (2, 30, False)


@pytest.mark.parametrize(("word", "value", "error"), [("unt", 1.0, SettingChanged), ("ofs", 1e-6, Refused)])
def test_a_unit_or_offset_set_during_the_session_gives_no_reading(word, value, error):
    bench = Bench()
    bench.gauge.read()
    bench.device.stored[word] = value
    with pytest.raises(error):
        bench.gauge.read()
