"""What commands print: results to standard output, everything else to standard error."""

import json
import math
import re
import sys
from collections.abc import Mapping
from typing import Any

from abm.notices import Notice

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    """Users' text, with nothing in it that a terminal would act on."""
    return _CONTROL_CHARACTERS.sub(lambda found: ascii(found.group())[1:-1], text)


def say(text: str = "") -> None:
    print(plain(text))


def say_aside(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def show_notice(notice: Notice) -> None:
    say_aside(f"{notice.level.capitalize()}: {notice.text}")


def say_rows(rows: Mapping[str, object]) -> None:
    """Labels and values in two columns."""
    width = max(map(len, rows), default=0)
    for label, value in rows.items():
        say(f"  {label:<{width}}  {value}")


def say_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(_without_nan(result), indent=2, allow_nan=False, default=str))


def _without_nan(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
