import os

import pytest

from tests.browser.driving import Tab, find_chromium, launch, serving


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        if not find_chromium(playwright):
            stop = pytest.fail if os.environ.get("SHRUBLAND_REQUIRE_ALL") else pytest.skip
            stop("needs Chromium: install it, or run `playwright install chromium`")
        yield launch(playwright)


@pytest.fixture(scope="module")
def address(browser):
    with serving("rabbitbrush") as (_, address):
        yield address


@pytest.fixture(scope="module")
def window(browser):
    return browser.new_context(viewport={"width": 1366, "height": 768})


@pytest.fixture
def open_tab(window):
    """Opens tabs, none of which may meet a script error, a missing file or a request outside."""
    tabs = []

    def open_tab(address):
        tabs.append(Tab(window, address))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


@pytest.fixture(scope="module")
def first_tab(window, address):
    return Tab(window, address)


@pytest.fixture
def tab(first_tab):
    """One tab serves all tests, since opening one takes seconds. Each finds it at year 0."""
    first_tab.page.bring_to_front()
    first_tab.choose("Scenario", "rabbitbrush")
    yield first_tab
    assert first_tab.faults == []
