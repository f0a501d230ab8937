"""Counts, areas, names and users' text, worded for messages."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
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


def spans(years: Iterable[int]) -> str:
    """Return years in order and without repeats, such as "1914, 1951-1953"."""
    in_order = enumerate(sorted(set(years)))
    runs = [[year for _, year in run] for _, run in groupby(in_order, lambda at: at[1] - at[0])]
    texts = [f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs]
    return ", ".join(texts[:_MOST_LISTED]) + (" and more" if texts[_MOST_LISTED:] else "")


def record_years_used(years: Sequence[int]) -> str:
    """Return a line to end a summary, on the years of a weather record that were used, if any."""
    return f"\nRain from {counted(len(years), 'year')} of the record: {spans(years)}" * bool(years)


def shortened(text: str) -> str:
    """Return a user's text, cut short if it is too long for a message."""
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}…"
