"""The system's Firefox, kept to the loopback address. Playwright drives only its own builds."""

import base64
import json
import re
import shutil
import subprocess
import time
from contextlib import contextmanager

from websockets.sync.client import connect

from tests.browser.driving import PATIENCE

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
PREFERENCES = {"network.dns.disabled": True, "network.proxy.type": 0}


@contextmanager
def firefox(profile):
    lines = (f'user_pref("{name}", {json.dumps(value)});' for name, value in PREFERENCES.items())
    (profile / "user.js").write_text("\n".join(lines))
    command = [FIREFOX, "--headless", "--profile", profile, "--remote-debugging-port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(filter(None, (re.search(r"ws://\S+", line) for line in process.stderr)))
            with connect(f"{address[0]}/session", proxy=None, max_size=None) as socket:
                yield FirefoxTab(socket)
        finally:
            process.terminate()


class FirefoxTab:
    """Speaks WebDriver BiDi. Each action returns once the server has answered it."""

    def __init__(self, socket):
        self._socket = socket
        self._send("session.new", capabilities={})
        self._context = self._send("browsingContext.create", type="tab")["context"]
        self.command("browsingContext.setViewport", viewport={"width": 1366, "height": 768})

    def _send(self, method, **parameters):
        self._socket.send(json.dumps({"id": 1, "method": method, "params": parameters}))
        answer = json.loads(self._socket.recv(PATIENCE / 1000))
        assert answer["type"] == "success", answer
        return answer["result"]

    def command(self, method, **parameters):
        return self._send(method, context=self._context, **parameters)

    def evaluate(self, script):
        target, expression = {"context": self._context}, f"JSON.stringify({script})"
        got = self._send("script.evaluate", target=target, expression=expression, awaitPromise=True)
        return json.loads(got["result"].get("value", "null"))

    def settle(self):
        deadline = time.monotonic() + PATIENCE / 1000
        while self.evaluate("document.querySelector('.shrubland')?.dataset.busy") != "false":
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def open(self, address):
        self.command("browsingContext.navigate", url=address, wait="complete")
        self.settle()

    def _middle_of(self, name):
        box = self.evaluate(f"""[...document.querySelectorAll("button, canvas")]
            .find((one) => (one.ariaLabel ?? one.textContent.trim()) === {json.dumps(name)})
            .getBoundingClientRect()""")
        return {"x": int(box["x"] + box["width"] / 2), "y": int(box["y"] + box["height"] / 2)}

    def _perform(self, kind, *actions):
        self.command(
            "input.performActions", actions=[{"type": kind, "id": kind, "actions": actions}]
        )
        self.settle()

    def click(self, name):
        presses = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        self._perform("pointer", {"type": "pointerMove", **self._middle_of(name)}, *presses)

    def wheel(self, name, pixels):
        turn = {"type": "scroll", "deltaX": 0, "deltaY": pixels}
        self._perform("wheel", turn | self._middle_of(name))

    def text(self, selector):
        return self.evaluate(f"document.querySelector({json.dumps(selector)}).innerText")

    def screenshot(self):
        return base64.b64decode(self.command("browsingContext.captureScreenshot")["data"])
