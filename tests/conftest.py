import json
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"


@pytest.fixture
def reference():
    """Loads a published example from the folder of reference data beside the checkout."""

    def load(name):
        if not REFERENCE.is_dir():
            pytest.skip("the published reference data (../shared/reference) are not beside this checkout")
        return json.loads((REFERENCE / f"{name}.json").read_text(encoding="utf-8"))

    return load
