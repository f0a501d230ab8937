"""The one widget of the page. It passes clicks to a session, and shows what results."""

import logging
from collections.abc import Sequence
from typing import Any

import ipyvuetify
import traitlets

from abm.agents.model import Model
from abm.browser.chooser import Source
from abm.browser.downloads import download
from abm.browser.session import Session
from abm.browser.state import state_of
from abm.browser.tabs import Tabs
from abm.browser.template import page_template
from abm.browser.uploads import require_small
from abm.core import notices
from abm.core.errors import ShrublandError, as_flag, worded
from abm.core.user_code import users_line, users_traceback
from abm.scenario.processes import GivenProcess

_SECONDS_BETWEEN_FRAMES = 0.5  # of a long run, which can be paused at each
_RUN_IS_GONE = "The server no longer holds the run from before the reload, so this is a new one."

Answer = tuple[dict[str, Any], list[bytes]]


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
    return View(Session(scenario_or_folder, processes))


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


class View(ipyvuetify.VuetifyTemplate):
    """The page as a widget. The browser shows its `state`, and calls `vue_act`.

    In a notebook it is given its session. On a server it asks `Tabs` for one, once the browser has
    said which it had before a reload.
    """

    template = traitlets.Unicode(page_template()).tag(sync=True)
    served = traitlets.Bool().tag(sync=True)
    state = traitlets.Dict().tag(sync=True)

    def __init__(self, source: Session | Tabs) -> None:
        self._tabs = source if isinstance(source, Tabs) else None
        self._session = source if isinstance(source, Session) else None
        self._key, self._revision = "", 0
        self._drawn: object = None
        state = self._state(self._session, "") if self._session else {}
        super().__init__(served=self._tabs is not None, state=state)

    def close(self) -> None:
        """Let go of the session, since the widget itself may be kept. It is safe to call twice."""
        if session := getattr(self, "_session", None):
            self._session = self._drawn = None
            if self._tabs:
                self._tabs.close(self, self._key)
            else:
                session.uploads.close()
        super().close()

    def vue_act(self, request: dict[str, Any], buffers: Sequence[memoryview] = ()) -> None:
        """Carry out a request from the browser, and answer it.

        Even a failed request is answered, since the page waits for that before it sends another.
        """
        action, value = request["action"], request["value"]
        answer: Answer = {}, []
        try:
            if action == "open":
                answer = self._open(value)
            if session := self._session:
                with session.lock:  # a reloaded tab may find its session in the middle of a year
                    answer = self._respond(session, action, value, buffers) or answer
        except Exception as fault:
            self.state = self.state | {"error": worded(self._message(fault), as_flag)}
        self.send({"method": "answer", "args": [request["ticket"], answer[0]]}, answer[1])

    def _open(self, key: Any) -> Answer:
        """Take the session that the tab had, or a new one."""
        if self._tabs and not self._session:
            self._key, self._session = self._tabs.open(self, str(key) if key else None)
            if key and key != self._key:
                self._session.run.notices.insert(0, notices.Notice("warning", _RUN_IS_GONE))
        return {"key": self._key}, []

    def _respond(
        self, session: Session, action: str, value: Any, buffers: Sequence[memoryview]
    ) -> Answer | None:
        """Answer the map's question; or apply an action, and send the state that results."""
        if action == "map":
            scenes = [run.scene for run in session.shown]
            return session.map.answer(scenes, session.run.picked, value)
        answer, error = None, ""
        heard: list[notices.Notice] = []
        try:
            with notices.listening(heard.append):
                answer = self._act(session, action, value, buffers)
            session.run.notices += heard
        except Exception as fault:
            error = self._message(fault)
        self.state = self._state(session, error)
        return answer

    def _act(
        self, session: Session, action: str, value: Any, buffers: Sequence[memoryview]
    ) -> Answer | None:
        """Apply one action, and return what the browser needs in reply, if anything."""
        match action, value:
            case "step", years:
                return {"left": session.step(years, _SECONDS_BETWEEN_FRAMES)}, []
            case "year", int(year):
                session.show_year(year)
            case "reset", _:
                session.reset()
            case "defaults", _:
                session.restore_defaults()
            case "undo", _:
                session.undo()
            case "redo", _:
                session.redo()
            case "keep", bool(wanted):
                session.keep(wanted)
            case "load", str(name):
                session.load(name)
            case "change", [str(key), typed]:
                session.change(key, typed)
            case "discard", _:
                session.discard_changes()
            case "upload", [str(kind), list(names), size]:
                require_small(size)  # in which case the page has sent no content
                session.upload(kind, dict(zip(names, map(bytes, buffers), strict=True)))
            case "remove", [str(kind), str(name)]:
                session.remove(kind, name)
            case "event", [list(corners), dict(choices)]:
                session.draw_event(corners, choices)
            case "download", [str(label), dict(display)]:
                name, content = download(session, label, display)
                return {"file": name}, [content]
            case "pick", plant:
                session.run.picked = None if plant is None else int(plant)
            case "clear_notices", _:
                session.run.notices = []
        return None

    def _state(self, session: Session, error: str) -> dict[str, Any]:
        """Return what the browser shows. A new `revision` has it draw the map again."""
        scenes = [run.scene for run in session.shown]
        if (drawn := (scenes, session.run.picked)) != self._drawn:
            self._drawn, self._revision = drawn, self._revision + 1
        of_map = {"map": session.map.options(scenes), "revision": self._revision}
        return state_of(session, error) | of_map

    def _message(self, fault: Exception) -> str:
        if isinstance(fault, ShrublandError):
            return fault.marked
        return _reported(fault, in_notebook=self._tabs is None)
