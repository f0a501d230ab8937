"""Where a plot lies in a raster, and what to do if it lies outside."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.io.files import input_files, read_text
from abm.io.maps import coordinates
from abm.io.maps.coordinates import WGS84, describe, transform
from abm.io.maps.places import plot_span, span, systems_for_corners
from abm.scenario.schema import Scenario
from abm.space.plot import Plot


@dataclass(frozen=True)
class PlacedRaster:
    """An open raster, and the coordinate system that it is in."""

    path: Path
    dataset: Any
    crs: str | None

    @property
    def corners(self) -> Floats:
        """The x and y of its four corners, as two rows."""
        rows, columns = self.dataset.shape
        return np.array(self.dataset.xy([0, 0, rows, rows], [0, columns] * 2, offset="ul"))

    def pixels_at(self, plot: Plot, x: Any, y: Any) -> Floats:
        """Return the row and the column, with fractions, at metres from the plot's corner."""
        x, y = transform(x + plot.origin[0], y + plot.origin[1], plot.crs, self.crs)
        with np.errstate(invalid="ignore"):  # a point may have no place in the raster's system
            if self.crs and coordinates.is_geographic(self.crs):  # longitudes may run to 360
                x = x + 360 * np.round((self.corners[0].mean() - x) / 360)
            to = ~self.dataset.transform
            return np.array([to.d * x + to.e * y + to.f, to.a * x + to.b * y + to.c])

    def covers(self, plot: Plot) -> bool:
        """Return whether the plot is within the raster, but for a tenth of a pixel."""
        if not plot.crs and self.crs and self.crs != self._system_in_metres():
            return False
        pixels = self.pixels_at(plot, *shapely.get_coordinates(plot.outline).T).T
        return bool(((pixels > -0.1) & (pixels < np.add(self.dataset.shape, 0.1))).all())

    def refusal(self, problem: str, scenario: Scenario, plot: Plot) -> ShrublandError:
        """Return the error for a plot that the raster misses, with a place where it would fit."""
        remedy = "Use a raster of the whole plot"
        if not (scenario.plot.boundary or any(one.start.map for one in scenario.shrubs.values())):
            remedy += self._move(scenario.plot.width, scenario.plot.height)
        elif self.crs and not plot.crs:
            remedy = f"Name the coordinate system of the plot: {option('crs', 'CODE')}"
        in_degrees = self.crs and coordinates.is_geographic(self.crs) and not plot.crs
        if in_degrees and any(plot.origin) and max(map(abs, plot.origin)) <= 360:
            remedy = f"If plot.origin is in degrees, add {option('set', {'plot.crs': self.crs})}"
        system = f" in {describe(self.crs)}" if self.crs else ", with no coordinate system"
        return ShrublandError(
            f"{self.path} {problem} the plot. It spans {span(self.corners.T, self.crs)}{system}, "
            f"and the plot {plot_span(plot)}. {remedy}."
        )

    def _middle(self, crs: str | None) -> Floats:
        return coordinates.transform_points(self.corners.mean(axis=1)[None], self.crs, crs)[0]

    def _system_in_metres(self) -> str | None:
        """Return the raster's system if that is true to scale, or else the UTM zone."""
        if self.crs is None:
            return None
        place = self._middle(WGS84)
        if coordinates.is_true_to_scale(self.crs, *place) or not np.isfinite(place).all():
            return self.crs
        return coordinates.utm_zone(*place)

    def _move(self, width: float, height: float) -> str:
        """Word the settings that put the plot in the raster's middle, made smaller if need be."""
        crs = self._system_in_metres()
        for share in 0.95 ** np.arange(150):
            sides = np.round([width * share, height * share], 2).tolist()
            origin = np.round(self._middle(crs) - np.divide(sides, 2), 2).tolist()
            if min(sides) >= 1 and self.covers(Plot(sides[0], sides[1], origin, crs=crs)):
                keys = {"plot.origin": origin} | ({"plot.crs": crs} if crs else {})
                keys |= {"plot.width": sides[0], "plot.height": sides[1]} if share < 1 else {}
                return f", or move the plot to its middle with {option('set', keys)}"
        return ", and check its coordinate system"


def placed(path: Path, dataset: Any, scenario: Scenario, plot: Plot) -> PlacedRaster:
    """Return a raster with its own system, or else the plot's. Refuse one that misses the plot."""
    # GDAL reads no .prj beside a GeoTIFF, and passes over one that it does not understand.
    beside = (read_text(part) for part in input_files(path) if part.suffix.lower() == ".prj")
    stated = dataset.crs.to_wkt() if dataset.crs else next(beside, None)
    crs = coordinates.standard_name(stated, str(path)) if stated else None
    if not crs and "degrees_east" in dataset.tags().values():  # as NetCDF marks longitude
        crs = WGS84
    for system in [crs] if crs else systems_for_corners(scenario.plot, plot):
        if (raster := PlacedRaster(path, dataset, system)).covers(plot):
            if not crs:
                notices.note(
                    f"{path.name} states no coordinate system, so it is taken to be in the "
                    f"plot's: {describe(system) if system else 'local metres'}."
                )
            elif not plot.crs:
                notices.note(f"plot.crs is unset, so the plot is taken to be in {path.name}'s.")
            return raster
    raise PlacedRaster(path, dataset, crs).refusal("does not cover", scenario, plot)
