"""examples/mesa_app.py under `solara run`, in a browser that reaches nothing else."""

import os
import re
import socket
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from tests.browser.driving import PATIENCE, Tab
from tests.manual import ROOT

pytestmark = pytest.mark.slow

# Left alone, Solara fetches missing scripts and reports its use to its makers.
OFFLINE = {"SOLARA_ASSETS_CDN": "offline://", "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false"}


@pytest.fixture
def app(tmp_path):
    """Gives the address, and fails if the server prints a traceback."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    command = [sys.executable, "-m", "solara", "run", ROOT / "examples" / "mesa_app.py"]
    log = tmp_path / "server.log"
    with (
        log.open("w") as output,
        subprocess.Popen(
            [
                *command,
                "--host",
                "127.0.0.1",
                "--port",
                str(port),
                "--no-open",
                "--no-check-version",
            ],
            stdout=output,
            stderr=output,
            env=os.environ | OFFLINE,
        ) as server,
    ):
        try:
            deadline = time.monotonic() + PATIENCE / 1000
            while not is_listening(port):
                assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
    assert "Traceback" not in log.read_text()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class MesaTab(Tab):
    def settle(self):
        expect(self.page.locator("img.widget-image")).to_have_count(2)

    def shows(self, year, unlike=None):
        """Wait for the year and for two new pictures, and return their addresses."""
        expect(self.page.get_by_text(re.compile(rf"^(Step|Time): {year}(\.0)?$"))).to_be_visible()
        self.page.wait_for_function(
            "old => [...document.querySelectorAll('img.widget-image')]"
            ".filter(it => it.naturalWidth && !old.includes(it.src)).length == 2",
            arg=unlike or [],
        )
        return self.page.locator("img.widget-image").evaluate_all("all => all.map(it => it.src)")


def test_it_steps_and_resets_with_a_sliders_value(window, app, tmp_path):
    tab = MesaTab(window, app)
    pictures = tab.shows(0)
    crowded = tab.page.locator("img.widget-image").first.screenshot()
    for year in 1, 2, 3:
        tab.click("Step")
        pictures = tab.shows(year, unlike=pictures)
    tab.page.screenshot(path=tmp_path / "stepped.png")
    density = tab.page.locator(".v-input", has_text="Shrubs per m²").get_by_role("slider")
    density.press("Home")
    expect(density).to_have_attribute("aria-valuenow", "0.025")
    tab.click("Reset")
    pictures = tab.shows(0, unlike=pictures)
    sparse = tab.page.locator("img.widget-image").first.screenshot()
    assert len(sparse) < len(crowded) / 2  # 10 dots compress better than 270
    tab.click("Step")
    tab.shows(1, unlike=pictures)
    tab.page.screenshot(path=tmp_path / "reset.png")
    tab.page.close()
    assert tab.faults == []
