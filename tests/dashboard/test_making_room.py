"""Asking for room, and seeing who was moved."""

import pytest
from playwright.sync_api import expect

from tests.support.crowded import network_of, on
from tests.support.dashboard import node

pytestmark = pytest.mark.slow


@pytest.fixture
def user(visit):
    user = visit(network_of("12", "23"))
    user.site.create("2", "3", forest=on("23", 2), pinned=True, group="232.0.0.1")
    user.site.create("1", "2", forest=on("12", 1), group="232.0.0.2")
    return user


def test_the_preview_and_the_log_say_who_moves_and_for_whom(user):
    page = user.page
    user.pick("1", "3")
    expect(page.locator("#error")).to_contain_text("no wavelength")
    page.check("#rearrange")
    expect(page.locator("#moves")).to_have_text("To make room, it moves 232.0.0.2.")
    page.check("#pinned")
    page.click("#light")
    expect(page.locator("#session-id")).to_contain_text("pinned")
    expect(page.locator("#moves")).to_be_empty()
    *_, new = user.site.net.sessions.values()
    moved = page.locator("#log li", has_text="moved to make room")
    expect(moved.locator("button")).to_have_text(["232.0.0.2", new.group])


def test_a_join_may_ask_for_room(user):
    user.choose(user.site.create("1"))
    user.click(node("3"))
    expect(user.page.locator("#error")).to_contain_text("no wavelength")
    user.page.check("#rearrange")
    user.click(node("3"))
    expect(user.page.locator('#members [data-key="3"]')).to_have_count(1)
