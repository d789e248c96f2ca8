import re

import networkx as nx
import pytest
from playwright.sync_api import expect

from optical_model import OpticalNetwork
from tests.support.browser import browser_at
from tests.support.rig import rig_for

pytestmark = pytest.mark.emulation
expect.set_options(timeout=20_000)


def test_a_session_by_clicking_and_a_cut_with_its_repair(nsfnet):
    with rig_for(nsfnet) as rig, browser_at(rig.client.url) as (page, errors, loaded):

        def click(name):
            page.click(f'#map [data-key="{name}"] .shape')

        for name in ("8", "9", "10", "11"):
            click(name)
        expect(page.locator("#result")).to_have_text("Preview: 1 tree, 6 channels on λ1")
        page.click("#compare")
        expect(page.locator("#comparison button")).to_have_count(9)
        expect(page.locator("#comparison tr", has_text="member-only")).to_contain_text("2")
        expect(page.locator("#comparison")).to_contain_text("worst dB")
        expect(page.locator("#quality")).to_contain_text("Worst receiver: 9, GSNR 12.")
        page.select_option("#mode", "100G")
        expect(page.locator("#quality")).to_contain_text("margin")
        page.select_option("#mode", "none")
        expect(page.locator("#quality")).not_to_contain_text("margin")
        page.click("#light")
        expect(page.locator("#sessions")).to_contain_text("8 → 9, 10, 11")
        expect(page.locator("#grid rect")).to_have_count(6)
        (session,) = rig.client.sessions()
        rig.assert_delivers(session)

        rig.lab.cut("8", "10")
        expect(page.locator("#map .cut-mark")).to_have_count(1)
        expect(page.locator("#log")).to_contain_text("repaired")
        expect(page.locator("#map .light")).to_have_count(len(rig.arcs(session)))
        expect(page.locator("#map .light", has_text="8 – 10")).to_have_count(0)

        page.click("#regroom")
        expect(page.locator("#log, #error")).to_contain_text(
            [re.compile("regroomed|stays as it is")]
        )

        click("13")
        expect(page.locator("#sessions")).to_contain_text("8 → 9, 10, 11, 13")
        click("9")
        expect(page.locator("#sessions")).to_contain_text("8 → 10, 11, 13")
        page.click("#delete")
        expect(page.locator("#sessions")).to_have_text("None yet.")
        assert errors == []
        assert all(url.startswith(rig.client.url) for url in loaded)


def test_token_keyboard_restart_and_names_that_look_like_markup():
    name = "<img src=x onerror=alert(1)>"
    network = OpticalNetwork.from_graph(nx.Graph([(name, "b"), ("b", "c")]))
    with rig_for(network, token="s3cret") as rig, browser_at(rig.client.url) as (page, _, _):
        for token in ("wrong", "s3cret"):
            page.fill("#token", token)
            page.keyboard.press("Enter")
            if token == "wrong":
                expect(page.locator("#login-note")).to_contain_text("refused")
        expect(page.locator("#status")).to_have_text("live")
        page.locator("#map .node").first.focus()
        for key in ("Enter", "Tab", "Space"):
            page.keyboard.press(key)
        expect(page.locator("#result")).to_contain_text("Preview")
        page.press("#light", "Enter")
        expect(page.locator("#sessions")).to_contain_text(f"{name} → b")
        assert page.locator("main img").count() == 0

        rig.controller.kill()
        expect(page.locator("#status")).to_have_text("reconnecting")
        rig.controller.start()
        rig.controller.wait_for(network)
        rig.client.create("b", ["c"])
        expect(page.locator("#sessions button")).to_have_count(2)


def test_the_map_shows_load_until_a_session_is_pointed_at_or_chosen(nsfnet):
    with rig_for(nsfnet) as rig, browser_at(rig.client.url) as (page, errors, _):
        short, long = (rig.client.create("8", names) for names in (["10"], ["10", "11", "12"]))
        light, load = page.locator("#map .light"), page.locator("#map .load")
        expect(load).to_have_count(long["forest"]["cost"])
        expect(load.filter(has_text="8 – 10")).to_contain_text("2 of 20 wavelengths")
        expect(light).to_have_count(0)

        page.hover(f'#sessions [data-key="{long["id"]}"]')
        expect(light).to_have_count(long["forest"]["cost"])
        expect(load).to_have_count(0)
        page.hover("header")
        expect(light).to_have_count(0)
        page.click(f'#sessions [data-key="{short["id"]}"]')
        page.hover("header")
        expect(light).to_have_count(1)
        page.keyboard.press("Escape")
        expect(light).to_have_count(0)
        page.keyboard.press("Tab")
        expect(light).to_have_count(long["forest"]["cost"])

        box, window = page.locator("#map").bounding_box(), page.viewport_size
        assert box["width"] * box["height"] > 0.55 * window["width"] * window["height"]
        assert errors == []


def test_each_direction_of_a_fibre_pair_is_shown():
    network = OpticalNetwork.from_graph(nx.Graph(["ab"]), wavelengths=2, fibre_pairs=True)
    with rig_for(network) as rig, browser_at(rig.client.url) as (page, errors, _):
        for source, destination in ("ab", "ba", "ba"):
            rig.client.create(source, [destination])
        expect(page.locator("#summary")).to_contain_text("1 fibre pair")
        expect(page.locator("#grid li", has_text="a → b").locator("rect")).to_have_count(1)
        expect(page.locator("#grid li", has_text="b → a").locator("rect")).to_have_count(2)
        expect(page.locator("#map .load")).to_have_text(
            ["a → b: 1 of 2 wavelengths in use", "b → a: 2 of 2 wavelengths in use"]
        )
        assert errors == []


def test_the_filter_finds_sessions_by_node_group_id_or_state():
    graph = nx.Graph([("1", "10"), ("10", "New York"), ("10", "York")])
    network = OpticalNetwork.from_graph(graph)
    with rig_for(network) as rig, browser_at(rig.client.url) as (page, errors, _):
        first = rig.client.create("1", ["10"], group="232.1.0.1")
        second = rig.client.create("10", ["New York"], group="232.1.0.10")
        third = rig.client.create("10", ["York"], group="232.7.0.1")

        def finds(text, *sessions):
            page.fill("#filter", text)
            expect(page.locator("#sessions b")).to_have_text([each["group"] for each in sessions])

        finds("", first, second, third)
        finds("1", first)
        expect(page.locator("#sessions-note")).to_have_text("1 of 3")
        finds("new york", second)
        finds("York", third)
        finds("yor", second, third)
        finds("232.1.0.1", first)
        finds("232.1.", first, second)
        finds(second["id"], second)
        finds("degraded")
        expect(page.locator("#sessions")).to_have_text("None matches.")
        rig.lab.cut("10", "York")
        expect(page.locator("#sessions b")).to_have_text([third["group"]])
        expect(page.locator("#filter")).to_be_focused()
        finds("active, yor", second)
        expect(page.locator("#rate")).to_be_hidden()
        assert errors == []


def elastic(lengths, **options):
    graph = nx.Graph([(*ends, {"km": km}) for ends, km in lengths.items()])
    return OpticalNetwork.from_graph(graph, slots=40, transceivers="deeprmsa", **options)


def test_a_request_on_a_flexible_grid_has_a_rate_and_a_mode():
    network = elastic({"ab": 100}, fibre_pairs=True)
    with rig_for(network) as rig, browser_at(rig.client.url) as (page, errors, _):
        result = page.locator("#result")
        for name in "ab":
            page.click(f'#map [data-key="{name}"] .shape')
        expect(result).to_contain_text("100 Gb/s, 1 tree, 3 slots")
        page.fill("#gbps", "200")
        expect(result).to_contain_text("slots 1–5 as 4 × 16QAM")
        page.select_option("#mode", "QPSK")
        expect(result).to_contain_text("slots 1–9 as 8 × QPSK")
        page.click("#compare")
        expect(page.locator("#comparison button")).to_have_count(8)
        expect(page.locator("#comparison tr", has_text="ksp-ff-hops")).to_contain_text("9")
        expect(page.locator("#draft-controls")).not_to_contain_text("exact")
        page.click("#light")
        expect(page.locator("#sessions")).to_contain_text("200 Gb/s, slots 1–9")
        (session,) = rig.client.sessions()
        rig.assert_delivers(session)

        back = rig.client.create("b", ["a"], gbps=50)
        for lane, title, width in (
            ("a → b", f"slots 1–9 as 8 × QPSK, 200 Gb/s: {session['group']}", "9"),
            ("b → a", f"slots 1–2 as 1 × 16QAM, 50 Gb/s: {back['group']}", "2"),
        ):
            blocks = page.locator("#grid li", has_text=lane).locator("rect")
            expect(blocks).to_have_text([title])
            expect(blocks).to_have_attribute("width", width)
        blocks.click()
        expect(page.locator("#title")).to_contain_text(back["group"])
        page.click("#clear")
        expect(page.locator("#map .load")).to_have_text(
            ["a → b: 9 of 40 slots in use", "b → a: 2 of 40 slots in use"]
        )
        assert errors == []

        for name in "ab":
            page.click(f'#map [data-key="{name}"] .shape')
        for senseless in ("fast", "0"):
            page.fill("#gbps", "100")
            expect(result).to_contain_text("Preview")
            page.fill("#gbps", senseless)
            expect(page.locator("#error")).to_contain_text("gbps")
            expect(result).to_be_empty()


def test_trees_are_told_apart_when_their_runs_touch_or_start_together():
    network = elastic({"sa": 100, "sb": 3000, "ac": 100, "ad": 100})
    with rig_for(network) as rig, browser_at(rig.client.url) as (page, errors, _):
        # `a` cannot split, and `b` joins too far away for the mode that is lit.
        session = rig.client.create("s", ["c", "d"], gbps=100)
        trees = rig.client.join(session["id"], "b")["forest"]["trees"]
        assert sorted(tree["wavelength"] for tree in trees) == [1, 1, 4]
        expect(page.locator("#grid li", has_text="a – s").locator("rect")).to_contain_text(
            ["slots 1–3", "slots 4–6"]
        )
        expect(page.locator("#sessions")).to_contain_text("3 trees")
        page.click("#sessions button")
        expect(page.locator("#scale")).to_contain_text("slots 1–9 as 8 × BPSK → b")

        def colours(selector, attribute):
            return {each.get_attribute(attribute) for each in page.locator(selector).all()}

        assert len(colours("#map .light line", "stroke")) == 3
        assert colours("#grid rect", "fill") == colours("#map .light line", "stroke")
        assert errors == []


def test_both_legs_and_who_is_unprotected():
    graph = nx.cycle_graph("sabc")
    graph.add_edge("a", "tail", risks=["duct"])
    network = OpticalNetwork.from_graph(graph)
    with rig_for(network) as rig, browser_at(rig.client.url) as (page, errors, _):
        unprotected = page.locator("#unprotected")
        expect(page.locator("#node-disjoint")).to_be_disabled()
        page.select_option("#protection", "best-effort")
        page.check("#node-disjoint")
        for name in ("s", "a", "tail"):
            page.click(f'#map [data-key="{name}"] .shape')
        expect(unprotected).to_contain_text("tail is unprotected: ")
        expect(page.locator("#result")).to_contain_text("Backup: 1 tree, 3 channels")
        page.click("#compare")
        expect(page.locator("#comparison tr", has_text="hslt-plus").locator("td")).to_contain_text(
            ["2", "5"]
        )
        page.click("#light")
        expect(page.locator("#sessions")).to_contain_text("1 unprotected")
        (session,) = rig.client.sessions()
        assert (session["protection"], session["node_disjoint"]) == ("best-effort", True)
        expect(page.locator("#backup-group")).to_contain_text(session["backup_group"])
        expect(unprotected).to_have_text(
            f"tail is unprotected: {session['why_unprotected']['tail']}"
        )
        expect(page.locator("#map .node:has(.ring)")).to_have_attribute("data-key", "tail")
        expect(page.locator("#map .light", has_text="working leg")).to_have_count(2)
        expect(page.locator("#map .light:has(.core)")).to_contain_text(["backup leg"] * 3)
        expect(page.locator("#map .light", has_text="tail")).to_contain_text("risks: duct")
        expect(page.locator("#grid li:has(.core) rect")).to_contain_text(["backup leg"] * 3)
        expect(page.locator("#grid .core")).to_have_count(3)
        page.fill("#filter", session["backup_group"])
        expect(page.locator("#sessions button")).to_have_count(1)

        rig.lab.cut("b", "c")
        expect(page.locator("#map .ring")).to_have_count(2)
        expect(page.locator("#log .fault", has_text="is unprotected at a")).to_have_count(1)
        rig.lab.mend("b", "c")
        expect(page.locator("#map .ring")).to_have_count(1)
        expect(page.locator("#log li:not(.fault)", has_text="is protected at a")).to_have_count(1)
        assert errors == []

        page.click("#clear")
        page.select_option("#protection", "1+1")
        for name in ("s", "tail"):
            page.click(f'#map [data-key="{name}"] .shape')
        expect(page.locator("#error")).to_contain_text("tail")
