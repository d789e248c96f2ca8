import pytest

from topology_discovery.live.discovery import Discovery
from topology_discovery.live.lldp import Prober
from topology_discovery.live.switch import Identity, Port


def switch(description, *ports):
    return Identity(description, dict.fromkeys(ports, Port()))


def probe(discovery, dpid, port):
    return next(each.frame for each in discovery.probes(dpid, 0) if each.port == port)


def discovery_of(*descriptions):
    discovery = Discovery()
    for dpid, description in enumerate(descriptions, 1):
        discovery.connect(dpid, switch(description, 1, 2, 3), 0)
        discovery.set_ready(dpid, True)
    return discovery


def cable(discovery, a, b):
    for answer in discovery.cabling.heard(b, probe(discovery, *a), 0):
        discovery.cabling.heard(a, answer.frame, 0)


def test_defaults_and_the_smaller_wavelength_count():
    discovery = discovery_of("s1", "name=b splitter=yes wavelengths=8", "None")
    cable(discovery, (1, 1), (2, 2))
    network, wiring = discovery.model()
    assert {name: node.splitter for name, node in network.nodes.items()} == {
        "s1": False,
        "b": True,
        "0000000000000003": False,
    }
    assert [fibre.wavelengths for fibre in network.fibres.values()] == [8]
    assert (wiring.client("s1"), wiring.client("b")) == (2, 1)


def test_recabling_replaces_the_fibre():
    discovery = discovery_of("a", "b", "c")
    cable(discovery, (1, 2), (2, 2))
    cable(discovery, (1, 2), (3, 3))
    assert discovery.layout().fibres == (((1, 2), (3, 3)),)


@pytest.mark.parametrize("forge", [Prober().frame, lambda _: b"", lambda _: b"\xff" * 99])
def test_forged_probes_lay_no_fibre(forge):
    discovery = discovery_of("a", "b")
    discovery.cabling.heard((1, 1), forge((2, 1)), 0)
    discovery.cabling.heard((2, 1), forge((1, 1)), 0)
    assert not discovery.layout().fibres


def test_true_probes_passed_between_declared_client_ports_lay_no_fibre():
    discovery = discovery_of("a", "b")
    frames = {dpid: probe(discovery, dpid, 1) for dpid in (1, 2)}
    for dpid, name in ((1, "a"), (2, "b")):
        discovery.connect(dpid, switch(f"name={name} client=1", 1), 0)
    discovery.cabling.heard((1, 1), frames[2], 0)
    discovery.cabling.heard((2, 1), frames[1], 0)
    assert not discovery.layout().fibres


def test_two_switches_with_one_name_are_told_apart_and_logged_once(caplog):
    discovery = discovery_of("twin", "twin")
    discovery.connect(2, switch("twin"), 1)
    assert list(discovery.model()[0].nodes) == ["twin", "twin#2"]
    assert caplog.text.count("have the same name") == 1


def test_a_replacement_takes_the_name_of_a_switch_that_is_gone_and_unused():
    discovery = discovery_of("a")
    discovery.disconnect(1, 0)
    discovery.connect(9, switch("a"), 1)
    assert discovery.model()[1].dpids == {"a": 9}
