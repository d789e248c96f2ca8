"""Sites on the map, and trees in carriers."""

import networkx as nx
import pytest
from playwright.sync_api import expect

from optical_model import Mode, OpticalNetwork, Transceivers

pytestmark = pytest.mark.slow


def test_a_site_shows_its_use_and_a_tree_its_carriers_and_its_root(visit):
    graph = nx.path_graph("abcd")
    nx.set_edge_attributes(graph, 400, "km")
    modes = Transceivers("own", (Mode("100G QPSK", 100, 2, max_km=1000),), guard_slots=2)
    pools = {"c": 4, "d": 1}
    user = visit(OpticalNetwork.from_graph(graph, slots=40, transceivers=modes, regenerators=pools))
    page = user.page
    expect(page.locator("#map .node text")).to_have_text(["a", "b", "c (0/4)", "d (0/1)"])
    expect(page.locator("#map .site")).to_have_count(2)

    user.choose(user.site.create("a", "d", gbps=400))
    expect(page.locator("#summary")).to_contain_text("5 regenerators (1 in use)")
    expect(page.locator("#map .node:has(.regenerating) text")).to_have_text(["c (1/4)"])
    run = "slots 1–10 as 4 × 100G QPSK"
    expect(page.locator("#scale li")).to_have_text([run, f"from c: {run} → d"])
    expect(page.locator("#result")).to_contain_text(f"{run}, regenerated at c")
