from contextlib import ExitStack, closing

import pytest

from tests.support.plant import FakeDaemon, Plant
from wearwatch.web.server import WebServer
from wearwatch.web.settings import WebSettings


@pytest.fixture
def plant(tmp_path):
    plant = Plant(tmp_path / "state")
    with closing(plant.store):
        yield plant


@pytest.fixture
def daemon():
    return FakeDaemon()


@pytest.fixture
def serve(plant, daemon):
    """serve(**settings) starts a server for the plant, on a free port unless one is given."""
    with ExitStack() as running:

        def start(**settings):
            server = WebServer(WebSettings(**{"port": 0} | settings), plant.state_dir, daemon)
            server.start()
            running.callback(server.stop)
            return server

        yield start
