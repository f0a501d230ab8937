"""The parameters that a study varies, and the range of each."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator

MAX_PARAMETERS = 50


def _checked(given: Any) -> dict[str, Any]:
    if isinstance(given, list) and all(isinstance(key, str) for key in given):
        given = dict.fromkeys(given, "usual")
    if not isinstance(given, dict):
        raise ValueError("give a list of keys, or a table of key = [low, high]")
    ranges = dict(_flattened(given))
    if not 1 <= len(ranges) <= MAX_PARAMETERS:
        raise ValueError(f"name from 1 to {MAX_PARAMETERS} parameters")
    for key, ends in ranges.items():
        if ends != "usual":
            _require_range(key, ends)
    return ranges


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as tables within tables."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _require_range(key: str, ends: Any) -> None:
    if not (
        isinstance(ends, list | tuple)
        and len(ends) >= 2
        and list(ends[2:]) in ([], ["log"])
        and all(type(end) in (int, float) and math.isfinite(end) for end in ends[:2])
    ):
        raise ValueError(f'{key} takes [low, high], [low, high, "log"] or "usual"')
    if ends[0] >= ends[1]:
        raise ValueError(f"{key} must run from a lower value to a higher one")
    if ends[2:] and ends[0] <= 0:
        raise ValueError(f'{key} must start above 0 to be "log"')


GivenRanges = Annotated[dict[str, Any], BeforeValidator(_checked)]
