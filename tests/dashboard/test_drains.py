"""Draining a fibre from the map."""

import pytest
from playwright.sync_api import expect

from tests.support.dashboard import fibre

pytestmark = pytest.mark.slow


def test_a_chosen_fibre_is_drained_and_undrained(visit, nsfnet, window):
    user = visit(nsfnet, window)
    page, site = user.page, user.site
    leaves, stays = site.create("1", "8"), site.create("1", "8", max_hops=1)
    user.sees_listed(leaves, stays)
    user.click(fibre("1 – 8"))
    expect(page.locator("#drains")).to_have_text("1 – 8 is in serviceDrain")
    user.click("#drains button")
    expect(page.locator("#drains")).to_contain_text("drained, but still carries 1 session")
    expect(page.locator("#error")).to_contain_text(f"{stays.group}, for 8: fibre")
    expect(page.locator("#map .drain-mark")).to_have_count(1)
    expect(page.locator("#summary")).to_contain_text("(1 drained)")
    user.sees_listed(stays)

    user.click("#drains button")
    expect(page.locator("#drains")).to_contain_text("in service")
    expect(page.locator("#map .drain-mark")).to_have_count(0)
