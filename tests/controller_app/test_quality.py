import pytest

from controller_app.rest import models
from optical_model import ALGORITHMS, Blocked, Fibre, InvalidInput, LineQuality
from tests.support.fakes import FakeNetwork, call
from topology_discovery.live.inventory import Inventory
from topology_discovery.live.listed_fibres import ListedFibre


def test_a_mode_holds_through_joins_repairs_and_restarts(net):
    body = {"source": "8", "destinations": ["11"], "mode": "100G", "margin_db": 4}
    reply = call(net.api(), "POST", "/v1/sessions", body)
    created = models.Session.model_validate_json(reply.body)
    reach = created.forest.reach["11"]
    assert (created.mode, created.min_gsnr_db) == ("100G", 16)
    assert reach.margin_db == pytest.approx(reach.gsnr_db - 16)
    net.restart()
    assert net.current(created).to_dict() == reply.json
    with pytest.raises(Blocked, match="too noisy"):
        net.controller.join(created.id, "3")
    net.cut("10", "11")
    assert "too noisy: the best GSNR is 14." in net.current(created).unreachable["11"]
    net.mend("10", "11")
    assert net.lit(net.current(created)) == ["11"]


def test_a_new_splitter_that_costs_a_receiver_its_margin_is_routed_around_or_degrades(net):
    enough = net.create("8", "11").forest.gsnr_db["11"] - 0.01
    watched, strict = net.create("8", "11"), net.create("8", "11", min_gsnr_db=enough)
    net.controller.override("10", {"splitter": True})
    assert net.current(watched).forest.gsnr_db["11"] < enough
    assert list(net.current(strict).unreachable) == ["11"]


def test_the_controllers_default_and_how_to_set_it_aside(nsfnet):
    net = FakeNetwork(nsfnet, mode="200G", margin_db=0.0, span_km=60.0)
    assert net.create("8", "10").limits.min_gsnr_db == 20.5
    with pytest.raises(Blocked, match="too noisy"):
        net.create("8", "11")
    for options in ({"mode": "none"}, {"min_gsnr_db": 10}):
        assert net.lit(net.create("8", "11", **options)) == ["11"]
    modes = call(net.api(), "GET", "/v1/modes").json
    assert modes.pop("algorithms") == list(ALGORITHMS)
    assert modes == {"modes": {"100G": 12, "200G": 20.5}, "transceivers": []}
    with pytest.raises(InvalidInput, match="bad setting: unknown mode"):
        FakeNetwork(nsfnet, mode="fast")


def test_a_measured_figure_wins_and_differs_by_direction(nsfnet):
    measured = Fibre("", "10", "8", forward=LineQuality(13), backward=LineQuality(30))
    inventory = Inventory(fibres={frozenset(("8", "10")): [ListedFibre(measured)]})
    net = FakeNetwork(nsfnet, inventory=inventory)
    assert net.create("8", "10", mode="200G").forest.cost == 1
    with pytest.raises(Blocked, match="too noisy"):
        net.create("10", "8", min_gsnr_db=15)
