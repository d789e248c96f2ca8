"""What must be seen is on the screen, whole and uncovered."""

import networkx as nx
import pytest
from playwright.sync_api import expect

from optical_model import OpticalNetwork
from tests.support.dashboard import node
from topology_discovery import load_topology

pytestmark = pytest.mark.slow

# Those that reach outside the map, or under the keys or the buttons.
HIDDEN_NODES = """() => {
    const box = (element) => element.getBoundingClientRect();
    const map = box(document.querySelector("#map"));
    const covers = [...document.querySelectorAll("#scale, #legend, #zoom")].map(box);
    const meet = (a, b) =>
        a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    const inside = (a) =>
        a.left >= map.left && a.right <= map.right && a.top >= map.top && a.bottom <= map.bottom;
    return [...document.querySelectorAll("#map .shape, #map text:not(.crowded)")]
        .filter((each) => !inside(box(each)) || covers.some((cover) => meet(cover, box(each))))
        .map((each) => each.parentNode.dataset.key);
}"""


@pytest.mark.parametrize("topology", ["nsfnet", "sndlib/germany50"])
def test_the_key_hides_no_node_and_the_spectrum_no_name(visit, window, topology):
    network = load_topology(topology).network(slots=80, fibre_pairs=True)
    user = visit(network, window)
    page = user.page
    source, *others = network.nodes
    session = user.site.create(source, *others[:10], protection="best-effort")
    assert page.evaluate(HIDDEN_NODES) == []
    size = page.locator("#map").bounding_box()["height"]
    user.choose(session)
    assert page.locator("#scale li").count() > 1
    assert page.evaluate(HIDDEN_NODES) == []
    assert page.locator("#map").bounding_box()["height"] == size
    assert page.evaluate("document.documentElement.scrollWidth") == window["width"]


@pytest.mark.parametrize("grid", [{}, {"slots": 320}], ids=["fixed", "flexible"])
def test_a_fibres_name_is_never_cut_off(visit, window, grid):
    graph = nx.Graph([("Garmisch-Partenkirchen", "Frankfurt an der Oder", {"km": 100})])
    user = visit(OpticalNetwork.from_graph(graph, **grid), window)
    user.place("#grid li")
    name = user.page.locator("#grid li > span")
    expect(name).to_be_in_viewport(ratio=0.95)
    assert name.evaluate("(e) => e.scrollWidth <= e.clientWidth")
    assert user.page.locator("#grid li > svg").bounding_box()["width"] > 120


def test_a_refusal_is_on_the_screen_wherever_the_page_is_scrolled(visit, nsfnet, window, touch):
    user = visit(nsfnet, window, touch)
    page, error = user.page, user.page.locator("#error")
    others = [user.site.create("1", "2") for _ in range(6)]
    user.sees_listed(*others)
    user.pick("8", "10")
    page.select_option("#mode", "200G")
    page.click("#compare")
    page.evaluate("document.querySelector('aside').scrollTo(0, 0); scrollTo(0, 0)")
    expect(error).to_contain_text("22.5 dB is needed, including any margin")
    expect(error).to_be_in_viewport(ratio=0.95)
    user.place("#log")
    expect(error).to_be_in_viewport(ratio=0.95)

    page.keyboard.press("Escape")
    user.choose(others[0])
    for neighbour in ("3", "5", "11", "13"):
        user.site.cut("6", neighbour)
    user.click(node("6"))
    expect(error).to_contain_text("no working fibres lead there")
    expect(error).to_be_in_viewport(ratio=0.95)
    user.click("#dismiss")
    expect(error).to_be_empty()


def test_a_modes_figure_and_its_refusal_both_mention_the_margin(visit):
    user = visit(OpticalNetwork.from_graph(nx.Graph([("a", "b", {"km": 950})]), slots=40))
    page = user.page
    page.select_option("#mode", "200G 16QAM")
    expect(page.locator("#mode option:checked")).to_contain_text("20.5 dB plus the margin")
    user.pick("a", "b")
    expect(page.locator("#error")).to_contain_text("needs 20.5 dB and a margin of 2 dB")
