"""Whole commands, start-up included."""

import re
import time
from collections.abc import Iterator

import httpx
import psutil

from benchmarks.common import scratch
from benchmarks.speed import Row, median_times
from tests.brokers import mosquitto
from tests.support import CONFIGS, background, daq, read_until

_IDLE_FOR = 30.0


def measure() -> Iterator[Row]:
    with scratch() as folder:
        (seconds,) = median_times(lambda: daq("--help", cwd=folder), repeats=15)
        yield Row("`daq --help`", f"{seconds:.2f} s", "under 0.3 s", seconds < 0.3)
        for name, limit in (("gas-fill", 5), ("srg", 20)):
            command = "run", CONFIGS / f"plans/{name}.toml", "--simulate", "--speed", "max"
            (seconds,) = median_times(lambda command=command: daq(*command, cwd=folder), repeats=3)  # type: ignore[misc]
            yield Row(f"`daq run {name}.toml --simulate`", f"{seconds:.1f} s", f"under {limit} s", seconds < limit)

        serve = "serve", CONFIGS / "benches/mass.toml", "--simulate", "--port", 0, "--mqtt"
        with mosquitto() as broker, background(*serve, broker.url, cwd=folder) as daemon:
            address = re.findall(r"http://[\d.:]+", read_until(daemon.stderr, "http://")[-1])[0]
            with httpx.stream("GET", f"{address}/api/stream", trust_env=False) as stream:
                stream.raise_for_status()
                process, chunks = psutil.Process(daemon.pid), stream.iter_bytes()
                time.sleep(3)
                process.cpu_percent()
                end = time.monotonic() + _IDLE_FOR
                while time.monotonic() < end:
                    next(chunks)
                share = process.cpu_percent()
        yield Row("Idle daemon, with a page's stream and a broker", f"{share:.1f} % of a core", "under 2 %", share < 2)
