"""What Solara serves. It finds `Page` and `Layout` by their names."""

import gc
import threading

import solara

from abm.browser import server
from abm.browser.limits import MAX_TABS
from abm.browser.page import View
from abm.browser.session import Session
from abm.browser.state import as_control
from abm.core.errors import ShrublandError, worded

_free_tabs = threading.BoundedSemaphore(MAX_TABS)


def _open() -> View | str:
    """Return a new tab's view, or the message to show in its place."""
    if not _free_tabs.acquire(blocking=False):
        return f"Shrubland is open in {MAX_TABS} tabs, which is its limit. Close one, and reload."
    try:
        return View(Session(server.source, server.processes), height="100vh")
    except Exception as error:
        _free_tabs.release()
        if isinstance(error, ShrublandError):  # its files have changed since the server started
            return worded(error.marked, as_control)
        raise


def _close(view: View | str) -> None:
    if isinstance(view, View):
        view.close()
        _free_tabs.release()
        gc.collect()  # models and figures are cycles, which an idle server would never collect


@solara.component
def Page() -> solara.Element:
    view = solara.use_memo(_open, [])
    solara.use_effect(lambda: lambda: _close(view), [])
    return solara.Div(children=[view if isinstance(view, View) else solara.Text(view)])


@solara.component
def Layout(children: list[solara.Element]) -> solara.Element:
    return solara.Div(children=[solara.Title("Shrubland"), *children])
