"""Ray and MLflow for any test."""

import pytest

from dockshift.platform.environment import variables


@pytest.fixture(scope="session", autouse=True)
def own_store(tmp_path_factory):
    """Move the default MLflow store away from the user's. Making one is slow, so the session shares it."""
    with variables({"XDG_DATA_HOME": str(tmp_path_factory.mktemp("data")), "RAY_ADDRESS": None}):
        yield


@pytest.fixture(scope="module")
def local_ray():
    """A local cluster of two cores. While it is up, `ray="local"` uses it and starts no other."""
    from dockshift.platform.cluster import connect

    with connect("local", workers=2):
        yield
