"""What commands print: results to standard output, everything else to standard error."""

import functools
import json
import math
import os
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from abm.core.errors import ShrublandError
from abm.core.notices import Listener, Notice

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    """Users' text, with nothing in it that a terminal would act on."""
    return _CONTROL_CHARACTERS.sub(lambda found: ascii(found.group())[1:-1], text)


def say(text: str = "") -> None:
    _print(plain(text))


def say_aside(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def showing_notices() -> Listener:
    """Shows each notice once, though a command may read a file several times."""

    @functools.cache
    def show(notice: Notice) -> None:
        say_aside(f"{notice.level.capitalize()}: {notice.text}")

    return show


def say_rows(rows: Mapping[str, object]) -> None:
    """Labels and values in two columns."""
    width = max(map(len, rows), default=0)
    for label, value in rows.items():
        say(f"  {label:<{width}}  {value}")


def say_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip())


def say_json(result: Mapping[str, Any]) -> None:
    _print(json.dumps(_without_nan(result), indent=2, allow_nan=False, default=str))


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has had enough
            raise ShrublandError(
                f"Cannot write the output: {error.strerror}. Send it to another place."
            ) from error


def _without_nan(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
