"""A whole simulated session of a weighing design, as it grows from 10 weights to 100."""

import json
import statistics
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
from tests.web.support import MASS, launched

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
    arguments = ["run", str(plan), "--simulate", "--seed", "1", "--session", str(plan.parent)]
    subprocess.run([sys.executable, "-m", "daq", *arguments], check=True, capture_output=True)
    after = psutil.Process().cpu_times()
    return float(after.children_user + after.children_system - before.children_user - before.children_system)


def _script(plan: Path) -> float:
    began = time.process_time()
    daq.run(plan, simulate=True, seed=1, session=plan.parent)
    return time.process_time() - began


def _served(plan: Path) -> Row:
    """The daemon runs the plan, and a client follows the page's stream."""
    sizes, peak, running = [], 0, False
    with launched("serve", MASS, "--simulate", "--port=0", "--plans=.", cwd=plan.parent) as api:
        process = psutil.Process(api.process.pid)
        api.post("start", plan=plan.stem, seed=1)
        with api.http.stream("GET", "page") as stream:
            for line in stream.iter_lines():
                peak = max(peak, process.memory_info().rss)
                if line.startswith('data: {"') and "time" not in (status := json.loads(line[6:])):
                    sizes.append(len(line) / 1e3)
                    if running and status.get("state") == "idle":
                        break
                    running = True
        whole = len(api.http.get("status").content) / 1e6
        peak = max(peak, process.memory_info().rss)
    figures = (
        f"the page is sent a median of {statistics.median(sizes):.0f} kB an update, and at most {max(sizes):.0f} kB, "
        f"of a status of {whole:.1f} MB; the daemon holds at most {peak / 1e6:.0f} MB"
    )
    return Row("A star of 100 weights in the daemon", figures, "under 300 MB", peak < 300e6)


def measure() -> Iterator[Row]:
    with scratch(in_memory=True) as folder:
        _script(_plan(folder, "star", 2))
        for shape in ("star", "ring"):
            for name, run in (("`daq run`", _command), ("`daq.run`, without start-up", _script)):
                turns = [[run(_plan(folder, shape, count)) for count in (10, 100)] for _ in range(3)]
                few, many = map(statistics.median, zip(*turns, strict=True))
                figures = f"{few:.2f} s for 10 weights, {many:.2f} s for 100: {many / few:.1f}×"
                yield Row(f"A {shape} design, {name}", figures, "within 12×", many / few <= 12)
        yield _served(_plan(folder, "star", 100))
