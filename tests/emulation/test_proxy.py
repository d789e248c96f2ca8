"""Two controllers behind real nginx, each under a path prefix."""

import json
import signal
from contextlib import ExitStack, contextmanager
from urllib.request import ProxyHandler, Request, build_opener

import networkx as nx
import pytest
from playwright.sync_api import expect

from controller_app.client import Client, Unreachable
from mininet_scenarios.controller_process import ControllerProcess
from mininet_scenarios.etcd_cluster import EtcdCluster
from mininet_scenarios.lab import Lab
from mininet_scenarios.processes import free_ports, wait_until
from optical_model import OpticalNetwork
from tests.support.browser import browser_at
from tests.support.machine import require
from tests.support.nginx import nginx
from tests.support.rig import Rig

pytestmark = pytest.mark.emulation

ODD = "a/b é?"  # nginx decodes a path, and encodes it again in its own way
RING = OpticalNetwork.from_graph(nx.cycle_graph(["s", "x", "y", ODD]))


@contextmanager
def proxied(one_proxy=True, **settings):
    """Yields the rig, the controllers with the leader first, and their public URLs."""
    require("etcd")
    ports = free_ports(1) * 2 if one_proxy else free_ports(2)
    prefixes = ["sdn/one", "sdn/two"]
    urls = [f"http://127.0.0.1:{port}/{path}" for port, path in zip(ports, prefixes, strict=True)]
    with ExitStack() as stack:
        shared = settings | {"state": stack.enter_context(EtcdCluster()).address}
        members = [
            stack.enter_context(ControllerProcess(shared | {"advertise_url": url})) for url in urls
        ]
        for port in set(ports):
            behind = zip(prefixes, members, strict=True)
            stack.enter_context(nginx(port, {path: each.client.url for path, each in behind}))
        lab = stack.enter_context(Lab(RING, [each.addresses[0] for each in members]))
        members[0].wait_for(RING)
        rig = Rig(members[0], lab)
        rig.client = Client(urls, settings.get("token"))
        yield rig, members, urls
        assert not [each for each in members if "Traceback" in each.log.read_text()]


@pytest.mark.timeout(120)
def test_the_client_through_a_death_and_a_pause():
    with proxied(token="s3cret") as (rig, (first, second), urls):
        standby = Client(urls[1], "s3cret")
        events = standby.events()
        session = standby.create("s", ["x"])
        assert next(events)["type"] == "session.created"  # nginx would wait for a buffer to fill
        events.close()
        assert standby.join(session["id"], ODD)["destinations"] == ["x", ODD]

        opener, headers = build_opener(ProxyHandler({})), {"Authorization": "Bearer s3cret"}
        body = b'{"source": "y", "destinations": []}'
        with opener.open(Request(f"{urls[0]}/v1/sessions", body, headers)) as made:
            location, made_id = made.headers["Location"], json.load(made)["id"]
        assert location == f"{urls[0]}/v1/sessions/{made_id}"
        with opener.open(Request(f"{urls[0]}/openapi.json", headers=headers)) as description:
            assert json.load(description)["servers"] == [{"url": urls[0]}]

        first.kill()
        rig.lab.cut("s", "x")
        rig.client.delete(made_id)
        assert rig.client.url == urls[1]
        with pytest.raises(Unreachable, match="502"):
            Client(urls[0], "s3cret").sessions()
        wait_until(lambda: ("y", "x") in rig.arcs(session), "the repair")
        rig.assert_delivers(session)

        first.start()
        second.process.send_signal(signal.SIGSTOP)
        try:
            assert [each["id"] for each in rig.client.sessions()] == [session["id"]]
        finally:
            second.process.send_signal(signal.SIGCONT)
        assert rig.client.url == urls[0]


@pytest.mark.parametrize(("one_proxy", "token"), [(True, "s3cret"), (False, "")])
def test_the_dashboard_follows_the_leader_and_never_shows_the_proxys_page(one_proxy, token):
    with (
        proxied(one_proxy, token=token) as (rig, (first, _), urls),
        browser_at(f"{urls[1]}/") as (page, _, _),
    ):
        page.wait_for_url(f"{urls[0]}/")
        if token:
            page.fill("#token", token)
            page.keyboard.press("Enter")
        for name in ("s", "x"):
            page.click(f'#map [data-key="{name}"] .shape')
        page.click("#light")
        expect(page.locator("#log")).to_contain_text("created", timeout=20_000)

        visited = []
        page.on("framenavigated", lambda frame: visited.append(frame.url))
        first.kill()
        page.wait_for_url(f"{urls[1]}/")
        expect(page.locator("#sessions")).to_contain_text("s → x", timeout=20_000)
        rig.lab.cut("s", "x")
        expect(page.locator("#log")).to_contain_text("repaired", timeout=20_000)
        assert visited == [f"{urls[1]}/"]
