import pytest

from drivers.errors import BadReply, InvalidReading, NoReply, Refused
from drivers.meters.resolution import resolution
from drivers.meters.scpi_dmm import ScpiDmm
from drivers.roles import Identity
from tests.drivers.scpi_steps import KEITHLEY_2700, KEYSIGHT_34970A, checked, silent
from tests.drivers.transcript import VirtualClock, playing
from tests.drivers.vacuum_sources import TORR, FakeSignal, fake_switch, on_one_link

SCAN_101 = b"CONF:FRES 1000,(@101)", b"SENS:FRES:NPLC 10,(@101)", b"ROUT:SCAN (@101)", b"FORM:READ:CHAN ON"
ON_GPIB = *silent(b"*CLS", b"SYST:REM"), (b"SYST:ERR?\n", b'+514,"Command allowed only with RS-232"\n')
GAUGE = {"function": "voltage", "full_scale": "1000 Torr"}


def test_a_34970a():
    steps = *[KEYSIGHT_34970A] * 2, *ON_GPIB, *checked(*SCAN_101), (b"READ?\n", b"+1.09123000E+02,101\r\n")
    with playing("scpi-dmm", *steps, KEYSIGHT_34970A, channel="101") as meter:
        meter.open()
        (reading,) = meter.read()
        assert (reading.quantity, reading.value) == ("resistance", 109.123)
        assert meter.identify() == Identity("HEWLETT-PACKARD 34970A", "", "13-2-2", {"range": "1000 ohm", "nplc": "10"})
        meter.close()


def test_a_2700_with_a_gauge():
    no_error = b'0,"No error"\r'
    with playing(
        "scpi-dmm",
        *[KEITHLEY_2700] * 2,
        *((b"INIT:CONT?\n", b"0\r"), (b"FORM:ELEM?\n", b"READ,UNIT,,,CHAN,\r"), (b"ROUT:SCAN:LSEL?\n", b"NONE\r")),
        *((b"TRIG:SOUR?\n", b"EXT\r"), *checked(b"TRIG:SOUR IMM"), (b"TRIG:COUN?\n", b"1\r")),
        *((b"SAMP:COUN?\n",), KEITHLEY_2700, (b"SYST:ERR?\n", b'-113,"Undefined header"\r'), *silent(b"SAMP:COUN 1")),
        *((b"CALC:STAT?\n", b"0\r"), (b"VOLT:DC:REF:STAT?\n", b"0\r")),
        *((b"VOLT:DC:AVER:STAT?\n", b"1\r"), *checked(b"VOLT:DC:AVER:STAT OFF")),
        *silent(b"INIT:CONT OFF", b"FORM:ELEM READ,UNIT,CHAN", b"ROUT:SCAN:LSEL NONE", b"TRIG:SOUR IMM"),
        *silent(b"TRIG:COUN 1", b"CALC:STAT OFF", b"VOLT:DC:REF:STAT OFF", b"VOLT:DC:AVER:STAT OFF"),
        *checked(
            b"INIT:CONT OFF",
            b"FUNC 'VOLT:DC'",
            b"SENS:VOLT:DC:RANG 10",
            b"SENS:VOLT:DC:NPLC 10",
            b"ROUT:CLOS (@201)",
            error=no_error,
        ),
        (b"READ?\n", b"+1.00000000E+00VDC,201\r"),
        *checked(b"VOLT:DC:AVER:STAT ON"),
        *checked(b"TRIG:SOUR EXT"),
        channel=201,
        **GAUGE,
    ) as meter:
        meter.open()
        assert meter.read()[0].value == pytest.approx(13332.24, abs=0.005)  # PTB's 133.3224 mbar/V
        meter.close()


def test_a_plain_meter():
    identity = (b"*IDN?\n", b"Keysight Technologies,34465A,MY1,A.03\n")
    steps = identity, identity, *checked(b"CONF:FRES 100", b"SENS:FRES:NPLC 10"), (b"READ?\n", b"+1.00029100E+02\n")
    with playing("scpi-dmm", *steps, range="100 ohm") as meter:
        assert meter.read()[0].value == 100.0291


def test_nothing_is_read_after_a_refused_configuration():
    steps = KEYSIGHT_34970A, *ON_GPIB, *checked(*SCAN_101, error=b'-222,"Data out of range"\r\n')
    with playing("scpi-dmm", *steps, channel=101, model="34970a") as meter:
        meter.open()
        with pytest.raises(Refused, match=r"-222 \(Data out of range\).*check the keys channel"):
            meter.read()


@pytest.mark.parametrize(
    ("quantity", "raw", "channel", "value"),
    [
        ("voltage", b"+1.23456789E-03VDC, +11.664SECS, +236RDNG, 000, 0000LIMITS\r", 0, 1.23456789e-3),
        ("resistance", b"+4.69781780E+00OHM4W,+8179.250SECS,+46802RDNG#,000,0000LIMITS\n", 0, 4.6978178),
        ("resistance", b"\x13\x11+1.09000000E+02OHM4W,101INTCHAN\r\n", 101, 109.0),
        ("resistance", b"1.09000000E+02 OHM,000000000.017,1003,2\n", 1003, 109.0),
        ("resistance", b"+1.00029100E+02OHM4W,0INTCHAN\n", 0, 100.0291),
        ("resistance", b"+1.00029100E+02OHM4W,01intchan\n", 1, 100.0291),
        ("resistance", b"+1.00029100E+02OHM4W,10INTCHAN\n", 10, 100.0291),
        ("pressure", b"-1.00000000E-03\n", 101, -0.1),
        ("pressure", b"+1.00000000E+01\n", 101, 1000.0),
    ],
)
def test_the_forms_of_a_reading(quantity, raw, channel, value):
    context = {"channel": str(channel), "full_scale": "1000.0"}
    assert ScpiDmm.decode(quantity, raw, context) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("quantity", "raw", "error", "message"),
    [
        ("resistance", b"+9.90000000E+37\r\n", InvalidReading, "overload"),
        ("voltage", b"-9.9E37\n", InvalidReading, "overload"),
        ("resistance", b"+9.91E37OHM4W,101\n", InvalidReading, "no value"),
        ("pressure", b"+1.00010000E+01\n", InvalidReading, "over range"),
        ("resistance", b"+4.69781780E+00OHM,+8179.250SECS\n", BadReply, "OHM, not 4-wire"),
        ("resistance", b"+1.23456789E-03VDC\n", BadReply, "VDC, not 4-wire"),
        ("resistance", b"2.61950000E+01 C,000000000.017,101,2\n", BadReply, "C, not 4-wire"),
        ("resistance", b"+1.09E+02,102\n", BadReply, "measured channel 102"),
        ("resistance", b"+1.09E+02OHM4W,000\n", BadReply, "measured channel 0"),
        ("resistance", b"+1.09E+02OHM4W,2INTCHAN\n", BadReply, "measured channel 2"),
        ("resistance", b"+1.09E+02OHM4W,01extchan\n", BadReply, "not one reading"),
        ("resistance", b"+1.09E+02,+1.10E+02\n", BadReply, "not one reading"),
    ],
)
def test_what_is_no_reading(quantity, raw, error, message):
    with pytest.raises(error, match=message):
        ScpiDmm.decode(quantity, raw, {"channel": "101", "full_scale": "1000.0"})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"full_scale": "1 Torr"}, 'add function = "voltage"'),
        ({"nplc": 5}, "nplc must be one of"),
        ({"range": "10 V"}, "not a unit of resistance"),
        ({"range": "0 ohm"}, "above zero"),
        ({"function": "voltage", "full_scale": "100"}, "with its unit"),
        ({"channel": "101);*RST"}, "integer"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        ScpiDmm.Settings.model_validate(settings)


@pytest.mark.parametrize("model", ["34970A", "2700"])
def test_thermometers_a_gauge_and_valves_share_a_mainframe(model):
    clock, inlet, bypass = VirtualClock(), fake_switch(), fake_switch()
    device, *drivers = on_one_link(
        clock,
        ("scpi-dmm", {"channel": 101, "model": model}, FakeSignal(resistance=108.5)),
        ("scpi-dmm", {"channel": 102}, FakeSignal(resistance=109.5)),
        ("scpi-dmm", {"channel": 115, **GAUGE}, FakeSignal(pressure=250 * TORR)),
        ("scpi-relay", {"channel": 201}, inlet),
        ("scpi-relay", {"channel": 202, "open_when": "open"}, bypass),
    )
    meters, valves = drivers[:3], drivers[3:]
    valves[0].set_open(True)
    for driver in drivers:
        driver.open()
    assert [meter.read()[0].value for meter in meters * 2] == pytest.approx([108.5, 109.5, 250 * TORR] * 2)
    assert (inlet.is_open, bypass.is_open) == (True, False)

    device.restart()
    clock.sleep(5)
    assert (inlet.is_open, bypass.is_open) == (False, True)
    assert [valve.read()[0].value for valve in valves] == [0, 1]
    assert [meter.read()[0].value for meter in meters] == pytest.approx([108.5, 109.5, 250 * TORR])


def test_one_channels_late_reply_is_not_anothers_reading():
    probes = [("scpi-dmm", {"channel": 100 + n}, FakeSignal(resistance=100.0 + n)) for n in (1, 2)]
    device, first, second = on_one_link(VirtualClock(), *probes)
    first.read()
    device.inject("late", after=1, seconds=6)
    with pytest.raises(NoReply):
        first.read()
    assert second.read()[0].value == 102


def test_a_resistance_beyond_the_range_is_an_overload():
    _, meter = on_one_link(VirtualClock(), ("scpi-dmm", {"range": "100 ohm"}, FakeSignal(resistance=138.5)))
    with pytest.raises(InvalidReading, match="overload"):
        meter.read()


def meter_of(model, *instruments):
    device, *meters = on_one_link(VirtualClock(), *(("scpi-dmm", keys, source) for keys, source in instruments))
    device.model = model
    for meter in meters:
        meter.open()
        meter.identify()
    return device, *meters


def test_a_34401a_on_a_serial_line_is_put_in_remote_and_given_back():
    device, meter = meter_of("34401A", ({}, FakeSignal()))
    assert meter.read()[0].value == 109
    meter.close()
    assert not device.remote


@pytest.mark.parametrize(
    ("keys", "step"), [({"nplc": 1}, 3e-3), ({}, 1e-3), ({"nplc": "100", "range": "500 ohm"}, 3e-4)]
)
def test_the_resolution_follows_from_the_integration_time_and_the_range(keys, step):
    _, meter = meter_of("34970A", ({"channel": 101, **keys}, FakeSignal(resistance=100.0291)))
    (reading,) = meter.read()
    assert reading.resolution == pytest.approx(step)
    assert reading.value == pytest.approx(round(100.0291 / step) * step, abs=1e-6)
    assert reading.context["nplc"] == str(keys.get("nplc", 10))


@pytest.mark.parametrize(
    ("model", "wanted", "step"),
    [("KEYSIGHT 34460A", 10, 1e-4), ("AGILENT 34410A", 100, 1e-5), ("MODEL 2001", 1000, 2e-3)],
)
def test_models_that_resolve_otherwise(model, wanted, step):
    assert resolution(model, 10, wanted) == pytest.approx(step)


def test_a_keithley_2000_closes_the_sense_leads_after_a_voltage():
    gauge, probe = ({"channel": 3, **GAUGE}, FakeSignal(pressure=250 * TORR)), ({"channel": 1}, FakeSignal())
    _, *meters = meter_of("2000", gauge, probe)
    assert [meter.read()[0].value for meter in meters * 2] == pytest.approx([250 * TORR, 109] * 2)


def test_a_keithleys_filter_and_relative_reading_stay_off_whoever_turns_them_on():
    source = FakeSignal()
    device, meter = meter_of("2700", ({"channel": 101}, source))
    meter.read()
    device.settings |= {"FRES:AVER:STAT": "1", "FRES:REF:STAT": "1", "TRIG:SOUR": "BUS"}
    source.values["resistance"] = 110.0
    assert meter.read()[0].value == 110
