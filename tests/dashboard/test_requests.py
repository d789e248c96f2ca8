"""What the page does while a request runs, and when its answer is late, lost or out of date."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from optical_model import ALGORITHMS
from tests.support.browser import Mouse
from tests.support.dashboard import Site, User, node

pytestmark = pytest.mark.slow

LIGHT = "POST /v1/sessions"


def test_light_it_stays_busy_through_other_events(visit, nsfnet, window, touch):
    user = visit(nsfnet, window, touch)
    page, site = user.page, user.site
    user.pick("8", "6")
    expect(page.locator("#result")).to_contain_text("Preview")
    with site.holding(LIGHT):
        user.click("#light")
        expect(page.locator("#progress")).to_have_text("Lighting the session…")
        user.sees_listed(site.create("1", "2"))
        expect(page.locator("#light")).to_be_disabled()
        expect(page.locator("#mode")).to_be_disabled()
        user.click("#light")
        user.click(node("4"))
        expect(page.locator("#progress")).to_be_in_viewport(ratio=1)
    expect(page.locator("#result")).to_contain_text("Lit")
    expect(page.locator("#progress")).to_be_empty()
    expect(page.locator("#sessions .who")).to_have_text(["1 → 2", "8 → 6"])
    assert site.changes == [LIGHT]


def test_trying_again_after_a_lost_answer_lights_no_duplicate(visit, nsfnet):
    user = visit(nsfnet)
    page = user.page

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    user.pick("8", "6")
    page.route(
        "**/v1/sessions",
        lambda route: (
            lose_the_answer(route) if route.request.method == "POST" else route.fallback()
        ),
    )
    page.click("#light")
    expect(page.locator("#error")).to_have_text("The controller does not answer.")
    page.unroute_all(behavior="wait")
    page.click("#light")
    expect(page.locator("#result")).to_contain_text("Lit")
    assert (user.site.changes, len(user.site.net.sessions)) == ([LIGHT, LIGHT], 1)

    page.click("#clear")  # the same members again, on purpose
    user.pick("8", "6")
    page.click("#light")
    expect(page.locator("#sessions button")).to_have_count(2)


def test_a_controller_that_falls_silent_does_not_leave_the_page_busy(browser, nsfnet):
    with closing(Site(nsfnet)) as site, closing(browser.new_page()) as page, site.holding(LIGHT):
        page.clock.install()
        User(page, Mouse(page), site).pick("8", "6")
        page.click("#light")
        expect(page.locator("#light")).to_be_disabled()
        page.clock.fast_forward(11_000)  # with no keep-alive
        expect(page.locator("#error")).to_have_text("The controller does not answer.")
        expect(page.locator("#light")).to_be_enabled()


def test_a_late_preview_does_not_move_the_buttons(visit, nsfnet):
    user = visit(nsfnet)
    with user.site.holding("POST /v1/plans"):
        user.pick("8", "6")
        before = user.place("#light")
    expect(user.page.locator("#result")).to_contain_text("Preview")
    assert user.place("#light") == before


def test_a_late_answer_leaves_alone_what_the_user_has_turned_to(visit, nsfnet):
    user = visit(nsfnet)
    other = user.site.create("1", "2")
    user.pick("8", "6")
    with user.site.holding(LIGHT):
        user.click("#light")
        user.choose(other)
    expect(user.page.locator("#progress")).to_be_empty()
    expect(user.page.locator("#sessions button")).to_have_count(2)
    expect(user.page.locator("#title")).to_have_text(f"Session {other.group}")


@pytest.mark.parametrize(
    ("target", "sent", "progress"),
    [
        ("#delete", "DELETE {}", "Deleting"),
        ("#regroom", "POST {}/regroom", "Regrooming"),
        (node("6"), "DELETE {}/destinations/6", "Removing 6"),
        (node("4"), "PUT {}/destinations/4", "Adding 4"),
    ],
)
def test_every_change_shows_progress_and_is_sent_once(visit, nsfnet, target, sent, progress):
    user = visit(nsfnet)
    session = user.site.create("8", "6")
    request = sent.format(f"/v1/sessions/{session.id}")
    user.choose(session)
    with user.site.holding(request):
        user.click(target)
        expect(user.page.locator("#progress")).to_contain_text(progress)
        user.sees_listed(session, user.site.create("1", "2"))
        user.click(target)
    expect(user.page.locator("#progress")).to_be_empty()
    assert user.site.changes == [request]


def test_an_event_does_not_wipe_an_error(visit, nsfnet):
    user = visit(nsfnet)
    user.pick("8", "6")
    user.page.fill("#pick", "Atlantis")
    user.page.keyboard.press("Enter")
    user.site.create("8", "6")
    expect(user.page.locator("#result")).to_contain_text("λ2")
    expect(user.page.locator("#error")).to_contain_text("no node called “Atlantis”")


def test_compare_follows_the_network(visit, nsfnet, window):
    user = visit(nsfnet, window)
    page = user.page
    channels = page.locator("#comparison td:nth-child(3)")
    user.pick("8", "10")
    page.click("#compare")
    expect(channels).to_have_text(["1"] * len(ALGORITHMS))
    with user.site.holding("POST /v1/plans"):
        user.site.cut("8", "10")
        expect(page.locator("#comparison .stale")).to_have_count(len(ALGORITHMS))
        expect(channels.first).to_have_css("text-decoration-line", "line-through")
    expect(page.locator("#comparison .stale")).to_have_count(0)
    assert min(map(int, channels.all_inner_texts())) > 1

    for neighbour in ("11", "12", "14"):
        user.site.cut("10", neighbour)
    expect(page.locator("#comparison td:nth-child(2)")).to_have_text(["refused"] * len(ALGORITHMS))


@pytest.mark.parametrize(
    "answer",
    [None, {"status": 502, "body": "<h1>Bad"}, {"status": 503, "json": {"detail": "no leader"}}],
    ids=["gone", "behind a proxy", "between leaders"],
)
def test_compare_does_not_call_an_absent_controller_a_refusal(visit, nsfnet, answer):
    user = visit(nsfnet)
    page = user.page
    trees = page.locator("#comparison td:nth-child(2)")
    user.pick("8", "10")
    page.route("**/v1/plans", lambda route: route.fulfill(**answer) if answer else route.abort())
    page.click("#compare")
    expect(trees).to_have_text(["no answer"] * len(ALGORITHMS))
    page.unroute_all(behavior="wait")
    user.site.create("1", "2")
    expect(trees).to_have_text(["1"] * len(ALGORITHMS))
