"""From a fibre or an event to its sessions."""

import networkx as nx
import pytest
from playwright.sync_api import expect

from optical_model import OpticalNetwork
from tests.support.dashboard import fibre

pytestmark = pytest.mark.slow


def test_a_click_on_a_fibre_lists_its_sessions(visit, nsfnet, window, touch):
    user = visit(nsfnet, window, touch)
    page, site = user.page, user.site
    ends_there, passes, elsewhere = (site.create(*ends) for ends in ("18", ("1", "10"), "12"))
    user.sees_listed(ends_there, passes, elsewhere)
    user.click(fibre("1 – 8"))
    user.sees_listed(ends_there, passes)
    expect(page.locator("#sessions-note")).to_have_text("2 of 3 on this fibre")
    expect(page.locator("#sessions")).to_be_in_viewport(ratio=0.95)
    expect(page.locator(fibre("1 – 8"))).to_have_attribute("aria-pressed", "true")
    user.click(fibre("1 – 8"))
    user.sees_listed(ends_there, passes, elsewhere)

    user.click(fibre("3 – 6"))
    expect(page.locator("#sessions")).to_have_text("No session uses this fibre.")
    user.click('#grid [data-fibre="1 – 2"]')
    user.sees_listed(elsewhere)
    expect(page.locator("#sessions")).to_be_in_viewport(ratio=0.95)
    assert site.changes == []


def test_the_keyboard_reaches_every_fibre_from_one_tab_stop(visit, nsfnet, window):
    user = visit(nsfnet, window)
    page, keys = user.page, user.page.keyboard
    page.focus("#zoom-fit")
    keys.press("Tab")
    expect(page.locator("#fibre-keys")).to_be_visible()
    seen = set()
    for _ in nsfnet.fibres:
        seen.add(page.locator(":focus").get_attribute("aria-label"))
        keys.press("ArrowRight")
    assert len(seen) == len(nsfnet.fibres)

    keys.press("ArrowDown")
    on_it, elsewhere = user.site.create("1", "3"), user.site.create("1", "2")
    user.sees_listed(on_it, elsewhere)
    expect(page.locator(fibre("1 – 3"))).to_be_focused()
    keys.press("Enter")
    user.sees_listed(on_it)
    keys.press("Escape")
    user.sees_listed(on_it, elsewhere)
    keys.press("Tab")
    expect(page.locator("#map .node").first).to_be_focused()


def test_the_filter_takes_a_fibre_however_it_is_written(visit):
    graph = nx.MultiGraph([("New York", "Saint-Malo"), ("Saint-Malo", "c"), ("Saint-Malo", "c")])
    user = visit(OpticalNetwork.from_graph(graph, wavelengths=1, fibre_pairs=True))
    out, back = user.site.create("New York", "c"), user.site.create("Saint-Malo", "New York")
    second = {"wavelength": 1, "links": [{"from": "Saint-Malo", "to": "c"}]}
    parallel = user.site.create("Saint-Malo", "c", forest={"trees": [second]})

    def finds(text, *sessions):
        user.page.fill("#filter", text)
        user.sees_listed(*sessions)

    finds("New York – Saint-Malo", out, back)
    finds("c-saint-malo", out, parallel)
    finds("saint-malo--new york", out, back)
    finds("Saint-Malo -> New York", back)
    finds("New York → Saint-Malo", out)
    finds("Saint-Malo", back, parallel)
    finds("new york - saint-malo, c", out)
    finds("Saint-Malo – c #2", parallel)
    finds("Saint-Malo – c #1", out)
    finds(parallel.forest.trees[0].links[0].fibre, parallel)
    user.click('#grid [data-fibre="Saint-Malo → c #1"]')
    user.sees_listed(out)


def test_events_name_a_session_as_the_rest_of_the_page_does(visit, nsfnet, window):
    user = visit(nsfnet, window)
    page, log = user.page, user.page.locator("#log")
    session = user.site.create("8", "10")
    user.site.cut("8", "10")
    expect(log).to_contain_text(f"session {session.group} repaired")
    expect(page.locator("#sessions")).to_contain_text(session.id)
    user.click("#log button")
    expect(page.locator("#title")).to_have_text(f"Session {session.group}")
    expect(page.locator("#session-id")).to_have_text(f"id {session.id}")
    expect(page.locator("#title")).to_be_in_viewport()

    user.site.delete(session)
    expect(log).to_contain_text(f"session {session.group} deleted")
    expect(log.locator("button")).to_have_count(0)
    expect(log).not_to_contain_text(session.id)
