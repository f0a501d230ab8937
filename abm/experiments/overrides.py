"""Changes to a scenario, as an experiment file gives them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.scenario.loading import as_changes, with_files
from abm.scenario.sources import absolute_path
from abm.scenario.writing import dotted

Overrides = dict[str, Any]  # by dotted key, as `load_scenario` takes them


def flattened(table: Mapping[str, Any], within: str = "") -> Overrides:
    """Return nested tables by dotted key, so that `"plot.width"` and `plot.width` are alike."""
    flat: Overrides = {}
    for key, value in table.items():
        if isinstance(value, dict) and value:
            is_name = within in ("species.", "zones.", "events.") and "." in key
            flat |= flattened(value, f"{within}{dotted(key) if is_name else key}.")
        else:
            flat[within + (dotted(key) if within and "." not in key else key)] = value
    return flat


def anchored(overrides: Overrides, folder: Path) -> Overrides:
    """Return overrides that mean the same in any working folder, and on any worker.

    The paths in them are resolved from `folder`, and a species that `extends` another is filled in.
    """
    if any(key.endswith(".extends") for key in flattened(overrides)):
        return as_changes(overrides, folder, "a change")

    def anchor(key: str, value: Any) -> Any:
        last = key.rpartition(".")[2]
        return with_files({last: value}, lambda file: absolute_path(folder, file))[last]

    return {key: anchor(key, value) for key, value in overrides.items()}
