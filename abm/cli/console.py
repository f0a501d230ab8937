"""What commands print: results to standard output, everything else to standard error."""

import functools
import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.core.errors import ShrublandError, as_flag
from abm.core.notices import Listener, Notice
from abm.core.summaries import json_values
from abm.core.wording import printable


def say(text: str = "") -> None:
    _print(printable(text))


def say_on_stderr(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def showing_notices() -> Listener:
    """Shows each notice once, though a command may read a file several times."""

    @functools.cache
    def show(notice: Notice) -> None:
        say_on_stderr(f"{notice.level.capitalize()}: {notice.worded(as_flag)}")

    return show


def show(result: Any, as_json: bool, *hints: str) -> None:
    """Print a result's summary as JSON, or else as text followed by the hints."""
    if as_json:
        say_json(result.summary)
    else:
        say("\n".join([str(result), *filter(None, hints)]))


def where_saved(out: Path | None, what: str = "tables and figures") -> str:
    """Return the hint that says where the results are, or how to keep them."""
    return f"The {what} are in {out}" if out else f"Add --out DIR for the {what}."


def where_reported(out: Path | None) -> str:
    """Return that hint for a command that also writes a report."""
    hint = where_saved(out, "tables, figures and report")
    return f"{hint}; open {out / 'report.html'}" if out else hint


def say_json(result: Mapping[str, Any]) -> None:
    _print(json.dumps(json_values(result), indent=2))


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has had enough
            raise ShrublandError(
                f"Cannot write the output: {error.strerror}. Send it to another place."
            ) from error
