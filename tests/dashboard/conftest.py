import pytest

from dashboard.app import create_app
from dashboard.server.settings import Settings
from tests.callbacks import ask_through


@pytest.fixture(scope="session")
def client():
    return create_app(Settings()).server.test_client()


@pytest.fixture
def ask(client):
    return ask_through(client)
