"""An area drawn on the map, as an event of the scenario."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
import shapely

from abm.browser.runs.setup import Change
from abm.browser.scene import Scene
from abm.browser.typed_numbers import typed_number
from abm.core.errors import ShrublandError
from abm.io.maps.coordinates import is_geographic, transform_points
from abm.io.maps.places import systems_for_corners
from abm.scenario.writing import dotted

_MOST_CORNERS = 5_000


def drawn_event(
    scene: Scene, corners: Sequence[Sequence[float]], choices: Mapping[str, Any]
) -> Change:
    """Return a fire, clearing or planting in the year after the scene.

    `corners` are metres from the plot's corner. `choices` has the `kind`, with the percentage that
    it `kills`, or the `species` and `spacing` to plant. An annual is sown, at a `density`.
    """
    kind, species = choices["kind"], choices.get("species")
    if kind in ("fire", "clearing"):
        if not 0 <= (kills := typed_number("Shrubs killed", choices["kills"])) <= 100:
            raise ShrublandError("Shrubs killed must be from 0 to 100%.")
        values: dict[str, Any] = {"kills": kills / 100}
    elif species in scene.scenario.shrubs:
        if not 0.01 <= (spacing := typed_number("Spacing", choices["spacing"])) <= 1000:
            raise ShrublandError("Spacing must be from 0.01 to 1,000 m.")
        kind, values = "planting", {"species": species, "spacing": spacing}
    else:
        if not 0 <= (density := typed_number("Seeds sown", choices["density"])) <= 1e6:
            raise ShrublandError("Seeds sown must be from 0 to 1,000,000 per m².")
        kind, values = "sowing", {"species": species, "density": density}
    name = next(one for n in count(1) if (one := f"{kind}_{n}") not in scene.scenario.events)
    event = {"kind": kind, "year": scene.year + 1, "polygon": _polygon(scene, corners), **values}
    return Change("event", {dotted("events", name): event}, name)


def _polygon(scene: Scene, corners: Sequence[Sequence[float]]) -> list[list[float]]:
    """Return an outline's corners as a scenario takes them, to the millimetre."""
    plot = scene.plot
    if not (3 <= len(corners) <= _MOST_CORNERS and np.isfinite(corners).all()):
        raise ShrublandError(f"Draw an area of 3 to {_MOST_CORNERS:,} corners.")
    crs = systems_for_corners(scene.scenario.plot, plot)[0]
    drawn = shapely.make_valid(shapely.Polygon(corners), method="structure")
    # A line drawn by hand crosses itself where it closes, which leaves slivers beside the area.
    area = max(shapely.get_parts(drawn), key=shapely.area, default=drawn)
    if area.area < 0.9 * drawn.area:
        raise ShrublandError("The outline crosses itself. Draw it again, once round the area.")
    if not area.intersection(plot.outline).area > 1e-4:
        raise ShrublandError("The area holds none of the plot. Draw it again, over the plot.")
    points = transform_points(np.add(area.exterior.coords, plot.origin), plot.crs, crs)
    decimals = 8 if crs and is_geographic(crs) else 3
    rounded = shapely.set_precision(shapely.Polygon(points), 10.0**-decimals)
    outline = max(shapely.get_parts(rounded), key=shapely.area).exterior
    return np.round(outline.coords[:-1], decimals).tolist()
