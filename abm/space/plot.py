"""The ground that plants stand on."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely

from abm.core.arrays import Floats, Mask
from abm.space.triangulation import TiledPlot, cut_into_tiles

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
        """Return the plot inside a valid polygon or multipolygon, given in metres of `crs`."""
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
    def tiled(self) -> TiledPlot:
        """The plot in the form that kernels take."""
        return cut_into_tiles(self.width, self.height, self.torus, self.polygon)

    def contains(self, x: Floats, y: Floats) -> Mask:
        """Return whether each point, measured from the corner, is in the plot or on its border."""
        inside = np.atleast_1d(shapely.intersects_xy(self.outline, x, y))
        to_measure = ~inside & np.isfinite(x) & np.isfinite(y)
        points = shapely.points(x[to_measure], y[to_measure])
        inside[to_measure] = shapely.dwithin(self.outline, points, EDGE_TOLERANCE)
        return inside

    def to_json(self) -> dict[str, Any]:
        """Return the fields as JSON values, with the polygon as hexadecimal WKB."""
        saved = {field.name: getattr(self, field.name) for field in fields(self)}
        polygon = None if self.polygon is None else self.polygon.wkb_hex
        return saved | {"origin": list(self.origin), "polygon": polygon}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        """Return the plot that `to_json` described."""
        polygon = shapely.from_wkb(saved["polygon"])
        restored: dict[str, Any] = {"origin": tuple(saved["origin"]), "polygon": polygon}
        return cls(**saved | restored)
