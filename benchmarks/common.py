"""What the benchmarks share: variations of the example configs, and a plain report."""

import os
import platform
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from daq.evaluation.setup import Setup, load_plan
from tests.support import edited

Change = tuple[str, str, str]
"""An example file, a text in it, and what replaces that."""


def variation(plan: str, *changes: Change) -> Setup:
    """The example plan of this name, after these changes to it or to its bench."""
    with tempfile.TemporaryDirectory() as folder:
        for file, old, new in changes:
            edited(Path(folder), file, (old, new))
        return load_plan(edited(Path(folder), f"plans/{plan}.toml"))


@contextmanager
def scratch(*, in_memory: bool = False) -> Iterator[Path]:
    """A folder on the disk that holds the checkout or, where the disk is not what is measured, in memory."""
    memory = Path("/dev/shm")
    parent = memory if in_memory and memory.is_dir() else Path(__file__).parent
    with tempfile.TemporaryDirectory(prefix="scratch-", dir=parent) as folder:
        yield Path(folder)


def show(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As a Markdown table."""
    for row in (columns, ["---"] * len(columns), *rows) if rows else ():
        print("| " + " | ".join(map(str, row)) + " |")


def report(columns: Sequence[str], rows: Sequence[Sequence[object]], passed: bool) -> None:
    """Prints a Markdown table, and exits with 1 if a target was missed."""
    print(f"\n{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    show(columns, rows)
    sys.exit(0 if passed else 1)
