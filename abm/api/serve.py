"""`abm.serve`: a scenario or a finished run, in the browser."""

import asyncio
import ipaddress
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from abm.api.arguments import Plugins, Processes, ScenarioSource, given_processes, public
from abm.browser import server
from abm.core import notices
from abm.core.errors import ShrublandError


@public
def serve(
    source: ScenarioSource = "rabbitbrush",
    *,
    processes: Processes = (),
    plugin: Plugins = (),
    port: Annotated[int, Field(ge=0, le=65535)] = 8765,
    host: str = "127.0.0.1",
    open: bool = True,
    ready: Callable[[str], object] = print,
) -> None:
    """Serve the page that steps a scenario or replays a run, until Ctrl-C.

    In a notebook, use `abm.view` instead.

    Parameters
    ----------
    source : str, Path or Scenario
        A scenario, or a run's folder.
    processes : list of Process, optional
        Your own rules. They take part in every scenario that the page goes on to.
    plugin : path or list of paths, optional
        Python files, which are run. Each process that they define takes part.
    port : int
        0 takes any free port.
    host : str
        The address to listen on. The page has no password.
    open : bool
        Whether to open the page in a browser.
    ready : callable
        Called with the page's address once it can be opened. By default, that is printed.

    Examples
    --------
    Here the server is stopped, as by Ctrl-C, as soon as it is ready:

    >>> import signal
    >>> import abm
    >>> def stop(address):
    ...     print(address.rpartition(":")[0])
    ...     signal.raise_signal(signal.SIGINT)
    >>> abm.serve("rabbitbrush", port=0, open=False, ready=stop)
    http://127.0.0.1
    """
    with suppress(RuntimeError):  # which says that no event loop is running
        asyncio.get_running_loop()
        raise ShrublandError("A notebook cannot run the server. Use `abm.view` there instead.")

    def announce() -> None:
        ready(address)
        if open:  # in a thread, since some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    given = given_processes(processes, plugin)
    with server.listen(host, port) as listener:
        address = server.address(listener)
        if not ipaddress.ip_address(listener.getsockname()[0]).is_loopback:
            notices.warn("The page has no password. All who reach it can use it.")
        server.warm_up(source, given)
        server.serve(source, given, listener, announce)
