"""Makes browser.png. From the checkout: python -m assets.browser"""

from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driving import Tab, launch, serving

with serving("rabbitbrush") as (_, address), sync_playwright() as playwright:
    tab = Tab(launch(playwright).new_context(viewport={"width": 1366, "height": 768}), address)
    tab.run(60)
    tab.page.get_by_label("Map of the plot").click()
    tab.settle()
    tab.page.screenshot(path=Path(__file__).with_suffix(".png"))
