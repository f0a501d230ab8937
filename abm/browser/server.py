"""Solara's server, as Mesa uses it, run in this process so that Ctrl-C ends everything."""

import errno
import os
import socket
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress

from abm.browser.chooser import Source
from abm.browser.limits import MAX_UPLOAD_BYTES
from abm.browser.runs.years import SteppedYears
from abm.browser.session import Session
from abm.core.errors import ShrublandError, option
from abm.scenario.processes import GivenProcess

# What each new tab opens. Solara imports the app by name, so it cannot be passed as an argument.
source: Source = "rabbitbrush"
processes: Sequence[GivenProcess] = ()

_SOLARA = {
    "SOLARA_APP": "abm.browser.app",
    # A tab that vanishes without closing keeps its model this long; by default, for a day.
    "SOLARA_KERNEL_CULL_TIMEOUT": "10m",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_TITLE": "Shrubland",
}


def listen(host: str, port: int) -> socket.socket:
    """Return a socket that listens on the address, or explain why there can be none."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise ShrublandError(
                f"Port {port} is in use, perhaps by another Shrubland. Stop that, or choose "
                f"another with {option('port')}; {option('port', 0)} takes any free one."
            ) from None
        raise ShrublandError(
            f"Cannot listen on {host}, port {port}: {error}. "
            f"Change {option('host')} or {option('port')}."
        ) from None
    # Or an answer's second small message would wait 40 ms for the first to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket) -> str:
    """Return the URL at which this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def warm_up(served: Source, given: Sequence[GivenProcess]) -> None:
    """Open a session once, so that a bad source is refused now and the first click is quick."""
    session = Session(served, given)
    if isinstance(session.run.years, SteppedYears):
        session.step()
    session.uploads.close()


def serve(
    served: Source,
    given: Sequence[GivenProcess],
    listener: socket.socket,
    when_ready: Callable[[], None],
) -> None:
    """Give each tab its own session of `served`, until interrupted."""
    global source, processes
    source, processes = served, given
    os.environ.update(_SOLARA)
    warnings.filterwarnings("ignore", "Cookies with samesite")  # it concerns pages in frames
    import uvicorn
    from solara.server.starlette import app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                when_ready()

    config = uvicorn.Config(
        app,
        loop="asyncio",
        log_level="error",
        timeout_graceful_shutdown=3,
        ws_max_size=2 * MAX_UPLOAD_BYTES,
        ws_per_message_deflate=False,  # which would cost more time than it saves
    )
    with suppress(KeyboardInterrupt):
        Server(config).run([listener])
