"""Small networks on which a request fits only after moves."""

from itertools import pairwise

import networkx as nx

from optical_model import OpticalNetwork
from tests.support.fakes import FakeNetwork


def network_of(*links, wavelengths=2, **grid):
    return OpticalNetwork.from_graph(nx.Graph(links), wavelengths=wavelengths, **grid)


def on(path, wavelength):
    """An explicit route along these nodes."""
    links = [{"from": tail, "to": head} for tail, head in pairwise(path)]
    return {"trees": [{"wavelength": wavelength, "links": links}]}


def light(net, path, wavelength, **options):
    return net.create(path[0], path[-1], forest=on(path, wavelength), **options)


def fragment(net, **options):
    """On 1-2-3, leaves no wavelength free from end to end. Returns the session that can move."""
    light(net, "23", 2, pinned=True)
    return light(net, "12", 1, **options)


def line(*more, wavelengths=2, **settings):
    return FakeNetwork(network_of("12", "23", *more, wavelengths=wavelengths), **settings)


def wavelength(net, session):
    (tree,) = net.current(session).forest.trees
    return tree.wavelength


def assert_nothing_is_held(net):
    net.advance(2)
    lit = {c: s.id for s in net.sessions.values() for c in s.forest.channels()}
    assert net.controller.provisioning.network.occupancy.owners() == lit
    assert not net.controller.provisioning.rooms.channels
