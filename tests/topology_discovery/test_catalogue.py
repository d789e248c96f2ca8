import pytest

from topology_discovery import load_topology


@pytest.mark.parametrize(
    ("name", "nodes", "links", "km"),
    [
        ("deeprmsa/nsfnet", 14, 22, 21_300),
        ("deeprmsa/cost239", 11, 26, 30_090),
        ("cost239", 11, 26, 30_090),
        ("xlron/usnet", 24, 43, 13_216),
        ("USNET", 24, 43, 13_216),
    ],
)
def test_the_benchmarks_networks(name, nodes, links, km):
    network = load_topology(name).network()
    lengths = [fibre.km for fibre in network.fibres.values()]
    assert (len(network.nodes), len(lengths), sum(lengths)) == (nodes, links, km)


def test_nsfnet_alone_is_the_papers():
    assert len(load_topology("nsfnet").network().fibres) == 21
