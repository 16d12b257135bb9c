"""Monte Carlo on the standard pressure at the first published point, with the same distributions in each tool."""

import math
import tracemalloc
from collections.abc import Iterator
from typing import Any

from benchmarks.common import scratch
from benchmarks.speed import Row, median_times
from daq.archive.importing import import_table
from daq.evaluation.setup import load_plan
from daq.metrology.model import Estimate, Inputs, Output
from daq.metrology.montecarlo import monte_carlo
from daq.tables import TableOptions
from tests.support import CONFIGS

TRIALS = 1_000_000
_EQUATION = "P_f * A * (dl / dt) * (T_ch / T_f) / (C * (1 - R_p))"
_INPUTS = {
    "P_f": Estimate(2375.214, 2.375214, 50),
    "A": Estimate.within(2.8554e-7, value=7.0619e-4),
    "dl": Estimate(6.02e-3, 1.204e-5, 12.5),
    "dt": Estimate(243.025, 0.7541, 7),
    "T_ch": Estimate(295.99, 0.05, 50),
    "T_f": Estimate(296.20, 0.05, 50),
    "C": Estimate(9.816e-3, 5e-6, 12.5),
    "R_p": Estimate(0.08064, 5e-4),
}


def _pressure(P_f: Any, A: Any, dl: Any, dt: Any, T_ch: Any, T_f: Any, C: Any, R_p: Any) -> Any:
    return P_f * A * (dl / dt) * (T_ch / T_f) / (C * (1 - R_p))


def _model(inputs: Inputs) -> dict[str, Output]:
    return {"P": Output(_pressure(*(inputs.one(*pair) for pair in _INPUTS.items())), "Pa")}


def _calbench(trials: int = TRIALS) -> float:
    return float(monte_carlo(_model, trials, 1, 0.95)["P"]["u"])


def _metrolopy() -> float:
    from metrolopy import UniformDist, gummy

    numbers = [
        gummy(UniformDist(center=x, half_width=u * math.sqrt(3))) if kind == "rectangular" else gummy(x, u, dof=dof)
        for x, u, dof, kind in _INPUTS.values()
    ]
    pressure = _pressure(*numbers)
    pressure.p = 0.95
    gummy.simulate([pressure], n=TRIALS)
    assert pressure.cisim
    return float(pressure.usim)


def _suncal() -> float:
    from suncal import Model

    model = Model(f"P = {_EQUATION}")
    for name, (x, u, dof, kind) in _INPUTS.items():
        variable = model.var(name).measure(x)
        if kind == "rectangular":
            variable.typeb(dist="uniform", a=u * math.sqrt(3))
        elif dof < math.inf:
            variable.typeb(dist="t", scale=u, df=dof)
        else:
            variable.typeb(std=u)
    result = model.monte_carlo(samples=TRIALS)
    assert result.expand("P", conf=0.95)
    return float(result.uncertainty["P"])


def _peak_megabytes(trials: int) -> float:
    tracemalloc.start()
    _calbench(trials)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure() -> Iterator[Row]:
    tools = _calbench, _metrolopy, _suncal
    u = [tool() for tool in tools]
    assert max(u) / min(u) < 1.01, f"the tools do not evaluate the same model: {u}"
    ours, metrolopy, suncal = (seconds * 1e3 for seconds in median_times(*tools, repeats=7))
    figures = (
        f"{ours:.0f} ms; metrolopy {metrolopy:.0f} ms; suncal {suncal:.0f} ms. "
        f"Peak memory {_peak_megabytes(TRIALS):.0f} MB, and {_peak_megabytes(10 * TRIALS):.0f} MB for 10⁷ trials"
    )
    yield Row(
        "Monte Carlo, 10⁶ trials of the standard pressure", figures, "faster than both", ours < min(metrolopy, suncal)
    )
    published = CONFIGS / "published/srg-calibration"
    with scratch() as folder:
        setup = load_plan(published.with_suffix(".toml"))
        model = import_table(setup, published.with_suffix(".csv"), folder, TableOptions())[1].evaluator.model
    (seconds,) = median_times(lambda: monte_carlo(model, TRIALS, 1, 0.95), repeats=3)
    yield Row("Monte Carlo, 10⁶ trials of sigma over all eight points", f"{seconds * 1e3:.0f} ms", "", None)
