"""Published values of the formulas that the procedures rest on."""

from collections.abc import Iterator

import numpy as np

from daq.metrology import prt
from daq.metrology.air import air_density
from daq.metrology.budget import Linearised
from daq.metrology.design import solve_design
from daq.metrology.mixture import amount_fractions
from daq.metrology.model import Estimate, Number
from daq.metrology.uncertain import value_of
from daq.selftest.example import Example, Figure, Folders, figure

_ZERO_CELSIUS = 273.15
# Each impurity of a parent gas, with its standard uncertainty, in µmol/mol.
_PARENTS = {
    "CO2": {"CH4": (0.1, 0.06), "CO": (0.5, 0.3), "H2O": (1.9, 0.1), "N2": (4.3, 2.1), "O2": (5.3, 2.6)},
    "N2": {
        "Ar": (5.0, 3.0),
        "CH4": (0.008, 0.005),
        "CO": (0.015, 0.009),
        "CO2": (0.01, 0.006),
        "H2": (0.025, 0.015),
        "H2O": (0.01, 0.006),
        "O2": (0.005, 0.003),
    },
}
_ATOMIC_WEIGHTS = {
    "H": (1.00784, 1.00811),
    "C": (12.0096, 12.0116),
    "N": (14.00643, 14.00728),
    "O": (15.99903, 15.99977),
    "Ar": (39.792, 39.963),
}


def _air(_: Folders) -> Iterator[Figure]:
    for celsius, pascals, humidity, density in (
        (20, 101325, 0.5, "1.199313895"),
        (15, 110000, 0.8, "1.324272702"),
        (27, 60000, 0.8, "0.684033496"),
    ):
        found = value_of(air_density(pascals, celsius + _ZERO_CELSIUS, humidity))
        yield figure(f"{celsius} °C, {pascals} Pa, {humidity * 100:.0f} %", density, found, "kg/m³")


def _design(_: Folders) -> Iterator[Figure]:
    design = np.array([[1, -1, 0], [1, 0, -1], [0, 1, -1]], float)
    solution = solve_design(design[:, 1:], design[:, :1], np.eye(3))
    assert solution is not None
    for number, row in enumerate(solution.estimator, 2):
        yield figure(f"u / s of weight {number}", "0.8165", float(np.linalg.norm(row)))
    yield figure("u / s of their sum", "1.4142", float(np.linalg.norm(solution.estimator.sum(axis=0))))


def _mixture(_: Folders) -> Iterator[Figure]:
    budget = Linearised()
    weighings = ((-152.0243, 0.0005), (93.4951, 0.0008), (717.274, 0.0007))
    empty, first, second = (budget.one(f"weighing {i}", Estimate(*grams)) for i, grams in enumerate(weighings))
    weights = {
        element: budget.one(element, Estimate.within((high - low) / 2, value=(high + low) / 2))
        for element, (low, high) in _ATOMIC_WEIGHTS.items()
    }
    parents: list[dict[str, Number]] = []
    for main, impurities in _PARENTS.items():
        others = {name: budget.one(f"{name} in {main}", Estimate(*x)) * 1e-6 for name, x in impurities.items()}
        parents.append({main: 1 - sum(others.values()), **others})
    fractions = amount_fractions([first - empty, second - first], parents, weights)
    for name, value, u in (("CO2", "200345", ""), ("N2", "799649", "5"), ("Ar", "4.0", "2.4"), ("O2", "1.07", "0.52")):
        yield figure(f"x({name})", value, value_of(fractions[name]) * 1e6, "µmol/mol")
        if u:
            yield figure(f"u of x({name})", u, budget.u(fractions[name]) * 1e6, "µmol/mol")


def _pt100_table(_: Folders) -> Iterator[Figure]:
    for celsius, ohms in (("-190", 22.83), ("-100", 60.26), ("100", 138.51), ("455", 265.87), ("822", 382.24)):
        kelvin = prt.callendar_van_dusen(ohms, 100, 3.9083e-3, -5.775e-7, -4.183e-12)
        yield figure(f"temperature at {ohms} Ω", celsius, kelvin - _ZERO_CELSIUS, "°C", 0.017)


def _its90(_: Folders) -> Iterator[Figure]:
    for point, celsius, ratio in (
        ("argon", -189.3442, "0.21585975"),
        ("mercury", -38.8344, "0.84414211"),
        ("gallium", 29.7646, "1.11813889"),
        ("tin", 231.928, "1.89279768"),
        ("zinc", 419.527, "2.56891730"),
        ("aluminium", 660.323, "3.37600860"),
    ):
        yield figure(f"Wr at the {point} point", ratio, prt.reference_ratio(celsius + _ZERO_CELSIUS))


EXAMPLES = (
    Example(
        "Air density by CIPM-2007",
        "AirDens2009 of MSL New Zealand's Mass-Circular-Weighing",
        "These are another program's values, and no printed example.",
        _air,
    ),
    Example("The 3-1 weighing design", "NIST/SEMATECH e-Handbook of Statistical Methods, 2.3.4.1.1", "", _design),
    Example(
        "A mixture of carbon dioxide in nitrogen",
        "JCGM GUM-5:2026, example 4, through a public transcription",
        "",
        _mixture,
        left_out="four figures that two separate calculations do not reproduce: x(H2O), u of x(CO2) (5 µmol/mol "
        "printed, 4.0 found) and two correlations",
    ),
    Example(
        "The Pt100 table",
        "IEC 60751:2008, table 1, through a public transcription",
        "The table rounds to 0.01 Ω; half of that is 17 mK where the curve is flattest.",
        _pt100_table,
    ),
    Example("The ITS-90 reference function", "ITS-90, table 1, through two public transcriptions", "", _its90),
)
