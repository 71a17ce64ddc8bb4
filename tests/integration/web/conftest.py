"""A real Chromium: the one that WATTPRINT_TEST_CHROMIUM names, or else the first on the PATH."""

import os
import shutil
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.fixtures.service import ADMIN_KEY

TIMEOUT_MS = 60_000
CLOCK_CHECK = "This computer's clock and the database's differ"
NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")


# Not for the whole session: while Playwright runs, it holds this thread's event loop, which async tests need.
@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("WATTPRINT_TEST_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
    if not program:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


class Tab:
    """A page of a browser that is far from the plant, with the errors in its console."""

    def __init__(self, context, url):
        self.page, self.url, self.errors, self.requested = context.new_page(), url, [], []
        self.page.set_default_timeout(TIMEOUT_MS)
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requested.append(request.url))

    def open(self, address, key=ADMIN_KEY):
        self.page.goto(f"{self.url}/#/{address}{'&' if '?' in address else '?'}key={key}")
        return self.loaded()

    def loaded(self):
        expect(self.page.locator(".grid .card").first).to_be_visible()
        expect(self.page.locator("[aria-busy=true], wattprint-chart:not(:has(svg))")).to_have_count(0)
        return self.page

    def faults(self):
        """The page's error notices. The database's clock is not shifted, which the page System rightly reports."""
        problems = self.page.locator(".checks li", has=self.page.get_by_text("problem", exact=True))
        is_the_clock = problems.get_by_role("heading").all_inner_texts() == [CLOCK_CHECK]
        return self.page.locator(".notice.bad").all_inner_texts()[is_the_clock:]

    def card(self, title):
        return self.page.get_by_role("region", name=title)

    def rows(self, title):
        return [row.locator("td").all_inner_texts() for row in self.card(title).locator("tbody tr").all()]


@pytest.fixture
def new_tab(browser, clock_shift_s):
    contexts = []

    def make(url, **options):
        contexts.append(browser.new_context(**{"locale": "en-GB", "timezone_id": "America/Los_Angeles"} | options))
        if clock_shift_s:
            contexts[-1].clock.set_system_time(time.time() + clock_shift_s)
        return Tab(contexts[-1], url)

    yield make
    for context in contexts:
        context.close()
