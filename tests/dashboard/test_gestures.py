"""Only a click changes anything, by mouse or by finger."""

import math

import pytest
from playwright.sync_api import expect

from tests.support.dashboard import PHONE, fibre, node
from topology_discovery import load_topology

pytestmark = pytest.mark.slow


def test_a_drag_changes_nothing_and_a_click_does(visit, nsfnet, window, touch):
    user = visit(nsfnet, window, touch)
    page, pointer = user.page, user.pointer
    session, other = user.site.create("8", "7", "11"), user.site.create("1", "2")
    user.choose(session)
    user.click("#zoom-in")  # so that a node follows a finger too, and is still under it at the end
    block = f'#grid rect[data-session="{other.id}"]'
    for start in (node("7"), node("5"), fibre("5 – 7"), '#members [data-key="11"]', block):
        x, y = user.place(start)
        pointer.drag((x, y), (x + 25, y))
        x, y = user.place(start)
        pointer.drag((x, y), (x - 40, y), (x - 25, y))
    x, y = user.place(node("7"))
    pointer.drag((x, y), (x, y - 40), (x, y))
    expect(page.locator("#caption")).to_have_text(f"Editing {session.group}")
    expect(page.locator("#filter")).to_have_value("")

    x, y = user.place(node("7"))
    pointer.drag((x, y), (x + 2, y + 1))  # a hand is never quite still
    expect(page.locator("#sessions")).to_contain_text("8 → 11")
    assert user.site.changes == [f"DELETE /v1/sessions/{session.id}/destinations/7"]
    user.click(block)
    expect(page.locator("#caption")).to_have_text(f"Editing {other.group}")


def test_a_live_update_between_press_and_release_loses_no_click(visit, nsfnet, window, touch):
    user = visit(nsfnet, window, touch)
    session = user.site.create("8", "6", "11")
    user.choose(session)
    # A slow machine must not turn the press into a long one, so the update is ready beforehand.
    page, reload = user.page, "**/v1/sessions"
    with page.expect_response(reload) as update, user.site.holding("GET /v1/sessions"):
        with page.expect_request(reload):
            user.site.create("1", "2")
        user.pointer.press(user.place(node("6")))
    update.value.finished()
    user.page.evaluate("new Promise(requestAnimationFrame)")
    user.pointer.release()
    expect(user.page.locator("#sessions .who")).to_have_text(["8 → 11", "1 → 2"])


def test_a_swipe_from_a_receiver_scrolls_a_phone(visit, nsfnet):
    user = visit(nsfnet, PHONE, touch=True)
    user.choose(user.site.create("8", "6"))
    user.page.evaluate("scrollTo(0, 0)")
    x, y = user.place(node("6"))
    user.pointer.drag((x, y), (x, y - 200))
    user.page.wait_for_function("() => scrollY > 100")
    assert user.site.changes == []


def test_the_wheel_scrolls_a_narrow_page_when_the_whole_map_shows(visit, nsfnet):
    user = visit(nsfnet, PHONE)
    user.pointer.move(user.place(node("6")))
    user.page.mouse.wheel(0, 200)
    user.page.wait_for_function("() => scrollY > 100")


def test_two_fingers_zoom_and_then_one_pans(visit, nsfnet, window):
    user = visit(nsfnet, window, touch=True)
    finger = user.pointer
    user.choose(user.site.create("8", "5"))
    apart = math.dist(user.place(node("5")), user.place(node("7")))
    x, y = user.place(node("5"))
    finger.press((x, y), (x + 60, y))
    for spread in range(5, 35, 5):
        finger.move((x - spread, y), (x + 60 + spread, y))
    finger.release()
    assert math.dist(user.place(node("5")), user.place(node("7"))) > 1.5 * apart

    x, y = user.place(node("7"))
    finger.drag((x, y), (x - 30, y - 50))
    assert user.place(node("7")) == pytest.approx((x - 30, y - 50), abs=2)
    assert user.site.changes == []


def test_a_finger_gets_what_it_touches_on_a_crowded_map(visit):
    user = visit(load_topology("sndlib/germany50").network(), PHONE, touch=True)
    user.pick("Essen", "Duesseldorf", "Darmstadt", "Hannover", "Erfurt")
    for name in ("Dresden – Erfurt", "Berlin – Greifswald", "Braunschweig – Kassel"):
        user.click(fibre(name))
        expect(user.page.locator("#filter")).to_have_value(name)
    expect(user.page.locator("#members button")).to_have_count(5)


def test_the_map_shows_the_session_that_a_click_would_change(visit, nsfnet, window, touch):
    user = visit(nsfnet, window, touch)
    page, caption = user.page, user.page.locator("#caption")
    edited, other = user.site.create("8", "10"), user.site.create("1", "2", "4")
    user.sees_listed(edited, other)
    page.focus("#filter")
    page.keyboard.press("Tab")
    expect(caption).to_have_text(f"Showing {edited.group}")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    expect(page.locator(f'#sessions [data-key="{other.id}"]')).to_be_focused()
    expect(caption).to_have_text(f"Editing {edited.group}")
    expect(page.locator("#map .source")).to_have_attribute("data-key", "8")
    user.click(node("2"))
    expect(page.locator("#sessions .who")).to_have_text(["8 → 10, 2", "1 → 2, 4"])


def test_enter_changes_nothing_while_the_mouse_shows_another_session(visit, nsfnet):
    user = visit(nsfnet)
    page = user.page
    edited, other = user.site.create("8", "10"), user.site.create("1", "2")
    user.choose(edited)
    page.focus('#map [data-key="4"]')
    user.pointer.move(user.place(f'#sessions [data-key="{other.id}"]'))
    expect(page.locator("#caption")).to_have_text(f"Showing {other.group}")
    page.keyboard.press("Enter")
    expect(page.locator("#caption")).to_have_text(f"Editing {edited.group}")
    page.press('#map [data-key="5"]', "Enter")
    expect(page.locator("#sessions .who")).to_have_text(["8 → 10, 5", "1 → 2"])
