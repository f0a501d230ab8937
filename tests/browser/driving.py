"""The real server, and Chromium kept to the loopback address."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

PATIENCE = 120_000  # ms; only a failure waits this long
COMMAND = os.environ.get("SHRUBLAND_COMMAND")  # another installation's, to test that instead

expect.set_options(timeout=PATIENCE)


def find_chromium(playwright):
    names = ("chromium", "chromium-browser", "google-chrome", playwright.chromium.executable_path)
    return next(filter(None, map(shutil.which, names)), None)


def launch(playwright):
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    return playwright.chromium.launch(
        executable_path=find_chromium(playwright),
        args=[only_loopback, "--no-proxy-server", "--disable-gpu", "--disable-quic"],
    )


@contextmanager
def serving(*arguments, **environment):
    """Gives the process and its address. Solara may fetch no missing script from the internet."""
    command = [COMMAND] if COMMAND else [sys.executable, "-m", "abm"]
    with subprocess.Popen(
        [*command, "serve", *map(str, arguments), "--port", "0", "--no-open"],
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env=os.environ | {"SOLARA_ASSETS_CDN": "offline://"} | environment,
    ) as process:
        try:
            said = process.stdout.readline()
            address = re.search(r"http://127\.0\.0\.1:\d+", said)
            assert address, said
            yield process, address[0]
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(PATIENCE / 1000)
            finally:
                process.kill()


class Tab:
    """Each action returns once the server has answered it."""

    def __init__(self, context, address):
        self.page, self.faults = context.new_page(), []
        self.page.set_default_timeout(PATIENCE)
        self.page.on("request", self._watch)
        self.page.on("response", lambda got: got.status < 400 or self.faults.append(got.url))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.goto(address)
        self.settle()

    def _watch(self, request):
        url = urlsplit(request.url)
        if url.scheme.startswith("http") and url.hostname != "127.0.0.1":
            self.faults.append(request.url)

    def settle(self):
        expect(self.page.locator(".shrubland")).to_have_attribute("data-busy", "false")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def click(self, name):
        self.button(name).click()
        self.settle()

    def run(self, years):
        self.page.get_by_label("Years to run").fill(str(years))
        self.click("Run")

    def slide(self, key, value):
        self.page.locator(f'[data-key="{key}"] [type=range]').fill(str(value))
        self.settle()

    def choose(self, label, value):
        self.page.get_by_label(label, exact=True).select_option(value)
        self.settle()

    def upload(self, kind, *paths):
        self.page.get_by_label(f"Upload {kind}").set_input_files(paths)
        self.settle()

    def download(self, label, folder):
        with self.page.expect_download() as coming:
            self.click(label)
        coming.value.save_as(path := Path(folder, coming.value.suggested_filename))
        return path

    def count(self, name):
        return int(self.page.locator(f"[data-count={name}]").inner_text().replace(",", ""))

    def drag_over_map(self, start, end):
        """Each end is a share of the map's width and of its height."""
        box = self.page.get_by_label("Map of the plot").bounding_box()
        for (across, down), press in (start, self.page.mouse.down), (end, self.page.mouse.up):
            x, y = box["x"] + across * box["width"], box["y"] + down * box["height"]
            self.page.mouse.move(x, y, steps=3)
            press()
        self.settle()

    def map_pixels(self):
        return self.page.get_by_label("Map of the plot").evaluate("canvas => canvas.toDataURL()")
