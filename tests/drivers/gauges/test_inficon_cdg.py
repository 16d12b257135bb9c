import pytest

from drivers.errors import BadReply, InvalidReading, NoReply, Refused, SettingChanged
from drivers.gauges.inficon_cdg import InficonCdg
from tests.drivers.transcript import VirtualClock, playing
from tests.drivers.vacuum_sources import TORR, FakeSignal, on_one_link

MANUAL = bytes.fromhex("07 02 10 00 7D 00 14 06 A9")
READ_FILTER = bytes.fromhex("03 00 02 00 02")


def frame(counts=16000, page=3, status=0x90, error=0, size=0x04):
    body = bytes([page, status, error]) + counts.to_bytes(2, signed=True) + bytes([20, size])
    return b"\x07" + body + bytes([sum(body) % 256])


def paced(data, times=200):
    return [data, 0.02] * times


def read_from(*stream, **settings):
    with playing("inficon-cdg", **settings) as gauge:
        gauge.transcript.unasked(*stream)
        return gauge.read()[0]


def test_the_manuals_frame_is_1000_torr():
    reading = read_from(MANUAL[4:], *paced(MANUAL))
    assert (reading.value, reading.raw) == (pytest.approx(1000 * TORR, rel=1e-15), MANUAL)
    assert reading.resolution == pytest.approx(1000 * TORR / 32000)


@pytest.mark.parametrize(
    ("raw", "pascals"),
    [
        (frame(), 5 * TORR),
        (frame(-32), -0.01 * TORR),
        (frame(error=0x18), 5 * TORR),  # set points
        (frame(size=0x32), 0.125 * TORR),
        (frame(status=0x80), 666.6),
        (frame(status=0xA0), 666.6),
        (frame(page=4, status=0x10), 160000 / 32767 * TORR),
    ],
)
def test_the_manuals_formula(raw, pascals):
    assert InficonCdg.decode("pressure", raw, {}) == pytest.approx(pascals, rel=1e-15)


@pytest.mark.parametrize(
    ("raw", "error", "message"),
    [
        (frame(status=0x10), InvalidReading, "not reached its temperature"),
        (frame(status=0x96), InvalidReading, "zeroing"),
        (frame(status=0x94), InvalidReading, "set point"),
        (frame(error=0x80), InvalidReading, "extended error"),
        (frame(error=0x01), InvalidReading, "synchronisation"),
        (frame(32001), InvalidReading, "over range"),
        (frame(32767, page=4), InvalidReading, "over range"),
        (frame(-32000), InvalidReading, "out of range"),
        (frame(status=0xB0), BadReply, "unit"),
        (frame(size=0x60), BadReply, "range"),
        (MANUAL[:8] + b"\x69", BadReply, "checksum"),  # as the manual misprints it
    ],
)
def test_what_is_no_reading(raw, error, message):
    with pytest.raises(error, match=message):
        read_from(*paced(raw))


def test_a_backlog_that_comes_in_bursts_is_not_read():
    """As from a device server, which sends more whenever the host has made room."""
    backlog = [frame(1000) * 400, 0.01] * 100
    assert read_from(*backlog, *paced(frame(2000))).raw == frame(2000)


def test_noise_that_happens_to_fit_the_checksum_is_not_read():
    torn = frame(9999) + frame()[4:]
    assert read_from(*paced(frame() + torn)).raw == frame()


def test_no_value_makes_the_stream_parse_at_a_wrong_offset():
    for counts in (0x0702, 0x0703, 0x0704):
        for size in range(8):
            raw = frame(counts, page=2, status=0x10, size=size)
            assert read_from(*paced(raw[3:] + raw[:3], 60)).raw == raw


def test_a_cube_is_not_taken_for_a_cdg025d():
    cube = [part for n in range(200) for part in (frame(page=4, size=n % 7), 0.02)]
    with pytest.raises(BadReply, match="not a CDGxxxD's format"):
        read_from(*cube)


def test_a_gauge_of_another_range_is_refused():
    assert read_from(*paced(MANUAL), full_scale="1333 mbar").raw == MANUAL
    with pytest.raises(Refused, match="range is 1000 Torr"):
        read_from(*paced(MANUAL), full_scale="10 Torr")


def test_a_gauge_in_polled_mode_is_asked():
    with playing("inficon-cdg", (READ_FILTER, frame(status=0x91))) as gauge:
        assert gauge.read()[0].value == pytest.approx(5 * TORR)


def test_silence():
    with playing("inficon-cdg", (READ_FILTER,)) as gauge, pytest.raises(NoReply):
        gauge.read()


@pytest.mark.parametrize("polled", [False, True])
def test_the_identity_is_read_one_character_at_a_time(polled):
    device, gauge = on_one_link(VirtualClock(), ("inficon-cdg", {"full_scale": "2.5 Torr"}, FakeSignal()))
    device.receive(bytes([3, 0x10, 0, polled, 0x10 + polled]))
    identity = gauge.identify()
    assert (identity.serial, identity.firmware) == ("SIM-it0", "1.00")
    assert identity.details == {"full scale": "2.5 Torr", "unit": "Torr", "filter": "dynamic"}
    with pytest.raises(InvalidReading, match="over range"):
        gauge.read()


def test_after_a_long_wait_the_frame_is_new_and_few_were_made():
    clock, source = VirtualClock(), FakeSignal(pressure=TORR)
    _, gauge = on_one_link(clock, ("inficon-cdg", {}, source))
    gauge.read()
    clock.sleep(86400)
    source.values["pressure"], source.samples = 2 * TORR, 0
    assert gauge.read()[0].value == pytest.approx(2 * TORR)
    assert source.samples < 10


@pytest.mark.parametrize("seconds", [0.1, 0.2, 0.7, 2.0])
def test_frames_held_up_on_the_way_are_not_read(seconds):
    clock, source = VirtualClock(), FakeSignal()
    device, gauge = on_one_link(clock, ("inficon-cdg", {}, source))
    source.sample = lambda quantity: device.now() * TORR
    gauge.read()
    device.inject("late", seconds=seconds)
    for _ in range(5):
        measured_at = gauge.read()[0].value / TORR
        assert clock.now() - measured_at < 0.05


IN_MBAR = bytes.fromhex("07 03 80 00 2E E0 14 05 AA")


@pytest.mark.parametrize(
    ("raw", "choices"),
    [
        (IN_MBAR, "divisor = 32000 if it shows 49.995 mbar or divisor = 24000 if it shows 66.66 mbar"),
        (
            frame(12000, page=2, status=0x20, size=0x05),
            "32000 if it shows 4999.5 Pa or divisor = 24000 if it shows 6666 Pa",
        ),
        (frame(13200, status=0x80, size=0x16), "divisor = 26400 if it shows 733.26 mbar"),
    ],
)
def test_in_mbar_or_pa_the_scale_is_refused_until_a_key_settles_it(raw, choices):
    with pytest.raises(Refused, match=choices):
        read_from(*paced(raw))


@pytest.mark.parametrize(("divisor", "pascals"), [(32000, 4999.5), ("24000", 6666.0)])
def test_the_key_settles_it_and_goes_into_the_record(divisor, pascals):
    reading = read_from(*paced(IN_MBAR), divisor=divisor)
    assert reading.value == InficonCdg.decode("pressure", reading.raw, reading.context) == pascals
    assert reading.resolution == pytest.approx(pascals / 12000)
    assert read_from(*paced(MANUAL), divisor=divisor).value == pytest.approx(1000 * TORR)


def test_with_the_smaller_divisor_the_range_ends_there():
    with pytest.raises(InvalidReading, match="over range"):
        read_from(*paced(frame(24001, status=0x80)), divisor=24000)


def test_a_session_from_before_the_key_verifies_and_resumes_with_a_warning():
    assert InficonCdg.decode("pressure", IN_MBAR, {}) == 4999.5
    with playing("inficon-cdg") as gauge:
        gauge.as_found.resume({"full scale": "100 Torr", "unit": "mbar"})
        gauge.transcript.unasked(*paced(IN_MBAR))
        gauge.open()
        assert gauge.read()[0].value == 4999.5
    assert "25 % low" in gauge.as_found.warnings[0]


def test_a_gauge_in_mbar_starts_no_session_without_the_key_and_its_unit_is_watched():
    to_mbar, to_torr = bytes([3, 0x10, 1, 0, 0x11]), bytes([3, 0x10, 1, 1, 0x12])
    device, gauge = on_one_link(VirtualClock(), ("inficon-cdg", {}, FakeSignal()))
    device.receive(to_mbar)
    with pytest.raises(Refused, match="set to mbar"):
        gauge.open()
    device, gauge = on_one_link(VirtualClock(), ("inficon-cdg", {"divisor": 24000}, FakeSignal()))
    assert gauge.read()[0].value == pytest.approx(1000, abs=0.3)
    device.receive(to_torr)
    with pytest.raises(SettingChanged, match="unit has changed from mbar to Torr"):
        gauge.read()
