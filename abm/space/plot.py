"""The ground that plants stand on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely

from abm.core.arrays import Floats, Mask
from abm.space.triangulation import Tiles, cut_into_tiles

# A plant mapped on the boundary must not fall outside it by rounding or reprojection.
EDGE_TOLERANCE = 1e-6  # m


@dataclass(frozen=True)
class Plot:
    """A rectangle, or a polygon inside one.

    The engine measures metres from the rectangle's lower left corner, so that large map
    coordinates cost no precision. `origin` is that corner in `crs`, a projected system in metres
    (None for a local plot). `user_crs` is the system of the user's files, which exports return to.
    """

    width: float
    height: float
    origin: tuple[float, float] = (0.0, 0.0)
    torus: bool = False
    polygon: shapely.Geometry | None = None
    crs: str | None = None
    user_crs: str | None = None

    @classmethod
    def from_boundary(
        cls, boundary: shapely.Geometry, crs: str | None = None, user_crs: str | None = None
    ) -> Self:
        """The plot inside a valid polygon or multipolygon, given in metres of `crs`."""
        west, south, east, north = boundary.bounds
        local = shapely.transform(boundary, lambda points: points - (west, south))
        polygon = None if local.equals(local.envelope) else local
        return cls(east - west, north - south, (west, south), False, polygon, crs, user_crs)

    @cached_property
    def outline(self) -> shapely.Geometry:
        """The plot's shape, measured from its corner."""
        if self.polygon is None:
            return shapely.box(0.0, 0.0, self.width, self.height)
        shapely.prepare(self.polygon)
        return self.polygon

    @cached_property
    def area(self) -> float:
        return float(self.outline.area)

    @cached_property
    def tiles(self) -> Tiles:
        return cut_into_tiles(self.width, self.height, self.torus, self.polygon)

    def contains(self, x: Floats, y: Floats) -> Mask:
        """Which points, measured from the corner, are in the plot or on its boundary."""
        inside = np.atleast_1d(shapely.intersects_xy(self.outline, x, y))
        doubtful = ~inside & np.isfinite(x) & np.isfinite(y)
        points = shapely.points(x[doubtful], y[doubtful])
        inside[doubtful] = shapely.dwithin(self.outline, points, EDGE_TOLERANCE)
        return inside

    def to_json(self) -> dict[str, Any]:
        polygon = None if self.polygon is None else self.polygon.wkb_hex
        return {
            "width": self.width,
            "height": self.height,
            "origin": list(self.origin),
            "torus": self.torus,
            "polygon": polygon,
            "crs": self.crs,
            "user_crs": self.user_crs,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        polygon = shapely.from_wkb(saved["polygon"])
        restored: dict[str, Any] = {"origin": tuple(saved["origin"]), "polygon": polygon}
        return cls(**saved | restored)
