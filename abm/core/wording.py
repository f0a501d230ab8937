"""Counts, areas, names and users' text, worded for messages."""

import re
from collections.abc import Sequence
from typing import SupportsInt

_MOST_LISTED = 30
_LONGEST_SHOWN = 60
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Return users' text with nothing in it that a terminal would act on."""
    return _CONTROL_CHARACTERS.sub(lambda found: ascii(found.group())[1:-1], text)


def counted(count: SupportsInt, noun: str) -> str:
    """Return a count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def square_metres(area: float) -> str:
    """Return an area to two decimals at most, and never as a power of ten."""
    return f"{round(area, 2):,.12g} m²"


def listing(names: Sequence[str]) -> str:
    """Return names in quotes, cut short if there are many."""
    shown = ", ".join(f'"{shortened(name)}"' for name in names[:_MOST_LISTED]) or "none"
    return shown + (f" and {len(names) - _MOST_LISTED:,} more" if names[_MOST_LISTED:] else "")


def shortened(text: str) -> str:
    """Return a user's text, cut short if it is too long for a message."""
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}…"
