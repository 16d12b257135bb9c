"""The two replies are from real probes; docs/instruments-sensors.md gives their sources."""

from dataclasses import replace

import pytest

from drivers.ambient.rotronic import Rotronic
from drivers.errors import BadReply, InstrumentError, InvalidReading
from simulators.faults import flipped, without
from tests.drivers.ambient.test_room_contracts import ROTRONIC
from tests.drivers.contract import Rig
from tests.drivers.transcript import playing

OLDER = (
    b"{F00rdd 001; 42.47;%rh;000;+; 23.31;\xb0C;000;-;nc;---.- ;\xb0C;000; ;001;V1.4-1;0060257484;HygroClip 2 ;000;R\r"
)
NEWER = (
    b"{F00rdd 001; 41.18;%rh;000;-; 21.83;\xb0C;000;=;nc;---.- ;\xb0C;000; ;001;V2.0-2;0061114634;HC2         ;000;4\r"
)


def test_real_replies():
    with playing("rotronic", (b"{ 99RDD}\r", OLDER), (b"{ 99RDD}\r", OLDER)) as driver:
        identity = driver.identify()
        assert (identity.model, identity.serial, identity.firmware) == ("Rotronic HygroClip 2", "0060257484", "V1.4-1")
        assert [(r.value, r.resolution) for r in driver.read()] == [(296.46, 0.01), (0.4247, 0.0001)]
    with playing("rotronic", (b"{F00RDD}\r", b"{F00RDD}\r" + NEWER), device=0) as driver:
        assert [reading.value for reading in driver.read()] == [294.98, 0.4118]


@pytest.mark.parametrize(
    ("name", "checksum"), [(b"HC2        ,", b"@"), (b"HC2        L", b" "), (b"HC2        '", b";")]
)
def test_the_checksum_may_be_a_space_or_a_semicolon(name, checksum):
    raw = NEWER[:-2].replace(b"HC2         ", name) + checksum + b"\r"
    assert Rotronic.decode("humidity", raw, {}) == 0.4118


def test_no_flipped_bit_or_lost_byte_gives_another_value():
    damaged = [flipped(NEWER, bit) for bit in range(8 * len(NEWER))] + [without(NEWER, n) for n in range(len(NEWER))]
    for raw in damaged:
        try:
            values = [Rotronic.decode(quantity, raw, {}) for quantity in ("temperature", "humidity")]
        except InstrumentError:
            continue
        assert values == [294.98, 0.4118]


@pytest.mark.parametrize(
    ("reply", "cause"), [(NEWER, "address 0, not 3"), (b"{M03RDD 0027.50;0023.76;0029.31;0022.77;#M\r", "HygroFlex")]
)
def test_another_instrument(reply, cause):
    with playing("rotronic", (b"{F03RDD}\r", reply), device=3) as driver, pytest.raises(BadReply, match=cause):
        driver.read()


@pytest.mark.parametrize(("alarms", "cause"), [(64, "humidity is simulated"), (128, "simulated"), (32, "degraded")])
def test_a_simulated_or_doubtful_value_is_no_reading(alarms, cause):
    rig = Rig(ROTRONIC)
    rig.device.alarms = 1  # outside the user's limits, and still true
    rig.check_read()
    rig.device.alarms = alarms
    with pytest.raises(InvalidReading, match=cause):
        rig.driver.read()


def test_fahrenheit_and_the_dashes_after_power_on():
    rig = Rig(replace(ROTRONIC, tolerance=1e-5))
    rig.device.unit = "F"
    rig.check_read()
    rig.device.power_on()
    with pytest.raises(InvalidReading, match="after power-on"):
        rig.driver.read()
