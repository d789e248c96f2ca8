"""The dashboard over fake switches on loopback, and a user in front of it."""

import threading
from contextlib import contextmanager
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

from playwright.sync_api import expect

from tests.support.fakes import FakeNetwork

DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 390, "height": 720}


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True
    request_queue_size = 64


class _QuietHandler(WSGIRequestHandler):
    def log_message(self, *_):
        pass


class Site:
    """The real REST API. The fakes are for one thread, so a test too changes them under a lock."""

    def __init__(self, network):
        self.net = FakeNetwork(network)
        self.changes = []  # each request that could change something, as "METHOD path"
        self._api = self.net.api()
        self._lock = threading.Lock()
        self._gates = {}
        self._server = make_server("127.0.0.1", 0, self._serve, _Server, _QuietHandler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def _serve(self, environ, start_response):
        request = f"{environ['REQUEST_METHOD']} {environ['PATH_INFO']}"
        if not request.startswith(("GET", "POST /v1/plans")):
            self.changes.append(request)
        if gate := self._gates.get(request):
            gate.wait()
        with self._lock:
            return self._api(environ, start_response)

    @contextmanager
    def holding(self, request):
        """Such requests wait until the block ends."""
        gate = self._gates[request] = threading.Event()
        try:
            yield
        finally:
            gate.set()

    def create(self, source, *destinations, **options):
        with self._lock:
            return self.net.create(source, *destinations, **options)

    def delete(self, session):
        with self._lock:
            self.net.controller.delete(session.id)

    def cut(self, a, b):
        with self._lock:
            self.net.cut(a, b)

    def close(self):
        self.net.controller.events.close()
        self._server.shutdown()
        self._server.server_close()
        with self._lock:
            self.net.store.close()


class User:
    """Opens the site in this page."""

    def __init__(self, page, pointer, site):
        self.page, self.pointer, self.site = page, pointer, site
        self.page.goto(site.url)
        expect(self.page.locator("#status")).to_have_text("live")

    def place(self, selector):
        """The middle of an element, after scrolling to it."""
        expect(self.page.locator(selector).first).to_be_attached()
        # In one call, since a live update may replace the element between two.
        script = """(selector) => {
            const element = document.querySelector(selector);
            element.scrollIntoView({ block: "nearest" });
            const { x, y, width, height } = element.getBoundingClientRect();
            return [x + width / 2, y + height / 2];
        }"""
        return tuple(self.page.evaluate(script, selector))

    def click(self, selector):
        self.pointer.click(self.place(selector))

    def pick(self, *names):
        """Adds these nodes to the draft."""
        self._sees_every_session()
        for name in names:
            self.click(node(name))
            expect(self.page.locator(f'#members [data-key="{name}"]')).to_have_count(1)

    def choose(self, session):
        self._sees_every_session()
        self.click(f'#sessions [data-key="{session.id}"]')
        expect(self.page.locator("#caption")).to_have_text(f"Editing {session.group}")

    def sees_listed(self, *sessions):
        expect(self.page.locator("#sessions b")).to_have_text([each.group for each in sessions])

    def _sees_every_session(self):
        """One that is listed late would push the buttons away between aiming and clicking."""
        count = len(self.site.net.sessions)
        expect(self.page.locator("#summary")).to_contain_text(f"· {count} session")


def node(name):
    return f'#map [data-key="{name}"] .shape'


def fibre(name):
    return f'#map [aria-label="fibre {name}"]'
