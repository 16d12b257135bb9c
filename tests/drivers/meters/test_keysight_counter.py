import pytest

from drivers.errors import BadReply, InvalidReading, NoReply, Refused, Restarted
from drivers.meters.keysight_counter import KeysightCounter
from drivers.roles import Counter
from tests.drivers.scpi_steps import checked
from tests.drivers.transcript import VirtualClock, playing
from tests.drivers.vacuum_sources import FakePulses, on_one_link

IDENTITY = (b"*IDN?\n", b"Agilent Technologies,53230A,MY50001484,02.05-1519.666-1.19-4.15-127-155-35\n")
EDGE_1 = b"INP1:COUP DC", b"INP1:LEV 1.5", b"INP1:SLOP POS"
EDGE_2 = b"INP2:COUP DC", b"INP2:LEV 1.5", b"INP2:SLOP POS"
INTERVAL = IDENTITY, *checked(b"ABOR", b"CONF:TINT (@1),(@2)", *EDGE_1, *EDGE_2, b"SYST:TIM 10.000")
COUNT = IDENTITY, *checked(b"ABOR", b"CONF:TOT:TIM 60.000000,(@1)", *EDGE_1, b"SYST:TIM 70.000")


def test_an_interval():
    with playing("keysight-counter", *INTERVAL, (b"READ?\n", 9, b"+8.50000000000000E+000\n")) as counter:
        (reading,) = counter.read()
    assert (reading.quantity, reading.value) == ("time", 8.5)


def test_the_counter_times_out_before_the_link_and_that_is_no_reading():
    playback = playing("keysight-counter", *INTERVAL, (b"READ?\n", 10.1, b"+9.91000000000000E+037\n"))
    with playback as counter, pytest.raises(InvalidReading, match="timed out"):
        counter.read()


def test_one_count():
    steps = *COUNT, (b"READ?\n", 60, b"+1.00000000000000E+003\n")
    with playing("keysight-counter", *steps, function="count", gate="1 min") as counter:
        (reading,) = counter.read()
    assert (reading.quantity, reading.value) == ("count", 1000)


def test_a_timed_count_is_given_once():
    gate, count = (b"SENS:TOT:GATE:TIME?\n", b"+6.00000000000000E+001\n"), (b"FETC?\n", b"+1.50500000000000E+004\n")
    with playing("keysight-counter", *COUNT, *checked(b"INIT"), gate, count) as counter:
        assert isinstance(counter, Counter)
        counter.start_count(60)
        assert [(r.quantity, r.value) for r in counter.finish_count()] == [("count", 15050), ("time", 60)]
        with pytest.raises(Refused, match="no count is under way"):
            counter.finish_count()


def test_after_a_refused_start_the_old_result_is_not_fetched():
    with playing("keysight-counter", *COUNT, *checked(b"INIT", error=b'-213,"Init ignored"\n')) as counter:
        with pytest.raises(Refused, match="Init ignored"):
            counter.start_count(60)
        with pytest.raises(Refused, match="no count is under way"):
            counter.finish_count()


@pytest.mark.parametrize("raw", [b"+1.00000012345000E+007x\n", b"+9.99999876500000E+006\n", b"-1\n", b"1,2\n"])
def test_what_is_no_count(raw):
    with pytest.raises(BadReply):
        KeysightCounter.decode("count", raw, {})


@pytest.mark.parametrize("gate", [0, -1, 1000.1, float("nan")])
def test_a_gate_that_the_counter_lacks(gate):
    with playing("keysight-counter") as counter, pytest.raises(Refused, match="cannot count"):
        counter.start_count(gate)


@pytest.fixture
def bench():
    clock = VirtualClock()
    pulses = FakePulses(clock)
    return clock, pulses, *on_one_link(clock, ("keysight-counter", {}, pulses))


@pytest.mark.parametrize("wait", [0, 99, 500])
def test_the_gate_runs_on_the_counters_own_time_base(bench, wait):
    clock, pulses, _, counter = bench
    pulses.time_base = 1.001
    counter.start_count(100)
    assert clock.now() < 0.1
    clock.sleep(wait)
    assert [reading.value for reading in counter.finish_count()] == [100_100, 100]


def test_a_count_survives_a_lost_reply(bench):
    _, _, device, counter = bench
    counter.start_count(2)
    device.inject("silence", after=1)
    with pytest.raises(NoReply):
        counter.finish_count()
    assert counter.finish_count()[0].value == 2000


def test_a_restart_during_the_gate(bench):
    _, _, device, counter = bench
    counter.start_count(100)
    device.restart()
    with pytest.raises(Restarted):
        counter.finish_count()


def test_a_cancelled_count_gives_nothing_and_the_next_is_its_own(bench):
    counter = bench[-1]
    counter.start_count(100)
    counter.cancel_count()
    with pytest.raises(Refused):
        counter.finish_count()
    counter.start_count(100)
    counter.start_count(3)
    assert counter.finish_count()[0].value == 3000


@pytest.mark.parametrize(("found", "restored"), [(b"+1.00000000E+000\n", b"1"), (b"+9.90000000E+037\n", b"INF")])
def test_the_timeout_that_outlasts_the_power_is_put_back(found, restored):
    external = (b"SENS:ROSC:SOUR?\n", b"EXT\n")
    steps = IDENTITY, (b"SYST:TIM?\n", found), external, external, *checked(b"SYST:TIM " + restored)
    with playing("keysight-counter", *steps) as counter:
        counter.open()
        assert counter.as_found.record()["time base"] == "EXT"
        counter.close()
