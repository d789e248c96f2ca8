"""Forests are plain values that know their demand, and no argument is misread in silence."""

import copy
import json
import math
import pickle
from dataclasses import FrozenInstanceError, asdict, fields, replace

import networkx as nx
import pytest

from optical_model import (
    Blocked,
    Demand,
    InvalidForest,
    InvalidInput,
    LightForest,
    Limits,
    OpticalNetwork,
    UnknownNode,
    reshape,
    route,
    validate,
)
from optical_model.bulk import BulkRouter
from optical_model.draft import Draft
from optical_model.request import Request


def ring(size=8, **grid):
    graph = nx.cycle_graph(size)
    nx.set_edge_attributes(graph, 100, "km")
    return OpticalNetwork.from_graph(graph, **grid)


def wide():
    network = ring(slots=40, transceivers="deeprmsa")
    return route(network, "0", ["1"], gbps=400, protection="1+1", max_hops=7)


@pytest.mark.parametrize("limit", [{"max_hops": 2}, {"max_km": 200}])
@pytest.mark.parametrize("protection", [None, "best-effort"])
def test_a_repair_keeps_every_limit_unless_it_is_given_another(limit, protection):
    network, (name,) = ring(), limit
    forest = route(network, "0", ["1"], protection=protection, **limit)
    network.reserve(forest)
    network.set_faults(cut=["0-1"])
    for given in ({}, {name: None}, {"limits": Limits(metric="km")}):
        dark, why = reshape(network, forest, ["1"], **given)
        assert (dark.served, why["1"].cause) == ((), "reach")
        assert reshape(network, dark, ["1"])[0].served == ()
    for given in ({name: math.inf}, {"limits": Limits(**{name: 700})}):
        lit, _ = reshape(network, forest, ["1"], **given)
        assert (lit.total_cost, lit.protection) == (7, protection)


def test_a_demand_goes_in_place_of_a_source_and_destinations():
    network, demand = ring(), Demand("0", ["2", "5"], Limits(metric="km", max_hops=3))
    forest = route(network, "0", ["2", "5"], "hslt-plus", metric="km", max_hops=3)
    assert forest.demand == demand
    assert route(network, demand, "hslt-plus") == forest
    assert route(network, demand=demand, algorithm="hslt-plus") == forest
    assert route(network, demand, max_km=900).limits == replace(demand.limits, max_km=900)
    for arguments in ((demand, ["3"]), ("0",), ()):
        with pytest.raises(InvalidInput, match="a Demand, or else a source and destinations"):
            route(network, *arguments)


def test_validate_takes_limits_and_else_the_forests_own():
    forest = route(ring(), "0", ["2"], max_km=250)
    with pytest.raises(InvalidForest, match="reach limit"):
        validate(ring(), forest, Limits(max_hops=1))
    longer = ring().rebuilt(
        ring().nodes.values(), [replace(f, km=200) for f in ring().fibres.values()]
    )
    with pytest.raises(InvalidForest, match="reach limit"):
        validate(longer, forest)
    validate(longer, forest, max_km=400)
    with pytest.raises(TypeError, match="max_kms"):
        validate(longer, forest, max_kms=None)


def test_asdict_copies_and_pickles_lose_nothing():
    forest = wide()
    plain = asdict(forest)
    assert (plain["trees"][0]["slots"], plain["trees"][0]["mode"]) == (9, "16QAM")
    assert asdict(forest.reach()["1"])["skew_ms"] == pytest.approx(2.94)
    assert json.loads(json.dumps(plain))["gbps"] == 400
    for twin in (copy.deepcopy(forest), pickle.loads(pickle.dumps(forest)), replace(forest)):
        assert (twin, twin.limits, twin.to_dict()) == (forest, forest.limits, forest.to_dict())
    assert replace(forest.trees[0], wavelength=5).run == range(5, 14)


def test_nothing_in_a_forest_can_be_changed():
    forest = route(
        OpticalNetwork.from_graph(nx.path_graph(2)), "0", ["1"], protection="best-effort"
    )
    for value, name in (
        (forest, "trees"),
        (forest.trees[0], "slots"),
        (forest.reach()["1"], "gsnr_db"),
    ):
        with pytest.raises(FrozenInstanceError):
            setattr(value, name, 2)
    for mapping in (forest.gsnr_db, forest.why_unprotected, replace(forest, gsnr_db={}).gsnr_db):
        with pytest.raises(TypeError):
            mapping["1"] = 0


def test_the_released_ways_to_make_and_take_apart_a_forest_still_work():
    forest = wide()
    wavelength, links = tree = forest.trees[0]
    assert (wavelength, links, forest.reach()["1"]) == (1, tree.links, (1, 100))
    alone = LightForest("0", ("1",), "hslt", (tree,), False, None, {}, None, 400)
    assert alone == replace(forest, backup=None)
    assert replace(alone, min_gsnr_db=15).limits == Limits(gbps=400, min_gsnr_db=15)
    assert replace(alone, backup=forest.backup).unprotected == ()
    assert replace(replace(forest, backup=None), backup=forest.backup).limits == forest.limits
    assert (forest.backup.protection, forest.backup.gbps) == (None, 400)


def test_a_forest_has_a_field_for_every_limit():
    assert {each.name for each in fields(Limits)} <= {each.name for each in fields(LightForest)}


def test_a_tree_can_grow_from_another_root_though_no_forest_may_have_one():
    network = ring()
    request = Request.of(network, Demand("0", ["3"]))
    draft = Draft(request, 1, root=2)
    draft.grow({3})
    assert (draft.finish().root, len(draft.links)) == ("2", 1)
    with pytest.raises(InvalidForest, match="no light feeds fibre 2-3 at 2"):
        validate(network, request.forest("mine", [(draft.finish(),)]))


@pytest.mark.parametrize("pairs", [False, True])
def test_a_study_and_reserve_keep_one_ledger(pairs):
    network = ring(wavelengths=1, fibre_pairs=pairs)
    forest, router = route(network, "0", ["1"]), BulkRouter(network, "hslt", Limits())
    light = router.admit(router.request([0, 1]))
    with pytest.raises(Blocked, match="wavelength 1 is taken"):
        network.reserve(forest)
    router.release(light)
    network.reserve(forest)
    assert router.admit(router.request([0, 1])) == "spectrum"


@pytest.mark.parametrize("given", ["12", 12, [12], ("12",), iter([12])])
def test_one_name_may_stand_alone_and_a_number_is_a_name(given):
    network = ring(14).with_splitters(given)
    assert [name for name, node in network.nodes.items() if node.splitter] == ["12"]


def test_a_demands_limits_must_be_limits():
    with pytest.raises(InvalidInput, match="limits must be a Limits"):
        Demand("0", ["1"], {"max_hops": 2})


def test_faults_must_name_what_exists():
    network = ring()
    with pytest.raises(InvalidInput, match="unknown fibre '1-0'; nearest ids: 0-1"):
        network.set_faults(cut=["1-0"])
    with pytest.raises(UnknownNode):
        network.set_faults(frozen=["9"])
    network.set_faults("0-1", 5)
    assert (network.graph.cut, network.graph.unavailable) == ({"0-1"}, {"5"})


def test_a_fixed_grids_mode_on_a_flexible_grid_is_said_to_be_only_a_threshold():
    with pytest.warns(UserWarning, match="'200G' is no mode of the transceivers.*22.5 dB.*gbps"):
        assert route(ring(slots=40), "0", ["1"], mode="200G").gbps == 100
