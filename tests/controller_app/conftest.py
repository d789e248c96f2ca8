import pytest

from tests.support.fakes import FakeNetwork


@pytest.fixture
def net(nsfnet, tmp_path):
    fake = FakeNetwork(nsfnet, str(tmp_path / "state.db"))
    yield fake
    fake.store.close()
