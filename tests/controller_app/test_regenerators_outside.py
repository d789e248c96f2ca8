"""Regenerators as operators see them: in settings, the REST API, metrics and stored states."""

import json

import pytest

from controller_app.core.errors import StoreError
from controller_app.core.settings import Settings
from controller_app.core.storage.transfer import export_state, import_state
from controller_app.rest import models
from tests.support.fakes import FakeNetwork, call
from tests.support.regenerated import line
from topology_discovery import FileError
from topology_discovery.live.inventory import load_inventory

ACROSS = {"source": "1", "destinations": ["5"]}


@pytest.fixture
def net(tmp_path):
    fake = FakeNetwork(line("12345", {"3": 2}), str(tmp_path / "state.db"))
    yield fake
    fake.store.close()


def test_a_patch_overrides_the_inventory_which_overrides_the_description(write):
    network = line("123", {"1": 1, "2": 2, "3": 3})
    inventory = load_inventory(write("name,Regenerators\n2,8\n3,0\n1,\n", "sites.csv"))
    inventory.grid = network.grid
    api = FakeNetwork(network, inventory=inventory).api()

    def pools_after(name, size):
        assert call(api, "PATCH", f"/v1/nodes/{name}", {"regenerators": size}).status_code == 200
        return [node["regenerators"] for node in call(api, "GET", "/v1/network").json["nodes"]]

    assert pools_after("3", 5) == [1, 8, 5]
    assert pools_after("2", 0) == [1, 0, 5]
    assert pools_after("2", None) == [1, 8, 5]
    for size in (-1, 1.5, True, "8", 10**7):
        assert call(api, "PATCH", "/v1/nodes/2", {"regenerators": size}).status_code == 422


def test_an_inventory_must_say_how_many_and_keeps_its_own_notes(write):
    with pytest.raises(FileError, match="how many") as error:
        load_inventory(write("nodes:\n  a: {regenerators: 2}\n  b: {regenerators: yes}\n"))
    assert error.value.line == 3
    (notice,) = load_inventory(write("name,splitter,generator\na,no,diesel\n", "n.csv")).notices
    assert notice.startswith("ignored 'generator'")


def test_a_forest_in_a_reply_can_be_sent_back_until_the_pool_is_used_up(net):
    api = net.api()
    reply = call(api, "POST", "/v1/sessions", ACROSS).json
    forest = reply["forest"]
    described = models.Session.model_validate(reply).model_dump(by_alias=True, exclude_unset=True)
    assert described["forest"] == forest
    assert forest["regenerators"] == {"3": 1}
    assert (forest["trees"][1]["root"], forest["trees"][1]["parent"]) == ("3", 0)

    def again():
        for tree in forest["trees"]:
            tree["wavelength"] += 1
        return call(api, "POST", "/v1/sessions", ACROSS | {"forest": forest})

    assert net.lit(net.sessions[again().json["id"]]) == ["5"]
    refused = again()
    assert (refused.status_code, refused.json["causes"]) == (409, {"5": "regenerator"})
    net.controller.override("3", {"regenerators": 0})
    refused = again()
    assert refused.status_code == 422
    assert "1 regenerator at 3, which has none" in refused.json["detail"]


def test_the_metrics_have_each_site_for_as_long_as_it_is_one(net):
    def lines():
        text = net.controller.view.metrics().decode()
        return [each for each in text.splitlines() if each.startswith("lightforest_regenerators")]

    net.create("1", "5")
    assert lines() == [
        'lightforest_regenerators{node="3"} 2.0',
        'lightforest_regenerators_in_use{node="3"} 1.0',
    ]
    net.controller.override("3", {"regenerators": 0})
    assert lines() == []


@pytest.fixture
def exported(net, tmp_path):
    net.controller.override("3", {"regenerators": 3})
    net.create("1", "5"), net.create("5", "1")
    return json.loads(json.dumps(export_state(Settings(state=str(tmp_path / "state.db")))))


def test_an_exported_state_has_the_pools_and_who_holds_them(net, exported, tmp_path):
    path = str(tmp_path / "other.db")
    assert import_state(exported, "backup", Settings(state=path), replace=False) == 2
    other = FakeNetwork(line("12345", {}), path)
    assert list(other.sessions.values()) == list(net.sessions.values())
    assert [other.lit(each) for each in other.sessions.values()] == [["5"], ["1"]]
    other.store.close()


@pytest.mark.parametrize(
    "damage",
    [{"regenerator": 1}, {"regenerator": 0}, {"parent": 1}, {"parent": -1}, {"links": []}],
    ids=str,
)
def test_a_state_whose_regenerators_make_no_sense_is_refused(exported, tmp_path, damage):
    _, second = exported["sessions"].values()
    second["trees"][1].update(damage)
    with pytest.raises(StoreError, match="corrupt"):
        import_state(exported, "backup", Settings(state=str(tmp_path / "other.db")), False)
