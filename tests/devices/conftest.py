import pytest

from tests.devices.blackrock_stand_in import Blackrock
from tests.devices.stand_ins import reserved_port


@pytest.fixture(autouse=True)
def blackrock(monkeypatch):
    """No test here can make a real pycbsdk session."""
    return Blackrock(monkeypatch)


@pytest.fixture
def port():
    with reserved_port() as number:
        yield number
