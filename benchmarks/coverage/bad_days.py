"""Each trouble at several sizes, with type A dominant. A silent miss is a truth outside U that nothing warns of."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from random import Random
from typing import NamedTuple, cast

from benchmarks.common import scratch, variation
from benchmarks.coverage.good_days import SRG_TYPE_A
from benchmarks.coverage.sessions import Session, as_released, at_the_pan, evaluated, through_drivers
from daq.config.bench import Weight
from daq.config.fields import STORED
from daq.evaluation.procedure import Sample, Step
from daq.evaluation.setup import Setup, load_plan
from daq.procedures.weight.document import WeightDetails
from tests.procedures.srg import benches

_DOF, _DAYS = 40, 12
"""Of the known repeatability, and the count of a check standard's earlier values."""
_CYCLE = 4 * 108.0
"""Seconds, about, with the simulated operator and 30 s to settle."""
_STEEL = 'nominal = "1 kg", density = { value = "8000 kg/m^3", u = "0.01 kg/m^3" }'
_BENCH = f"""
name = "study"
weights.R = {{ {_STEEL}, conventional_mass = {{ value = "1 kg", u = "0.1 ug" }} }}
weights.C = {{ {_STEEL}, conventional_mass = {{ value = "1 kg", u = "0.1 ug" }} }}
[instruments.balance]
driver = "mt-sics"
address = "COM3"
[instruments.balance.calibration.mass]
resolution = "1 ug"
sensitivity = {{ u = "1 ppb" }}
repeatability = {{ s = "0.1 mg", dof = {_DOF} }}
"""
_COMMON = """
bench = "bench.toml"
balance = "balance"
load_tolerance = "10 g"
air_density = { value = "1.2 kg/m^3", u = "1e-6 kg/m^3" }
"""
_WEIGHT = f'procedure = "weight"\nreference = "R"\nweights = [{{ name = "X", {_STEEL} }}]'
_PLANS = {
    "weight": _WEIGHT,
    "3-1 design": _WEIGHT + '\ncheck_standard = "C"\ncomparisons = [["R", "X"], ["R", "C"], ["X", "C"]]',
    "gas fill": """
        procedure = "gas_fill"
        sample.name = "sample"
        reference.name = "reference"
        volume_difference = { value = "0 cm^3", u = "1 mm^3" }
        fills = [{ gas = "N2", mass = "400 g", swelling = { value = "9.5 cm^3", u = "1 mm^3" } }]
    """,
}
_RESULTS = {"weight": "conventional_mass", "gas_fill": "added_mass", "srg": "sigma"}
_TABLE = 'table = { stroke = "6 mm", duration = { u = "1 ms" }, resolution = { u = "1 ppm" } }\n[rotor]'
_TWO_DECADES = 'points = ["0.15 mPa", "0.29 mPa", "0.56 mPa", "1.1 mPa", "2.1 mPa", "4 mPa", "7.8 mPa", "15 mPa"]'


class Trial(NamedTuple):
    error: float
    U: float
    warned: bool


class Rates(NamedTuple):
    sessions: int
    covered: float
    warned: float
    silent: float
    median_U: float

    @classmethod
    def of(cls, trials: Sequence[Trial]) -> "Rates":
        missed = [abs(trial.error) > trial.U for trial in trials]
        silent = [miss and not trial.warned for miss, trial in zip(missed, trials, strict=True)]
        warned, median = statistics.fmean(t.warned for t in trials), statistics.median(t.U for t in trials)
        return cls(len(trials), 1 - statistics.fmean(missed), warned, statistics.fmean(silent), median)


class Target(NamedTuple):
    text: str
    met: Callable[[Rates, Rates], bool]
    """Given the rates of today's method, and of the first release's."""


def _clean(now: Rates, released: Rates) -> bool:
    return 0.94 <= now.covered <= 0.97 and now.warned <= 0.06 and now.median_U <= 1.1 * released.median_U


def _not_silent(now: Rates, released: Rates) -> bool:
    return now.silent <= 0.06


def _covered(now: Rates, released: Rates) -> bool:
    return now.covered >= 0.93


CLEAN = Target("covers 94 to 97 %, warns ≤ 6 %, U ≤ 1.1×", _clean)
NOT_SILENT, COVERED = Target("silent ≤ 6 %", _not_silent), Target("covers ≥ 93 %", _covered)


@dataclass(frozen=True)
class Day:
    procedure: str
    trouble: str
    cycles: int
    tweaks: dict[str, float] = field(default_factory=dict)
    target: Target | None = None
    sessions: int = 300
    keys: str = ""
    history: bool = False

    @property
    def name(self) -> str:
        return f"{self.procedure}, {self.trouble}, {self.cycles}"


def _settling(size: float, cycles: float) -> dict[str, float]:
    """This size in the middle of the first cycle, with a time constant of so many cycles."""
    return {"settling": size * math.exp(0.625 / cycles), "settling time": cycles * _CYCLE}


def _of_weighing(procedure: str) -> Iterator[Day]:
    def day(trouble: str, cycles: int, tweaks: dict[str, float], target: Target | None = None) -> Day:
        return Day(procedure, trouble, cycles, tweaks, target)

    for n in (2, 5, 10, 20):
        yield replace(day("clean", n, {}, CLEAN), sessions=2000 if n < 20 else 1000)
    for size, n in ((0.5, 5), (0.5, 10), (2, 5), (2, 10)):
        curve = {"curved-drift": size, "curved-drift time": 2 * n * _CYCLE}
        yield replace(day(f"curved drift {size:g}σ", n, curve, NOT_SILENT), sessions=600)
        only_abba = day(f"curved drift {size:g}σ, ABBA only", n, curve, NOT_SILENT)
        yield replace(only_abba, keys="alternate = false")
    for size, n in ((3, 5), (6, 5), (6, 10), (30, 10)):
        yield day(f"outlier {size}σ", n, {"outlier": size, "outlier among": 2 * n}, NOT_SILENT)
    for size, n in ((2, 5), (2, 10), (2, 20), (5, 5), (5, 10), (5, 20), (10, 5), (10, 10)):
        found = day(f"settling {size}σ", n, _settling(size, n / 3), NOT_SILENT if size * n >= 50 else None)
        yield replace(found, sessions=2000) if (size, n) == (5, 10) else found
    yield day("settling 5σ, as slow as the run", 10, _settling(5, 10))
    for size, n in ((1, 5), (1, 20), (3, 5), (3, 20)):
        yield day(f"wander {size}σ", n, {"wander": size})
    for size in (2, 10):
        yield day(f"thermal lag {size}σ", 10, {"thermal-lag": size})


def _between_days(procedure: str, cycles: int) -> Iterator[Day]:
    yield Day(procedure, "day to day 1σ, no history", cycles, {"day-to-day": 1})
    for size in (0.3, 1, 3):
        yield Day(procedure, f"day to day {size:g}σ", cycles, {"day-to-day": size}, COVERED, 1000, history=True)


_QUIET = {"noise": 0.01, "drift": 0.0, "zero": 0.01}
_NOISES = {
    "relative noise": {"relative_noise": 0.003},
    "absolute noise": {"absolute_noise": 4.5e-6},
    "mixed noise": {"relative_noise": 0.003, "absolute_noise": 4.5e-6},
}
DAYS = [
    *_of_weighing("weight"),
    *_between_days("3-1 design", 2),
    *_of_weighing("gas fill"),
    *_between_days("gas fill", 5),
    *(Day("SRG", name, 8, {**_QUIET, **sizes}, COVERED, 120) for name, sizes in _NOISES.items()),
    *(Day("SRG table", name, n, sizes, COVERED, 1000) for name, sizes in _NOISES.items() for n in (4, 8)),
]


@cache
def _setup(procedure: str, cycles: int, keys: str) -> Setup:
    if procedure.startswith("SRG"):
        live = [(benches.THREE, _TWO_DECADES), ("transpiration = false", "transpiration = true")]
        changes = live if procedure == "SRG" else [("[rotor]", _TABLE)]
        return variation("srg", *SRG_TYPE_A, *(("plans/srg.toml", *change) for change in changes))
    with scratch(in_memory=True) as folder:
        Path(folder, "bench.toml").write_text(_BENCH, encoding="utf-8")
        Path(folder, "plan.toml").write_text(
            f"{_COMMON}cycles = {cycles}\n{keys}\n{_PLANS[procedure]}", encoding="utf-8"
        )
        return load_plan(folder / "plan.toml")


def _tabled(day: Day, setup: Setup, seed: int) -> Session:
    """A table of points from 0.1 to 30 mPa. Unlike a live run, it says nothing of each point's own noise."""
    random, steps, sigma = Random(seed), [], 0.97
    for index in range(day.cycles):
        pressure = 1e-4 * 300 ** (index / (day.cycles - 1))
        part, offset = (random.gauss(0, day.tweaks.get(f"{kind}_noise", 0.0)) for kind in ("relative", "absolute"))
        cells = {
            "rotor_gauge": sigma * (pressure * (1 + part) + offset),
            "fill_gauge": pressure * 11.725e-3 * (1 - 0.08131) * 245 / (7.0619e-4 * 6e-3),
            "counter": 245.0,
            "chamber_thermometer": 296.15,
            "flowmeter_thermometer": 296.15,
        }
        samples = [Sample(0.0, "", "", value, None, {"of": of, "during": "gate"}) for of, value in cells.items()]
        steps.append(
            Step(index + 1, "stroke", "", {"point": index + 1, "stroke": 6e-3, "conductance": None}, 0.0, samples)
        )
    return Session(steps, {"sigma": sigma}, evaluated(setup, steps, imported=True))


def _session(day: Day, setup: Setup, seed: int) -> Session:
    if day.procedure == "SRG":
        return through_drivers(setup, seed, day.tweaks)
    if day.procedure == "SRG table":
        return _tabled(day, setup, seed)
    # The known repeatability is itself an estimate, so the true one is drawn.
    noise = math.sqrt(_DOF / Random(f"{seed} repeatability").gammavariate(_DOF / 2, 2))
    return at_the_pan(setup, seed, {"weather": 0.0, "noise": noise, **day.tweaks})


def _earlier_days(day: Day, count: int) -> list[float]:
    """What a check standard gave in other sessions. A fill's error is that of two days."""
    setup, found = _setup(day.procedure, day.cycles, day.keys), []
    for seed in range(-count, 0):
        _, truth, outcome = _session(day, setup, seed)
        if day.procedure == "gas fill":
            found.append((outcome.results["added_mass"]["value"] - truth["added_mass"]) / math.sqrt(2))
        else:
            found.append(1.0 + cast(WeightDetails, outcome.details)["check"]["difference"])
    return found


def _with_history(setup: Setup, values: Sequence[float]) -> Setup:
    if setup.plan.procedure == "gas_fill":
        return replace(setup, plan=setup.plan.model_copy(update={"check_history": tuple(values)}))
    check = Weight.model_validate({**dict(setup.bench.weights["C"]), "history": {"values": values}}, context=STORED)
    bench = setup.bench.model_copy(update={"weights": {**setup.bench.weights, "C": check}})
    return replace(setup, bench_file=replace(setup.bench_file, bench=bench))


def trials(day: Day, seeds: range) -> list[tuple[Trial, Trial]]:
    """Of each session: by today's method, and its readings by the first release's."""
    setup, found = _setup(day.procedure, day.cycles, day.keys), []
    key = _RESULTS[setup.plan.procedure]
    released, earlier = as_released(setup), _earlier_days(day, len(seeds)) if day.history else []
    for seed in seeds:
        steps, truth, now = _session(
            day, _with_history(setup, Random(seed).sample(earlier, _DAYS)) if earlier else setup, seed
        )
        before = evaluated(released, steps, imported=day.procedure == "SRG table").results[key]
        # The SRG warns of its lowest points on any day.
        warned = any(each["matters"] for each in now.diagnostics) if key == "sigma" else bool(now.warnings)
        result = now.results[key]
        found.append(
            (
                Trial(result["value"] - truth[key], result["U"], warned),
                Trial(before["value"] - truth[key], before["U"], False),
            )
        )
    return found


def rates(day: Day, seeds: range) -> tuple[Rates, Rates]:
    now, released = zip(*trials(day, seeds), strict=True)
    return Rates.of(now), Rates.of(released)
