"""Protected sessions on the fake network."""

import json
import random
from dataclasses import replace
from itertools import pairwise
from tempfile import NamedTemporaryFile

import networkx as nx

from mininet_scenarios.blueprint import inventory_of
from optical_model import OpticalNetwork
from tests.support.fakes import FakeNetwork
from topology_discovery.live.inventory import load_inventory

RING = ["12", "23", "34", "41"]  # two ways from 1 to 3
THREE_WAYS = [*RING, "15", "56", "63"]


def fake(edges, wavelengths=2, **settings):
    network = OpticalNetwork.from_graph(nx.MultiGraph(edges), wavelengths=wavelengths)
    return FakeNetwork(network, **settings)


def with_ducts(network, count, seed):
    """At each of so many nodes, two fibres leave through one duct."""
    rng, fibres = random.Random(seed), dict(network.fibres)
    for name in rng.sample(list(network.nodes), count):
        leaving = [each for each in fibres.values() if name in (each.a, each.b)]
        for fibre in rng.sample(leaving, min(2, len(leaving))):
            fibres[fibre.id] = replace(fibre, risks=(*fibre.risks, f"duct {name}"))
    return network.rebuilt(network.nodes.values(), fibres.values())


def knowing_its_risks(network, **settings):
    """Switches cannot report them."""
    with NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(inventory_of(network), file)
        file.flush()
        return FakeNetwork(network, inventory=load_inventory(file.name), **settings)


def protected(net, source, *destinations, **options):
    return net.create(source, *destinations, **{"protection": "1+1", **options})


def leg(path, wavelength, **rest):
    links = [{"from": a, "to": b} for a, b in pairwise(path)]
    return {"trees": [{"wavelength": wavelength, "links": links}], **rest}


def ways(net, session, name):
    """The neighbours from which a node's host gets the group, and the backup group."""
    copies = [copy for copy in net.copies(session) if copy.node == name]
    return tuple(
        "".join(copy.neighbour for copy in copies if copy.group == group)
        for group in session.groups
    )


def watch(net, session, name):
    """Collects `ways` after every flow-mod from now on."""
    seen = set()
    net.after_flow_mod = lambda _: seen.add(ways(net, session, name))
    return seen


def gauge(net):
    lines = net.controller.view.metrics().decode().splitlines()
    (line,) = (each for each in lines if each.startswith("lightforest_unprotected_receivers"))
    return float(line.split()[1])


def session_events(net, after):
    return [kind.removeprefix("session.") for kind in net.events(after) if "session." in kind]
