"""Speed, side by side with the peers in one run. Needs the `benchmark` extra and Mosquitto."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    figures: str
    target: str
    met: bool | None
    """None for a figure that has no target."""


def median_times(*works: Callable[[], object], repeats: int) -> list[float]:
    """Seconds for each. They take turns, so that a busy moment strikes all alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, found in zip(works, times, strict=True):
            began = time.perf_counter()
            work()
            found.append(time.perf_counter() - began)
    return [statistics.median(found[1:]) for found in times]
