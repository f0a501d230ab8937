"""Showing an error in a user's own Python from their side, without the package's frames."""

import linecache
import re
import sysconfig
import textwrap
import traceback
from pathlib import Path
from types import TracebackType

from abm.core.version import PACKAGE

_MARK = "_shrubland_user_code"


def mark_as_users(error: Exception, place: str) -> None:
    """Note that an exception came from a user's code, and where in the run."""
    error.add_note(place)
    setattr(error, _MARK, place)


def users_traceback(error: BaseException) -> str | None:
    """Return the traceback of a marked exception from the user's first line on, or else None."""
    if not hasattr(error, _MARK):
        return None
    return "".join(traceback.format_exception(type(error), error, _users_part(error))).rstrip()


def users_summary(error: BaseException) -> str:
    """Return a marked exception as one short line, which begins with where it arose in the run."""
    return textwrap.shorten(f"{getattr(error, _MARK)} {type(error).__name__}: {error}", 200)


def with_source_lines(text: str) -> str:
    """Return a worker's traceback with the lines that it could not read, such as a notebook's."""

    def quoted(frame: re.Match[str]) -> str:
        line = linecache.getline(frame[1], int(frame[2])).strip()
        return frame[0] + (line and f"    {line}\n")

    return re.sub(r'  File "(.*)", line (\d+), in .*\n(?!    )', quoted, text)


def users_line(error: BaseException) -> str:
    """Return the place in the user's code that led to an error, such as "goats.py, line 9"."""
    if (part := _users_part(error)) is None:
        return ""
    return f"{Path(part.tb_frame.f_code.co_filename).name}, line {part.tb_lineno}"


def _users_part(error: BaseException) -> TracebackType | None:
    """Return the part of a traceback below the package's last call to code outside itself."""
    found, step, in_package = None, error.__traceback__, False
    while step is not None:
        file = step.tb_frame.f_code.co_filename
        if file.startswith(str(PACKAGE)):
            in_package = True
        elif in_package and not file.startswith(("<frozen", sysconfig.get_path("stdlib"))):
            found, in_package = step, False
        step = step.tb_next
    return found
