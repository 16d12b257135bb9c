"""A whole simulated session of a weighing design, as it grows from 10 weights to 100."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import psutil

import daq
from benchmarks.common import scratch
from benchmarks.speed import Row
from tests.support import CONFIGS

_REFERENCE = "1 kg reference"


def _plan(folder: Path, shape: str, count: int) -> Path:
    names = [f"W{number}" for number in range(count)]
    ring = f"cycles = 2\ncomparisons = {json.dumps(list(pairwise([_REFERENCE, *names, _REFERENCE])))}"
    lines = [
        f'bench = {json.dumps(str(CONFIGS / "benches/mass.toml"))}\nprocedure = "weight"\nbalance = "comparator"',
        f'ambient = ["ambient"]\nreference = "{_REFERENCE}"',
        ring if shape == "ring" else "cycles = 6",
        *(f'[[weights]]\nname = "{name}"\nnominal = "1 kg"\nmaterial = "stainless steel"' for name in names),
    ]
    (path := folder / f"{shape}-{count}.toml").write_text("\n".join(lines), encoding="utf-8")
    return path


def _command(plan: Path) -> float:
    """Seconds of processor time, which a busy computer does not lengthen."""
    before = psutil.Process().cpu_times()
    arguments = ["run", str(plan), "--simulate", "--seed", "1", "--session", str(plan.with_suffix(".a"))]
    subprocess.run([sys.executable, "-m", "daq", *arguments], check=True, capture_output=True)
    after = psutil.Process().cpu_times()
    return float(after.children_user + after.children_system - before.children_user - before.children_system)


def _script(plan: Path) -> float:
    began = time.process_time()
    daq.run(plan, simulate=True, seed=1, session=plan.with_suffix(".b"))
    return time.process_time() - began


def measure() -> Iterator[Row]:
    with scratch(in_memory=True) as folder:
        _script(_plan(folder, "star", 2))
        for shape in ("star", "ring"):
            for name, run in (("`daq run`", _command), ("`daq.run`, without start-up", _script)):
                few, many = (run(_plan(folder, shape, count)) for count in (10, 100))
                figures = f"{few:.2f} s for 10 weights, {many:.2f} s for 100: {many / few:.1f}×"
                yield Row(f"A {shape} design, {name}", figures, "within 12×", many / few <= 12)
