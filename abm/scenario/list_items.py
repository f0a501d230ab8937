"""Single items of a list as keys, such as `germinable[0]` or `seeds[2][1]`.

Both `germinable[0] = 0.1` and `germinable.0 = 0.1` become the table `germinable = { 0 = 0.1 }`,
which is then laid over the list.
"""

import re
from collections.abc import Iterator
from typing import Any

from abm.core.errors import ShrublandError
from abm.core.wording import counted

_INDEX = "-?[0-9]{1,9}"


def split_indices(key: str) -> tuple[str, list[str]]:
    """Return a key without the indices in brackets at its end, and those indices."""
    indices: list[str] = []
    while found := re.fullmatch(rf"(.+)\[ *({_INDEX}) *\]", key):
        key, indices = found[1], [found[2], *indices]
    return key, indices


def names_items(change: Any) -> bool:
    """Return whether a change is a table whose keys are all indices."""
    keys = change if isinstance(change, dict) else ()
    return bool(keys) and all(re.fullmatch(_INDEX, str(key)) for key in keys)


def with_items(items: Any, changes: dict[str, Any], key: str) -> list[Any]:
    """Return a copy of a list with some items replaced. `key` names the list in messages."""
    if not isinstance(items, list | tuple):
        raise ShrublandError(
            f"{key} holds no list, so it has no item [{next(iter(changes))}]. Give {key} its "
            "whole value."
        )
    changed = list(items)
    for index, value in changes.items():
        place, name = int(index), f"{key}[{index}]"
        if not 0 <= place < len(items):
            raise ShrublandError(
                f"{name} is out of range: the list has {counted(len(items), 'item')}, and the "
                "first is [0]. To change its length, give the whole list."
            )
        changed[place] = with_items(items[place], value, name) if names_items(value) else value
    return changed


def numbers_in(value: Any, key: str) -> Iterator[str]:
    """Yield the key of each number in a list, or in a list of lists."""
    for index, item in enumerate(value if isinstance(value, list | tuple) else ()):
        if type(item) in (int, float):
            yield f"{key}[{index}]"
        yield from numbers_in(item, f"{key}[{index}]")
