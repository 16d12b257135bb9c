"""Are the 95 % intervals honest? Many seeded sessions through the real sequencer, drivers and evaluator."""

import argparse
import fnmatch
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from benchmarks.common import Change, report, scratch, variation
from daq.metrology.budget import coverage_factor
from daq.sequencer.engine import Options
from daq.sequencer.sessions import start_session
from tests.procedures.srg import benches

GAS, MIXTURE, WEIGHT = "plans/gas-fill.toml", "plans/gas-mixture.toml", "plans/weight.toml"
VACUUM = "benches/vacuum.toml"
Document = Mapping[str, Any]


@dataclass(frozen=True)
class Case:
    name: str
    plan: str
    result: str
    """Its key. With *, each result that matches is judged by itself, from the same sessions."""
    changes: Sequence[Change] = ()
    tweaks: dict[str, Any] = field(default_factory=dict)
    sessions: int = 2000
    wrong_U: Callable[[Document], float] | None = None
    """For a control, which must fall outside the band: the U that a mistaken method would state."""


def _independent(document: Document) -> float:
    method = document["methods"]["independent"]
    return float(method["k"] * method["u"])


def _scatter_alone(document: Document) -> float:
    return float(coverage_factor(document["fit"]["dof"], 0.95) * document["fit"]["u"])


# Noise this large swamps every type B term. The tolerance for a wrong load grows with it.
_NOISY_GAS = (GAS, 'settle = "90 s"', 'settle = "90 s"\nload_tolerance = "2 g"')
_NOISY_WEIGHT = (WEIGHT, 'settle = "30 s"', 'settle = "30 s"\nload_tolerance = "100 mg"')
_FOUR = (GAS, "cycles = 9", "cycles = 4")
_SECOND = '[[weights]]\nname = "Y"\nnominal = "1 kg"\ndensity = { value = "8400 kg/m^3", u = "5 kg/m^3" }\n[[weights]]'


_SRG = [("plans/srg.toml", *change) for change in benches.SHORT]
_SRG += [(VACUUM, 'interval = "4 s"', 'interval = "6 s"'), (VACUUM, '"0.08 1/s"', '"0.06 1/s"')]
_SRG_TYPE_A = [*_SRG, *((VACUUM, *change) for change in benches.EXACT)]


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
        "gas mixture: amount fraction", "gas-mixture", "fraction_CO2", [(MIXTURE, 'target_U = "18 mg"', "cycles = 4")]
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
    Case("SRG", "srg", "sigma", _SRG, sessions=1000),
    Case("SRG, type A dominant", "srg", "sigma", _SRG_TYPE_A, sessions=1000),
    Case("control: sigma with the fit's scatter alone", "srg", "sigma", _SRG, sessions=400, wrong_U=_scatter_alone),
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
    """Of each result. Every session counts: one that fails is an error of the study."""
    setup, found = variation(case.plan, *case.changes), []
    with scratch(in_memory=True) as folder:
        for seed in seeds:
            document = start_session(setup, folder / "s", Options(True, seed, tweaks=case.tweaks)).run().document()
            (folder / "s").unlink()
            if document["status"] != "complete":
                raise RuntimeError(f"{case.name}, seed {seed}: {document['reason']}")
            for key in fnmatch.filter(document["truth"], case.result) or [case.result]:
                result = document["results"][key]
                expanded = case.wrong_U(document) if case.wrong_U else result["U"]
                found.append(Miss(key, result["value"] - document["truth"][key], expanded))
    return found


def judge(found: Sequence[Miss]) -> Finding:
    values = [error for _, error, _ in found]
    bias = statistics.fmean(values) / (statistics.stdev(values) / math.sqrt(len(values)))
    return Finding(len(found), sum(abs(error) <= expanded for _, error, expanded in found) / len(found), bias)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the cases whose name holds this text")
    parser.add_argument("--sessions", type=int, help="in place of each case's own count")
    arguments = parser.parse_args()
    rows, passed = [], True
    with ProcessPoolExecutor() as pool:
        for index, case in enumerate(CASES):
            if arguments.only not in case.name:
                continue
            seeds = range(index * 100_000, index * 100_000 + (arguments.sessions or case.sessions))
            parts = pool.map(partial(errors, case), [seeds[start::8] for start in range(8)])
            misses = [miss for part in parts for miss in part]
            for key in dict.fromkeys(miss.key for miss in misses):
                finding = judge([miss for miss in misses if miss.key == key])
                name = case.name if key == case.result else f"{case.name}: {key}"
                inside = finding.least <= finding.covered <= 0.98
                passed &= not inside if case.wrong_U else finding.honest
                band = f"{'inside' if inside else 'outside'} {finding.least * 100:.1f} to 98 %"
                rows.append([name, finding.sessions, f"{finding.covered * 100:.1f} %", band, f"{finding.bias:+.1f}"])
                print(*rows[-1], sep=", ", flush=True)
    report(("Case", "Sessions", "Covered", "Band", "Bias / its standard error"), rows, passed)


if __name__ == "__main__":
    main()
