"""Wherever a public function takes a number, NumPy's gives the same answer as Python's own."""

import json
import threading
from dataclasses import asdict, replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import networkx as nx
import numpy as np
import pytest

from controller_app.client import Client
from optical_model import (
    Demand,
    Fibre,
    Grid,
    InvalidInput,
    LightTree,
    Limits,
    LineQuality,
    Mode,
    Node,
    OpticalNetwork,
    Optics,
    Transceivers,
    plan_demands,
    reshape,
    route,
    validate,
)
from topology_discovery import load_demands, load_topology

RING = OpticalNetwork.from_graph(nx.cycle_graph(6), wavelengths=100)


def a_plan(n):
    demands = [Demand("0", ["1", "3"])] * 4
    plan = plan_demands(RING, demands, wavelengths=n(9), time_limit=n(100), seed=n(3))
    return [forest.to_dict() for forest in plan.forests]


def limits(n):
    given = {"max_hops": n(9), "max_km": n(100), "gbps": n(100), "paths": n(3)}
    return Limits(**given, min_gsnr_db=n(10), margin_db=n(1)).options()


def hardware(n):
    nodes = [Node("a", n(1) > 0, n(10), n(50)), Node("b", n(0) > 0, n(11), n(51))]
    quality = LineQuality(n(25), n(24))
    optics = Optics(span_km=n(100), modes={"own": n(14)})
    network = OpticalNetwork(nodes, [Fibre("f", "a", "b", n(8), n(90), quality, quality)], optics)
    built = [*network.nodes.values(), *network.fibres.values(), network.optics]
    return list(map(asdict, built)), route(network, "a", ["b"], mode="own").to_dict()


def a_flexible_grid(n):
    table = Transceivers("own", [Mode("m", n(50), n(2), n(10), n(120))], n(1))
    nodes, fibres = map(Node, "ab"), [Fibre("f", "a", "b", km=n(100))]
    network = OpticalNetwork(nodes, fibres, grid=Grid(slots=n(100), transceivers=table))
    options = {"gbps": n(120), "margin_db": n(1), "min_gsnr_db": n(5)}
    forest, _ = reshape(network, route(network, "a", [], **options), ["b"], **options)
    validate(network, forest, **options)
    return forest.to_dict()


def a_list_of_demands(n):
    topology = load_topology("sndlib/polska")
    network = topology.network(slots=n(100))
    defaults = {"max_hops": n(9), "min_gsnr_db": n(10), "source_port": n(1)}
    options = {"capacity": n(120), "defaults": defaults, "read_as": "unit=Gbps"}
    return load_demands("sndlib/polska", network, topology, **options).bodies


def as_json(value):
    """NumPy's numbers cannot be written, so this also shows that none was kept."""
    return json.loads(json.dumps(value))


@pytest.mark.slow
@pytest.mark.parametrize("kind", [np.int64, np.uint8, np.float32, np.float64])
@pytest.mark.parametrize("use", [a_plan, limits, hardware, a_flexible_grid, a_list_of_demands])
def test_the_answer_is_that_for_python_s_numbers(use, kind):
    assert as_json(use(kind)) == as_json(use(int))


@pytest.mark.parametrize("kind", [np.int64, np.uint8])
def test_a_tree_on_a_high_wavelength_takes_its_channel(kind):
    """As NumPy's integer, the bit of wavelength 70 would overflow."""
    network, forest = RING.copy(), route(RING, "0", ["1"])
    forest = replace(forest, trees=(LightTree(kind(70), forest.trees[0].links),))
    network.reserve(forest)
    assert RING.free[0] - network.free[0] == 2**70
    assert as_json(forest.to_dict())["trees"][0]["wavelength"] == 70


def test_a_seed_of_no_usable_kind_is_refused():
    with pytest.raises(InvalidInput, match="the seed must be"):
        plan_demands(RING, [], seed=np.random.default_rng(1))


class Echo(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(body)


def test_the_client_sends_them_as_plain_numbers():
    with HTTPServer(("127.0.0.1", 0), Echo) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        client = Client(f"127.0.0.1:{server.server_port}", timeout=np.float32(30))
        options = {"max_hops": np.int64(3), "gbps": np.float32(50), "ports": {"b": np.arange(1, 3)}}
        sent = client.create("a", ["b"], **options)
    assert (sent["max_hops"], sent["gbps"], sent["ports"]) == (3, 50, {"b": [1, 2]})
