import threading
from contextlib import ExitStack
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

import pytest

from tests.support.fakes import FakeNetwork


@pytest.fixture
def net(nsfnet, tmp_path):
    fake = FakeNetwork(nsfnet, str(tmp_path / "state.db"))
    yield fake
    fake.store.close()


class Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True


class Quiet(WSGIRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def serve():
    """A function that serves a WSGI application on loopback, and returns its address."""
    with ExitStack() as stack:

        def start(app):
            server = stack.enter_context(make_server("127.0.0.1", 0, app, Server, Quiet))
            threading.Thread(target=server.serve_forever, args=[0.01]).start()
            stack.callback(server.shutdown)
            return f"127.0.0.1:{server.server_port}"

        yield start
