"""Propagation of distributions (JCGM 101), and its check of the first-order interval (clause 8).

Trials are made in chunks, each with its own random stream, so that the result does not depend on the threads.
Of each chunk only the moments and the two tails are kept: no coverage interval ends anywhere else.
"""

import io
import math
import secrets
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from daq.errors import InputError
from daq.metrology.budget import Linearised
from daq.metrology.model import Model
from daq.metrology.quantity import Quantity, Trials
from daq.metrology.sampling import Array, Sampled

MAX_TRIALS = 100_000_000
MAX_KEPT_VALUES = 50_000_000

_CHUNK = 32_768
_THREADS = 2


class _Digest(NamedTuple):
    """What is kept of one output's trials in one chunk. `tails` holds the low one, and the high one negated."""

    n: int
    mean: float
    scatter: float
    tails: tuple[Array, Array]
    at_cuts: tuple[int, int]


class _Run(NamedTuple):
    model: Model
    trials: int
    seed: int

    def inputs(self, chunk: int) -> tuple[Sampled, int]:
        size = min(_CHUNK, self.trials - chunk * _CHUNK)
        return Sampled(np.random.SeedSequence(self.seed, spawn_key=(chunk,)), size), size

    def outputs(self, chunk: int) -> dict[str, Array]:
        inputs, size = self.inputs(chunk)
        with np.errstate(all="ignore"):
            outputs = self.model(inputs)
        values = {name: np.broadcast_to(np.asarray(out.number, float), size) for name, out in outputs.items()}
        for name, y in values.items():
            if not np.isfinite(y).all():
                raise InputError(self._why_not_finite(chunk, name, ~np.isfinite(y)))
        return values

    def _why_not_finite(self, chunk: int, output: str, failed: Any) -> str:
        inputs, size = self.inputs(chunk)
        log = io.StringIO()
        with np.errstate(all="log", under="ignore", call=log):
            self.model(inputs)
        cause = log.getvalue().partition("\n")[0].removeprefix("Warning: ").replace(" encountered", "")
        drawn = {name: (e, np.asarray(x)[failed]) for name, (e, x) in inputs.drawn.items() if e.u}
        culprit = max(
            drawn, key=lambda name: np.median(np.abs(drawn[name][1] - drawn[name][0].value)) / drawn[name][0].u
        )
        return (
            f"Monte Carlo: {output} is not finite in {failed.sum()} of {size} trials ({cause or 'out of range'}), "
            f"such as one with {culprit} = {drawn[culprit][1][0]:.4g}; the distribution of an input reaches "
            "outside the range where the equation holds, so give it a bounded one or rewrite the equation"
        )


def _digest(y: Array, cuts: tuple[float, float]) -> _Digest:
    low, high = y[y <= cuts[0]], y[y >= cuts[1]]
    beyond = low[low < cuts[0]], -high[high > cuts[1]]
    with np.errstate(all="ignore"):
        deviations = y - y[0]
        shift = deviations.mean()
        deviations -= shift
        scatter = float(np.einsum("i,i", deviations, deviations))
    return _Digest(
        len(y), float(y[0] + shift), scatter, beyond, (len(low) - len(beyond[0]), len(high) - len(beyond[1]))
    )


def _cuts(pilot: Array, share: float) -> tuple[float, float]:
    """Limits beyond which at least `share` of all trials will fall, with a margin of eight standard deviations."""
    n = len(pilot)
    rank = min(n - 1, math.ceil(n * share + 8 * math.sqrt(n * share) + 40))
    if rank == n - 1:
        return math.inf, -math.inf
    low, high = np.partition(pilot, (rank, n - 1 - rank))[[rank, n - 1 - rank]]
    return float(low), float(high)


def _tail(digests: list[_Digest], side: int, cut: float, count: int) -> Array:
    """The `count` outermost values on one side, outermost first."""
    beyond = np.concatenate([digest.tails[side] for digest in digests])
    beyond.sort()
    missing = count - len(beyond)
    if missing > sum(digest.at_cuts[side] for digest in digests):
        raise RuntimeError("the model's trials are not alike from one chunk to the next")
    return np.concatenate([beyond[:count], np.full(max(missing, 0), -cut if side else cut)])


def _tolerance(u: float) -> float:
    """Half a unit in the second significant digit of u (7.9.2)."""
    return float(f"5e{int(f'{u:.1e}'.partition('e')[2]) - 2}") if u else 0.0


def _warnings(name: str, first: Quantity, gaps: list[float], noise: list[float], tolerance: float) -> list[str]:
    warnings = []
    lines = (line for line in first["budget"] if line["u"] and line["distribution"] == "normal")
    if few := [line["name"] for line in lines if (line["dof"] or math.inf) <= 2]:
        warnings.append(
            f"Monte Carlo: u of {name} is meaningless (and with 1 dof its mean too), because a t distribution with "
            f"2 or fewer degrees of freedom has no variance ({', '.join(few)}); the intervals are sound"
        )
    ends = list(zip(gaps, noise, strict=True))
    if all(gap - 2 * s <= tolerance for gap, s in ends) and any(s and gap + 2 * s > tolerance for gap, s in ends):
        warnings.append(f"Monte Carlo: the check of the first-order interval of {name} is within the noise of the "
                        "trials; more of them may change its verdict")  # fmt: skip
    return warnings


def _result(name: str, first: Quantity, digests: list[_Digest], cuts: tuple[float, float], run: _Run) -> Trials:
    n = run.trials
    origin = digests[0].mean
    mean = origin + sum(digest.n * (digest.mean - origin) for digest in digests) / n
    u = math.sqrt(sum(d.scatter + d.n * (d.mean - mean) * (d.mean - mean) for d in digests) / (n - 1))
    if not math.isfinite(u):
        raise InputError(f"Monte Carlo: the trials of {name} are too large to sum; an input's tails are too long")

    # Interval i runs from the order statistic i + 1 to the one pN places above it (7.7).
    outside = n - math.floor(first["coverage"] * n + 0.5)
    lows, highs = _tail(digests, 0, cuts[0], outside), -_tail(digests, 1, cuts[1], outside)[::-1]
    middle, shortest = (outside - 1) // 2, int(np.argmin(highs - lows))
    interval = [float(lows[middle]), float(highs[middle])]
    step = min(middle, round(math.sqrt(middle)))  # the standard deviation of an end's rank
    noise = [float(ends[middle + step] - ends[middle - step]) / 2 for ends in (lows, highs)]

    linear = [first["value"] - first["U"], first["value"] + first["U"]]
    gaps = [abs(a - b) for a, b in zip(interval, linear, strict=True)]
    tolerance = _tolerance(first["u"] or u)
    return {
        "value": mean,
        "unit": first["unit"],
        "u": u,
        "coverage": first["coverage"],
        "interval": interval,
        "shortest_interval": [float(lows[shortest]), float(highs[shortest])],
        "trials": n,
        "seed": run.seed,
        "first_order_interval": linear,
        "tolerance": tolerance,
        "first_order_holds": max(gaps) <= tolerance + 8 * math.ulp(mean),
        "warnings": _warnings(name, first, gaps, noise, tolerance),
    }


def _check(trials: int, seed: int | None, coverage: float, outputs: Mapping[str, object]) -> None:
    if not 0 < coverage < 1:
        raise InputError(f"a coverage probability lies between 0 and 1, and this one is {coverage}")
    if seed is not None and seed < 0:
        raise InputError(f"--seed {seed}: give a whole number that is not negative")
    least = round(10 / min(1 - coverage, coverage))
    most = min(MAX_TRIALS, round(MAX_KEPT_VALUES / (2 * (1 - coverage) * max(len(outputs), 1))))
    if not least <= trials <= most:
        raise InputError(f"--monte-carlo {trials}: give from {least} to {most} trials for this model; 1000000 is usual")


def monte_carlo(model: Model, trials: int, seed: int | None, coverage: float) -> dict[str, Trials]:
    """Evaluates `model`, which must be free of side effects, on random trials. Without a seed one is drawn."""
    linearised = Linearised()
    outputs = model(linearised)
    _check(trials, seed, coverage, outputs)
    first_order = {name: linearised.quantity(output, coverage) for name, output in outputs.items()}
    run = _Run(model, trials, secrets.randbits(32) if seed is None else seed)

    pilot = run.outputs(0)
    cuts = {name: _cuts(y, 1 - coverage) for name, y in pilot.items()}

    def digest(chunk: int) -> dict[str, _Digest]:
        return {name: _digest(y, cuts[name]) for name, y in (run.outputs(chunk) if chunk else pilot).items()}

    with ThreadPoolExecutor(_THREADS) as threads:
        chunks = list(threads.map(digest, range(math.ceil(trials / _CHUNK))))
    return {
        name: _result(name, first, [chunk[name] for chunk in chunks], cuts[name], run)
        for name, first in first_order.items()
    }


def warnings_of(results: Mapping[str, Trials]) -> list[str]:
    """What a document's `warnings` say about the results of `monte_carlo`."""
    warnings = []
    for name, result in results.items():
        if not result["first_order_holds"]:
            warnings.append(f"Monte Carlo does not confirm the first-order interval of {name} (JCGM 101, clause 8)")
        warnings += result["warnings"]
    return warnings
