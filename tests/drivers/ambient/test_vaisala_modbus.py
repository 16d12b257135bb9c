from dataclasses import replace

import pytest

from drivers.ambient import modbus
from drivers.ambient.vaisala_modbus import VaisalaModbus
from drivers.errors import BadReply, InvalidReading, Refused
from tests.drivers.ambient.test_room_contracts import ALL_THREE, HMP, INDIGO, new_air
from tests.drivers.contract import Rig
from tests.drivers.transcript import playing

h = bytes.fromhex


@pytest.mark.parametrize("frame", ["F0 03 00 00 00 02 D1 2A", "F0 03 04 7A E1 41 F4 62 05"])
def test_the_checksums_in_vaisalas_guide(frame):
    assert modbus.crc(h(frame)[:-2]) == h(frame)[-2:]


def test_vaisalas_test_value_has_its_low_word_first():
    assert VaisalaModbus.decode("pressure", h("F0 03 04 E6 66 C2 F6 1C 8D"), {"protocol": "rtu"}) == pytest.approx(
        -12345
    )


def test_a_probe_on_rtu():
    """The checksums are pymodbus's."""
    with playing(
        "vaisala-modbus",
        (h("F0 2B 0E 04 00 0EF2"), h("F0 2B 0E 04 83 00 00 01 00 07 56616973616C61 CE82")),
        (h("F0 2B 0E 04 01 CF32"), h("F0 2B 0E 04 83 00 00 01 01 06 484D50313130 4A0A")),
        (h("F0 03 0000 0004 5128"), h("F0 03 08 7AE1 41F4 0000 41BC 6B58")),
        (h("F0 03 0200 0001 9093"), h("F0 03 02 0001 0451")),
        (h("F0 03 0205 0002 C093"), h("F0 03 04 1234 5678 61C8")),
    ) as driver:
        assert [reading.value for reading in driver.read()] == pytest.approx([296.65, 0.3056], rel=1e-7)
        assert driver.as_found.record() == {"adjustment": "56781234"}


def indigo(*steps):
    return playing(
        "vaisala-modbus",
        (h("0000 0000 0005 F0 2B 0E 04 00"), h("0000 0000 0011 F0 2B 0E 04 83 00 00 01 00 07") + b"Vaisala"),
        (h("0001 0000 0005 F0 2B 0E 04 01"), h("0001 0000 0013 F0 2B 0E 04 83 00 00 01 01 09") + b"INDIGO5X0"),
        *steps,
        protocol="tcp",
        quantities="pressure",
    )


def test_an_indigos_barometer_on_tcp():
    with indigo((h("0002 0000 0006 F0 03 002A 0002"), h("0002 0000 0007 F0 03 04 5000 447D"))) as driver:
        assert driver.read()[0].value == 101325.0


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        ("0002 0000 0007 F0 03 04 0000 7FC0", InvalidReading, "no pressure to give"),
        ("0002 0000 0007 F0 03 04 0000 0000", InvalidReading, "impossible"),
        ("0002 0000 0003 F0 83 02", Refused, "no such register"),
        ("0001 0000 0007 F0 03 04 5000 447D", BadReply, "another request"),
        ("0002 0000 0007 F1 03 04 5000 447D", BadReply, "another request"),
    ],
)
def test_no_reading(reply, error, cause):
    with indigo((h("0002 0000 0006 F0 03 002A 0002"), h(reply))) as driver, pytest.raises(error, match=cause):
        driver.read()


@pytest.mark.parametrize(
    ("register", "value", "cause"),
    [
        (0x200, 0, "reports an error"),
        (0x201, 0, "locked"),
        (0x207, 2, "humidity is unreliable"),
        (0x208, 8, "over range"),
    ],
)
def test_the_status_is_read_with_each_reading(register, value, cause):
    rig = Rig(HMP)
    rig.check_read()
    rig.device.status[register] = value
    with pytest.raises(InvalidReading, match=cause):
        rig.driver.read()


def test_older_firmware_lacks_the_status_of_each_value():
    rig = Rig(HMP)
    del rig.device.status[0x207], rig.device.status[0x208]
    rig.check_read()


@pytest.mark.parametrize(
    ("model", "cause"), [("HMP7", "no barometer"), ("DPT145", "not known"), ("HPP272", "not known")]
)
def test_a_register_that_means_something_else_on_this_model_is_not_read(model, cause):
    rig = Rig(replace(HMP, change=new_air(*ALL_THREE), settings={"quantities": ALL_THREE}))
    rig.check_read()
    rig.device.model = model
    rig.driver.open()
    with pytest.raises(Refused, match=cause):
        rig.driver.read()


def test_an_indigo_itself_has_no_humidity():
    with pytest.raises(Refused, match="241 or 242"):
        Rig(replace(INDIGO, settings={"protocol": "tcp"})).driver.read()
