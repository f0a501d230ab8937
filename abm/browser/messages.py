"""Errors and notices, worded for the page: its controls, and remedies that work there."""

from typing import Any

from abm.core.errors import as_flag, worded
from abm.scenario.schema import Scenario


def for_page(marked: str, scenario: Scenario) -> str:
    """Return an error's or a notice's marked text as the page shows it."""
    return worded(marked, _as_control)


def for_field(marked: str, key: str, scenario: Scenario) -> str:
    """Return the short message under the box of `key`, whose value was refused."""
    return for_page(marked, scenario).removeprefix("The scenario: ")


def _as_control(name: str, value: Any) -> str:
    if name == "plugin":  # nothing that is uploaded is ever run
        return f"`shrubland serve {as_flag(name, value)}`"
    return f"the {name} upload" if name in ("map", "boundary", "weather") else as_flag(name, value)
