"""Changes to a scenario, as an experiment file gives them."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.scenario.list_items import split_indices
from abm.scenario.loading import as_changes, with_files
from abm.scenario.sources import absolute_path
from abm.scenario.writing import dotted

Overrides = dict[str, Any]  # by dotted key, as `load_scenario` takes them
Made = TypeVar("Made")


def flattened(table: Mapping[str, Any], within: str = "") -> Overrides:
    """Return nested tables by dotted key, so that `"plot.width"` and `plot.width` are alike."""
    flat: Overrides = {}
    for key, value in table.items():
        if isinstance(value, dict) and value:
            is_name = within in ("species.", "zones.", "events.") and "." in key
            flat |= flattened(value, f"{within}{dotted(key) if is_name else key}.")
        else:
            is_bare = not within or "." in key or split_indices(key)[1]
            flat[within + (key if is_bare else dotted(key))] = value
    return flat


def anchored(overrides: Overrides, folder: Path) -> Overrides:
    """Return overrides that mean the same in any working folder, and on any worker.

    The paths in them are resolved from `folder`, and a species that `extends` another is filled in.
    """
    if any(key.endswith(".extends") for key in flattened(overrides)):
        return as_changes(overrides, folder, "a change")
    return with_files_changed(overrides, lambda file: absolute_path(folder, file))


def with_files_changed(overrides: Mapping[str, Any], change: Callable[[Path], Path]) -> Overrides:
    """Return the overrides, with `change` applied to each path that they name."""
    changed = dict(overrides)
    for key, value in overrides.items():
        if isinstance(value, str | Path | dict):
            *_, table, last = f".{key}".split(".")
            changed[key] = with_files({last: value}, change, table)[last]
    return changed


def first_that_works(attempt: Callable[[Overrides], Made], settings: Iterable[Overrides]) -> Made:
    """Return what `attempt` makes of the first setting that suits it, or raise its first error."""
    errors = []
    with notices.silenced():  # the runs will give theirs
        for overrides in settings:
            try:
                return attempt(overrides)
            except ShrublandError as error:
                errors.append(error)
    raise errors[0]
