import pytest

from tests.server.rig import Rig


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path / "live") as running:
        yield running
