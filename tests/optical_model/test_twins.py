"""Networks that are made from one another share a graph, and must not share wrong answers."""

import pytest

from optical_model import (
    ALGORITHMS,
    Blocked,
    Demand,
    Limits,
    OpticalNetwork,
    plan_demands,
    reshape,
    route,
)
from topology_discovery import load_topology

DEMANDS = [Demand("Paris", ["Amsterdam"], Limits(gbps=200))]


def nobel(**grid):
    return load_topology("sndlib/nobel-eu").network([], **grid)


def with_a_cut(network):
    twin = network.copy()
    twin.set_faults(cut=[route(network, "Paris", ["Amsterdam"]).trees[0].links[0].fibre])
    return twin


def with_traffic(network):
    twin = network.copy()
    twin.reserve(route(twin, "Paris", ["Amsterdam"]))
    return twin


def as_it_is(network):
    return network


def with_every_splitter(network):
    return network.with_splitters(network.nodes)


def with_noisy_amplifiers(network):
    return network.with_optics(noise_figure_db=9)


def answers(network: OpticalNetwork):
    """Of every search that reads lengths, noise, splitters or risks."""
    flexible = network.grid.flexible
    limits = {"gbps": 200} if flexible else {"min_gsnr_db": 19}
    members = ["Amsterdam", "Zurich", "London"]
    found = {}
    for name, algorithm in ALGORITHMS.items():
        for protection in (None, "best-effort") if name != "exact" else ():
            options = {"protection": protection}
            options |= limits if flexible or algorithm.reach_limit else {}
            try:
                forest = route(network, "Paris", members, name, **options)
            except Blocked as blocked:
                found[name, protection] = blocked.reasons
            else:
                found[name, protection] = forest.to_dict()
    joined, refused = reshape(network, route(network, "Paris", [], **limits), members)
    plan = plan_demands(network, [Demand("Paris", ["Amsterdam"], Limits(**limits))])
    return found, joined.to_dict(), refused, plan


def test_a_plan_s_bound_follows_the_splitters():
    network = nobel(slots=320)
    plans = [plan_demands(each, DEMANDS) for each in (with_every_splitter(network), network)]
    assert [(p.wavelengths, p.lower_bound, p.proven) for p in plans] == [(7, 7, True), (4, 4, True)]


@pytest.mark.slow
@pytest.mark.parametrize("grid", [{}, {"slots": 40}], ids=["fixed", "flexible"])
@pytest.mark.parametrize(
    "change", [with_every_splitter, with_noisy_amplifiers, with_a_cut, with_traffic]
)
def test_what_one_network_has_answered_changes_no_answer_of_its_twin(grid, change):
    expected = {each: answers(each(nobel(**grid))) for each in (as_it_is, change)}
    assert expected[as_it_is] != expected[change]
    for order in ((as_it_is, change), (change, as_it_is)):
        shared = nobel(**grid)
        for each in order:
            assert answers(each(shared)) == expected[each]
