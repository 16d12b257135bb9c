from functools import cache

import pytest

from tests.archive.records import run


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """Gives the simulated session of an example plan. It is only read."""
    return cache(lambda name: run(name, tmp_path_factory.mktemp(name) / "session.calbench"))


@pytest.fixture(scope="session")
def sessions(tmp_path_factory):
    """Three simulated calibrations of the example weight. They are only read."""
    folder = tmp_path_factory.mktemp("sessions")
    return [run("weight", folder / f"{number}.calbench") for number in range(3)]
