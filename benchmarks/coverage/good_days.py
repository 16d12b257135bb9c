"""The example plans on a good day, through the real sequencer, drivers and evaluator."""

import fnmatch
import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, cast

from benchmarks.common import Change, variation
from benchmarks.coverage.sessions import through_drivers
from daq.evaluation.document import Details
from daq.metrology.budget import coverage_factor
from daq.procedures.gas_fill.document import GasFillDetails
from daq.procedures.srg.details import SrgDetails
from tests.procedures.srg import benches

GAS, MIXTURE, WEIGHT = "plans/gas-fill.toml", "plans/gas-mixture.toml", "plans/weight.toml"
VACUUM, SET = "benches/vacuum.toml", "plans/weight-set.toml"


@dataclass(frozen=True)
class Case:
    name: str
    plan: str
    result: str
    """Its key. With *, each result that matches is judged by itself, from the same sessions."""
    changes: Sequence[Change] = ()
    tweaks: dict[str, float] = field(default_factory=dict)
    sessions: int = 500
    wrong_U: Callable[[Details], float] | None = None
    """For a control, which must fall outside the band: the U that a mistaken method would state."""


def _independent(details: Details) -> float:
    method = cast(GasFillDetails, details)["methods"]["independent"]
    return method["k"] * method["u"]


def _scatter_alone(details: Details) -> float:
    fit = cast(SrgDetails, details)["fit"]
    return coverage_factor(fit["dof"], 0.95) * (fit["u"] or 0.0)


# Noise this large swamps every type B term. The tolerance for a wrong load grows with it.
_NOISY_GAS = (GAS, 'settle = "90 s"', 'settle = "90 s"\nload_tolerance = "2 g"')
_NOISY_WEIGHT = (WEIGHT, 'settle = "30 s"', 'settle = "30 s"\nload_tolerance = "100 mg"')
_FOUR = (GAS, "cycles = 9", "cycles = 4")
_SECOND = '[[weights]]\nname = "Y"\nnominal = "1 kg"\ndensity = { value = "8400 kg/m^3", u = "5 kg/m^3" }\n[[weights]]'


_SRG = [("plans/srg.toml", *change) for change in benches.SHORT]
_SRG += [(VACUUM, 'interval = "4 s"', 'interval = "6 s"'), (VACUUM, '"0.08 1/s"', '"0.06 1/s"')]
SRG_TYPE_A = [*_SRG, *((VACUUM, *change) for change in benches.EXACT)]
SRG_TYPE_A += [("plans/srg.toml", *change) for change in benches.EXACT_PLAN]


def _noisy(plan: str, *changes: tuple[str, str]) -> list[Change]:
    tolerance = ("balance =", 'load_tolerance = "100 mg"\nbalance =')
    return [(f"plans/{plan}.toml", old, new) for old, new in (tolerance, *changes)]


CASES = [
    Case("gas fill", "gas-fill", "added_mass"),
    Case("gas fill, type A dominant", "gas-fill", "added_mass", [_NOISY_GAS, _FOUR], {"noise": 20}),
    Case(
        "gas fill on target, type A dominant",
        "gas-fill",
        "added_mass",
        [_NOISY_GAS, (GAS, "cycles = 9", 'target_U = "100 mg"')],
        {"noise": 20},
    ),
    Case(
        "gas mixture: amount fraction",
        "gas-mixture",
        "fraction_CO2",
        [(MIXTURE, 'target_U = "18 mg"', "cycles = 4"), (MIXTURE, "verification.CO2", "# verification.CO2")],
    ),
    Case("weight, ABBA", "weight", "conventional_mass"),
    Case("weight, ABBA, type A dominant", "weight", "conventional_mass", [_NOISY_WEIGHT], {"noise": 200}),
    Case(
        "weight on target, type A dominant",
        "weight",
        "conventional_mass",
        [_NOISY_WEIGHT, (WEIGHT, "cycles = 6", 'target_U = "1.2 mg"')],
        {"noise": 200},
    ),
    Case(
        "weight, AB1..BnA, type A dominant",
        "weight",
        "conventional_mass",
        [_NOISY_WEIGHT, (WEIGHT, '= "ABBA"', '= "AB1..BnA"'), (WEIGHT, "[[weights]]", _SECOND)],
        {"noise": 200},
    ),
    Case(
        "weight, one circular cycle, type A dominant",
        "weight-circular",
        "conventional_mass",
        _noisy("weight-circular", ("cycles = 5", "cycles = 1")),
        {"noise": 200},
    ),
    Case(
        "weight, decade design",
        "weight-decade",
        "conventional_mass_4",
        _noisy("weight-decade", ("cycles = 2", "cycles = 1")),
    ),
    Case(
        "weight, 3-1 design, type A dominant", "weight-3-1", "conventional_mass", _noisy("weight-3-1"), {"noise": 200}
    ),
    Case("SRG", "srg", "sigma", _SRG, sessions=300),
    Case("SRG, type A dominant", "srg", "sigma", SRG_TYPE_A, sessions=300),
    Case("control: sigma with the fit's scatter alone", "srg", "sigma", _SRG, sessions=60, wrong_U=_scatter_alone),
    Case(
        "control: `independent` under drift",
        "gas-fill",
        "added_mass",
        [_NOISY_GAS, _FOUR],
        {"noise": 20, "drift": 300},
        wrong_U=_independent,
    ),
    Case("comparison of gauges", "gauge-comparison", "error_*", sessions=1000),
    Case("comparison of thermometers", "prt-comparison", "error_*", sessions=1000),
    Case(
        "set of weights",
        "weight-set",
        "conventional_mass*",
        [(SET, '"1 kg to 1 mg"', '["1 kg", "20 g", "1 mg"]')],
        sessions=1000,
    ),
    Case(
        "set of weights, two chained decades",
        "weight-set",
        "conventional_mass_[59]",
        [
            (SET, *change)
            for change in (
                ("1 mg", "10 g"),
                ("# subdivide", "subdivide"),
                ("cycles = 3", "cycles = 1"),
                ("k = 2\n", ""),
            )
        ],
        sessions=1000,
    ),
    Case(
        "gas fill on target, long stages",
        "gas-fill",
        "added_mass",
        [_NOISY_GAS, (GAS, "cycles = 9", 'target_U = "50 mg"')],
        {"noise": 20},
        sessions=1000,
    ),
]


class Finding(NamedTuple):
    sessions: int
    covered: float
    bias: float
    """The mean error, in its standard errors."""

    @property
    def least(self) -> float:
        return 0.95 - 3 * math.sqrt(0.95 * 0.05 / self.sessions)

    @property
    def honest(self) -> bool:
        return self.least <= self.covered <= 0.98 and abs(self.bias) < 3


class Miss(NamedTuple):
    key: str
    error: float
    U: float


def errors(case: Case, seeds: range) -> list[Miss]:
    """Of each result."""
    setup, found = variation(case.plan, *case.changes), []
    for seed in seeds:
        _, truth, outcome = through_drivers(setup, seed, case.tweaks)
        for key in fnmatch.filter(truth, case.result) or [case.result]:
            result = outcome.results[key]
            expanded = case.wrong_U(outcome.details) if case.wrong_U else result["U"]
            found.append(Miss(key, result["value"] - truth[key], expanded))
    return found


def judge(found: Sequence[Miss]) -> Finding:
    values = [error for _, error, _ in found]
    bias = statistics.fmean(values) / (statistics.stdev(values) / math.sqrt(len(values)))
    return Finding(len(found), sum(abs(error) <= expanded for _, error, expanded in found) / len(found), bias)
