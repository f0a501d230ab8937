"""A session as the plain values that page.html shows."""

import re
from dataclasses import asdict
from typing import Any

import pandas as pd

from abm.browser.downloads import DOWNLOADS
from abm.browser.limits import MAX_UPLOAD_BYTES
from abm.browser.pictures import DisplayOptions
from abm.browser.scene import NEIGHBOURHOOD, Scene
from abm.browser.session import Session
from abm.browser.sliders import main_keys, sliders
from abm.core.errors import as_flag
from abm.core.notices import warnings_first
from abm.scenario.schema import Scenario
from abm.scenario.sources import bundled
from abm.viz.maps.stand import COLOURINGS, LAYERS

_NEIGHBOURS_NAMED = 3
_NO_OPTIONS = (
    "\nOptions that start with -- are for the command line. Here, put a unit in its header, such "
    'as "width (cm)", or upload the file with a scenario that has the setting.'
)


def as_control(name: str, value: Any) -> str:
    """Word a setting as the page's control for it, or as a flag if the page has none."""
    if name == "plugin":  # nothing that is uploaded is ever run
        return f"`shrubland serve {as_flag(name, value)}`"
    return f"the {name} upload" if name in ("map", "boundary", "weather") else as_flag(name, value)


def state_of(session: Session, display: DisplayOptions, error: str) -> dict[str, Any]:
    """Return every value that the page's template reads, the pictures aside."""
    scene, every, plain = session.scene, sliders(session.scenario), session.uploads.without_folders
    layers = [layer for layer in LAYERS if layer != "seeds" or scene.years["seeds"].any()]
    notices = [  # few are in view
        f"{notice.level.capitalize()}: {plain(notice.worded(as_control))}"
        for notice in warnings_first(session.notices)
    ]
    return {
        "name": session.name,
        "description": session.scenario.description,
        "scenarios": list(dict.fromkeys([*bundled(), session.name])),
        "files": _files(session.scenario),
        "year": scene.year,
        "last_year": scene.scenario.years,
        "stored_years": session.run.stored_years if session.run else None,
        "counts": scene.counts,
        "extinct": scene.extinct,
        "seed": str(session.scenario.seed),  # JavaScript would round a long one
        "sliders": [asdict(slider) for slider in every],
        "main": main_keys(every),
        "changes": {key: str(value) for key, value in session.changes.items()},
        "colour_by": display.colour_by,
        "colourings": {name: name.replace("_", " ") for name in (*COLOURINGS, *scene.columns)},
        "layers": list(display.layers),
        "all_layers": {name: name.replace("_", " ").capitalize() for name in layers},
        "picked": _picked(scene, session.picked),
        "error": plain(error) + (_NO_OPTIONS if re.search(r"\s--(?!plugin)[a-z]", error) else ""),
        "notices": notices,
        "downloads": DOWNLOADS,
        "most_bytes": MAX_UPLOAD_BYTES,
    }


def _files(scenario: Scenario) -> dict[str, str]:
    """Return the names of the map, boundary and weather files in use."""
    files = {
        "map": next(
            (shrub.start.map for shrub in scenario.shrubs.values() if shrub.start.map), None
        ),
        "boundary": scenario.plot.boundary,
        "weather": getattr(scenario.climate, "file", None),
    }
    return {kind: path.name for kind, path in files.items() if path}


def _picked(scene: Scene, plant: int | None) -> dict[str, str] | None:
    """Return the lines that describe the picked plant."""
    if plant is None:
        return None
    if (row := scene.plant(plant)).empty:
        return {"name": f"Shrub {plant}", "state": "is not alive in this year.", "neighbours": ""}
    shrub, near = row.iloc[0], scene.neighbours(plant)
    nearest = ", ".join(
        f"{other.get('label') or other['id']} ({other['stage']}, {other['distance']:.2f} m)"
        for _, other in near.head(_NEIGHBOURS_NAMED).iterrows()
    )
    declared = "".join(
        f" · {name} {format(value, '.4g' if column.kind is float else '')} {column.unit}".rstrip()
        for name, column in scene.columns.items()
        if pd.notna(value := shrub[name])
    )
    return {
        "name": f"Shrub {shrub.get('label') or plant}",
        "state": f"{shrub['species']}, {shrub['stage']}, age {shrub['age']} · "
        f"radius {shrub['radius']:.2f} m · effective area {shrub['effective_area']:.2f} m² · "
        f"cell {shrub['thiessen_area']:.2f} m²{declared}",
        "neighbours": f"Neighbours within {NEIGHBOURHOOD:g} m: {len(near):,}"
        + (f". Nearest: {nearest}" if nearest else ""),
    }
