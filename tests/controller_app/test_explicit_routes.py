"""Sessions that bring their own forest."""

import networkx as nx
import pytest

from optical_model import OpticalNetwork, route
from tests.support.fakes import FakeNetwork, call
from tests.support.oracle import light_of

DETOUR = [{"from": "8", "to": "7"}, {"from": "7", "to": "5"}]


def post(net, path="/v1/sessions", key=None, wavelength=7, **changes):
    forest = {"trees": [{"wavelength": wavelength, "links": DETOUR}]}
    body = {"source": "8", "destinations": ["5"], "forest": forest} | changes
    return call(net.api(), "POST", path, body, key and {"Idempotency-Key": key})


def test_a_plan_from_the_file_is_lit_as_it_is(net, nsfnet):
    names = ["9", "10", "11"]
    planned = route(nsfnet, "8", names, "hierarchy").to_dict() | {"algorithm": "planned"}
    planned["trees"][0]["wavelength"] = 9
    planned["reach"]["9"]["km"] = 1
    checked = post(net, "/v1/plans", destinations=names, forest=planned).json
    assert not net.sessions
    lit = post(net, destinations=names, forest=planned).json
    assert (lit["forest"], light_of(checked)) == (checked, light_of(planned))
    assert checked["reach"]["9"]["km"] > 100
    assert net.lit(net.sessions[lit["id"]]) == names


@pytest.mark.parametrize("algorithm", [None, "hslt-plus"])
def test_it_is_then_a_session_like_any_other(net, algorithm):
    made = post(net, key="k", algorithm=algorithm).json
    assert made["forest"]["algorithm"] == (algorithm or "hslt")
    session = net.controller.join(made["id"], "10")
    net.cut("7", "5")
    net.restart()
    net.controller.regroom(session.id)
    assert net.lit(session) == ["5", "10"]
    assert post(net, key="k", algorithm=algorithm).json["id"] == session.id
    assert post(net, key="k", algorithm=algorithm, wavelength=8).status_code == 422


def test_what_is_in_the_way_is_a_conflict(net):
    first = post(net).json
    flows = net.light_flows()
    taken = post(net)
    assert (taken.status_code, net.light_flows()) == (409, flows)
    assert "wavelength 7 is taken" in taken.json["reasons"]["5"]
    assert taken.json["reasons"]["5"].endswith(("between 7 and 8", "between 5 and 7"))
    assert taken.json["causes"] == {"5": "spectrum"}

    net.controller.delete(first["id"])
    assert post(net, "/v1/plans").status_code == 200
    assert post(net).status_code == 201  # once the channels have rested

    net.cut("7", "5")
    down = post(net, wavelength=12)
    assert (down.status_code, "cut fibre" in down.json["detail"]) == (409, True)
    net.mend("7", "5")
    net.disconnect("7")
    away = post(net, wavelength=12)
    assert (away.status_code, "needs 7" in away.json["detail"]) == (409, True)


@pytest.mark.parametrize(
    "changes",
    [
        {"forest": []},
        {"forest": {}},
        {"forest": {"trees": []}},
        {"forest": {"trees": [{"wavelength": "1", "links": DETOUR}]}},
        {"forest": {"trees": [{"wavelength": 1, "links": DETOUR, "colour": "red"}]}},
        {"forest": {"trees": [{"wavelength": 1, "links": DETOUR}], "gbps": 100}},
        {"wavelength": 21},
        {"source": "7"},
        {"destinations": ["5", "6"]},
        {"max_hops": 1},
        {"algorithm": "planned"},
        {"algorithm": "member-only", "max_hops": 5},
    ],
    ids=str,
)
def test_an_invalid_forest_changes_nothing(net, changes):
    assert post(net, **changes).status_code == 422
    assert not net.sessions
    assert not net.light_flows()


def test_a_request_without_a_rate_takes_its_forests():
    graph = nx.Graph([("1", "2", {"km": 500})])
    network = OpticalNetwork.from_graph(graph, slots=10, transceivers="deeprmsa")
    forest = route(network, "1", ["2"], gbps=200).to_dict()
    net = FakeNetwork(network)
    lit = post(net, source="1", destinations=["2"], forest=forest).json
    assert (lit["gbps"], light_of(lit["forest"])) == (200, light_of(forest))
    net.store.close()


@pytest.fixture
def twins():
    graph = nx.MultiGraph([("8", "5", {"km": 100}), ("8", "5", {"km": 300})])
    return FakeNetwork(OpticalNetwork.from_graph(graph, wavelengths=4))


def direct(wavelength, fibre=None):
    link = {"from": "8", "to": "5"} | ({"fibre": fibre} if fibre else {})
    return {"trees": [{"wavelength": wavelength, "links": [link]}]}


def test_a_free_parallel_fibre_that_is_too_long_does_not_make_the_forest_invalid(twins):
    planned = {"forest": direct(1, "8-5"), "max_km": 150}
    first = post(twins, **planned).json
    taken = post(twins, **planned)
    assert (taken.status_code, "wavelength 1 is taken" in taken.json["detail"]) == (409, True)
    twins.controller.delete(first["id"])
    assert post(twins, **planned).json["forest"] == first["forest"]  # once the channel has rested
    assert post(twins, **planned | {"max_km": 50}).status_code == 422


@pytest.mark.parametrize("obstacle", ["is taken", "cut fibre"])
def test_a_backup_does_not_move_to_the_fibre_of_the_working_leg(twins, obstacle):
    if obstacle == "is taken":
        post(twins, forest=direct(2, "8-5#2"))
    else:
        twins.set_ports(twins.ends("8", "5")[2:], False)
    planned = direct(1, "8-5") | {"backup": direct(2, "8-5#2")}
    refused = post(twins, forest=planned, protection="1+1")
    assert (refused.status_code, obstacle in refused.json["detail"]) == (409, True)


@pytest.mark.parametrize("taken", [None, (1, "8-5"), (1, "8-5#2"), (2, "8-5"), (2, "8-5#2")])
def test_legs_that_name_no_fibres_get_one_each(twins, taken):
    if taken:
        post(twins, forest=direct(*taken))
    made = post(twins, forest=direct(1) | {"backup": direct(2)}, protection="1+1")
    assert made.status_code == 201
    assert len(twins.sessions[made.json["id"]].fibres()) == 2
