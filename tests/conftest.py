import gc
import json
import os
import shutil
import sys
import tomllib
from contextlib import nullcontext
from pathlib import Path

import pytest
from hypothesis import settings

from tests import support
from tests.warm import warm

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"

MEMORY = Path("/dev/shm")

# Sessions sync each event, and no test can tell a disk from memory. The benchmarks use the disk.
if MEMORY.is_dir() and os.access(MEMORY, os.W_OK) and shutil.disk_usage(MEMORY).free > 4e9:
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(MEMORY))


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk all the libraries and tests
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def warm_commands():
    with warm() if sys.platform == "linux" else nullcontext(support.Command) as support.Command:
        yield


@pytest.fixture
def reference():
    """Loads a published example from the folder of reference data beside the checkout."""

    def load(name):
        if not REFERENCE.is_dir():
            pytest.skip("the published reference data (../shared/reference) are not beside this checkout")
        return json.loads((REFERENCE / f"{name}.json").read_text(encoding="utf-8"))

    return load


@pytest.fixture
def install(monkeypatch):
    """Makes the package `acme` in a folder look installed, with the entry points of its pyproject.toml."""

    def make(folder):
        groups = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]["entry-points"]
        lines = (f"[{group}]\n{name} = {target}\n" for group, found in groups.items() for name, target in found.items())
        (about := folder / "acme-1.0.dist-info").mkdir()
        (about / "METADATA").write_text("Name: acme\nVersion: 1.0\n", encoding="utf-8")
        (about / "entry_points.txt").write_text("".join(lines), encoding="utf-8")
        monkeypatch.syspath_prepend(folder)

    yield make
    sys.modules.pop("acme", None)
