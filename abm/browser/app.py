"""What Solara serves. It finds `Page` and `Layout` by their names."""

import solara

from abm.browser import server
from abm.browser.page import View
from abm.browser.session import Session
from abm.browser.tabs import Tabs

_tabs = Tabs(lambda: Session(server.source, server.processes))


@solara.component
def Page() -> solara.Element:
    view = solara.use_memo(lambda: View(_tabs), [])
    solara.use_effect(lambda: view.close, [])
    return solara.Div(children=[view])


@solara.component
def Layout(children: list[solara.Element]) -> solara.Element:
    return solara.Div(children=[solara.Title("Shrubland"), *children])
