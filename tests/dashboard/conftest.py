from contextlib import ExitStack, closing
from functools import cache

import pytest
from playwright.sync_api import expect

from tests.support.browser import Finger, Mouse, chromium
from tests.support.dashboard import DESKTOP, PHONE, Site, User

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def page_for(browser):
    """Tests share a page of each kind, since opening one takes longer than most of them."""

    @cache
    def page(width, height, touch):
        window = {"width": width, "height": height}
        is_phone = touch and window == PHONE
        return browser.new_page(viewport=window, has_touch=touch, is_mobile=is_phone)

    return page


@pytest.fixture
def visit(page_for):
    """Serves a network, and returns a user who has its page open."""
    errors = []

    def note(error):
        errors.append(str(error))

    with ExitStack() as stack:

        def open_page(network, window=DESKTOP, touch=False):
            site = stack.enter_context(closing(Site(network)))
            page = page_for(**window, touch=touch)
            page.on("pageerror", note)
            stack.callback(page.remove_listener, "pageerror", note)
            stack.callback(page.unroute_all)
            return User(page, Finger(page) if touch else Mouse(page), site)

        yield open_page
    assert errors == []


@pytest.fixture(params=[DESKTOP, PHONE], ids=["desktop", "phone"])
def window(request):
    return request.param


@pytest.fixture(params=[False, True], ids=["mouse", "finger"])
def touch(request):
    return request.param
