import networkx as nx

from controller_app.rest import models
from optical_model import OpticalNetwork
from tests.support.fakes import FakeNetwork, call


def network_of(lengths, **grid):
    """`lengths` is in kilometres, by the two digits that name a fibre's ends."""
    graph = nx.Graph([(*ends, {"km": km}) for ends, km in lengths.items()])
    return OpticalNetwork.from_graph(graph, **({"slots": 12, "transceivers": "deeprmsa"} | grid))


LINE = network_of({"12": 500, "23": 500})


def test_the_api_shows_rates_runs_and_modes():
    api = FakeNetwork(LINE).api()
    request = {"source": "1", "destinations": ["3"], "gbps": 75, "algorithm": "ksp-ff", "paths": 2}
    reply = call(api, "POST", "/v1/sessions", request)
    session = models.Session.model_validate_json(reply.body)
    (tree,) = session.forest.trees
    assert (session.gbps, session.paths) == (75, 2)
    assert (session.forest.gbps, session.forest.spectrum) == (75, 6)
    assert (tree.wavelength, tree.slots, tree.mode, tree.n, tree.m) == (1, 3, "8QAM", -285, 3)

    link = models.Network.model_validate_json(call(api, "GET", "/v1/network").body).links[0]
    assert (link.slots, link.used_backward) == (12, {})
    assert link.used == link.used_forward == dict.fromkeys("123", session.id)
    modes = models.Modes.model_validate_json(call(api, "GET", "/v1/modes").body).transceivers
    assert [mode.name for mode in modes] == ["BPSK", "QPSK", "8QAM", "16QAM"]
    assert (modes[1].gbps, modes[1].slots, modes[1].gsnr_db, modes[1].max_km) == (25, 1, None, 2500)
    assert b"lightforest_wavelength_use_ratio 0.25" in call(api, "GET", "/metrics").body


def test_a_fixed_grid_has_no_slots_or_transceivers_and_takes_no_rate():
    api = FakeNetwork(OpticalNetwork.from_graph(nx.Graph(["12"]))).api()
    assert call(api, "GET", "/v1/network").json["links"][0]["slots"] is None
    assert call(api, "GET", "/v1/modes").json["transceivers"] == []
    reply = call(api, "POST", "/v1/sessions", {"source": "1", "destinations": ["2"], "gbps": 100})
    assert (reply.status_code, "needs a flexible grid" in reply.json["detail"]) == (422, True)
