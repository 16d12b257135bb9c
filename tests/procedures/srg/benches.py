"""Short plans, and the example bench with other instruments."""

from daq.session.journal import read_events
from tests.support import edited, simulated

EIGHT = 'points = ["4.6 mPa", "4.6 mPa", "7.3 mPa", "7.3 mPa", "10 mPa", "10 mPa", "12.6 mPa", "12.6 mPa"]'
THREE = 'points = ["5 mPa", "8 mPa", "12 mPa"]'
SHORT = [
    (EIGHT, THREE),
    ('"10 min"', '"20 s"'),
    ("drag_readings = 20", "drag_readings = 6"),
    ('settle = "60 s"', 'settle = "12 s"'),
    ('gate = "245 s"', 'gate = "72 s"'),
]
# The simulated noise is the same at each pressure, so this fit gives the tightest check of everything else.
ORDINARY = ('gas = "N2"', 'gas = "N2"\nfit = "ordinary"')
ONE_POINT = (THREE, 'points = ["8 mPa"]')
TWO_POINTS = (THREE, 'points = ["5 mPa", "12 mPa"]')

NO_DIFFERENTIAL = ('differential_gauge = "differential"', "")
FILL_GAUGE = (
    'driver = "mks-670" # or inficon-cdg, pfeiffer-tpg, or 0-10 V through scpi-dmm\naddress = "COM6"\nunit = "Torr"'
)
DIFFERENTIAL = 'driver = "mks-670"\naddress = "COM7"\nunit = "Torr"'
RELAYS = {
    "inlet": '{ driver = "scpi-relay", address = "GPIB0::9::INSTR", channel = 201 }',
    "pump": '{ driver = "scpi-relay", address = "GPIB0::9::INSTR", channel = 202 }',
    "leak": '{ driver = "scpi-relay", address = "GPIB0::9::INSTR", channel = 203 }',
    "bypass": '{ driver = "scpi-relay", address = "GPIB0::9::INSTR", channel = 204, open_when = "open" }',
}
BY_HAND = [(relay, '{ driver = "operator" }') for relay in RELAYS.values()]

# With every stated uncertainty a thousandth of the example's, no wide type B term can hide a mistake.
EXACT = [
    ('half_width = "2.8554e-3 cm^2"', 'half_width = "2.8554e-6 cm^2"'),
    ('u = "0.2 %"', 'u = "2 ppm"'),
    ('U = "0.2 %"', 'U = "2 ppm"'),
    *2 * [('U = "0.01 L/s"', 'U = "1e-5 L/s"'), ("U = 0.001,", "U = 1e-6,"), ('U = "0.1 K"', 'U = "0.1 mK"')],
    ('unshared_warming = "100 %"', 'unshared_warming = "0.1 %"'),
]
EXACT_PLAN = [('half_width = "0.2 K"', 'half_width = "0.2 mK"'), ("[rotor]", '[rotor]\nexpansion = "1.2e-8 1/K"')]


def short_plan(folder, plan=(), bench=()):
    edited(folder, "benches/vacuum.toml", *bench)
    return edited(folder, "plans/srg.toml", *SHORT, *plan, *(EXACT_PLAN if EXACT[0] in bench else ()))


def ready(folder, plan=(), bench=(), seed=1, **tweaks):
    return simulated(short_plan(folder, plan, bench), folder, seed, tweaks=tweaks)


def calibrate(folder, plan=(), bench=(), seed=1, **tweaks):
    return ready(folder, plan, bench, seed, **tweaks).run()


def events(sequencer, kind):
    return [event for event in read_events(sequencer.path) if event.kind == kind]


def assert_finds_truth(document, within):
    """`within` bounds U, so that a wide interval cannot pass. 1.5 U is about three standard uncertainties."""
    sigma = document["results"]["sigma"]
    assert document["status"] == "complete", document.get("reason")
    assert 0 < sigma["U"] < within
    assert abs(sigma["value"] - document["truth"]["sigma"]) < 1.5 * sigma["U"]


def assert_safe(sequencer, but=()):
    plant = sequencer.laboratory.world.plant
    assert not plant.moving
    for valve, is_open in {"inlet": False, "pump": False, "leak": False, "bypass": True}.items():
        assert valve in but or plant.valves[valve] == is_open, valve
    assert plant.furthest <= 12e-3
