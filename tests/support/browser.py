"""Headless Chromium, and the gestures of a mouse and of a finger."""

import shutil
import time
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.machine import unavailable

REST = 0.15  # seconds
STEPS = 3
FINGER_RADIUS = 12


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        unavailable("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def browser_at(url):
    """Yields the page, its errors, and the addresses that it loads."""
    with chromium() as browser:
        page = browser.new_page()
        errors, loaded = [], []
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: loaded.append(request.url))
        page.goto(url)
        yield page, errors, loaded


class Pointer:
    """Points are (x, y) in the window."""

    def click(self, point):
        self.press(point)
        self.release()

    def drag(self, start, *waypoints):
        self.press(start)
        x, y = start
        for to_x, to_y in waypoints:
            for step in range(1, STEPS + 1):
                self.move((x + (to_x - x) * step / STEPS, y + (to_y - y) * step / STEPS))
            x, y = to_x, to_y
        # A finger that lifts in motion flings the page, and the next tap would only stop that.
        time.sleep(REST)
        self.release()


class Mouse(Pointer):
    def __init__(self, page):
        self._mouse = page.mouse

    def press(self, point):
        self.move(point)
        self._mouse.down()

    def move(self, point):
        self._mouse.move(*point)

    def release(self):
        self._mouse.up()


class Finger(Pointer):
    """The browser itself makes taps and scrolling of these touches, as it does on a phone."""

    def __init__(self, page):
        self._devtools = page.context.new_cdp_session(page)

    def _send(self, kind, points):
        size = {"radiusX": FINGER_RADIUS, "radiusY": FINGER_RADIUS}
        touches = [{"id": at, "x": x, "y": y, **size} for at, (x, y) in enumerate(points)]
        self._devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})

    def press(self, *points):
        self._send("touchStart", points)

    def move(self, *points):
        self._send("touchMove", points)

    def release(self):
        self._send("touchEnd", [])
