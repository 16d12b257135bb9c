import pytest

from tests.web.support import served


@pytest.fixture
def api(tmp_path):
    """A daemon that simulates the mass bench."""
    with served(tmp_path) as api:
        yield api


@pytest.fixture(scope="module")
def idle_api(tmp_path_factory):
    """Shared by the tests that start no session."""
    with served(tmp_path_factory.mktemp("idle")) as api:
        yield api
