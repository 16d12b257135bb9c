import pytest

from daq.errors import InputError
from daq.evaluation.setup import load_plan
from tests.procedures.srg.benches import FILL_GAUGE, RELAYS, THREE, short_plan


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('"N2"', '"Xe"'), r"line \d+, gas: the bench has no data for this gas"),
        ((THREE, ""), "points: give the target pressures"),
        (('"12 mPa"', '"12 Pa"'), r"points\[3\]: the flowmeter's pressure limit allows at most 16.\d mPa"),
        (('"12 mPa"', '"-1 mPa"'), r"points\[3\]: must be greater than 0"),
        (('gate = "72 s"', 'gate = "600 s"'), r"gate: the piston's travel lasts \d+ s"),
        (('gate = "72 s"', 'gate = "10 s"'), "gate: this must hold 4 of the bench's control intervals"),
        (('"7700 kg/m^3"', '"7.7 kg/m^3"'), "rotor.density"),
        (("vacuum.toml", "mass.toml"), r"this bench has no table \[srg\]"),
    ],
)
def test_a_bad_plan(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_plan(short_plan(tmp_path, [change]))


def test_extrapolation_needs_a_span(tmp_path):
    with pytest.raises(InputError, match="extrapolate: this needs three points"):
        load_plan(short_plan(tmp_path, [("extrapolate = false", "extrapolate = true"), ('"5 mPa"', '"9 mPa"')]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('fill_gauge = "cdg"', 'fill_gauge = "cgd"'), r"line \d+, srg.fill_gauge: .* did you mean 'cdg'"),
        (('"differential" #', '"cdg" #'), "'cdg' is the fill_gauge already"),
        (('"counter"\n', '"counter"\nspeed = 1\n'), "srg.speed: unknown key"),
        (('motor = "motor"\ncounter = "counter"', 'motor = "counter"\ncounter = "motor"'), "controller is needed"),
        ((FILL_GAUGE, 'driver = "manual"\nquantity = "pressure"'), "needs a driver with a link"),
        (('"inlet", safe = "closed"', '"inlet", safe = "open"'), "an open inlet"),
        (('bypass = { instrument = "bypass", safe = "open" }', ""), "add the bypass"),
        ((RELAYS["pump"], '{ driver = "operator" }'), "switch both, or neither"),
        (("gases.Ar", "gases.Argon"), "no data for this gas"),
        (('"120 cm^3"', '"12 cm^3"'), "srg.flowmeter.volume: .* must exceed what the piston sweeps"),
        (("value = 0.08131", "value = 8.131"), "lies between 0 and 1"),
        (('"0.5 mm/s"', '"0.01 mm/s"'), "top_speed is too low"),
    ],
)
def test_a_bad_bench(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_plan(short_plan(tmp_path, bench=[change]))
