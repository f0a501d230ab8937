"""What a user should know about a run, short of an error.

Notices are Python warnings, unless a listener (the command line, a page) shows them itself.
"""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from abm.core.errors import ShrublandError, Wording, option, worded

_NOT_THE_USERS = ("abm", "mesa", "contextlib")  # packages


class ShrublandWarning(UserWarning):
    """Something about the input or the run that may matter to the result.

    Every note and warning is given as one of these. A result also keeps them, as its `notices`.

    Examples
    --------
    >>> import warnings
    >>> import abm
    >>> with warnings.catch_warnings(record=True, action="always") as given:
    ...     scenario = abm.load_scenario("rabbitbrush", {"climate.summer_mm": 12_500})
    >>> given[0].category is abm.ShrublandWarning
    True
    """


@dataclass(frozen=True)
class Notice:
    """A note or a warning. `text` names settings as keywords; `marked` is its source.

    A note that says how a file was read has the same facts in `reading`, as JSON values.
    """

    level: Literal["note", "warning"]
    text: str
    marked: str = field(default="", compare=False, repr=False)
    reading: dict[str, Any] | None = field(default=None, compare=False, repr=False)

    def worded(self, wording: Wording) -> str:
        """Return the text with its settings worded another way, such as `as_flag`."""
        return worded(self.marked or self.text, wording)


Listener = Callable[[Notice], None]


def _as_python_warning(notice: Notice) -> None:
    """Give a notice as a warning on the user's own line, however deep in the package it arose."""
    depth, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        depth, frame = depth + 1, frame.f_back
    warnings.warn(notice.text, ShrublandWarning, stacklevel=depth)


_listener: ContextVar[Listener] = ContextVar("listener", default=_as_python_warning)


def give(notice: Notice) -> None:
    """Pass a notice to the current listener, such as one that a worker sent back."""
    _listener.get()(notice)


def note(text: str) -> None:
    """Say how something was read or decided."""
    give(Notice("note", worded(text), text))


def warn(text: str) -> None:
    """Say that something looks wrong, and what was done about it."""
    give(Notice("warning", worded(text), text))


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send notices to `listener` alone."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def silenced() -> AbstractContextManager[None]:
    """Discard notices for a while: those that the user will get anyway, or could not act on."""
    return listening(lambda _: None)


def recording(into: list[Notice]) -> AbstractContextManager[None]:
    """Keep a copy of each notice, and pass it on."""
    outer = _listener.get()

    def keep(notice: Notice) -> None:
        into.append(notice)
        outer(notice)

    return listening(keep)


@contextmanager
def options_as_keys(keys_for: Callable[[str, Any, str], dict[str, Any]]) -> Iterator[None]:
    """Make notices and errors advise a scenario's keys, where no option would reach the file.

    `keys_for(name, value, message)` returns the keys that stand for an option, or none to keep it.
    """

    def reworded(message: str) -> str:
        changed = []

        def as_keys(name: str, value: Any) -> str:
            if not (keys := keys_for(name, value, message)):
                return option(name, value)
            changed.append(name)
            return option("set", dict.fromkeys(keys, "VALUE") if value is None else keys)

        marked = worded(message, as_keys)
        return marked if changed else message

    heard: list[Notice] = []
    try:
        with listening(heard.append):
            yield
    except ShrublandError as error:
        raise ShrublandError(reworded(error.marked)) from None
    finally:
        for notice in heard:
            marked = reworded(notice.marked or notice.text)
            give(replace(notice, text=worded(marked), marked=marked))


def readings(notices: Iterable[Notice]) -> dict[str, Any]:
    """Return the entry "read" of a summary: how each file was read. With no file there is none."""
    found = [notice.reading for notice in dict.fromkeys(notices) if notice.reading]
    return {"read": found} if found else {}


def warnings_first(notices: Iterable[Notice]) -> list[Notice]:
    """Return the warnings and then the notes, each in their own order."""
    return sorted(notices, key=lambda notice: notice.level != "warning")
