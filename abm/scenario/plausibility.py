"""Warnings about what is valid in a scenario, but seldom what was meant."""

import math
from typing import Any

from abm.core import notices
from abm.core.parameters import declaration, fields_within
from abm.processes.disturbance import Removal
from abm.processes.roots import EffectiveArea
from abm.scenario.no_effect import warn_of_unfelt_settings
from abm.scenario.schema import Scenario
from abm.scenario.sources import Table, table_at
from abm.scenario.writing import dotted

_FAR = 20  # times the top of the usual range: less than cm for m, or per cent for a share
_CALENDAR_FROM = 1500  # an event in a later year than this was probably given a date
# A zone with none of these keys may be a misspelling of another.
_MEANT = {"polygon", "boundary", "fenced"}
_DISC_REACH, _CELL_REACH = math.sqrt(1.5), EffectiveArea().root_reach


def warn_of_unlikely_changes(base: Table, changes: Table) -> None:
    """Warn of changes to `base` that look like slips, such as a misspelt zone.

    Neither table has been validated yet, so any value may have any type.
    """
    for group in ("species", "zones", "events", "processes"):
        inherited = table_at(base, group)
        for name, entry in table_at(changes, group).items():
            if name in inherited or not inherited:
                continue
            key, others = dotted(group, str(name)), ", ".join(inherited)
            if entry is False:
                notices.warn(f"{key} = false takes nothing out. The scenario has {others}.")
            elif group == "zones" and isinstance(entry, dict) and not _MEANT & entry.keys():
                notices.warn(
                    f"{key} is a new zone with no outline, so it covers the whole plot. "
                    f"The scenario's own are {others}."
                )
    for name in table_at(changes, "species"):
        old, new = (table_at(side, "species", name, "effective_area") for side in (base, changes))
        if old and "kind" in new and "root_reach" not in new:
            _warn_of_kept_reach(str(name), old, new["kind"])


def warn_of_unlikely_values(scenario: Scenario) -> None:
    """Warn of numbers that seem to be in the wrong unit, and of settings that have no effect."""
    for path, field, value in fields_within(scenario):
        declared = declaration(field)
        if not declared or path[0] == "plot" or not isinstance(value, int | float):
            continue
        if value > _FAR * declared.usual[1] > 0:
            low, high = declared.usual
            notices.warn(
                f"{dotted(*path)} = {value:g} is far above the usual {low:g} to {high:g}"
                f"{declared.unit and ' '}{declared.unit}. Check its unit."
            )
    if scenario.terrain and scenario.terrain.slope >= 1:
        notices.warn(
            f"terrain.slope = {scenario.terrain.slope:g} is 45° or steeper. It is fall over run: "
            "write 2% as 0.02."
        )
    warn_of_unfelt_settings(scenario)
    for name, event in scenario.events.items():
        key = dotted("events", name)
        if (event.year or 0) > max(_CALENDAR_FROM, scenario.years or 0):
            notices.warn(
                f"{key}.year = {event.year} comes after the run's end. Count from its first "
                "year, which is 1, and not by the calendar."
            )
        if isinstance(event, Removal) and event.min_radius > (event.max_radius or math.inf):
            notices.warn(f"{key} spares every shrub, since min_radius is above max_radius.")


def _warn_of_kept_reach(species: str, old: Table, kind: Any) -> None:
    """Warn if effective areas change to or from "disc" but keep the old kind's usual root reach.

    The reach does not change with the kind, so that kinds can be compared at one reach.
    """
    was_disc, reach = old.get("kind") == "disc", old.get("root_reach", _CELL_REACH)
    if was_disc == (kind == "disc") or not isinstance(reach, int | float):
        return
    usual_before = _DISC_REACH if was_disc else _CELL_REACH
    usual_now = _CELL_REACH if was_disc else _DISC_REACH
    if abs(reach - usual_before) < 1e-3:
        notices.warn(
            f'{dotted("species", species, "effective_area", "kind")} = "{kind}" keeps '
            f"root_reach = {reach:.5g}, but usually goes with {usual_now:.5g}, and the count of "
            "plants depends strongly on it. Set root_reach to the one that you mean."
        )
