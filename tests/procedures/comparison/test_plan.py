import pytest

from daq.errors import InputError
from daq.evaluation.setup import load_plan
from tests.procedures.comparison.benches import gauge_plan, prt_plan

ION_GAUGE = (
    '[instruments.ion]\ndriver = "pfeiffer-tpg"\naddress = "COM9"\ncalibration.pressure.range = ["1e-7 Pa", "1 Pa"]\n'
)
CONNECTED = [
    ("[instruments.cdg]", f"{ION_GAUGE}[instruments.cdg]"),
    ("base_pressure", 'connected = ["ion"]\nbase_pressure'),
]


@pytest.mark.parametrize(
    ("plan", "bench", "words"),
    [
        (
            [('"0 Pa", "13.3 kPa"', '"0 Pa", "10 Torr"')],
            [],
            "3000 Pa lies outside the range of 'cdg', 0 Pa to 1333.22 Pa",
        ),
        ([('["10 Pa"', '["1 Pa"')], [], "outside the range of 'reference cdg'"),
        ([], [('highest = "13 kPa"', 'highest = "8 kPa"')], "outside the range of 'inlet valve'"),
        ([], CONNECTED, "outside the range of 'ion'"),
        ([('range = ["0 Pa", "13.3 kPa"]', "")], [], "no set point may exceed its range, so state that"),
        ([('"100 Pa", "1 kPa"', '"1 kPa", "100 Pa"')], [], "the points must rise"),
        ([('["10 Pa"', '["0 Pa"')], [], "zeros are read by themselves"),
        ([('"100 Pa"', '"100 K"')], [], "this must be one too"),
        ([('"100 Pa"', "100")], [], "expected a pressure or a temperature"),
        ([('"0.05 % + 10 mPa"', '"5 mK"')], [], "this must be one too"),
        ([('"0.02 %/min + 2 mPa/min"', '"2 mPa"')], [], "such as .0.01 %/min"),
        ([('zeros = "series"', 'zeros = "point"')], [], "leaves no falling series"),
        ([('gas = "N2"', 'gas = "N3"')], [], "no data for this gas"),
        ([('instrument = "pirani"', 'instrument = "cdg"')], [], "each needs its own instrument"),
        ([('instrument = "pirani"', 'instrument = "piranha"')], [], "did you mean 'pirani'"),
        ([('height = "0.15 m"', 'immersion = "0.15 m"')], [], "no meaning here, as the points are pressures"),
        ([], [("uncertainty = { U = [[", "# [[")], "every result rests on the uncertainty of 'reference cdg'"),
        ([], [('controller = "inlet valve"', 'controller = "cdg"')], "'cdg' cannot set a pressure"),
    ],
)
def test_mistakes_with_gauges(tmp_path, plan, bench, words):
    with pytest.raises(InputError, match=words):
        load_plan(gauge_plan(tmp_path, plan, bench))


@pytest.mark.parametrize(
    ("plan", "bench", "words"),
    [
        ([('"100 degC"]', '"140 degC"]')], [], "140 °C lies outside the range of 'bath'"),
        ([('range = "5 mK"', 'range = "0.1 %"')], [], "a part of a temperature is ambiguous"),
        ([('U = "10 ppm"', 'U = "1 Pa"')], [], "is read in ohm"),
        ([("cycles = 4", 'falling_points = ["30 degC"]')], [], "not one of the points"),
        ([("Pt100 no. 18", "Pt100 no. 17")], [], "another device has this name"),
        ([], [("its90 = {", "# {")], "add its calibration.temperature.cvd or .its90"),
        ([("thermometers.toml", "gauges.toml")], [], r"no table \[comparison.bath\]"),
    ],
)
def test_mistakes_with_thermometers(tmp_path, plan, bench, words):
    with pytest.raises(InputError, match=words):
        load_plan(prt_plan(tmp_path, plan, bench))
