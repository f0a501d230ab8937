"""Which shrub the pointer or the keyboard means."""

import numpy as np

from abm.browser.map.window import Window
from abm.browser.scene import Scene

_ON_STEM, _BESIDE = 1.5, 8  # pixels


def shrub_at(scene: Scene, x: float, y: float, pixel: float) -> int | None:
    """Return the row of the shrub at a point, or None if all are far.

    A stem comes first, so that a shrub under others can be had; then the smallest canopy over the
    point, which is the one drawn on top; and then the nearest canopy.
    """
    if max(-x, -y, x - scene.plot.width, y - scene.plot.height) > _BESIDE * pixel:
        return None  # off the map, though a torus goes on
    shrubs, spot = scene.shrubs, Window(scene.plot, (x, y, x, y), pixel)
    seen = spot.near(shrubs.x, shrubs.y, shrubs.radius.max(initial=0) + _BESIDE * pixel)
    distance, radius = np.hypot(seen.x - x, seen.y - y), shrubs.radius[seen.rows]
    for candidates, rank in (
        (distance <= _ON_STEM * pixel, distance),
        (distance <= radius, radius),
        (distance <= radius + _BESIDE * pixel, distance - radius),
    ):
        if candidates.any():
            return int(seen.rows[candidates][rank[candidates].argmin()])
    return None


def next_shrub(scene: Scene, x: float, y: float, across: float, up: float) -> int | None:
    """Return the row of the nearest shrub in a direction from a point; (0, 0) is any."""
    dx, dy = scene.shrubs.x - x, scene.shrubs.y - y
    ahead, aside = dx * across + dy * up, np.abs(dx * up - dy * across)
    rows = np.flatnonzero((ahead > 0) | (across == up == 0))
    return int(rows[(np.hypot(dx, dy) + aside)[rows].argmin()]) if len(rows) else None
