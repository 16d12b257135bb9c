"""`daq stats` on long tables, start-up included."""

import subprocess
import time
from collections.abc import Iterator

import numpy as np
import psutil

from benchmarks.common import scratch
from benchmarks.speed import Row
from tests.support import DAQ


def measure() -> Iterator[Row]:
    figures = []
    with scratch() as folder:
        for rows in (10_000, 100_000, 1_000_000):
            table = np.column_stack([np.arange(rows), np.random.default_rng(1).normal(1251.2, 0.01, rows)])
            np.savetxt(folder / "log.csv", table, "%d,%.4f", header="n,mass (g)", comments="")
            began, peak = time.perf_counter(), 0
            command = [*DAQ, "stats", "log.csv", "--column", "mass"]
            with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
                while process.poll() is None:
                    peak = max(peak, process.memory_info().rss)
                    time.sleep(0.01)
            assert process.returncode == 0
            figures.append(f"{rows:,} rows: {time.perf_counter() - began:.1f} s, {peak / 1e6:.0f} MB")
    yield Row("`daq stats` on a table of two columns", "; ".join(figures), "", None)
