"""What Solara serves. It finds `Page` and `Layout` by their names."""

import os

import solara

from abm.browser.page import View
from abm.browser.server import SOURCE_VARIABLE
from abm.browser.session import Session
from abm.errors import ShrublandError


def _open() -> View | ShrublandError:
    try:
        return View(Session(os.environ[SOURCE_VARIABLE]), height="100vh")
    except ShrublandError as error:  # its files have changed since the server started
        return error


@solara.component
def Page() -> solara.Element:
    view = solara.use_memo(_open, [])
    solara.use_effect(lambda: view.close if isinstance(view, View) else None, [])
    return solara.Div(children=[view if isinstance(view, View) else solara.Text(str(view))])


@solara.component
def Layout(children: list[solara.Element]) -> solara.Element:
    return solara.Div(children=[solara.Title("Shrubland"), *children])
