"""The picked shrub, in words."""

import pandas as pd

from abm.browser.runs.shown import ShownRun
from abm.browser.scene import NEIGHBOURHOOD, Scene

_NEIGHBOURS_NAMED = 3


def picked_shrub(run: ShownRun) -> dict[str, str] | None:
    """Return the picked shrub's name, state and neighbours; or if it has died, its last state."""
    if (plant := run.picked) is None:
        return None
    if (row := run.scene.row_of(plant)) is not None:
        return _described(run.scene, row) | {"neighbours": _neighbours(run.scene, plant)}
    last = run.years.last_seen(plant, run.year)
    if last is None or (row := run.scene_of(last.alive).row_of(plant)) is None:
        return {"name": f"Shrub {plant}", "state": "is not alive in this year.", "neighbours": ""}
    then = _described(run.scene_of(last.alive), row)
    died = f"died {'in' if last.is_exact else 'by'} year {last.dead:,}"
    return then | {"state": f"{died}. In year {last.alive:,}: {then['state']}", "neighbours": ""}


def _described(scene: Scene, row: int) -> dict[str, str]:
    shrub = scene.plants.iloc[row]
    declared = "".join(
        f" · {name} {format(value, '.4g' if column.kind is float else '')} {column.unit}".rstrip()
        for name, column in scene.columns.items()
        if pd.notna(value := shrub[name])
    )
    return {
        "name": f"Shrub {shrub.get('label') or shrub['id']}",
        "state": f"{shrub['species']}, {shrub['stage']}, age {shrub['age']} · "
        f"radius {_measure(shrub['radius'])} m · "
        f"effective area {_measure(shrub['effective_area'])} m² · "
        f"cell {_measure(shrub['thiessen_area'])} m²{declared}",
    }


def _neighbours(scene: Scene, plant: int) -> str:
    rows, distances = scene.neighbours(plant)
    nearest = ", ".join(
        f"{other.get('label') or other['id']} ({other['stage']}, {_measure(distance)} m)"
        for (_, other), distance in zip(
            scene.plants.iloc[rows[:_NEIGHBOURS_NAMED]].iterrows(), distances, strict=False
        )
    )
    count = f"Neighbours within {NEIGHBOURHOOD:g} m: {len(rows):,}"
    return f"{count}. Nearest: {nearest}" if nearest else count


def _measure(value: float) -> str:
    """Return a value to two decimals, or to two figures if it is small."""
    return f"{value:,.2f}" if value >= 0.1 else f"{value:.2g}"
