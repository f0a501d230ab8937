"""The one widget of the page. It passes clicks to a session, and shows what results."""

import base64
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipyvuetify
import numpy as np
import traitlets

from abm.agents.model import Model
from abm.browser.downloads import download
from abm.browser.pictures import DisplayOptions, Pictures
from abm.browser.session import Session, Source
from abm.browser.state import as_control, state_of
from abm.browser.uploads import require_small
from abm.core import notices
from abm.core.errors import ShrublandError, worded
from abm.core.user_code import users_line, users_traceback
from abm.scenario.processes import GivenProcess
from abm.viz.maps.stand import COLOURINGS, LAYERS, usual_colouring

_SECONDS_BETWEEN_PICTURES = 0.5  # of a long run, which can be paused at each
_SMALLEST, _LARGEST = (320, 380), (2400, 1600)  # pixels of a picture


def view(
    scenario_or_folder: Source | Model = "rabbitbrush", *, processes: Sequence[GivenProcess] = ()
) -> "View":
    """Show the page of `abm.serve` in a notebook. End a cell with the call.

    Parameters
    ----------
    scenario_or_folder : str, Path, Scenario or Model
        A scenario to step through, a run's folder to replay, or a model that you built. The page
        steps that very model, from the year that it is in.
    processes : list of Process, optional
        Your own rules. Their parameters get sliders, and their columns can colour the map.

    Returns
    -------
    View
        A Jupyter widget.

    Examples
    --------
    >>> import abm
    >>> page = abm.view("rabbitbrush")
    >>> page.state["counts"]["plants"]
    270
    >>> page.close()
    """
    return View(Session(scenario_or_folder, processes), in_notebook=True)


def _reported(fault: Exception, in_notebook: bool) -> str:
    """Log an unexpected error's traceback, and return what the page says of it."""
    log, kind = logging.getLogger(__name__), type(fault).__name__
    if (shown := users_traceback(fault)) is None:
        log.exception("The page could not answer")
        return f"That failed unexpectedly ({kind}). Reset to start again."
    if in_notebook:  # which hides whatever a widget prints
        return shown
    log.error(shown)
    return f"{fault.__notes__[-1]} {kind}: {fault} ({users_line(fault)}). Reset to start again."


def _template() -> str:
    """Return page.html, page.js and page.css as one Vue component."""
    html, script, css = (
        Path(__file__).with_suffix(suffix).read_text("utf-8") for suffix in (".html", ".js", ".css")
    )
    return (
        f"<template>{html}</template><script>{script}</script><style id='shrubland'>{css}</style>"
    )


class View(ipyvuetify.VuetifyTemplate):
    """The page as a widget. The browser shows its `state` and `pictures`, and calls `vue_act`."""

    template = traitlets.Unicode(_template()).tag(sync=True)
    height = traitlets.Unicode().tag(sync=True)
    state = traitlets.Dict().tag(sync=True)
    pictures = traitlets.Dict().tag(sync=True)

    def __init__(self, session: Session, height: str = "680px", in_notebook: bool = False) -> None:
        self._in_notebook = in_notebook
        self._session, self._display = session, DisplayOptions(usual_colouring(session.scenario))
        self._drawn: dict[str, tuple[object, ...]] = {}
        self._pictures = Pictures()
        super().__init__(height=height, state=state_of(session, self._display, ""))

    def close(self) -> None:
        """Free the model, since the widget itself may be kept. It is safe to call twice."""
        if hasattr(self, "_session"):
            self._session.uploads.close()
            del self._session, self._drawn, self._pictures
        super().close()

    def vue_act(self, request: dict[str, Any], buffers: Sequence[memoryview] = ()) -> None:
        """Carry out a request from the browser, and answer it.

        Even a failed request is answered, since the page waits for that before it sends another.
        """
        answer: dict[str, Any] = {}
        # A message can itself change the layout, and must outlast that.
        error = self.state["error"] if request["action"] == "resize" else ""
        with (
            self.hold_sync(),
            notices.listening(lambda notice: self._session.notices.append(notice)),
        ):
            try:
                try:
                    answer = self._act(request["action"], request["value"], buffers)
                finally:
                    self._redraw()
            except ShrublandError as refusal:
                error = worded(refusal.marked, as_control)
            except Exception as fault:
                error = _reported(fault, self._in_notebook)
            self.state = state_of(self._session, self._display, error)
        content = [answer.pop("content")] if "content" in answer else []
        self.send({"method": "answer", "args": [request["ticket"], answer]}, content)

    def _act(self, action: str, value: Any, buffers: Sequence[memoryview]) -> dict[str, Any]:
        """Apply one action, and return what the browser needs in reply."""
        session = self._session
        usual = usual_colouring(session.scenario)
        match action, value:
            case "step", years:
                return {"left": session.step(years, _SECONDS_BETWEEN_PICTURES)}
            case "year", int(year):
                session.show_year(year)
            case "reset", _:
                session.reset()
            case "load", str(name):
                session.load(name)
            case "change", [str(key), number]:
                session.change(key, number)
            case "undo", _:
                session.changes = {}
            case "upload", [str(kind), list(names), size]:
                require_small(size)  # in which case the page has sent no content
                session.upload(kind, dict(zip(names, map(bytes, buffers), strict=True)))
            case "download", str(suffix):
                name, content = download(session, suffix, self._display)
                return {"file": name, "content": content}
            case "pick", [across, down]:
                session.pick(*self._pictures.place_at(across, down))
            case "colour", name if name in (*COLOURINGS, *session.scene.columns):
                self._display = replace(self._display, colour_by=name)
            case "layers", list(names):
                self._display = replace(
                    self._display, layers=tuple(n for n in names if n in LAYERS)
                )
            case "resize", [map_size, charts_size, pixel_ratio]:
                self._display = replace(
                    self._display,
                    map_size=tuple(np.clip(map_size, _SMALLEST, _LARGEST)),
                    charts_size=tuple(np.clip(charts_size, _SMALLEST, _LARGEST)),
                    pixel_ratio=min(max(pixel_ratio, 1), 2),
                )
            case "clear_notices", _:
                session.notices = []
        gone = self._display.colour_by not in (*COLOURINGS, *session.scene.columns)
        if (now := usual_colouring(session.scenario)) != usual or gone:  # as the charts have it
            self._display = replace(self._display, colour_by=now)
        return {}

    def _redraw(self) -> None:
        """Draw again each picture whose content or size has changed."""
        scene, display, picked = self._session.scene, self._display, self._session.picked
        wanted = {
            "map": (scene, display, picked),
            "charts": (scene, display.charts_size, display.pixel_ratio),
        }
        fresh = {}
        if wanted["map"] != self._drawn.get("map"):
            fresh["map"] = self._pictures.map(scene, display, picked)
        if wanted["charts"] != self._drawn.get("charts"):
            fresh["charts"] = self._pictures.charts(scene, display)
        self._drawn = dict(wanted)
        self.pictures = self.pictures | {
            name: "data:image/png;base64," + base64.b64encode(png).decode()
            for name, png in fresh.items()
        }
